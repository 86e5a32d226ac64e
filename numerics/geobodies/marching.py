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
"""The fastest step from one node to the next spans so many buckets."""
_TOLERANCE = 1e-7
"""A time that would fall by less than this, times the node's slowness, is left as it is."""


def travel_times(speed: np.ndarray, start: np.ndarray, spacing: Sequence[float] = (1.0, 1.0, 1.0)) -> np.ndarray:
    """Solve the eikonal equation, speed x |grad T| = 1, to first order (Richardsen and Randen 2005, §2.2).

    Parameters
    ----------
    speed : (i, j, z) array
        In the spacing's unit per unit of time. The front never enters where it is 0.
    start : (seed, 3) integer array, or (i, j, z) float array
        The indices at which T is 0; or a volume of the times that are known, and infinity elsewhere.
    spacing : three floats
        The distance between samples along each axis.

    Returns
    -------
    (i, j, z) array
        The first arrival T, which is infinite where the front never comes.
    """
    speed = np.asarray(speed)
    steps = np.asarray(spacing, float)
    if speed.ndim != 3 or not (speed.min() >= 0 and speed.max() < np.inf):
        raise ArgumentError("the speed must be a volume of finite numbers, none of them negative")
    if steps.shape != (3,) or not (steps > 0).all():
        raise ArgumentError("give a positive spacing for each of the three axes")

    # A node's time and slowness lie side by side in memory. A border of infinite slowness spares all checks of bounds.
    nodes = np.full((*np.add(speed.shape, 2), 2), np.inf)
    time = nodes[1:-1, 1:-1, 1:-1, 0]
    slowness = nodes[1:-1, 1:-1, 1:-1, 1]
    np.divide(1, speed, out=slowness, where=speed > 0, dtype=float)
    seeds = _set_known_times(time, np.asarray(start))
    if len(seeds) and speed.any():
        slowness[*seeds.T] = np.inf  # No front may change their times.
        # The ring of buckets must span the slowest step, and all the seeds' times.
        slowest_step = steps.max() / speed.min(where=speed > 0, initial=speed.max())
        span = max(slowest_step, np.ptp(time[*seeds.T]))
        width = max(steps.min() / speed.max() / _BUCKETS_PER_STEP, span / _MOST_BUCKETS)
        strides = np.array(nodes.strides[:3]) // nodes.strides[2]
        flat_seeds = (seeds + 1) @ strides
        _march(nodes.reshape(-1, 2), flat_seeds, strides, 1 / steps**2, width, int(span / width) + 3)
    return time.copy()


