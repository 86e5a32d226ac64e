"""Filling the narrow gaps of horizons, along the dip and up to the faults."""

import math

import numpy as np
from scipy import ndimage

from updip.numerics.jit import kernel
from updip.numerics.seismic.gaussian import as_volume

_AGREEMENT_SAMPLES, _APART_SAMPLES = 1.5, 0.5


def fill_halo(largest_gap: int) -> int:
    """How many traces away a pick can matter."""
    return 3 * math.ceil(largest_gap / 2)


def fill_gaps(
    position: np.ndarray, slopes: tuple[np.ndarray, np.ndarray], faulted: np.ndarray, live: np.ndarray, largest_gap: int
) -> np.ndarray:
    """Close gaps of up to so many traces in horizons that are given top down, in samples.

    A horizon grows inwards from a gap's rim, one trace at a time. It stops at a fault, so that the heave stays open,
    where its sides disagree, and where it would touch another horizon.
    """
    radius, position = math.ceil(largest_gap / 2), np.array(position, np.float32)
    square = (1, 2 * radius + 1, 2 * radius + 1)
    grown = ndimage.maximum_filter(np.isfinite(position), square, mode="nearest")
    wanted = ndimage.minimum_filter(grown, square, mode="nearest") & live
    for _ in range(radius):
        _grow(position.copy(), wanted, (as_volume(slopes[0]), as_volume(slopes[1])), faulted, position)
    return position


@kernel
def _grow(
    before: np.ndarray, wanted: np.ndarray, slopes: tuple[np.ndarray, np.ndarray], faulted: np.ndarray, out: np.ndarray
) -> None:
    for h in range(out.shape[0]):
        for i in range(out.shape[1]):
            for j in range(out.shape[2]):
                if wanted[h, i, j] and math.isnan(before[h, i, j]):
                    level = _from_neighbours(before[h], i, j, slopes, faulted)
                    for other in range(0 if math.isnan(level) else out.shape[0]):
                        if (level - out[other, i, j]) * (1 if other < h else -1) < _APART_SAMPLES:
                            level = np.nan
                    out[h, i, j] = level


@kernel
def _from_neighbours(
    horizon: np.ndarray, i: int, j: int, slopes: tuple[np.ndarray, np.ndarray], faulted: np.ndarray
) -> float:
    ni, nj, nz = faulted.shape
    total, count, low, high = 0.0, 0, np.inf, -np.inf
    for axis, di, dj in ((0, -1, 0), (0, 1, 0), (1, 0, -1), (1, 0, 1)):
        a, b = i + di, j + dj
        if 0 <= a < ni and 0 <= b < nj and not math.isnan(horizon[a, b]):
            sample = round(horizon[a, b])
            level = horizon[a, b] - (di + dj) * slopes[axis][a, b, sample]
            if 0 <= level <= nz - 1 and not faulted[a, b, sample] and not faulted[i, j, sample]:
                total, count, low, high = total + level, count + 1, min(low, level), max(high, level)
    return total / count if count and high - low <= _AGREEMENT_SAMPLES else np.nan
