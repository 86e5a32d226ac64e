"""A corner-point grid as Eclipse's files hold it, whether as text or binary."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from updip.formats.limits import MOST_CELLS, check_claim
from updip.formats.notes import Notes
from updip.formats.units import METRES, plain_unit
from updip.numerics.errors import InputError
from updip.numerics.grids.corner_point import CornerPointGrid

Shape = tuple[int, int, int]
_MOST_OVERLAP_SHARE = 0.01


@dataclass(frozen=True)
class GridFile:
    """Depths are in metres."""

    grid: CornerPointGrid
    properties: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Over (i, j, k), by keyword. MULTX and MULTY include the faults' multipliers."""
    fault_names: tuple[str, ...] = ()
    faults: np.ndarray | None = None
    """Over (axis, i, j, k): the number, from 1, of the fault on the face towards i + 1 or j + 1."""
    metres_per_map_unit: float | None = 1.0
    """What x and y were multiplied by. If None, the file states no unit and they are as it has them."""


def checked_shape(place: Path | str, sizes: list[int]) -> Shape:
    for size in sizes:
        check_claim(place, size, MOST_CELLS, "cells along an axis")
    ni, nj, nk = sizes
    check_claim(place, ni * nj * nk, MOST_CELLS, "cells")
    return ni, nj, nk


def from_file_order(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """In a file, i runs fastest."""
    return values.reshape(shape, order="F")


def geometry_arrays(grid: CornerPointGrid) -> dict[str, np.ndarray]:
    return {
        "COORD": grid.pillars.transpose(1, 0, 2, 3).ravel(),
        "ZCORN": grid.corners.transpose(2, 5, 1, 4, 0, 3).ravel(),
        "ACTNUM": grid.active.ravel("F").astype(int),
    }


def build_grid(
    path: Path, shape: Shape, arrays: Mapping[str, np.ndarray], units: Mapping[str, str], notes: Notes
) -> tuple[CornerPointGrid, float | None]:
    """From COORD, ZCORN and perhaps ACTNUM and MAPAXES; with the unit that x and y were converted from.

    `units` may have GRIDUNIT, its second item RELATIVE, MAPUNITS, and DECK for the deck's or the user's.
    """
    ni, nj, nk = shape
    sizes = {"COORD": 6 * (ni + 1) * (nj + 1), "ZCORN": 8 * ni * nj * nk, "ACTNUM": ni * nj * nk, "MAPAXES": 6}
    for name, size in sizes.items():
        found = arrays[name].size if name in arrays else 0 if name in ("COORD", "ZCORN") else size
        if found != size or (name in arrays and not np.isfinite(arrays[name]).all()):
            raise InputError(
                f"{path}: {name} has {found:,} values, and {ni} x {nj} x {nk} cells need {size:,} numbers. "
                "Export the grid again."
            )
    stated = _metres(path, units.get("GRIDUNIT") or units.get("DECK"))
    if stated is None:
        notes.assume(f"{path.name}: states no unit, and its depths are in metres. If not, set length_unit.")
    metres = stated or 1.0
    map_metres = stated
    pillars = arrays["COORD"].astype(float).reshape(nj + 1, ni + 1, 2, 3).transpose(1, 0, 2, 3) * metres
    corners = arrays["ZCORN"].astype(float).reshape(nk, 2, nj, 2, ni, 2).transpose(4, 2, 0, 5, 3, 1) * metres
    if "MAPAXES" in arrays and arrays["MAPAXES"].any() and units.get("RELATIVE", "").upper() != "MAP":
        map_metres = _metres(path, units.get("MAPUNITS")) or stated
        if metres != 1 and not units.get("MAPUNITS"):
            notes.warn(
                f"{path.name}: MAPAXES is taken to be in the grid's own unit, where OPM Flow takes metres. "
                "Add MAPUNITS to say which."
            )
        on_y, origin, on_x = arrays["MAPAXES"].astype(float).reshape(3, 2) * (map_metres or 1)
        axes = np.array([on_x - origin, on_y - origin])
        if abs(np.linalg.det(axes)) <= 0.5 * np.linalg.norm(axes, axis=1).prod():
            raise InputError(f"{path}: MAPAXES does not give two axes at a right angle. Correct or remove it.")
        pillars[..., :2] = origin + pillars[..., :2] @ (axes / np.linalg.norm(axes, axis=1, keepdims=True))
    # Eclipse takes a pillar whose two points are level for a vertical one.
    level = pillars[:, :, 0, 2] == pillars[:, :, 1, 2]
    pillars[level, 1] = pillars[level, 0] + (0, 0, 1)
    active = from_file_order(arrays["ACTNUM"], shape) > 0 if "ACTNUM" in arrays else np.ones(shape, bool)
    thickness = np.diff(corners, axis=5)[active]
    if thickness.sum() < 0:
        raise InputError(
            f"{path}: its layers count upwards, or ZCORN is an elevation. Export it with depth and k downwards."
        )
    if folded := int((thickness < -1e-3).any(axis=(1, 2, 3)).sum()):
        notes.warn(f"{path.name}: in {folded} active cells a corner of the base lies above the top.")
    _check_layers_do_not_overlap(path, corners, active, notes)
    return CornerPointGrid(np.ascontiguousarray(pillars), np.ascontiguousarray(corners), active), map_metres


def _check_layers_do_not_overlap(path: Path, corners: np.ndarray, active: np.ndarray, notes: Notes) -> None:
    """Rock that lies in two cells at once is counted twice, as that of a grid of dual porosity would be."""
    tops, bases = np.moveaxis(corners.mean(axis=(3, 4)), 3, 0)
    deepest_above = np.maximum.accumulate(np.where(active, bases, -np.inf), axis=2)[:, :, :-1]
    overlaps = (np.minimum(deepest_above, bases[:, :, 1:]) - tops[:, :, 1:]).clip(0) * active[:, :, 1:]
    if overlaps.sum() <= _MOST_OVERLAP_SHARE * ((bases - tops) * active).sum():
        return
    half, odd = divmod(active.shape[2], 2)
    if not odd and np.allclose(corners[:, :, :half], corners[:, :, half:], rtol=0, atol=0.01):
        raise InputError(
            f"{path}: its layers from {half + 1} on lie on layers 1 to {half}, as the fractures of a model of dual "
            "porosity do. That is not supported, and its rock would count twice. Export the matrix alone."
        )
    notes.warn(
        f"{path.name}: {(overlaps > 0.01).sum()} active cells overlap cells above them, so "
        f"{overlaps.sum() / ((bases - tops) * active).sum():.0%} of its thickness is counted twice."
    )


def _metres(path: Path, unit: str | None) -> float | None:
    if unit and plain_unit(unit) not in METRES:
        raise InputError(f"{path}: has the unknown unit {unit!r}. Export the grid in METRES or FEET.")
    return METRES[plain_unit(unit)] if unit else None
