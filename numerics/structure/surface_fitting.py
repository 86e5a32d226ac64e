"""Gap-free surfaces through noisy picks, with faults as barriers."""

from typing import Literal

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from updip.numerics.checks import ArgumentError, check_shapes, require
from updip.numerics.geostats.splines import RadialKind, b_spline_surface, radial_surface
from updip.numerics.structure.fault_traces import FaultFaces

SurfaceMethod = Literal["minimum_curvature", "b_spline", RadialKind]
_TENSION = 0.05  # The weight of the slope, against 1 for the curvature.
_ACROSS_FAULTS = 1e-3  # This faint tie across faults settles a block that has no picks of its own.


def fit_surface(picks: np.ndarray, stiffness: float, tolerance: float, faults: FaultFaces | None = None) -> np.ndarray:
    """Fit a gap-free surface to a map of picks, by minimum curvature (Briggs 1974) up to the faults.

    Parameters
    ----------
    picks : (i, j) array
        Times or depths in any unit, and NaN where there is no pick.
    stiffness : float
        Features narrower than about so many columns are smoothed away.
    tolerance : float
        In the picks' unit. Picks further from the surface lose their weight, so that a patch on the wrong reflector
        does not pull it.
    faults : FaultFaces, optional
        The faces at which the surface may break.

    Returns
    -------
    (i, j) array
        In the picks' unit.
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
    penalty = roughness(picks.shape, faults or FaultFaces.none(picks.shape))
    weight = known.astype(float)
    # A stiff surface goes first, as it cannot bend to a wrong patch and so exposes it.
    for scale in (3, 3, 2, 1, 1):
        matrix = sparse.diags_array(weight) + (scale * stiffness) ** 4 * penalty
        surface = spsolve(matrix.tocsc(), weight * values)
        misfit = (surface - values) / tolerance
        weight = known / (1 + misfit**2) ** 2
    return level + surface.reshape(picks.shape)


def refit_blocks(surface: np.ndarray, picks: np.ndarray, faults: FaultFaces, method: SurfaceMethod) -> np.ndarray:
    """Fit each fault block again on its own, by a method that knows no faults.

    Parameters
    ----------
    surface : (i, j) array
        What `fit_surface` gave. It stays in blocks whose picks do not span an area.
    picks : (i, j) array
        In the same unit, and NaN where there is no pick.
    faults : FaultFaces
    method : SurfaceMethod
        With "minimum_curvature" nothing changes.

    Returns
    -------
    (i, j) array
    """
    surface = surface.copy()
    if method == "minimum_curvature":
        return surface
    block = faults.blocks()
    for number in range(block.max() + 1):
        own = block == number
        known = own & np.isfinite(picks)
        points = np.argwhere(known).astype(float)
        if len(points) < 3 or np.linalg.matrix_rank(points - points[0]) < 2:
            continue
        places = np.argwhere(own).astype(float)
        if method == "b_spline":
            bounds = np.array([places.min(axis=0), places.max(axis=0)])
            surface[own] = b_spline_surface(points, picks[known], 2, 0.4, bounds=bounds)(places)
        else:
            surface[own] = radial_surface(points, picks[known], method)(places)
    return surface


def roughness(shape: tuple[int, ...], faults: FaultFaces) -> sparse.csr_array:
    """Build the matrix whose quadratic form sums a surface's squared slopes and curvatures, up to the faults."""
    identity = sparse.eye_array(shape[0] * shape[1], format="csr")
    number = np.arange(shape[0] * shape[1]).reshape(shape)
    cut_i = faults.along_i[:-1] > 0
    cut_j = faults.along_j[:, :-1] > 0
    rows = []
    for cells, cut in ((number, cut_i), (number.T, cut_j.T)):
        slope = identity[cells[1:].ravel()] - identity[cells[:-1].ravel()]
        rows.append(sparse.diags_array(np.where(cut, _ACROSS_FAULTS, _TENSION).ravel()) @ slope)
        uncut = ~cut[1:] & ~cut[:-1]
        curvature = identity[cells[2:][uncut]] - 2 * identity[cells[1:-1][uncut]] + identity[cells[:-2][uncut]]
        rows.append(curvature)
    # The mixed derivative is taken on each square of four columns that no fault enters, and counts twice.
    uncut = ~(cut_i[:, :-1] | cut_i[:, 1:] | cut_j[:-1] | cut_j[1:])
    corner = number[:-1, :-1][uncut]
    next_i = number[1:, :-1][uncut]
    next_j = number[:-1, 1:][uncut]
    opposite = number[1:, 1:][uncut]
    twist = identity[corner] - identity[next_i] - identity[next_j] + identity[opposite]
    operator = sparse.vstack([*rows, np.sqrt(2) * twist])
    return (operator.T @ operator).tocsr()
