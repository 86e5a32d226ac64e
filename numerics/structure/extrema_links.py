"""Which extremum in one trace is the same reflector as which in another."""

from dataclasses import dataclass

import numpy as np

from updip.numerics.jit import kernel, vector_kernel
from updip.numerics.seismic.gaussian import as_volume
from updip.numerics.structure.extrema import Extrema

LEAST_CORRELATION = 0.5
_JUMP_COST = 0.8
_LOOK_BACK = 24


@dataclass(frozen=True)
class Links:
    """Pairs of extrema, by their numbers, with the correlation of their waveforms."""

    first: np.ndarray
    second: np.ndarray
    correlation: np.ndarray


def link_extrema(
    extrema: Extrema,
    waveforms: np.ndarray,
    slopes: tuple[np.ndarray, np.ndarray],
    distance: int,
    tolerance: float,
    barrier: np.ndarray | None = None,
) -> Links:
    """Align each trace with those `distance` traces on along both axes, as two sequences of extrema.

    Partners have one polarity and lie within `tolerance` samples of where the slopes lead. The alignment keeps their
    order and favours a steady shift, so that the whole sequence, not one waveform, decides. No link passes a sample
    of the `barrier`.
    """
    ni, nj, _ = slopes[0].shape
    starts = np.searchsorted(extrema.index[:, 0] * nj + extrema.index[:, 1], np.arange(ni * nj + 1))
    unit = waveforms / np.maximum(np.linalg.norm(waveforms.astype(float), axis=1, keepdims=True), 1e-300)
    unit = unit.astype(np.float32)
    found, barrier = [], np.zeros(slopes[0].shape, bool) if barrier is None else barrier
    for (di, dj), slope in zip(((1, 0), (0, 1)), slopes, strict=True):
        expected = _follow(as_volume(slope), barrier, extrema.index, extrema.position, di, dj, distance)
        partner, correlation = np.full(expected.size, -1), np.zeros(expected.size)
        step = distance * (di * nj + dj)
        _align(starts, step, extrema.position, expected, extrema.polarity, unit, tolerance, partner, correlation)
        linked = np.flatnonzero(partner >= 0)
        found.append((linked, partner[linked], correlation[linked]))
    return Links(*(np.concatenate(each) for each in zip(*found, strict=True)))


@kernel
def _follow(
    slope: np.ndarray, barrier: np.ndarray, index: np.ndarray, position: np.ndarray, di: int, dj: int, distance: int
) -> np.ndarray:
    """Where the slopes lead each extremum `distance` traces on; NaN beyond the block or the barrier."""
    ni, nj, nz = slope.shape
    expected = np.empty(position.size)
    for n in range(position.size):
        i, j, z = index[n, 0], index[n, 1], position[n]
        if i + distance * di >= ni or j + distance * dj >= nj:
            z = np.nan
        else:
            for _ in range(distance):
                sample = min(max(int(z + 0.5), 0), nz - 1)
                if barrier[i, j, sample]:
                    z = np.nan
                    break
                z += 0.5 * (slope[i, j, sample] + slope[i + di, j + dj, sample])
                i, j = i + di, j + dj
        expected[n] = z
    return expected


@vector_kernel
def _align(
    starts: np.ndarray,
    step: int,
    position: np.ndarray,
    expected: np.ndarray,
    polarity: np.ndarray,
    unit: np.ndarray,
    tolerance: float,
    partner: np.ndarray,
    correlation: np.ndarray,
) -> None:
    """Find the best chain of candidate pairs for each pair of traces, by dynamic programming."""
    longest = 0
    for trace in range(starts.size - 1):
        longest = max(longest, starts[trace + 1] - starts[trace])
    room = longest * (2 * int(tolerance) + 4)
    pairs, values = np.empty((room, 3), np.int64), np.empty((room, 3))  # (a, b, before), (shift, correlation, score)
    for trace in range(starts.size - 1 - step):
        count, end, low = 0, -1, starts[trace + step]
        for a in range(starts[trace], starts[trace + 1]):
            for b in range(low, starts[trace + step + 1]):
                shift = position[b] - expected[a]
                if not abs(shift) <= tolerance or polarity[a] != polarity[b]:
                    continue
                similarity = np.float32(0)
                for lag in range(unit.shape[1]):
                    similarity += unit[a, lag] * unit[b, lag]
                if similarity <= LEAST_CORRELATION:
                    continue
                score, before = 0.0, -1
                if end >= 0 and pairs[end, 0] < a and pairs[end, 1] < b and values[end, 2] > _JUMP_COST:
                    score, before = values[end, 2] - _JUMP_COST, end
                for n in range(max(count - _LOOK_BACK, 0), count):
                    if pairs[n, 0] < a and pairs[n, 1] < b:
                        chained = values[n, 2] - min(0.05 * (shift - values[n, 0]) ** 2, _JUMP_COST)
                        if chained > score:
                            score, before = chained, n
                pairs[count, 0], pairs[count, 1], pairs[count, 2] = a, b, before
                values[count, 0], values[count, 1] = shift, similarity
                values[count, 2] = score + 4 * (similarity - LEAST_CORRELATION) ** 2
                if end < 0 or values[count, 2] > values[end, 2]:
                    end = count
                count += 1
        while end >= 0:
            partner[pairs[end, 0]], correlation[pairs[end, 0]] = pairs[end, 1], values[end, 1]
            end = pairs[end, 2]
