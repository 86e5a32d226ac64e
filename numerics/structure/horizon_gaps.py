"""Filling the narrow gaps of horizons, along the dip and up to the faults."""

import math

import numpy as np
from scipy import ndimage

from updip.numerics.jit import kernel
from updip.numerics.seismic.gaussian import as_volume

_AGREEMENT_SAMPLES = 1.5  # The most by which the levels that a trace's neighbours predict may differ.
_APART_SAMPLES = 0.5  # The least distance to another horizon.


def fill_halo(largest_gap: int) -> int:
    """Return how many traces away a pick can matter to `fill_gaps`."""
    return 3 * math.ceil(largest_gap / 2)


def fill_gaps(
    position: np.ndarray, slopes: tuple[np.ndarray, np.ndarray], faulted: np.ndarray, live: np.ndarray, largest_gap: int
) -> np.ndarray:
    """Close gaps of up to so many traces in horizons that are given top down, in samples.

    A horizon grows inwards from a gap's rim, one trace at a time. It stops at a fault, so that the heave stays open,
    where its sides disagree, and where it would touch another horizon.
    """
    radius = math.ceil(largest_gap / 2)
    position = np.array(position, np.float32)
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
                    if not math.isnan(level):
                        for other in range(out.shape[0]):
                            sign = 1 if other < h else -1  # Horizons with lower numbers must lie above.
                            if (level - out[other, i, j]) * sign < _APART_SAMPLES:
                                level = np.nan
                    out[h, i, j] = level


@kernel
def _from_neighbours(
    horizon: np.ndarray, i: int, j: int, slopes: tuple[np.ndarray, np.ndarray], faulted: np.ndarray
) -> float:
    """Return the mean of the levels that a trace's four neighbours predict along the dip, or NaN if they disagree."""
    ni, nj, nz = faulted.shape
    total = 0.0
    count = 0
    low = np.inf
    high = -np.inf
    for axis, di, dj in ((0, -1, 0), (0, 1, 0), (1, 0, -1), (1, 0, 1)):
        a, b = i + di, j + dj
        if 0 <= a < ni and 0 <= b < nj and not math.isnan(horizon[a, b]):
            sample = round(horizon[a, b])
            level = horizon[a, b] - (di + dj) * slopes[axis][a, b, sample]
            if 0 <= level <= nz - 1 and not faulted[a, b, sample] and not faulted[i, j, sample]:
                total += level
                count += 1
                low = min(low, level)
                high = max(high, level)
    return total / count if count and high - low <= _AGREEMENT_SAMPLES else np.nan
