"""Gap-free surfaces that pass through their picks, to within the picks' own noise."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from updip.numerics.checks import check_shapes, require
from updip.numerics.structure.fault_traces import FaultFaces
from updip.numerics.structure.surface_fitting import SurfaceMethod, refit_blocks, roughness

_SMOOTHING = 0.8**4  # The weight of the roughness against the picks, which smooths over about 0.8 columns.
_NOISE_LIMIT = 2  # In standard deviations: smoothing moves no pick further.
_MEDIAN_OF_NORMAL = 0.6745  # The median magnitude of a standard normal variable.
_FOURTH_DIFFERENCE_GAIN = np.sqrt(70)  # The root of the summed squares of 1, -4, 6, -4, 1.


@dataclass(frozen=True)
class FollowedSurface:
    """A surface over (i, j), in the unit of its picks."""

    level: np.ndarray
    gap_error: np.ndarray
    """The standard deviation of what was interpolated. It is 0 at a pick, and grows with the distance from any."""


def follow_picks(
    picks: np.ndarray, faults: FaultFaces, method: SurfaceMethod = "minimum_curvature", guide: np.ndarray | None = None
) -> FollowedSurface:
    """Take the noise off a map of picks, and fill its gaps up to the faults.

    The noise is measured on the picks, so exact ones stay as they are, however steep or sharp their relief.

    Parameters
    ----------
    picks : (i, j) array
        Times or depths, and NaN where there is no pick.
    faults : FaultFaces
        The faces at which the surface may break.
    method : SurfaceMethod
        The kind of smooth surface that the picks are moved towards, and that shapes the gaps.
    guide : (i, j) array, optional
        Estimates from another surface, or NaN. They fill gaps, and count as no surer than interpolation.

    Returns
    -------
    FollowedSurface
    """
    check_shapes(picks=(picks, "i j"), along_i=(faults.along_i, "i j"), along_j=(faults.along_j, "i j"))
    is_picked = np.isfinite(picks)
    require(is_picked.any(), "a surface needs at least one pick")
    limit = _NOISE_LIMIT * pick_noise(picks)
    if guide is not None:
        picks = np.where(is_picked, picks, guide)
    penalty = roughness(picks.shape, faults)
    datum = np.nanmedian(picks)
    matrix = sparse.diags_array(np.isfinite(picks).ravel().astype(float)) + _SMOOTHING * penalty
    smooth = datum + spsolve(matrix.tocsc(), np.nan_to_num(picks - datum).ravel()).reshape(picks.shape)
    smooth = refit_blocks(smooth, picks, faults, method)

    departure = picks - smooth
    level = smooth + _filled(departure - departure.clip(-limit, limit), penalty)
    return FollowedSurface(level, _gap_error(level, is_picked))


def fill_smoothly(values: np.ndarray) -> np.ndarray:
    """Fill the NaN of a map by minimum curvature, across any faults. The other values stay exactly as they are."""
    require(np.isfinite(values).any(), "a map needs at least one value")
    return _filled(values, roughness(values.shape, FaultFaces.none(values.shape)))


def compare_levels(one: np.ndarray, other: np.ndarray) -> float:
    """Give 1 if one map lies below the other, -1 if above it, and 0 if they are level.

    Two horizons may cover different parts of a slope, so they are compared where they overlap, if they do.
    """
    return np.sign(_median(one - other)) or np.sign(_median(one) - _median(other))


def _median(values: np.ndarray) -> float:
    return float(np.nanmedian(values)) if np.isfinite(values).any() else 0.0


def gapless(position: np.ndarray) -> np.ndarray:
    """Fill each gap of a map with the value of the nearest trace."""
    nearest = ndimage.distance_transform_edt(np.isnan(position), return_distances=False, return_indices=True)
    return position[tuple(nearest)]


def pick_noise(picks: np.ndarray) -> float:
    """Estimate the standard deviation of the picks' noise from their fourth differences, which relief hardly enters."""
    differences = np.concatenate([np.diff(picks, 4, axis).ravel() for axis in (0, 1)])
    differences = differences[np.isfinite(differences)]
    if not differences.size:
        return 0.0
    return float(np.median(np.abs(differences)) / _MEDIAN_OF_NORMAL / _FOURTH_DIFFERENCE_GAIN)


def breaks(picks: np.ndarray, width: int = 3) -> np.ndarray:
    """Measure by how much a map steps over an odd `width` of traces, beyond what the dip on either side explains.

    The result is over (axis, i, j), and positive where the map steps down along that axis. A step is counted only
    beyond the dip of one trace, which the sampling cannot tell from it. So a smooth flank gives none, however steep.
    """
    reach = width // 2  # The dips on the two sides are measured over so many traces.
    steps = []
    for axis in (0, 1):
        along = np.moveaxis(picks, axis, 0)
        places = np.arange(len(along)) + np.array([[-2 * reach], [-reach], [reach + 1], [2 * reach + 1]])
        far_before, before, after, far_after = along[places.clip(0, len(along) - 1)]
        dip_before = (before - far_before) / reach
        dip_after = (far_after - after) / reach
        step = agreed(after - before - width * dip_before, after - before - width * dip_after)
        unresolved = np.abs(agreed(dip_before, dip_after))
        steps.append(np.moveaxis(np.sign(step) * np.maximum(np.abs(step) - unresolved, 0), 0, axis))
    return np.array(steps)


def agreed(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Take the smaller of two signed values where their signs agree, and 0 elsewhere."""
    return np.where(one * other > 0, np.sign(one) * np.minimum(np.abs(one), np.abs(other)), 0)


def _filled(values: np.ndarray, penalty: sparse.csr_array) -> np.ndarray:
    datum = np.nanmedian(values)
    filled = np.nan_to_num(values - datum).ravel().astype(float)
    gaps = np.flatnonzero(np.isnan(values))
    if gaps.size:
        rows = penalty[gaps]
        filled[gaps] = spsolve(rows[:, gaps].tocsc(), -(rows @ filled))
    return datum + filled.reshape(values.shape)


def _gap_error(level: np.ndarray, is_picked: np.ndarray) -> np.ndarray:
    """Measure on the picks how far a straight line that is carried on for a distance misses the surface.

    That is right beyond the last picks, and on the safe side in a gap that has picks all around it.
    """
    picked = np.where(is_picked, level, np.nan)
    distances = [0]
    errors = [0.0]
    distance = 1
    while 2 * distance < max(level.shape):
        misses = []
        for along in (picked, picked.T):
            misses.append(along[2 * distance :] - 2 * along[distance:-distance] + along[: -2 * distance])
        known = np.concatenate([each[np.isfinite(each)] for each in misses])
        if known.size:
            distances.append(distance)
            errors.append(max(float(np.sqrt(np.mean(known**2))), errors[-1]))
        distance *= 2
    # Beyond the longest distance that could be measured, it grows as a random walk does.
    away = ndimage.distance_transform_edt(~is_picked)
    return np.interp(away, distances, errors) * np.sqrt(np.maximum(away / max(distances[-1], 1), 1))