def _set_known_times(time: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Write either kind of start into the volume of times, and give the rows of the seeds' indices."""
    if start.shape == time.shape:
        is_timed = start.dtype.kind == "f" and start.min() > -np.inf
        require(is_timed, "a volume to start from must hold times, and infinity where they are unknown")
        seeds = np.argwhere(start < np.inf)
        time[*seeds.T] = start[*seeds.T]
        return seeds
    is_rows = start.ndim in (1, 2) and start.shape[-1] == 3 and start.dtype.kind in "iu"
    require(is_rows, "start from rows of three integers, or from a volume in the shape of the speed")
    seeds = start.reshape(-1, 3).astype(np.int64)
    if ((seeds < 0) | (seeds >= time.shape)).any():
        raise ArgumentError("a seed lies outside the volume")
    time[*seeds.T] = 0
    return seeds


@kernel
def _march(
    nodes: np.ndarray, seeds: np.ndarray, strides: np.ndarray, weights: np.ndarray, width: float, buckets: int
) -> None:
    """Fill in the times. A row of `nodes` is a time and a slowness.

    The buckets form a ring, and each is a chain of entries from its `first` to its `last`. An entry is a node and the
    next entry, or -1 for none.
    """
    first = np.full(buckets, -1)
    last = np.full(buckets, -1)
    entries = np.empty((max(4 * seeds.size, 1 << 16), 2), np.int64)
    waits = np.zeros(len(nodes), np.bool_)
    origin = nodes[seeds, 0].min()
    for n, node in enumerate(seeds):
        _append(entries, first, last, n, node, int((nodes[node, 0] - origin) / width) % buckets)
        waits[node] = True
    state = np.array([0, seeds.size, seeds.size, -1])
    while not _advance(nodes, waits, entries, first, last, state, strides, weights, origin, 1 / width):
        entries = np.concatenate((entries, entries))


@lane_function
def _append(entries: np.ndarray, first: np.ndarray, last: np.ndarray, entry: int, node: int, bucket: int) -> None:
    entries[entry, 0] = node
    entries[entry, 1] = -1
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
    """Pass nodes until none waits, and give True; or until `entries` is full, and give False.

    `state` lets a later call go on. `rate` is the number of buckets per unit of time, which counts from `origin`.
    """
    group = state[0]  # The bucket that is being emptied, counted without wrapping.
    waiting = state[1]  # The entries in all buckets.
    used = state[2]  # The rows of `entries` that have ever been used.
    free = state[3]  # The head of a chain of rows that can be used again.
    di, dj = strides[0], strides[1]
    wx, wy, wz = weights[0], weights[1], weights[2]
    ring = group % first.size
    while waiting:
        if used + 6 > len(entries):  # One node can add its six neighbours.
            state[0] = group
            state[1] = waiting
            state[2] = used
            state[3] = free
            return False
        entry = first[ring]
        if entry < 0:
            group += 1
            ring = (ring + 1) % first.size
            continue
        node = entries[entry, 0]
        first[ring] = entries[entry, 1]
        entries[entry, 1] = free
        free = entry
        waiting -= 1
        if not waits[node]:  # It was passed from an earlier bucket.
            continue
        waits[node] = False
        now = nodes[node, 0]
        for other in (node - di, node + di, node - dj, node + dj, node - 1, node + 1):
            old = nodes[other, 0]
            slowness = nodes[other, 1]
            if old <= now or slowness == np.inf:
                continue
            x = min(nodes[other - di, 0], nodes[other + di, 0])
            y = min(nodes[other - dj, 0], nodes[other + dj, 0])
            z = min(nodes[other - 1, 0], nodes[other + 1, 0])
            new = now + _arrival(x - now, y - now, z - now, wx, wy, wz, slowness)
            if new >= old - _TOLERANCE * slowness:
                continue
            nodes[other, 0] = new
            ahead = max(int((new - origin) * rate) - group, 0)
            # A node that waits already needs another entry only if it moves to an earlier bucket.
            if not waits[other] or (old - origin) * rate >= group + ahead + 1:
                if free < 0:
                    slot = used
                    used += 1
                else:
                    slot = free
                    free = entries[free, 1]
                _append(entries, first, last, slot, other, (ring + ahead) % first.size)
                waits[other] = True
                waiting += 1
    return True


@lane_function
def _arrival(x: float, y: float, z: float, wx: float, wy: float, wz: float, slowness: float) -> float:
    """Solve the upwind equation, from the earlier neighbour along each axis and that axis' inverse squared spacing."""
    # Sort the neighbours by time.
    if x > y:
        x, y = y, x
        wx, wy = wy, wx
    if y > z:
        y, z = z, y
        wy, wz = wz, wy
    if x > y:
        x, y = y, x
        wx, wy = wy, wx
    squared = slowness * slowness
    if wx * (y - x) ** 2 >= squared:  # The front arrives before the second neighbour is reached.
        return x + slowness / np.sqrt(wx)
    if wx * (z - x) ** 2 + wy * (z - y) ** 2 >= squared:  # It arrives before the third is.
        z = 0.0
        wz = 0.0
    total = wx + wy + wz
    moment = wx * x + wy * y + wz * z
    discriminant = moment * moment - total * (wx * x * x + wy * y * y + wz * z * z - squared)
    return (moment + np.sqrt(discriminant)) / total
