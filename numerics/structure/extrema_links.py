"""Which extremum in one trace is the same reflector as which in another."""

from dataclasses import dataclass

import numpy as np

from updip.numerics.jit import kernel, vector_kernel
from updip.numerics.seismic.gaussian import as_volume
from updip.numerics.structure.extrema import Extrema

LEAST_CORRELATION = 0.5
_JUMP_COST = 0.8  # The most that a chain pays for a change of shift. A perfect pair earns 1.
_LOOK_BACK = 24  # How many earlier candidates a pair may follow at less than that cost.
# The columns of the two tables of candidates in `_align`.
_FIRST, _SECOND, _BEFORE = range(3)
_SHIFT, _CORRELATION, _SCORE = range(3)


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
    trace = extrema.index[:, 0] * nj + extrema.index[:, 1]
    starts = np.searchsorted(trace, np.arange(ni * nj + 1))  # The first extremum of each trace.
    unit = waveforms / np.maximum(np.linalg.norm(waveforms.astype(float), axis=1, keepdims=True), 1e-300)
    unit = unit.astype(np.float32)
    if barrier is None:
        barrier = np.zeros(slopes[0].shape, bool)
    found = []
    for (di, dj), slope in zip(((1, 0), (0, 1)), slopes, strict=True):
        expected = _follow(as_volume(slope), barrier, extrema.index, extrema.position, di, dj, distance)
        partner = np.full(expected.size, -1)
        correlation = np.zeros(expected.size)
        step = distance * (di * nj + dj)
        _align(starts, step, extrema.position, expected, extrema.polarity, unit, tolerance, partner, correlation)
        linked = np.flatnonzero(partner >= 0)
        found.append((linked, partner[linked], correlation[linked]))
    return Links(*(np.concatenate(each) for each in zip(*found, strict=True)))


@kernel
def _follow(
    slope: np.ndarray, barrier: np.ndarray, index: np.ndarray, position: np.ndarray, di: int, dj: int, distance: int
) -> np.ndarray:
    """Return the level to which the slopes lead each extremum `distance` traces on; NaN past the block or barrier."""
    ni, nj, nz = slope.shape
    expected = np.empty(position.size)
    for n in range(position.size):
        i, j = index[n, 0], index[n, 1]
        z = position[n]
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
    most_candidates = longest * (2 * int(tolerance) + 4)
    # A candidate has its two extrema, the candidate before it in its best chain, and that chain's score.
    pairs = np.empty((most_candidates, 3), np.int64)
    values = np.empty((most_candidates, 3))
    for trace in range(starts.size - 1 - step):
        count = 0
        end = -1  # The last candidate of the best chain so far.
        first_partner = starts[trace + step]
        for a in range(starts[trace], starts[trace + 1]):
            for b in range(first_partner, starts[trace + step + 1]):
                shift = position[b] - expected[a]
                if not abs(shift) <= tolerance or polarity[a] != polarity[b]:  # The shift may be NaN.
                    continue
                similarity = np.float32(0)
                for lag in range(unit.shape[1]):
                    similarity += unit[a, lag] * unit[b, lag]
                if similarity <= LEAST_CORRELATION:
                    continue
                # The pair starts a chain, or jumps from the best one, or follows a recent candidate.
                score = 0.0
                before = -1
                if end >= 0 and pairs[end, _FIRST] < a and pairs[end, _SECOND] < b and values[end, _SCORE] > _JUMP_COST:
                    score = values[end, _SCORE] - _JUMP_COST
                    before = end
                for n in range(max(count - _LOOK_BACK, 0), count):
                    if pairs[n, _FIRST] < a and pairs[n, _SECOND] < b:
                        chained = values[n, _SCORE] - min(0.05 * (shift - values[n, _SHIFT]) ** 2, _JUMP_COST)
                        if chained > score:
                            score = chained
                            before = n
                pairs[count, _FIRST] = a
                pairs[count, _SECOND] = b
                pairs[count, _BEFORE] = before
                values[count, _SHIFT] = shift
                values[count, _CORRELATION] = similarity
                values[count, _SCORE] = score + 4 * (similarity - LEAST_CORRELATION) ** 2
                if end < 0 or values[count, _SCORE] > values[end, _SCORE]:
                    end = count
                count += 1
        while end >= 0:
            partner[pairs[end, _FIRST]] = pairs[end, _SECOND]
            correlation[pairs[end, _FIRST]] = values[end, _CORRELATION]
            end = pairs[end, _BEFORE]
