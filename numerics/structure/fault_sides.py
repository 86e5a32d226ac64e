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
_CLEARANCE = 2  # The lines nearest to the fault are not used.
_SHORTEST = 3  # A patch is an extremum that can be followed over at least so many lines,
_LONGEST = 6  # and is followed over at most so many.
_LEAST_SHARE_OF_WAVEFORM = 0.6  # That must have data on both sides for two patches to be compared.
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
# The columns of a table of patches: its level when extended to the fault, the line and the level of its anchor, its
# polarity, and the first sample of its waveform.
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
    """Pair the patches that look alike on the two sides of a fault (Borgos, Skov and Sønneland 2005, §5.3).

    Parameters
    ----------
    sticks : Sticks
        The fault, or a part of it.
    number : int
        Its number in `fault_id`.
    amplitude, fault_id : (inline, crossline, z) arrays
        A block that reaches `SIDE_TRACES` beyond the sticks, where the survey does.
    origin : three ints
        The index of the block's first sample in the survey.
    reach : int
        The samples to each side of an extremum that make up its waveform.
    largest_throw : float
        In samples.

    Returns
    -------
    array of PAIR
        Every candidate. A patch may be in several, and `Displacement.from_pairs` chooses among them.
    """
    amplitude = as_volume(amplitude)
    to_hanging_wall = sticks.frame[2]
    found = [np.empty(0, PAIR)]
    for stick, points in enumerate(sticks.position):
        sides = []  # The footwall, and then the hanging wall.
        is_crowded = np.zeros(len(points), bool)
        for sign in (-1, 1):
            lines, is_clear = _resample(amplitude, fault_id, np.array(origin), points, sign * to_hanging_wall, number)
            sides.append(_patches(lines, is_clear, reach))
            is_crowded |= ~is_clear[: _CLEARANCE + _SHORTEST].all(axis=0)
        alike = _alike(sides[0], sides[1], largest_throw)
        paired = [sides[side][alike[:, side].astype(int)] for side in (0, 1)]
        pairs = np.empty(len(alike), PAIR)
        pairs["stick"] = stick
        pairs["weight"] = alike[:, 2]
        pairs["polarity"] = paired[0][:, _POLARITY]
        pairs["is_direct"] = _is_direct(paired[0][:, _LEVEL], paired[1][:, _LEVEL], is_crowded)
        for side, sign in enumerate((-1, 1)):
            patches = paired[side]
            anchor = points[np.rint(patches[:, _LEVEL]).astype(int)]
            anchor += sign * (patches[:, _LINE, None] + 0.5) * to_hanging_wall
            anchor[:, 2] = sticks.first[1] + patches[:, _LEVEL]
            pairs["level"][:, side] = patches[:, _AT_FAULT]
            pairs["anchor"][:, side] = anchor
        found.append(pairs)
    return np.concatenate(found)


def _is_direct(footwall_level: np.ndarray, hanging_level: np.ndarray, is_crowded: np.ndarray) -> np.ndarray:
    """Mask the pairs for which no other fault comes near the stick between their two levels, or just beyond."""
    top, base = np.sort([footwall_level, hanging_level], axis=0).astype(int)
    crowded_above = np.r_[0, np.cumsum(is_crowded)]
    return crowded_above[np.maximum(top - 1, 0)] == crowded_above[np.minimum(base + 3, is_crowded.size)]


@kernel
def _resample(
    amplitude: np.ndarray, fault_id: np.ndarray, origin: np.ndarray, points: np.ndarray, away: np.ndarray, number: int
) -> tuple[np.ndarray, np.ndarray]:
    """Resample one side of a stick over (line, level), and mask where that is clear of other faults.

    Line `n` lies `n + 0.5` traces from the fault, and is NaN without data.
    """
    lines = np.full((SIDE_TRACES, len(points)), np.nan, np.float32)
    is_clear = np.ones(lines.shape, np.bool_)
    # Between how many traces along each axis it interpolates. Across a 2D line there is only one.
    rows = min(amplitude.shape[0], 2)
    columns = min(amplitude.shape[1], 2)
    for level in range(len(points)):
        if not math.isfinite(points[level, 0]):
            continue
        for n in range(SIDE_TRACES):
            x = points[level, 0] + (n + 0.5) * away[0]
            y = points[level, 1] + (n + 0.5) * away[1]
            x = x if rows == 2 else np.rint(x)
            y = y if columns == 2 else np.rint(y)
            i = math.floor(x) - origin[0]
            j = math.floor(y) - origin[1]
            z = round(points[level, 2]) - origin[2]
            is_on_map = 0 <= i <= amplitude.shape[0] - rows and 0 <= j <= amplitude.shape[1] - columns
            if is_on_map and 0 <= z < amplitude.shape[2]:
                total = 0.0
                for a in range(rows):
                    for b in range(columns):
                        bilinear_weight = abs(1 - a - x % 1) * abs(1 - b - y % 1)
                        total += bilinear_weight * amplitude[i + a, j + b, z]
                        if fault_id[i + a, j + b, z] not in (0, number):
                            is_clear[max(n - 1, 0) : n + 2, level] = False
                lines[n, level] = total
    return lines, is_clear


