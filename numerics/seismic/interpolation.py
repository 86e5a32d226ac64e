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

_LARGEST_SHIFT, _SPREAD = 500, 6


def shifted(volume: np.ndarray, shift: np.ndarray, di: int = 0, dj: int = 0) -> np.ndarray:
    """For each sample, the value that many traces aside and `shift` samples lower. The faces are repeated outwards."""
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
    """Catmull-Rom interpolation at `sample + shift`, with the end values repeated."""
    whole = math.floor(shift)
    t, n, last = shift - whole, sample + whole, trace.size - 1
    a, b = trace[min(max(n - 1, 0), last)], trace[min(max(n, 0), last)]
    c, d = trace[min(max(n + 1, 0), last)], trace[min(max(n + 2, 0), last)]
    return b + 0.5 * t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))


@lane_function
def within(values: Lanes, limit: float) -> Lanes:
    return at_most(at_least(values, -limit), limit)


@lane_function
def cubic_lanes(trace: np.ndarray, start: int, shift: Lanes) -> Lanes:
    """`cubic_at` for the samples from `start` on.

    Neighbouring shifts differ little, so their samples are picked from a window, or else the window slides past them.
    Either is far cheaper than gathering them from memory.
    """
    whole = floor(shift)
    centre, offset = middle(whole), whole - spread_middle(whole)
    if can_pick() and not in_any(abs(offset) > _SPREAD):
        low, high = load(trace, start + centre - _SPREAD - 1), load(trace, start + centre - _SPREAD - 1 + LANES)
        a, b = pick(low, high, offset, _SPREAD), pick(low, high, offset, _SPREAD + 1)
        c, d = pick(low, high, offset, _SPREAD + 2), pick(low, high, offset, _SPREAD + 3)
    else:
        first = lowest(whole)
        a, b = load(trace, start + first - 1), load(trace, start + first)
        c, d = load(trace, start + first + 1), load(trace, start + first + 2)
        for n in range(first + 1, highest(whole) + 1):
            on = whole >= n
            a, b, c, d = where(on, b, a), where(on, c, b), where(on, d, c), where(on, load(trace, start + n + 2), d)
    t, rise = shift - whole, c - b
    before, after = multiply_add(c - a, 0.5, -rise), multiply_add(d - b, 0.5, -rise)
    return multiply_add(t, multiply_add(1 - t, multiply_add(before + after, -t, before), rise), b)


@lane_function
def nearest_lanes(trace: np.ndarray, start: int, shift: Lanes) -> Lanes:
    whole = floor(shift + 0.5)
    centre, offset = middle(whole), whole - spread_middle(whole)
    if can_pick() and not in_any(abs(offset) > _SPREAD):
        low, high = load(trace, start + centre - _SPREAD), load(trace, start + centre - _SPREAD + LANES)
        return pick(low, high, offset, _SPREAD)
    value = spread(0)
    for n in range(lowest(whole), highest(whole) + 1):
        value = where(whole >= n, load(trace, start + n), value)
    return value
