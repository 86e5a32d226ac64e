"""The slab of seismic in which fault patterns are sought, and what it says about each edge of their image."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from scipy import ndimage

from updip.datasets.fault_patterns import PatternSlab
from updip.datasets.faults import FaultsDataset
from updip.datasets.horizons import HorizonsDataset
from updip.datasets.placement import nearest_traces, require_coordinates, time_at
from updip.datasets.survey import MAP_AXES, SurveyDataset
from updip.datasets.wells import WellsDataset
from updip.numerics.errors import InputError
from updip.numerics.structure.fault_traces import trace_faults
from updip.numerics.structure.hexagons import Hexagons, covering_hexagons, crosses
from updip.numerics.structure.pattern_evidence import weigh_evidence
from updip.numerics.structure.surface_following import gapless
from updip.tasks.runtime.datasets import Source
from updip.tasks.seismic.survey_window import Box
from updip.tasks.structure.horizon_keys import horizon_number
from updip.tasks.structure.pattern_parameters import FaultPatterns

SUBJECT = "[fault_patterns]"
_USUAL_HEIGHT = 24  # In samples, as are the next three.
_LEAST_HEIGHT = 12
_RESERVOIR_MARGIN = 8
_NEAR_MIDDLE = 3
_LEAST_PIXELS = 3
_GUIDE_SIGMA = 8  # In traces.
_FACE_ENDS = np.array([[[0.5, -0.5], [0.5, 0.5]], [[-0.5, 0.5], [0.5, 0.5]]])
"""For each axis, the two ends of the face between a trace and the next, as offsets from that trace."""


def slab_box(parameters: FaultPatterns, survey: xr.Dataset) -> Box:
    """Give the slab's indices, or refuse one that is too small. If it follows a surface, the last is only a height."""
    height = None if parameters.window.z_range else parameters.height_samples or _USUAL_HEIGHT
    box = parameters.window.box(survey.isel(z=slice(height)), 1, SUBJECT)
    inlines, crosslines, samples = (axis.stop - axis.start for axis in box)
    if samples < max(_LEAST_HEIGHT, 2 * parameters.largest_throw_samples):
        raise InputError(
            f"{SUBJECT} needs a slab of {_LEAST_HEIGHT} samples, and of twice its largest_throw_samples. Raise it."
        )
    if min(inlines, crosslines) < _LEAST_PIXELS * parameters.pixel_traces:
        raise InputError(
            f"{SUBJECT} needs a window of {_LEAST_PIXELS} pixels each way. Widen it, or lower pixel_traces."
        )
    return box


def read_slab(parameters: FaultPatterns, inputs: Mapping[str, Source]) -> xr.Dataset:
    """Cut out the slab and weigh its evidence. The result is the stored form of a `PatternSlab`."""
    survey = SurveyDataset(inputs["seismic"].open())
    box = slab_box(parameters, survey.data)
    window = survey.window(box[:2])
    surface, height = _middle(parameters, inputs, box)

    # The slab follows a smooth guide, and not the surface itself, so that it keeps the throws.
    guide = ndimage.gaussian_filter(surface, _GUIDE_SIGMA, mode="nearest")
    samples = guide[:, :, None] + np.arange(height) - (height - 1) / 2
    levels = slice(max(int(samples.min()) - 3, 0), int(samples.max()) + 4)  # With the reach of a cubic spline.
    i, j, _ = np.indices(samples.shape)
    places = [i, j, samples - levels.start]
    amplitude = ndimage.map_coordinates(window.amplitude[:, :, levels].values, places, mode="grid-constant")
    amplitude *= window.live[:, :, None]
    if not amplitude.any():
        raise InputError(f"{SUBJECT} has no live sample in its window. Move it.")

    image = covering_hexagons(guide.shape, parameters.pixel_traces)
    z = survey.from_samples(samples)
    well_traces, reflectivity = _wells(inputs, window, z)
    evidence = weigh_evidence(image, amplitude, parameters.largest_throw_samples, well_traces, reflectivity)
    fault_id = FaultsDataset(inputs["faults"].open()).fault_id[*box[:2], levels].values
    variables = {
        "amplitude": ((*MAP_AXES, "level"), amplitude),
        "middle": (MAP_AXES, z.mean(axis=2), survey.data["z"].attrs),
        "tracked": ("edge", _tracked(image, fault_id, guide - levels.start)),
    }
    level = survey.sample_interval * (np.arange(height) - (height - 1) / 2)
    slab = xr.Dataset(variables, {**window.map_coordinates, "level": level})
    if not parameters.window.z_range:
        centres = np.rint(image.centres).astype(int)
        slab["surface"] = "pixel", (surface - guide)[*centres.T]
    return PatternSlab.build(slab, evidence, parameters.pixel_traces, [axis.start for axis in box[:2]]).data


