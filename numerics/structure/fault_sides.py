"""The horizon patches on both sides of a fault, and which of them look alike (Borgos, Skov and Sønneland 2005, §5.3).

Each side of a stick is resampled on lines parallel to the fault, so that no waveform reaches across it.
"""

import math
from collections.abc import Sequence

import numpy as np

from updip.numerics.jit import kernel
from updip.numerics.seismic.gaussian import as_volume
from updip.numerics.seismic.interpolation import cubic_at
from updip.numerics.structure.extrema_links import LEAST_CORRELATION
from updip.numerics.structure.fault_mesh import Sticks

SIDE_TRACES = 16
"""How far from the fault the lines go."""
_CLEARANCE, _SHORTEST, _LONGEST = 2, 3, 6
_LEAST_SHARE_OF_WAVEFORM = 0.6
PAIR = np.dtype(
    [
        ("stick", "i4"),
        ("level", "f4", 2),  # Where the footwall's and the hanging wall's patch meet the stick, from its first sample.
        ("anchor", "f4", (2, 3)),  # A point on each, in the survey.
        ("polarity", "i1"),
        ("weight", "f4"),  # 1 for identical waveforms.
        ("is_direct", "?"),  # No other fault lies between the two.
    ]
)
_AT_FAULT, _LINE, _LEVEL, _POLARITY, _WAVEFORM = range(5)


def pair_patches(
    sticks: Sticks,
    number: int,
    amplitude: np.ndarray,
    fault_id: np.ndarray,
    origin: Sequence[int],
    reach: int,
    largest_throw: float,
) -> np.ndarray:
    """Every `PAIR` of like patches on the sticks of the fault with this number, in a block that starts at `origin`."""
    position, amplitude, found = sticks.position, as_volume(amplitude), [np.empty(0, PAIR)]
    for stick, points in enumerate(position):
        sides, is_crowded = [], np.zeros(len(points), bool)
        for sign in (-1, 1):
            lines, is_clear = _resample(amplitude, fault_id, np.array(origin), points, sign * sticks.frame[2], number)
            sides.append(_patches(lines, is_clear, reach))
            is_crowded |= ~is_clear[: _CLEARANCE + _SHORTEST].all(axis=0)
        rows = _alike(sides[0], sides[1], largest_throw)
        pairs, chosen = np.empty(len(rows), PAIR), [sides[n][rows[:, n].astype(int)] for n in (0, 1)]
        pairs["stick"], pairs["weight"], pairs["polarity"] = stick, rows[:, 2], chosen[0][:, _POLARITY]
        top, base = np.sort([each[:, _LEVEL] for each in chosen], axis=0).astype(int)
        crowded_above = np.r_[0, np.cumsum(is_crowded)]
        pairs["is_direct"] = crowded_above[np.maximum(top - 1, 0)] == crowded_above[np.minimum(base + 3, len(points))]
        for side, patches in enumerate(chosen):
            anchor = points[np.rint(patches[:, _LEVEL]).astype(int)]
            anchor += (2 * side - 1) * (patches[:, _LINE, None] + 0.5) * sticks.frame[2]
            anchor[:, 2] = sticks.first[1] + patches[:, _LEVEL]
            pairs["level"][:, side], pairs["anchor"][:, side] = patches[:, _AT_FAULT], anchor
        found.append(pairs)
    return np.concatenate(found)


@kernel
def _resample(
    amplitude: np.ndarray, fault_id: np.ndarray, origin: np.ndarray, points: np.ndarray, away: np.ndarray, number: int
) -> tuple[np.ndarray, np.ndarray]:
    """Line `n` lies `n + 0.5` traces from the fault. It is NaN without data, and not clear near another fault."""
    lines = np.full((SIDE_TRACES, len(points)), np.nan, np.float32)
    is_clear = np.ones(lines.shape, np.bool_)
    for level in range(len(points)):
        for n in range(SIDE_TRACES if math.isfinite(points[level, 0]) else 0):
            x, y = points[level, 0] + (n + 0.5) * away[0], points[level, 1] + (n + 0.5) * away[1]
            i, j, z = math.floor(x) - origin[0], math.floor(y) - origin[1], round(points[level, 2]) - origin[2]
            if 0 <= i < amplitude.shape[0] - 1 and 0 <= j < amplitude.shape[1] - 1 and 0 <= z < amplitude.shape[2]:
                total = 0.0
                for a in range(2):
                    for b in range(2):
                        total += abs(1 - a - x % 1) * abs(1 - b - y % 1) * amplitude[i + a, j + b, z]
                        if fault_id[i + a, j + b, z] not in (0, number):
                            is_clear[max(n - 1, 0) : n + 2, level] = False
                lines[n, level] = total
    return lines, is_clear


