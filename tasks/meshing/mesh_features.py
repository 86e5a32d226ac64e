"""The window that is meshed, the size of its pixels, and the features in it."""

from collections.abc import Mapping

import numpy as np

from updip.datasets.faults import FaultsDataset
from updip.datasets.horizons import HorizonsDataset
from updip.datasets.mesh import FAULT, HORIZON
from updip.datasets.placement import require_coordinates
from updip.datasets.survey import AXES, OnSurvey, SurveyDataset
from updip.numerics.errors import InputError
from updip.numerics.grids.meshes.features import enhance_edges
from updip.tasks.meshing.mesh_parameters import Mesh, Sobel
from updip.tasks.runtime.datasets import Source
from updip.tasks.seismic.survey_window import Box, read_attribute
from updip.tasks.structure.horizon_keys import horizon_number

SUBJECT = "[mesh]"
_LEAST_COVER = 0.3  # A horizon that covers less of the window is not chosen by default.
_LARGEST_CROWDED_SHARE = 0.3  # Nor is one with more of itself close to a horizon that was chosen before.
_DATASET_OF_VOLUME = {"impedance": "impedance", "porosity": "rock_prediction", "permeability": "rock_prediction"}


def mesh_box(parameters: Mesh, survey: OnSurvey) -> Box:
    """Find the indices of the window, and refuse one that is too small for the spacing of the atoms."""
    lines = {}
    for axis, size in zip(AXES[:2], survey.map_shape, strict=True):
        if getattr(parameters, axis) is not None:
            lines[axis] = getattr(parameters, axis)
        elif size == 1:  # A 2D line is a section already.
            lines[axis] = int(survey.data[axis][0])
    box = parameters.window.box(survey.data, 2, SUBJECT, lines)
    sizes = np.array([side.stop - side.start for side in box])
    extent = (sizes[sizes > 1] - 1) * pixel_of(parameters, survey, box)
    if len(lines) > 1 or extent.min() < 2 * parameters.spacing_pixels:
        raise InputError(f"{SUBJECT} needs a window of two spacings each way. Widen it, or lower spacing_pixels.")
    return box


def sample_height(parameters: Mesh, survey: OnSurvey) -> float:
    """Give the height of a sample, in m."""
    if not survey.is_in_time:
        return survey.sample_interval
    if parameters.velocity_m_per_s is None:
        raise InputError(f"{SUBJECT} needs velocity_m_per_s, to give seismic in time a depth. Set it.")
    return survey.sample_interval * parameters.velocity_m_per_s / 2000


def pixel_of(parameters: Mesh, survey: OnSurvey, box: Box) -> np.ndarray:
    """Size a sample along each of the mesh's axes, in widths of a trace along its first.

    With a vertical permeability ratio, depth is stretched so that the rock is isotropic in the mesh's space.
    """
    lattice = survey.lattice
    is_spanned = [side.stop - side.start > 1 for side in box[:2]]
    widths = (lattice.spacing if lattice else np.ones(2))[is_spanned]
    ratio = parameters.vertical_permeability_ratio
    if not ratio:
        return np.r_[widths / widths[:1], 1]
    require_coordinates(lattice)
    return np.r_[widths, sample_height(parameters, survey) / np.sqrt(ratio)] / widths[0]


def read_volume(inputs: Mapping[str, Source], name: str, box: Box) -> np.ndarray:
    """Read a window of a volume at the seismic's samples. The impedance and the rock are NaN where they end."""
    if name not in _DATASET_OF_VOLUME:
        return read_attribute(inputs, name, box)
    volume = inputs[_DATASET_OF_VOLUME[name]].open().get(name)
    if volume is None:
        raise InputError(f"No {name} is predicted, as the wells have no log of it. Give mesh_flow a volume and rock.")
    return volume[box[:2]].interp(z=SurveyDataset(inputs["seismic"].open()).z[box[2]]).values


def find_features(parameters: Mesh, inputs: Mapping[str, Source], box: Box) -> tuple[np.ndarray, list[int]]:
    """Give the code of the feature at each sample of the window, and the numbers of the horizons among them."""
    if parameters.features == "sobel":
        return _edges(parameters.sobel, inputs, box), []

    survey = SurveyDataset(inputs["seismic"].open())
    horizons = HorizonsDataset(inputs["horizons"].open())
    is_fault = FaultsDataset(inputs["faults"].open()).fault_id[box].values > 0
    feature = FAULT * is_fault.astype(np.int8)

    # Each horizon as a fractional sample of the window, over (horizon, inline, crossline).
    levels = (horizons.position[:, *box[:2]].values - survey.z[box[2].start]) / survey.sample_interval
    levels[(levels < 0) | (levels > feature.shape[2] - 1)] = np.nan
    if parameters.horizons is None:
        numbers = _well_apart(levels, 2 * parameters.finest / pixel_of(parameters, survey, box)[-1])
    else:
        numbers = [horizon_number(horizons.data, key, SUBJECT) for key in parameters.horizons]
    for level in levels[numbers]:
        i, j = np.nonzero(np.isfinite(level))
        k = np.rint(level[i, j]).astype(int)
        np.maximum.at(feature, (i, j, k), HORIZON)  # A fault has the higher code, and stays.
    return feature, numbers


def _edges(sobel: Sobel, inputs: Mapping[str, Source], box: Box) -> np.ndarray:
    image = read_volume(inputs, sobel.volume, box)
    if not np.isfinite(image).all():
        raise InputError(f"{SUBJECT} reaches beyond the {sobel.volume}. Narrow its window.")
    edges = enhance_edges(
        image.squeeze(), sobel.smoothing_sigma, sobel.share, sobel.closings, sobel.openings, sobel.least_pixels
    )
    return HORIZON * edges.reshape(image.shape).astype(np.int8)


def _well_apart(levels: np.ndarray, least_samples: float) -> list[int]:
    """Choose horizons, from the most complete on, that leave room for cells between them."""
    cover = np.isfinite(levels).mean(axis=(1, 2))
    chosen: list[int] = []
    for number in np.argsort(-cover, kind="stable").tolist():
        if cover[number] < _LEAST_COVER:
            break
        crowded = [(np.abs(levels[number] - levels[other]) < least_samples).mean() for other in chosen]
        if all(share < _LARGEST_CROWDED_SHARE * cover[number] for share in crowded):
            chosen.append(number)
    return sorted(chosen)
