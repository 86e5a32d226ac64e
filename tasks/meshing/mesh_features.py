"""The window that is meshed, the size of its pixels, and the features in it."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from updip.datasets.mesh import FAULT, HORIZON
from updip.datasets.survey import AXES, map_lattice, sample_interval
from updip.numerics.errors import InputError
from updip.numerics.grids.meshes.features import enhance_edges
from updip.tasks.imports.well_placement import require_coordinates
from updip.tasks.meshing.mesh_parameters import Mesh
from updip.tasks.runtime.datasets import Source
from updip.tasks.seismic.survey_window import Box, read_attribute
from updip.tasks.structure.horizon_keys import horizon_number

SUBJECT = "[mesh]"
_LEAST_COVER = 0.3


def mesh_box(parameters: Mesh, survey: xr.Dataset) -> Box:
    lines = {axis: int(survey[axis][0]) for axis in AXES[:2] if survey.sizes[axis] == 1}
    lines |= {axis: line for axis in AXES[:2] if (line := getattr(parameters, axis)) is not None}
    box = parameters.window.box(survey, 2, SUBJECT, lines)
    extent = (np.array([size for each in box if (size := each.stop - each.start) > 1]) - 1) * pixel_of(
        parameters, survey, box
    )
    if len(lines) > 1 or extent.min() < 2 * parameters.spacing_pixels:
        raise InputError(f"{SUBJECT} needs a window of two spacings each way. Widen it, or lower spacing_pixels.")
    return box


def sample_height(parameters: Mesh, survey: xr.Dataset) -> float:
    """In m."""
    if survey["z"].units == "m":
        return sample_interval(survey)
    if parameters.velocity_m_per_s is None:
        raise InputError(f"{SUBJECT} needs velocity_m_per_s, to give seismic in time a depth. Set it.")
    return sample_interval(survey) * parameters.velocity_m_per_s / 2000


def pixel_of(parameters: Mesh, survey: xr.Dataset, box: Box) -> np.ndarray:
    """Along each of the mesh's axes, in widths of a trace along its first."""
    is_wide, lattice = [each.stop - each.start > 1 for each in box[:2]], map_lattice(survey)
    widths = (lattice.spacing if lattice else np.ones(2))[is_wide]
    if not (ratio := parameters.vertical_permeability_ratio):
        return np.r_[widths / widths[:1], 1]
    require_coordinates(lattice)
    return np.r_[widths, sample_height(parameters, survey) / np.sqrt(ratio)] / widths[0]


def read_volume(inputs: Mapping[str, Source], name: str, box: Box) -> np.ndarray:
    """At the seismic's samples. The impedance and the rock are NaN where they end."""
    holder = {"impedance": "impedance", "porosity": "rock_prediction", "permeability": "rock_prediction"}.get(name)
    if not holder:
        return read_attribute(inputs, name, box)
    if name not in (found := inputs[holder].open()):
        raise InputError(f"No {name} is predicted, as the wells have no log of it. Give mesh_flow a volume and rock.")
    return found[name][box[:2]].interp(z=inputs["seismic"].open()["z"].values[box[2]]).values


def find_features(parameters: Mesh, inputs: Mapping[str, Source], box: Box) -> tuple[np.ndarray, list[int]]:
    """Their codes over the window, and the horizons among them."""
    if parameters.features == "sobel":
        sobel = parameters.sobel
        if not np.isfinite(image := read_volume(inputs, sobel.volume, box)).all():
            raise InputError(f"{SUBJECT} reaches beyond the {sobel.volume}. Narrow its window.")
        settings = sobel.smoothing_sigma, sobel.share, sobel.closings, sobel.openings, sobel.least_pixels
        return HORIZON * enhance_edges(image.squeeze(), *settings).reshape(image.shape).astype(np.int8), []
    survey, horizons = inputs["seismic"].open(), inputs["horizons"].open()
    feature = FAULT * (inputs["faults"].open()["fault_id"][box].values > 0).astype(np.int8)
    levels = (horizons["position"][:, *box[:2]].values - survey["z"].values[box[2].start]) / sample_interval(survey)
    levels[(levels < 0) | (levels > feature.shape[2] - 1)] = np.nan
    if parameters.horizons is None:
        numbers = _well_apart(levels, 2 * parameters.finest / pixel_of(parameters, survey, box)[-1])
    else:
        numbers = [horizon_number(horizons, each, SUBJECT) for each in parameters.horizons]
    for level in levels[numbers]:
        i, j = np.nonzero(np.isfinite(level))
        np.maximum.at(feature, (i, j, np.rint(level[i, j]).astype(int)), HORIZON)
    return feature, numbers


def _well_apart(levels: np.ndarray, least: float) -> list[int]:
    cover, chosen = np.isfinite(levels).mean(axis=(1, 2)), list[int]()
    for n in np.argsort(-cover, kind="stable")[: (cover >= _LEAST_COVER).sum()].tolist():
        if all((np.abs(levels[n] - levels[other]) < least).mean() < _LEAST_COVER * cover[n] for other in chosen):
            chosen.append(n)
    return sorted(chosen)