@kernel
def _crest(line: np.ndarray, level: int, polarity: float) -> float:
    """The exact place of an extremum of this polarity at this sample, or NaN."""
    if not 0 < level < line.size - 1:
        return np.nan
    rise, fall = polarity * (line[level] - line[level - 1]), polarity * (line[level] - line[level + 1])
    return level + 0.5 * (rise - fall) / (rise + fall) if rise > 0 and fall >= 0 else np.nan


@kernel
def _patches(lines: np.ndarray, is_clear: np.ndarray, reach: int) -> np.ndarray:
    """A row for each extremum on the first clear line that can be followed outwards, with its straight extension."""
    rows, count, picks = np.empty((lines.shape[1], _WAVEFORM + 2 * reach + 1)), 0, np.empty(_LONGEST)
    for level in range(lines.shape[1]):
        first, run = _CLEARANCE, 0
        while first + run < SIDE_TRACES and run < _SHORTEST:
            first, run = (first, run + 1) if is_clear[first + run, level] else (first + run + 1, 0)
        if run < _SHORTEST or not 0 < level < lines.shape[1] - 1:
            continue
        polarity = 1.0 if lines[first, level] > lines[first, level - 1] else -1.0
        length = _follow(lines, is_clear, first, level, polarity, picks)
        if length >= _SHORTEST:
            mean = slope = 0.0
            for n in range(length):
                mean += picks[n] / length
                slope += picks[n] * (n - (length - 1) / 2) * 12 / (length**3 - length)
            rows[count, _AT_FAULT] = mean - slope * (first + length / 2)
            rows[count, _LINE], rows[count, _LEVEL], rows[count, _POLARITY] = first + 1, picks[1], polarity
            for lag in range(-reach, reach + 1):
                total = 0.0
                for n in range(_SHORTEST):
                    total += cubic_at(lines[first + n], lag, picks[n])
                rows[count, _WAVEFORM + reach + lag] = total if 0 <= level + lag < lines.shape[1] else np.nan
            count += 1
    return rows[:count]


@kernel
def _follow(lines: np.ndarray, is_clear: np.ndarray, first: int, level: int, polarity: float, picks: np.ndarray) -> int:
    """Track an extremum from line to line into `picks`, and return how many lines it was found on."""
    picks[0], length = _crest(lines[first], level, polarity), 1
    if math.isnan(picks[0]):
        return 0
    while length < _LONGEST and first + length < SIDE_TRACES:
        expected = picks[length - 1] + (picks[length - 1] - picks[0]) / max(length - 1, 1)
        nearest, distance = np.nan, 2.5 if length == 1 else 1.0
        for sample in range(round(expected) - 2, round(expected) + 3):
            place = _crest(lines[first + length], sample, polarity)
            if abs(place - expected) < distance and is_clear[first + length, sample]:
                nearest, distance = place, abs(place - expected)
        if math.isnan(nearest):
            break
        picks[length] = nearest
        length += 1
    return length


@kernel
def _alike(footwall: np.ndarray, hanging: np.ndarray, largest_throw: float) -> np.ndarray:
    """Rows of two patches' numbers and a weight, which is high if the waveforms agree in shape and in strength."""
    found, count = np.empty((len(footwall) * len(hanging), 3)), 0
    for a in range(len(footwall)):
        for b in range(len(hanging)):
            throw = hanging[b, _AT_FAULT] - footwall[a, _AT_FAULT]
            if abs(throw) > largest_throw or footwall[a, _POLARITY] != hanging[b, _POLARITY]:
                continue
            both = one = other = shared = 0.0
            for n in range(_WAVEFORM, footwall.shape[1]):
                x, y = footwall[a, n], hanging[b, n]
                if not math.isnan(x + y):
                    both, one, other, shared = both + x * y, one + x * x, other + y * y, shared + 1
            likeness = 2 * both / (one + other)
            if likeness > LEAST_CORRELATION and shared >= _LEAST_SHARE_OF_WAVEFORM * (footwall.shape[1] - _WAVEFORM):
                found[count] = float(a), float(b), ((likeness - LEAST_CORRELATION) / (1 - LEAST_CORRELATION)) ** 2
                count += 1
    return found[:count]
