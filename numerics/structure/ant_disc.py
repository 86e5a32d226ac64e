"""How an ant measures a surface: by the evidence on a small piece of plane, and on its parallels.

The evidence is laid out as (section, level, across), so that one read gives sixteen parallel planes. A plane moves
across by `turn` traces from one section to the next, and by `drift` traces from one sample to the next. A diagonal
disc spans fewer sections and has its flanks further out, so that no strike is favoured.
"""

import math

import numpy as np

from updip.numerics.jit import kernel, lane_function, lane_kernel
from updip.numerics.lanes import LANES, load, multiply_add, spread, store, where

# How far the disc reaches from its centre. Every other section and sample of it is read.
DISC_TRACES = 6
DISC_SAMPLES = 10
CENTRE = 8
"""The lane of the plane itself."""
FLANK = 4
"""The traces from a ridge to the planes that its height is measured against."""
_SPREADS = tuple(each * (each + 2) / 3 for each in (DISC_TRACES, DISC_SAMPLES))
"""The mean squared distance of a disc's points from its centre."""
# The orientations that the search for seeds tries: turns from -45 to 45 degrees, and drifts this far apart.
_TURNS = 9
_DRIFT_STEP = 0.16
_STIFFNESS = 0.25
"""The curvature of a ridge that an agent trusts as much as the plane that it came with."""


@kernel
def across_last(evidence: np.ndarray, axis: int) -> np.ndarray:
    """Copy a volume into the layout (section, level, across), in which `axis` is the one across."""
    ni, nj, nz = evidence.shape
    out = np.empty((nj, nz, ni) if axis == 0 else (ni, nz, nj), np.float32)
    for section in range(out.shape[0]):
        for first in range(0, out.shape[2], LANES):
            for z in range(nz):
                for n in range(first, min(first + LANES, out.shape[2])):
                    out[section, z, n] = evidence[n, section, z] if axis == 0 else evidence[section, n, z]
    return out


@lane_function
def _nearest(value: float) -> int:
    """Round to the nearest integer. The offset makes the value positive, so that truncating it rounds down."""
    return int(value + 1024.5) - 1024


@lane_function
def _slant(turn: float) -> float:
    """Return the factor by which a diagonal disc spans fewer sections, and has its flanks further out.

    It is the root of what geometry asks, as both axes' agents find a diagonal fault. A rotated cube then gives a like
    rose diagram.
    """
    return math.sqrt(math.sqrt(1 + turn * turn))


@lane_kernel
def settle(
    planes: np.ndarray, place: tuple[int, int, int], plane: tuple[float, float, float], most: float, work: np.ndarray
) -> tuple[float, float, float, float]:
    """Move a plane, given as (offset across, turn, drift), onto the nearest ridge; and give that ridge's height too.

    It is one damped Newton step. Each weighted sum is a profile across the ridge, whose slope says which way to go.
    """
    section, level, across = place
    offset, turn, drift = plane
    # The evidence on each of sixteen parallel discs, and its moments about their centres.
    total = sideways = downwards = spread(0)
    count = 0
    slant = _slant(turn)
    for n in range(-DISC_TRACES, DISC_TRACES + 1, 2):
        ds = _nearest(n / slant)
        if 0 <= section + ds < planes.shape[0]:
            column = spread(0)
            for dz in range(-DISC_SAMPLES, DISC_SAMPLES + 1, 2):
                if 0 <= level + dz < planes.shape[1]:
                    start = across + _nearest(offset + turn * ds + drift * dz) - CENTRE
                    row = load(planes[section + ds, level + dz], start)
                    column = column + row
                    downwards = multiply_add(row, dz, downwards)
                    count += 1
            total = total + column
            sideways = multiply_add(column, ds, sideways)
    # A disc that a face cuts has less to go on, and so counts for less.
    weight = 1 / math.sqrt(max(count, 1) * (DISC_TRACES + 1) * (DISC_SAMPLES + 1))
    store(work[0], 0, total * weight)
    store(work[1], 0, sideways * weight)
    store(work[2], 0, downwards * weight)
    mean = work[0]
    stiffness = _STIFFNESS / slant**2
    # Climb towards the ridge by whole traces, as far as `most` allows.
    top = CENTRE
    for _ in range(int(most + 0.5)):
        top += int(mean[top + 1] > mean[top]) - int(mean[top - 1] > mean[top])
    bend = max(2 * mean[top] - mean[top - 1] - mean[top + 1], 0) + stiffness
    shift = top - CENTRE + (mean[top + 1] - mean[top - 1]) / (2 * bend - stiffness)
    turn += _limited((work[1, top + 1] - work[1, top - 1]) / (2 * bend * _SPREADS[0] / slant**2), 0.2 * slant)
    drift += _limited((work[2, top + 1] - work[2, top - 1]) / (2 * bend * _SPREADS[1]), 0.12)
    flank = _nearest(FLANK * slant)
    height = mean[top] - (mean[max(top - flank, 0)] + mean[min(top + flank, LANES - 1)]) / 2
    return offset + _limited(shift, most), turn, drift, height


@lane_function
def _limited(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@lane_kernel
def scan_section(
    planes: np.ndarray, section: int, levels: np.ndarray, widest_drift: float, rows: np.ndarray, best: np.ndarray
) -> None:
    """Try every orientation at each place across, on some levels of one section, an even number of samples apart.

    `best` gets the highest ridge's height, turn and drift, over (3, level, across). `rows` holds half a section.
    """
    sections, samples, width = planes.shape
    drifts = int(widest_drift / _DRIFT_STEP)
    parity = levels[0] % 2
    weight = 1 / (5 * (DISC_SAMPLES + 1))  # This coarse disc has five sections.
    for n in range(levels.size):
        for w in range(0, width, LANES):
            store(best[0, n], w, spread(0))
    for t in range(_TURNS):
        turn = math.tan(math.pi / 4 * (2 * t / (_TURNS - 1) - 1))
        slant = _slant(turn)
        flank = _nearest(FLANK * slant)
        stride = _nearest(DISC_TRACES / 2 / slant)
        # The sums across the sections depend only on the turn, so every drift shares them.
        for z in range(parity, samples, 2):
            for w in range(0, width, LANES):
                ridge = spread(0)
                for ds in range(-2 * stride, 2 * stride + 1, stride):
                    if 0 <= section + ds < sections:
                        row = planes[section + ds, z]
                        start = w + _nearest(turn * ds)
                        flanks = load(row, start - flank) + load(row, start + flank)
                        ridge = ridge + multiply_add(flanks, -0.5, load(row, start))
                store(rows[z // 2], w, ridge * weight)
        for n in range(levels.size):
            first = -min(DISC_SAMPLES, levels[n] // 2 * 2)
            last = min(DISC_SAMPLES, samples - 1 - levels[n])
            for d in range(-drifts, drifts + 1):
                drift = d * _DRIFT_STEP
                for w in range(0, width, LANES):
                    height = spread(0)
                    for dz in range(first, last + 1, 2):
                        height = height + load(rows[(levels[n] + dz) // 2], w + _nearest(drift * dz))
                    is_higher = height > load(best[0, n], w)
                    store(best[0, n], w, where(is_higher, height, load(best[0, n], w)))
                    store(best[1, n], w, where(is_higher, turn, load(best[1, n], w)))
                    store(best[2, n], w, where(is_higher, drift, load(best[2, n], w)))
