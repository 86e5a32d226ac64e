"""The slab of seismic in which fault patterns are sought, and what it says about each edge of their image."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from scipy import ndimage

from updip.datasets.survey import AXES, map_lattice, sample_interval
from updip.numerics.errors import InputError
from updip.numerics.structure.fault_traces import trace_faults
from updip.numerics.structure.hexagons import Hexagons, covering_hexagons, crosses
from updip.numerics.structure.pattern_evidence import Evidence, weigh_evidence
from updip.tasks.imports.well_placement import nearest_traces, require_coordinates, time_at
from updip.tasks.runtime.datasets import Source
from updip.tasks.seismic.survey_window import Box
from updip.tasks.structure.horizon_keys import gapless, horizon_number
from updip.tasks.structure.pattern_parameters import FaultPatterns

SUBJECT = "[fault_patterns]"
_USUAL_HEIGHT, _LEAST_HEIGHT, _LEAST_PIXELS, _GUIDE_SIGMA = 24, 12, 3, 8
_DIMENSIONS = (("edge",), ("edge", "state", "step"), ("pair", "end"), ("pair", "well_step"))


def slab_box(parameters: FaultPatterns, survey: xr.Dataset) -> Box:
    """One that follows a surface has only its height in the last axis."""
    height = None if parameters.window.z_range else parameters.height_samples or _USUAL_HEIGHT
    box = parameters.window.box(survey.isel(z=slice(height)), 1, SUBJECT)
    if box[2].stop - box[2].start < max(_LEAST_HEIGHT, 2 * parameters.largest_throw_samples):
        raise InputError(
            f"{SUBJECT} needs a slab of {_LEAST_HEIGHT} samples, and of twice its largest_throw_samples. Raise it."
        )
    if min(each.stop - each.start for each in box[:2]) < _LEAST_PIXELS * parameters.pixel_traces:
        raise InputError(
            f"{SUBJECT} needs a window of {_LEAST_PIXELS} pixels each way. Widen it, or lower pixel_traces."
        )
    return box


def read_slab(parameters: FaultPatterns, inputs: Mapping[str, Source]) -> xr.Dataset:
    """Its `amplitude`, the tables of `Evidence`, and the edges and the `surface` that chains start from."""
    survey = inputs["seismic"].open()
    box = slab_box(parameters, survey)
    surface, height = _middle(parameters, inputs, box)
    # A smooth guide, so that the slab keeps the throws.
    guide = ndimage.gaussian_filter(surface, _GUIDE_SIGMA, mode="nearest")
    samples, window = (
        guide[:, :, None] + np.arange(height) - (height - 1) / 2,
        survey.isel(dict(zip(AXES[:2], box, strict=False))),
    )
    levels = slice(max(int(samples.min()) - 3, 0), int(samples.max()) + 4)
    places = [*np.indices(samples.shape)[:2], samples - levels.start]
    amplitude = ndimage.map_coordinates(window["amplitude"][:, :, levels].values, places, mode="grid-constant")
    if not (amplitude := amplitude * window["live"].values[:, :, None]).any():
        raise InputError(f"{SUBJECT} has no live sample in its window. Move it.")
    image = covering_hexagons(guide.shape, parameters.pixel_traces)
    time = float(survey["z"][0]) + sample_interval(survey) * samples
    evidence = weigh_evidence(image, amplitude, parameters.largest_throw_samples, *_wells(inputs, window, time))
    slab = xr.Dataset(
        {
            "amplitude": ((*AXES[:2], "level"), amplitude),
            "middle": (AXES[:2], time.mean(axis=2), survey["z"].attrs),
            "tracked": (
                "edge",
                _tracked(image, inputs["faults"].open()["fault_id"][*box[:2], levels].values, guide - levels.start),
            ),
            **{name: (dims, each) for name, dims, each in zip(Evidence._fields, _DIMENSIONS, evidence, strict=True)},
        },
        {**window["live"].coords, "level": sample_interval(survey) * (np.arange(height) - (height - 1) / 2)},
        {"pixel_traces": parameters.pixel_traces, "first_trace": [each.start for each in box[:2]]},
    )
    if not parameters.window.z_range:
        slab["surface"] = "pixel", (surface - guide)[*np.rint(image.centres).astype(int).T]
    return slab


def image_of(slab: xr.Dataset) -> Hexagons:
    return covering_hexagons(slab["middle"].shape, slab.attrs["pixel_traces"])


def _middle(parameters: FaultPatterns, inputs: Mapping[str, Source], box: Box) -> tuple[np.ndarray, int]:
    """In samples, with the slab's height."""
    survey, height = inputs["seismic"].open(), box[2].stop - box[2].start
    if parameters.window.z_range:
        return np.full(survey["x"].shape, box[2].start + (height - 1) / 2)[box[:2]], height
    if parameters.horizon is not None:
        horizons = inputs["horizons"].open()
        z = gapless(horizons["position"][horizon_number(horizons, parameters.horizon, SUBJECT)].values)
    else:
        zone = inputs["zone"].open()
        columns = np.ix_(*(np.abs(survey[a].values[:, None] - zone[a].values).argmin(axis=1) for a in AXES[:2]))
        top, base = (zone[f"{end}_time"].values[columns] for end in ("top", "base"))
        z, needed = (top + base) / 2, round(np.median(base - top) / sample_interval(survey)) + 8
        height = parameters.height_samples or max(height, needed)
    return (z[box[:2]].astype(float) - float(survey["z"][0])) / sample_interval(survey), height


def _tracked(image: Hexagons, fault_id: np.ndarray, middle: np.ndarray) -> np.ndarray:
    """The edges across which ant tracking found a fault, near the slab's middle."""
    points = np.nonzero((fault_id > 0) & (np.abs(np.arange(fault_id.shape[2]) - middle[:, :, None]) <= 3))
    faces = trace_faults(np.column_stack(points[:2]).astype(float), fault_id[points], fault_id.shape[:2], 1.5)
    ends = np.array([[[0.5, -0.5], [0.5, 0.5]], [[-0.5, 0.5], [0.5, 0.5]]])
    walls = [np.argwhere(each)[:, None] + own for each, own in zip(faces.by_axis, ends, strict=True)]
    return crosses(image.centres[image.edge_pixels], np.concatenate(walls))


def _wells(inputs: Mapping[str, Source], window: xr.Dataset, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The places and the reflection coefficients of the wells that are logged through the whole slab."""
    if "ties" not in inputs:
        return np.zeros((0, 2)), np.zeros((0, time.shape[2]))
    places, logs, ties, wells = [], [], inputs["ties"].load(), inputs["wells"].load()
    width = require_coordinates(map_lattice(window)).spacing.max()
    for n in range(wells.sizes["well"]):
        own = ties["time"].values[n]
        xy = np.array([time_at(own, wells[axis].values[n], np.median(time)) for axis in "xy"])
        if not np.isfinite(xy).all():
            continue
        [i], [j], [away] = nearest_traces(window, *xy[:, None])
        log = np.gradient(np.log(time_at(own, ties["impedance"].values[n], time[i, j]))) / 2
        if away < width and np.isfinite(log).all():
            places.append((i, j))
            logs.append(log)
    return np.reshape(places, (-1, 2)), np.reshape(logs, (-1, time.shape[2]))
