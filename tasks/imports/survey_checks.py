"""Checks of other inputs against the survey, which several stages make before a run."""

from pathlib import Path

import numpy as np

from updip.datasets.placement import is_inside, require_coordinates
from updip.formats.segy.positions import has_usual_bins
from updip.formats.segy.survey import Survey
from updip.formats.units import FOOT
from updip.numerics.errors import InputError
from updip.tasks.imports.import_seismic import Seismic

_USUAL_MISTAKES = (10, 100, 1000, 0.1, 0.01, 0.001, FOOT, 1 / FOOT)
_SMALLEST_CUBE = (8, 8, 16)
_SMALLEST_LINE = (1, 1, 16)
_LARGEST_CHECKED_BYTES = 5_000_000


def is_quick_to_read(path: Path) -> bool:
    """Say whether a file is worth checking before a run. A larger one is left to its stage, and imports run first."""
    return path.stat().st_size < _LARGEST_CHECKED_BYTES


def is_line(survey: Survey) -> bool:
    """Say whether a survey is a 2D line."""
    return min(survey.shape[:2]) == 1


def check_crs_can_be_converted(seismic: Seismic | None, *systems: str | None) -> None:
    """Refuse inputs that name their coordinate system if the seismic names none."""
    if seismic and seismic.crs is None and any(systems):
        raise ValueError("an input has a crs, so seismic.crs must name the system to bring it into")


def check_is_cube(survey: Survey, need: str, remedy: str) -> None:
    """Refuse a 2D line. `need` says what cannot do with one."""
    if is_line(survey):
        raise InputError(f"{survey.path}: is a 2D line, and {need} needs a cube. {remedy}")


def check_is_large_enough(survey: Survey) -> None:
    """Refuse a survey that is too small to interpret."""
    smallest = _SMALLEST_LINE if is_line(survey) else _SMALLEST_CUBE
    if np.less(survey.shape, smallest).any():
        raise InputError(
            f"{survey.path}: has {' x '.join(map(str, survey.shape))} inlines, crosslines and samples, and "
            f"interpretation needs at least {' x '.join(map(str, _SMALLEST_CUBE))}. Take a larger window."
        )


def check_is_inside(subject: str, survey: Survey, x: np.ndarray, y: np.ndarray) -> None:
    """Refuse points, such as those of a well, that lie outside a cube. `x` and `y` are in metres."""
    lattice = require_coordinates(survey.lattice)
    inlines, crosslines = survey.traces.shape
    outside = ~is_inside(lattice, x, y, (inlines, crosslines))
    if outside.any():
        east, north = lattice.to_map([0, 0, inlines - 1, inlines - 1], [0, crosslines - 1, 0, crosslines - 1])
        remedy = "Set the well's crs, or remove it."
        if doubt := _doubt_of_survey(survey, x, y):
            remedy = f"{doubt} Check seismic.x_byte, y_byte, coordinate_scalar and map_unit first."
        raise InputError(
            f"{subject} lies outside the survey, at x {x[outside][0]:.0f} and y {y[outside][0]:.0f}. The corners of "
            f"{survey.path.name} span x {east.min():.0f} to {east.max():.0f} and y {north.min():.0f} to "
            f"{north.max():.0f} m. {remedy}"
        )


def _doubt_of_survey(survey: Survey, x: np.ndarray, y: np.ndarray) -> str:
    """Say why the survey may be the one that is out of place. Often there is no reason."""
    assert survey.lattice
    for factor in _USUAL_MISTAKES:
        if is_inside(survey.lattice, x / factor, y / factor, survey.traces.shape).all():
            return f"It would lie inside if the survey's coordinates were {factor:.4g} times as large."
    if is_inside(survey.lattice, y, x, survey.traces.shape).all():
        return "It would lie inside if x and y were swapped, in its file or in the survey's."
    if not has_usual_bins(survey.lattice):
        return "The survey's bins are {:.3g} by {:.3g} m, which is unusual.".format(*survey.lattice.spacing)
    return ""
