"""First arrivals of a front, by marching in groups (Richardsen and Randen 2005, §2.2).

Nodes wait in buckets of travel time, not in a heap. One whose time falls after it was passed waits again, so the result
is that of first-order fast marching, whatever the order within a bucket.
"""

from collections.abc import Sequence

import numpy as np

from updip.numerics.checks import ArgumentError, require
from updip.numerics.jit import kernel, lane_function, lane_kernel

_MOST_BUCKETS = 1 << 16
_BUCKETS_PER_STEP = 4
_TOLERANCE = 1e-7


def travel_times(speed: np.ndarray, start: np.ndarray, spacing: Sequence[float] = (1.0, 1.0, 1.0)) -> np.ndarray:
    """Solve speed x |grad T| = 1 in a volume. The front never enters where the speed is 0, and T stays infinite there.

    `start` is rows of three indices at which T is 0; or a volume of times that are known, and infinite elsewhere.
    """
    speed, start, steps = np.asarray(speed), np.asarray(start), np.asarray(spacing, float)
    if speed.ndim != 3 or not (speed.min() >= 0 and speed.max() < np.inf):
        raise ArgumentError("the speed must be a volume of finite numbers, none of them negative")
    if steps.shape != (3,) or not (steps > 0).all():
        raise ArgumentError("give a positive spacing for each of the three axes")
    nodes = np.full((*np.add(speed.shape, 2), 2), np.inf)
    time, slowness = nodes[1:-1, 1:-1, 1:-1, 0], nodes[1:-1, 1:-1, 1:-1, 1]
    np.divide(1, speed, out=slowness, where=speed > 0, dtype=float)
    if start.shape == speed.shape:
        is_timed = start.dtype.kind == "f" and start.min() > -np.inf
        require(is_timed, "a volume to start from must hold times, and infinity where they are unknown")
        seeds = np.argwhere(start < np.inf)
        time[*seeds.T] = start[*seeds.T]
    else:
        is_rows = start.ndim in (1, 2) and start.shape[-1] == 3 and start.dtype.kind in "iu"
        require(is_rows, "start from rows of three integers, or from a volume in the shape of the speed")
        seeds = start.reshape(-1, 3).astype(np.int64)
        if ((seeds < 0) | (seeds >= speed.shape)).any():
            raise ArgumentError("a seed lies outside the volume")
        time[*seeds.T] = 0
    if len(seeds) and speed.any():
        slowness[*seeds.T] = np.inf
        longest = max(steps.max() / speed.min(where=speed > 0, initial=speed.max()), np.ptp(time[*seeds.T]))
        width = max(steps.min() / speed.max() / _BUCKETS_PER_STEP, longest / _MOST_BUCKETS)
        strides = np.array(nodes.strides[:3]) // nodes.strides[2]
        flat = (seeds + 1) @ strides
        _march(nodes.reshape(-1, 2), flat, strides, 1 / steps**2, width, int(longest / width) + 3)
    return time.copy()


@kernel
def _march(
    nodes: np.ndarray, seeds: np.ndarray, strides: np.ndarray, weights: np.ndarray, width: float, buckets: int
) -> None:
    """Rows of `nodes` are a time and a slowness. The buckets form a ring, each a chain of entries."""
    first, last = np.full(buckets, -1), np.full(buckets, -1)
    entries, waits = np.empty((max(4 * seeds.size, 1 << 16), 2), np.int64), np.zeros(len(nodes), np.bool_)
    origin = nodes[seeds, 0].min()
    for n, node in enumerate(seeds):
        _append(entries, first, last, n, node, int((nodes[node, 0] - origin) / width) % buckets)
        waits[node] = True
    state = np.array([0, seeds.size, seeds.size, -1])
    while not _advance(nodes, waits, entries, first, last, state, strides, weights, origin, 1 / width):
        entries = np.concatenate((entries, entries))


@lane_function
def _append(entries: np.ndarray, first: np.ndarray, last: np.ndarray, entry: int, node: int, bucket: int) -> None:
    entries[entry, 0], entries[entry, 1] = node, -1
    if first[bucket] < 0:
        first[bucket] = entry
    else:
        entries[last[bucket], 1] = entry
    last[bucket] = entry


@lane_kernel
def _advance(
    nodes: np.ndarray,
    waits: np.ndarray,
    entries: np.ndarray,
    first: np.ndarray,
    last: np.ndarray,
    state: np.ndarray,
    strides: np.ndarray,
    weights: np.ndarray,
    origin: float,
    rate: float,
) -> bool:
    """Until no node waits, which it reports, or until `entries` is full."""
    group, waiting, used, free = state[0], state[1], state[2], state[3]
    a, b, wa, wb, wc = strides[0], strides[1], weights[0], weights[1], weights[2]
    ring = group % first.size
    while waiting:
        if used + 6 > len(entries):
            state[0], state[1], state[2], state[3] = group, waiting, used, free
            return False
        entry = first[ring]
        if entry < 0:
            group, ring = group + 1, (ring + 1) % first.size
            continue
        node, first[ring] = entries[entry, 0], entries[entry, 1]
        entries[entry, 1], free, waiting = free, entry, waiting - 1
        if not waits[node]:
            continue
        waits[node], now = False, nodes[node, 0]
        for other in (node - a, node + a, node - b, node + b, node - 1, node + 1):
            old, slowness = nodes[other, 0], nodes[other, 1]
            if old <= now or slowness == np.inf:
                continue
            x, y = min(nodes[other - a, 0], nodes[other + a, 0]), min(nodes[other - b, 0], nodes[other + b, 0])
            z = min(nodes[other - 1, 0], nodes[other + 1, 0])
            new = now + _arrival(x - now, y - now, z - now, wa, wb, wc, slowness)
            if new >= old - _TOLERANCE * slowness:
                continue
            nodes[other, 0], ahead = new, max(int((new - origin) * rate) - group, 0)
            if not waits[other] or (old - origin) * rate >= group + ahead + 1:
                if free < 0:
                    slot, used = used, used + 1
                else:
                    slot, free = free, entries[free, 1]
                _append(entries, first, last, slot, other, (ring + ahead) % first.size)
                waits[other], waiting = True, waiting + 1
    return True


@lane_function
def _arrival(x: float, y: float, z: float, wx: float, wy: float, wz: float, slowness: float) -> float:
    """The upwind solution, from the earlier neighbour along each axis and that axis' inverse squared spacing."""
    if x > y:
        x, y, wx, wy = y, x, wy, wx
    if y > z:
        y, z, wy, wz = z, y, wz, wy
    if x > y:
        x, y, wx, wy = y, x, wy, wx
    squared = slowness * slowness
    if wx * (y - x) ** 2 >= squared:
        return x + slowness / np.sqrt(wx)
    if wx * (z - x) ** 2 + wy * (z - y) ** 2 >= squared:
        z, wz = 0.0, 0.0
    total, mean = wx + wy + wz, wx * x + wy * y + wz * z
    return (mean + np.sqrt(mean * mean - total * (wx * x * x + wy * y * y + wz * z * z - squared))) / total