@kernel
def _crest(line: np.ndarray, level: int, polarity: float) -> float:
    """Return the exact place of an extremum of this polarity at this sample, or NaN if there is none."""
    if not 0 < level < line.size - 1:
        return np.nan
    rise = polarity * (line[level] - line[level - 1])
    fall = polarity * (line[level] - line[level + 1])
    return level + 0.5 * (rise - fall) / (rise + fall) if rise > 0 and fall >= 0 else np.nan


@kernel
def _patches(lines: np.ndarray, is_clear: np.ndarray, reach: int) -> np.ndarray:
    """Make a table of patches, with a row for each extremum on the first clear line that can be followed outwards."""
    rows = np.empty((lines.shape[1], _WAVEFORM + 2 * reach + 1))
    picks = np.empty(_LONGEST)
    count = 0
    for level in range(lines.shape[1]):
        # Find the first run of clear lines that is long enough.
        first = _CLEARANCE
        run = 0
        while first + run < SIDE_TRACES and run < _SHORTEST:
            if is_clear[first + run, level]:
                run += 1
            else:
                first += run + 1
                run = 0
        if run < _SHORTEST or not 0 < level < lines.shape[1] - 1:
            continue
        polarity = 1.0 if lines[first, level] > lines[first, level - 1] else -1.0
        length = _follow(lines, is_clear, first, level, polarity, picks)
        if length >= _SHORTEST:
            # The least-squares line through the picks is extended to the fault.
            mean = slope = 0.0
            for n in range(length):
                mean += picks[n] / length
                slope += picks[n] * (n - (length - 1) / 2) * 12 / (length**3 - length)
            rows[count, _AT_FAULT] = mean - slope * (first + length / 2)
            rows[count, _LINE] = first + 1
            rows[count, _LEVEL] = picks[1]
            rows[count, _POLARITY] = polarity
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
    picks[0] = _crest(lines[first], level, polarity)
    length = 1
    if math.isnan(picks[0]):
        return 0
    while length < _LONGEST and first + length < SIDE_TRACES:
        expected = picks[length - 1] + (picks[length - 1] - picks[0]) / max(length - 1, 1)
        nearest = np.nan
        distance = 2.5 if length == 1 else 1.0  # One pick gives no slope, so the second may lie further off.
        for sample in range(round(expected) - 2, round(expected) + 3):
            place = _crest(lines[first + length], sample, polarity)
            if abs(place - expected) < distance and is_clear[first + length, sample]:
                nearest = place
                distance = abs(place - expected)
        if math.isnan(nearest):
            break
        picks[length] = nearest
        length += 1
    return length


@kernel
def _alike(footwall: np.ndarray, hanging: np.ndarray, largest_throw: float) -> np.ndarray:
    """List two patches' numbers and a weight, which is high if their waveforms agree in shape and in strength."""
    found = np.empty((len(footwall) * len(hanging), 3))
    count = 0
    least_shared = _LEAST_SHARE_OF_WAVEFORM * (footwall.shape[1] - _WAVEFORM)
    for a in range(len(footwall)):
        for b in range(len(hanging)):
            throw = hanging[b, _AT_FAULT] - footwall[a, _AT_FAULT]
            if abs(throw) > largest_throw or footwall[a, _POLARITY] != hanging[b, _POLARITY]:
                continue
            product = footwall_energy = hanging_energy = shared = 0.0
            for n in range(_WAVEFORM, footwall.shape[1]):
                one = footwall[a, n]
                other = hanging[b, n]
                if not math.isnan(one + other):
                    product += one * other
                    footwall_energy += one * one
                    hanging_energy += other * other
                    shared += 1
            likeness = 2 * product / (footwall_energy + hanging_energy)
            if likeness > LEAST_CORRELATION and shared >= least_shared:
                weight = ((likeness - LEAST_CORRELATION) / (1 - LEAST_CORRELATION)) ** 2
                found[count] = float(a), float(b), weight
                count += 1
    return found[:count]