def _middle(parameters: FaultPatterns, inputs: Mapping[str, Source], box: Box) -> tuple[np.ndarray, int]:
    """Give the surface that the slab follows and the slab's height, both in samples."""
    survey = SurveyDataset(inputs["seismic"].open())
    height = box[2].stop - box[2].start
    if parameters.window.z_range:
        return np.full(survey.map_shape, box[2].start + (height - 1) / 2)[box[:2]], height
    if parameters.horizon is not None:
        horizons = HorizonsDataset(inputs["horizons"].open())
        z = gapless(horizons.position[horizon_number(horizons.data, parameters.horizon, SUBJECT)].values)
    else:
        top, base = _reservoir_times(inputs["zone"].open(), survey.data)
        z = (top + base) / 2
        needed = round(np.median(base - top) / survey.sample_interval) + _RESERVOIR_MARGIN
        height = parameters.height_samples or max(height, needed)
    return survey.to_samples(z[box[:2]].astype(float)), height


def _reservoir_times(zone: xr.Dataset, survey: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Give each trace the top and the base of the zone's nearest column."""
    nearest = [np.abs(survey[axis].values[:, None] - zone[axis].values).argmin(axis=1) for axis in MAP_AXES]
    columns = np.ix_(*nearest)
    return zone["top_time"].values[columns], zone["base_time"].values[columns]


def _tracked(image: Hexagons, fault_id: np.ndarray, middle: np.ndarray) -> np.ndarray:
    """Mark the edges across which ant tracking found a fault, near the slab's middle."""
    is_near = np.abs(np.arange(fault_id.shape[2]) - middle[:, :, None]) <= _NEAR_MIDDLE
    points = np.nonzero((fault_id > 0) & is_near)
    faces = trace_faults(np.column_stack(points[:2]).astype(float), fault_id[points], fault_id.shape[:2], 1.5)
    walls = [np.argwhere(faulted)[:, None] + ends for faulted, ends in zip(faces.by_axis, _FACE_ENDS, strict=True)]
    return crosses(image.centres[image.edge_pixels], np.concatenate(walls))


def _wells(inputs: Mapping[str, Source], window: SurveyDataset, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the traces and the reflection coefficients of the wells that are logged through the whole slab."""
    if "ties" not in inputs:
        return np.zeros((0, 2)), np.zeros((0, time.shape[2]))
    ties = inputs["ties"].load()
    wells = WellsDataset(inputs["wells"].load())
    trace_width = require_coordinates(window.lattice).spacing.max()
    traces = []
    logs = []
    for well in range(wells.count):
        log_time = ties["time"].values[well]
        x = time_at(log_time, wells.x[well], np.median(time))
        y = time_at(log_time, wells.y[well], np.median(time))
        if not np.isfinite([x, y]).all():
            continue
        [i], [j], [distance] = nearest_traces(window.data, np.array([x]), np.array([y]))
        impedance = time_at(log_time, ties["impedance"].values[well], time[i, j])
        reflectivity = np.gradient(np.log(impedance)) / 2
        if distance < trace_width and np.isfinite(reflectivity).all():
            traces.append((i, j))
            logs.append(reflectivity)
    return np.reshape(traces, (-1, 2)), np.reshape(logs, (-1, time.shape[2]))
