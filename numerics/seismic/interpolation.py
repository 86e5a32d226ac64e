"""Reading a trace between its samples.

A sample and its shift are passed apart, so that rounding is the same wherever a block starts.
"""

import math

import numpy as np

from updip.numerics.jit import kernel, lane_function, lane_kernel
from updip.numerics.lanes import (
    LANES,
    Lanes,
    at_least,
    at_most,
    can_pick,
    floor,
    highest,
    in_any,
    load,
    lowest,
    middle,
    multiply_add,
    pick,
    spread,
    spread_middle,
    store,
    where,
)
from updip.numerics.seismic.gaussian import as_volume

_LARGEST_SHIFT = 500  # In samples. It bounds the slide in `cubic_lanes`.
_SPREAD = 6  # Shifts within so many samples of the middle lane's find all their samples in a window of 32.


def shifted(volume: np.ndarray, shift: np.ndarray, di: int = 0, dj: int = 0) -> np.ndarray:
    """Read for each sample the value so many traces aside and `shift` samples lower. The faces repeat outwards."""
    out = np.empty(volume.shape, np.float32)
    _shift(as_volume(volume), as_volume(np.broadcast_to(shift, volume.shape)), di, dj, out)
    return out


@lane_kernel
def _shift(volume: np.ndarray, shift: np.ndarray, di: int, dj: int, out: np.ndarray) -> None:
    ni, nj, nz = volume.shape
    for i in range(ni):
        for j in range(nj):
            trace = volume[min(max(i + di, 0), ni - 1), min(max(j + dj, 0), nj - 1)]
            for z in range(0, nz, LANES):
                store(out[i, j], z, cubic_lanes(trace, z, within(load(shift[i, j], z), _LARGEST_SHIFT)))


@kernel
def cubic_at(trace: np.ndarray, sample: int, shift: float) -> float:
    """Interpolate a trace at `sample + shift` with a Catmull-Rom spline. Its end values repeat outwards."""
    whole = math.floor(shift)
    t = shift - whole
    n = sample + whole
    last = trace.size - 1
    # Four samples in a row, of which the middle two enclose the place.
    a = trace[min(max(n - 1, 0), last)]
    b = trace[min(max(n, 0), last)]
    c = trace[min(max(n + 1, 0), last)]
    d = trace[min(max(n + 2, 0), last)]
    return b + 0.5 * t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))


@lane_function
def within(values: Lanes, limit: float) -> Lanes:
    """Clip each lane to the range from `-limit` to `limit`."""
    return at_most(at_least(values, -limit), limit)


@lane_function
def cubic_lanes(trace: np.ndarray, start: int, shift: Lanes) -> Lanes:
    """Do what `cubic_at` does for the samples from `start` on, each with its own shift.

    Neighbouring shifts differ little, so their samples are picked from a window, or else the window slides past them.
    Either is far cheaper than gathering them from memory.
    """
    whole = floor(shift)
    centre = middle(whole)
    offset = whole - spread_middle(whole)
    if can_pick() and not in_any(abs(offset) > _SPREAD):
        low = load(trace, start + centre - _SPREAD - 1)
        high = load(trace, start + centre - _SPREAD - 1 + LANES)
        a = pick(low, high, offset, _SPREAD)
        b = pick(low, high, offset, _SPREAD + 1)
        c = pick(low, high, offset, _SPREAD + 2)
        d = pick(low, high, offset, _SPREAD + 3)
    else:
        first = lowest(whole)
        a = load(trace, start + first - 1)
        b = load(trace, start + first)
        c = load(trace, start + first + 1)
        d = load(trace, start + first + 2)
        for n in range(first + 1, highest(whole) + 1):
            slides = whole >= n
            a = where(slides, b, a)
            b = where(slides, c, b)
            c = where(slides, d, c)
            d = where(slides, load(trace, start + n + 2), d)
    # The spline is the chord from b to c, bent by how much the slopes at its ends exceed the chord's.
    t = shift - whole
    rise = c - b
    before = multiply_add(c - a, 0.5, -rise)
    after = multiply_add(d - b, 0.5, -rise)
    bend = multiply_add(before + after, -t, before)
    return multiply_add(t, multiply_add(1 - t, bend, rise), b)


@lane_function
def nearest_lanes(trace: np.ndarray, start: int, shift: Lanes) -> Lanes:
    """Read the samples from `start` on, each at its own shift rounded to a whole sample."""
    whole = floor(shift + 0.5)
    centre = middle(whole)
    offset = whole - spread_middle(whole)
    if can_pick() and not in_any(abs(offset) > _SPREAD):
        low = load(trace, start + centre - _SPREAD)
        high = load(trace, start + centre - _SPREAD + LANES)
        return pick(low, high, offset, _SPREAD)
    value = spread(0)
    for n in range(lowest(whole), highest(whole) + 1):
        value = where(whole >= n, load(trace, start + n), value)
    return value
