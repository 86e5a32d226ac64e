"""One set of geobodies within its window, by each of the methods."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from scipy import ndimage

from updip.datasets.geobodies import GeobodyWindow, SegmentationDataset
from updip.datasets.survey import SurveyDataset
from updip.numerics.errors import InputError
from updip.numerics.geobodies.growing import edge_stopping_speed, grow_body
from updip.numerics.geobodies.hierarchy import Hierarchy
from updip.numerics.geobodies.refinement import refine_body
from updip.numerics.structure.bodies import numbers_by_size
from updip.tasks.geobodies.geobody_parameters import Geobody
from updip.tasks.runtime.datasets import Source
from updip.tasks.seismic.survey_window import in_window, read_attribute, read_stack


def extract(wanted: Geobody, inputs: Mapping[str, Source]) -> xr.Dataset:
    """Find one set of bodies, and give the stored form of a `GeobodyWindow`."""
    survey = SurveyDataset(inputs["seismic"].open())
    subject = f"The geobody {wanted.name}"
    names: Sequence[str]
    if wanted.method == "hierarchy":
        segmentation = SegmentationDataset(inputs["segmentation"].open())
        box = segmentation.box
        names = segmentation.attributes
        sigma = segmentation.smoothing_sigma
    else:
        box = wanted.window.box(survey.data, len(wanted.volumes), subject)
        names = wanted.volumes
        sigma = wanted.smoothing_sigma
    seeds = in_window(survey.data, box, wanted.seeds, subject)
    outside = in_window(survey.data, box, wanted.outside, subject)
    i, j, _ = np.vstack([seeds, outside]).T
    if not survey.live[box[:2]][i, j].all():
        raise InputError(f"{subject} has a point on a dead trace. Move it.")

    growth = None
    if wanted.method == "facies":
        label, _ = ndimage.label(read_attribute(inputs, names[0], box) >= wanted.least_probability)
    elif not wanted.seeds:
        label = _level(segmentation.hierarchy, wanted, subject)
    else:
        stack, live = read_stack(inputs, names, sigma, box, subject)
        if wanted.method == "hierarchy":
            body = _picked(segmentation.hierarchy, wanted, seeds, outside, subject)
        else:
            growth = grow_body(stack, edge_stopping_speed(stack, wanted.alpha, wanted.edge_quantile) * live, seeds)
            travel_time = wanted.travel_time or growth.best_limit
            # The front stops before an edge, and goes round those within the body.
            body = ndimage.binary_fill_holes(growth.time <= travel_time) & live
        label, _ = ndimage.label(refine_body(stack, body, wanted.refine_samples, wanted.stiffness, live))

    number = _numbered(label, seeds, wanted.least_samples)
    window = GeobodyWindow.build(number, box, lost_seeds=int((number[*seeds.T] == 0).sum()))
    if growth is not None:
        curves = {"limits": growth.limits, "samples": growth.samples, "contrast": growth.contrast}
        window = window.with_growth(curves, travel_time)
    return window.data


def _numbered(label: np.ndarray, seeds: np.ndarray, least_samples: int) -> np.ndarray:
    """Number the parts by falling size. If there are seeds, only the parts that hold one are kept."""
    sizes = np.bincount(label.ravel())[1:]
    if len(seeds):
        has_seed = np.isin(np.arange(1, sizes.size + 1), label[*seeds.T])
        sizes[~has_seed] = 0
    return numbers_by_size(sizes, least_samples)[label]


def _level(hierarchy: Hierarchy, wanted: Geobody, subject: str) -> np.ndarray:
    """Label the regions of the level that the study asks for."""
    assert wanted.regions
    try:
        return hierarchy.level(wanted.regions)
    except ValueError as error:
        raise InputError(f"{subject} asks for {wanted.regions} regions, but {error}.") from None


def _picked(hierarchy: Hierarchy, wanted: Geobody, seeds: np.ndarray, outside: np.ndarray, subject: str) -> np.ndarray:
    """Mask the regions around the seeds."""
    if wanted.regions:
        level = _level(hierarchy, wanted, subject)
        return np.isin(level, level[*seeds.T])
    if len(outside):
        nodes = {hierarchy.largest_without(seed, outside) for seed in seeds}
    else:
        nodes = {hierarchy.most_distinct(seed) for seed in seeds}
    if 0 in nodes:
        raise InputError(
            f"{subject} has a seed in the same basin as a point outside. Move one, or lower segmentation.h."
        )
    return np.logical_or.reduce([hierarchy.region(node) for node in nodes])
