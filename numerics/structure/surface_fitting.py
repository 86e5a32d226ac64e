"""Gap-free surfaces through noisy picks, with faults as barriers."""

from typing import Literal, cast

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from updip.numerics.checks import ArgumentError, check_shapes, require
from updip.numerics.geostats.splines import RadialKind, b_spline_surface, radial_surface
from updip.numerics.structure.fault_traces import FaultFaces

SurfaceMethod = Literal["minimum_curvature", "b_spline", RadialKind]
_TENSION = 0.05
_ACROSS_FAULTS = 1e-3


def fit_surface(picks: np.ndarray, stiffness: float, tolerance: float, faults: FaultFaces | None = None) -> np.ndarray:
    """A surface through a map of picks, by minimum curvature (Briggs 1974) up to the faults. NaN is no pick.

    Features narrower than about `stiffness` columns are smoothed away. Picks further than `tolerance` from the
    surface lose their weight, so that a patch on the wrong reflector does not pull it.
    """
    check_shapes(
        picks=(picks, "i j"), along_i=(faults and faults.along_i, "i j"), along_j=(faults and faults.along_j, "i j")
    )
    require(0 < stiffness < np.inf and tolerance > 0, "the stiffness and the tolerance must be above 0")
    known = np.isfinite(picks).ravel()
    if not known.any():
        raise ArgumentError("a surface needs at least one pick")
    level = np.nanmedian(picks)
    values = np.where(known, picks.ravel() - level, 0)
    penalty = _roughness(picks.shape, faults or FaultFaces(*np.zeros((2, *picks.shape), int)))
    weight = known.astype(float)
    # A stiff surface goes first, as it cannot bend to a wrong patch and so exposes it.
    for scale in (3, 3, 2, 1, 1):
        surface = spsolve((sparse.diags_array(weight) + (scale * stiffness) ** 4 * penalty).tocsc(), weight * values)
        weight = known / (1 + ((surface - values) / tolerance) ** 2) ** 2
    return level + surface.reshape(picks.shape)


def refit_blocks(surface: np.ndarray, picks: np.ndarray, faults: FaultFaces, method: SurfaceMethod) -> np.ndarray:
    """By a method that knows no faults, in each fault block whose picks span an area. Others keep the given surface."""
    surface, block = surface.copy(), faults.blocks()
    for own in (block == n for n in range(block.max() + 1) if method != "minimum_curvature"):
        known, places = own & np.isfinite(picks), np.argwhere(own).astype(float)
        points = np.argwhere(known).astype(float)
        if len(points) < 3 or np.linalg.matrix_rank(points - points[0]) < 2:
            continue
        if method == "b_spline":
            bounds = np.array([places.min(axis=0), places.max(axis=0)])
            surface[own] = b_spline_surface(points, picks[known], 2, 0.4, bounds=bounds)(places)
        else:
            surface[own] = radial_surface(points, picks[known], cast(RadialKind, method))(places)
    return surface


def fault_throws(surface: np.ndarray, faults: FaultFaces) -> dict[int, float]:
    """For each fault, the step beyond the regional dip that the surface takes along a quarter of its faces or more."""
    relief = surface - fit_surface(surface, 4, np.inf)
    steps = np.r_[np.diff(relief, axis=0).ravel(), np.diff(relief, axis=1).ravel()]
    numbers = np.r_[faults.along_i[:-1].ravel(), faults.along_j[:, :-1].ravel()]
    return {int(n): float(np.quantile(np.abs(steps[numbers == n]), 0.75)) for n in np.unique(numbers[numbers > 0])}


def _roughness(shape: tuple[int, ...], faults: FaultFaces) -> sparse.csr_array:
    identity = sparse.eye_array(shape[0] * shape[1], format="csr")
    number = np.arange(shape[0] * shape[1]).reshape(shape)
    rows = []
    for cells, cut in ((number, faults.along_i[:-1] > 0), (number.T, faults.along_j.T[:-1] > 0)):
        step = identity[cells[1:].ravel()] - identity[cells[:-1].ravel()]
        # The faint tie across faults settles a block that has no picks of its own.
        rows.append(sparse.diags_array(np.where(cut, _ACROSS_FAULTS, _TENSION).ravel()) @ step)
        whole = ~cut[1:] & ~cut[:-1]
        rows.append(identity[cells[2:][whole]] - 2 * identity[cells[1:-1][whole]] + identity[cells[:-2][whole]])
    whole = ~(
        faults.along_i[:-1, :-1] | faults.along_i[:-1, 1:] | faults.along_j[:-1, :-1] | faults.along_j[1:, :-1]
    ).astype(bool)
    a, b, c, d = (
        identity[each[whole]] for each in (number[:-1, :-1], number[1:, :-1], number[:-1, 1:], number[1:, 1:])
    )
    operator = sparse.vstack([*rows, np.sqrt(2) * (a - b - c + d)])
    return (operator.T @ operator).tocsr()
