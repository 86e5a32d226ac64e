"""One set of geobodies within its window, by each of the methods."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from scipy import ndimage

from updip.datasets.survey import AXES
from updip.numerics.errors import InputError
from updip.numerics.geobodies.growing import edge_stopping_speed, grow_body
from updip.numerics.geobodies.hierarchy import Hierarchy
from updip.numerics.geobodies.refinement import refine_body
from updip.numerics.structure.bodies import numbers_by_size
from updip.tasks.geobodies.geobody_parameters import Geobody
from updip.tasks.geobodies.segmentation import hierarchy_of
from updip.tasks.runtime.datasets import Source
from updip.tasks.seismic.survey_window import in_window, read_attribute, read_stack


def extract(wanted: Geobody, inputs: Mapping[str, Source]) -> xr.Dataset:
    """The bodies' `number` in the window `box`; and for marching, the curves of the growth."""
    survey, subject, found = inputs["seismic"].open(), f"The geobody {wanted.name}", xr.Dataset()
    if wanted.method == "hierarchy":
        hierarchy, box = hierarchy_of(segmentation := inputs["segmentation"].open())
        names, sigma = segmentation.attrs["attributes"], segmentation.attrs["smoothing_sigma"]
    else:
        box = wanted.window.box(survey, len(wanted.volumes), subject)
        names, sigma = wanted.volumes, wanted.smoothing_sigma
    seeds, outside = (in_window(survey, box, each, subject) for each in (wanted.seeds, wanted.outside))
    if not survey["live"].values[box[:2]][*np.vstack([seeds, outside]).T[:2]].all():
        raise InputError(f"{subject} has a point on a dead trace. Move it.")
    if wanted.method == "facies":
        label = ndimage.label(read_attribute(inputs, names[0], box) >= wanted.least_probability)[0]
    elif not len(seeds):
        label = _level(hierarchy, wanted, subject)
    else:
        stack, live = read_stack(inputs, names, sigma, box, subject)
        if wanted.method == "hierarchy":
            body = _picked(hierarchy, wanted, seeds, outside, subject)
        else:
            body, found = _marched(wanted, stack, live, seeds)
        label = ndimage.label(refine_body(stack, body, wanted.refine_samples, wanted.stiffness, live))[0]
    sizes = np.bincount(label.ravel())[1:]
    sizes *= np.isin(np.arange(1, sizes.size + 1), label[*seeds.T]) | (not len(seeds))
    number = numbers_by_size(sizes, wanted.least_samples)[label]
    return found.assign(number=(AXES, number)).assign_attrs(
        box=[[each.start, each.stop] for each in box], lost_seeds=int((number[*seeds.T] == 0).sum())
    )


def _level(hierarchy: Hierarchy, wanted: Geobody, subject: str) -> np.ndarray:
    assert wanted.regions
    try:
        return hierarchy.level(wanted.regions)
    except ValueError as error:
        raise InputError(f"{subject} asks for {wanted.regions} regions, but {error}.") from None


def _picked(hierarchy: Hierarchy, wanted: Geobody, seeds: np.ndarray, outside: np.ndarray, subject: str) -> np.ndarray:
    if wanted.regions:
        level = _level(hierarchy, wanted, subject)
        return np.isin(level, level[*seeds.T])
    nodes = {
        hierarchy.largest_without(each, outside) if len(outside) else hierarchy.most_distinct(each) for each in seeds
    }
    if 0 in nodes:
        raise InputError(
            f"{subject} has a seed in the same basin as a point outside. Move one, or lower segmentation.h."
        )
    return np.logical_or.reduce([hierarchy.region(each) for each in nodes])


def _marched(wanted: Geobody, stack: np.ndarray, live: np.ndarray, seeds: np.ndarray) -> tuple[np.ndarray, xr.Dataset]:
    growth = grow_body(stack, edge_stopping_speed(stack, wanted.alpha, wanted.edge_quantile) * live, seeds)
    limit = wanted.travel_time or growth.best_limit
    curves = {name: ("front", getattr(growth, name)) for name in ("limits", "samples", "contrast")}
    # The front stops before an edge, and goes round those within the body.
    return ndimage.binary_fill_holes(growth.time <= limit) & live, xr.Dataset(curves, attrs={"travel_time": limit})
