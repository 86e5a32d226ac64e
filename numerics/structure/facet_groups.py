"""Which facets belong to one fault.

A fault grows from its strongest facet, and takes in those that lie where its own shape predicts. It therefore runs
straight through another that crosses it, jumps gaps, and ends at a sharp corner.
"""

import math
from typing import NamedTuple

import numpy as np

from updip.numerics.jit import kernel
from updip.numerics.structure.local_planes import SUMS, add_point, falling_weights, plane_at
from updip.numerics.structure.pheromone import Facets

_BIN = 12
_STIFF_TRACES = 10.0
_LEAST_TO_START, _LEAST_TO_JUMP = 0.3, 0.3
_LEAST_FACETS = 10
_WIDEST_SWING = math.cos(math.radians(60))
_OFF_PLANE, _OFF_PLANE_PER_TRACE, _OFF_ANGLE = 0.9, 0.05, math.cos(math.radians(18))
_ECHO_TRACES, _ECHO_ANGLE = 2.0, math.cos(math.radians(30))
_FREE, _ECHO = -1, -2


class _Field(NamedTuple):
    """All facets, sorted into cubic bins, and the grid on which one fault at a time grows."""

    position: np.ndarray
    normal: np.ndarray
    strength: np.ndarray
    steps: tuple[int, int]
    starts: np.ndarray
    opened: np.ndarray
    """For each bin, the last seed that listed its facets as candidates."""
    group: np.ndarray
    sums: np.ndarray
    distance: np.ndarray
    """From each cell to the fault's nearest facet, in traces."""
    weights: np.ndarray
    distances: np.ndarray
    gap: float


def group_facets(facets: Facets, largest_gap: float) -> list[np.ndarray]:
    """The numbers of the facets of each fault. The gap is in traces; downwards it may be a third longer."""
    if not facets.strength.size:
        return []
    bins = (np.maximum(facets.position, 0) // _BIN).astype(int)
    shape = bins.max(axis=0) + 1
    key = np.ravel_multi_index(tuple(bins.T), shape)
    order = np.argsort(key, kind="stable")
    facets, steps, gap = facets.where(order), facets.steps, max(largest_gap, 1.5 * facets.steps[0])
    reach = math.ceil(gap / steps[0])
    cells = 2 * (int(math.hypot(*shape[:2]) * _BIN / steps[0]) + reach + 2), int(shape[2]) * _BIN // steps[1] + 2
    field = _Field(
        *(facets.position, facets.normal, facets.strength, steps),
        *(np.searchsorted(key[order], np.arange(shape.prod() + 1)), np.full(shape, -1), np.full(key.size, _FREE)),
        *(np.zeros((*cells, SUMS)), np.full(cells, np.inf), falling_weights((reach, reach), steps, _STIFF_TRACES)),
        *(steps[0] * np.hypot(*np.ogrid[-reach : reach + 1, -reach : reach + 1]), float(gap)),
    )
    _grow_all(field, np.argsort(-_backing(facets, key[order]), kind="stable"))
    by_group = np.argsort(field.group, kind="stable")
    bounds = np.searchsorted(field.group[by_group], np.arange(field.group.max() + 2))
    return np.split(order[by_group], bounds)[1:-1]


def _backing(facets: Facets, bins: np.ndarray) -> np.ndarray:
    """Strong facets whose bin holds one orientation go first: a junction is a bad place to start."""
    a, b, weight = *np.triu_indices(3), np.bincount(bins, facets.strength)[bins]
    products = facets.normal[:, a] * facets.normal[:, b]
    means = np.column_stack([np.bincount(bins, each * facets.strength)[bins] for each in products.T])
    agreement = (products * means * np.where(a == b, 1, 2)).sum(axis=1) / weight
    return facets.strength * agreement**8 * np.minimum(weight, 8)


@kernel
def _grow_all(field: _Field, seeds: np.ndarray) -> None:
    tried, count = np.zeros(seeds.size, np.bool_), 0
    lists = np.empty((2, seeds.size), np.int64)
    for seed in seeds:
        if field.group[seed] == _FREE and not tried[seed] and field.strength[seed] >= _LEAST_TO_START:
            members = lists[0, : _grow(field, seed, count, lists[0], lists[1])]
            tried[members] = True
            if members.size < _LEAST_FACETS:
                field.group[members] = _FREE
            else:
                count += 1


@kernel
def _grow(field: _Field, seed: int, number: int, members: np.ndarray, waiting: np.ndarray) -> int:
    """List one fault's facets in `members`, and return how many there are."""
    point, count, waiters, added = np.empty(6), 1, 0, 0
    members[0], field.group[seed] = seed, number
    low, high = len(field.sums), 0
    while added < count:
        for facet in members[added:count]:
            cell = _in_frame(field, seed, facet, point)
            _take(field, cell, point)
            waiters = _open_bins(field, seed, facet, waiting, waiters)
            low, high = min(low, cell[0]), max(high, cell[0])
        # A small fault has not earned a long jump.
        added, kept, jump, nearest = count, 0, -1, min(field.gap, 0.5 * field.steps[0] * math.sqrt(count))
        for facet in waiting[:waiters]:
            distance, off_plane, cosine = _compare(field, seed, facet, point)
            fits = off_plane <= _OFF_PLANE + _OFF_PLANE_PER_TRACE * distance and cosine >= _OFF_ANGLE
            if fits and distance <= 1.5 * field.steps[0]:
                members[count], field.group[facet] = facet, number
                count += 1
                continue
            if fits and distance <= nearest and field.strength[facet] >= _LEAST_TO_JUMP:
                jump, nearest = kept, distance
            waiting[kept] = facet
            kept += 1
        waiters = kept
        if added == count and jump >= 0:
            members[count], field.group[waiting[jump]] = waiting[jump], number
            count, waiters, waiting[jump] = count + 1, waiters - 1, waiting[waiters - 1]
    # What runs close beside a fault is its echo, and must not become a second one.
    for facet in waiting[: waiters * (count >= _LEAST_FACETS)]:
        distance, off_plane, cosine = _compare(field, seed, facet, point)
        if distance <= field.steps[0] and off_plane <= _ECHO_TRACES and cosine >= _ECHO_ANGLE:
            field.group[facet] = _ECHO
    touched = slice(max(low - len(field.weights) // 2, 0), high + len(field.weights) // 2 + 1)
    field.sums[touched], field.distance[touched] = 0.0, np.inf
    return count


@kernel
def _in_frame(field: _Field, seed: int, facet: int, point: np.ndarray) -> tuple[int, int]:
    """Write a facet as a point in the frame of the seed's strike, and give its cell."""
    length = math.hypot(field.normal[seed, 0], field.normal[seed, 1])
    cos, sin = field.normal[seed, 0] / length, field.normal[seed, 1] / length
    di, dj = field.position[facet, 0] - field.position[seed, 0], field.position[facet, 1] - field.position[seed, 1]
    ni, nj, nz = field.normal[facet, 0], field.normal[facet, 1], field.normal[facet, 2]
    facing = ni * cos + nj * sin
    point[0], point[1], point[2] = dj * cos - di * sin, field.position[facet, 2], di * cos + dj * sin
    point[3], point[4] = (ni * sin - nj * cos) / facing, -nz / facing
    point[5] = field.strength[facet] * (abs(facing) >= _WIDEST_SWING * math.hypot(ni, nj))
    return round(point[0] / field.steps[0]) + len(field.sums) // 2, round(point[1] / field.steps[1])


@kernel
def _take(field: _Field, cell: tuple[int, int], point: np.ndarray) -> None:
    add_point(field.sums, cell, point, field.weights)
    reach, distance = len(field.weights) // 2, field.distance
    for a in range(cell[0] - reach, cell[0] + reach + 1):
        for b in range(max(cell[1] - reach, 0), min(cell[1] + reach + 1, distance.shape[1])):
            distance[a, b] = min(distance[a, b], field.distances[a - cell[0] + reach, b - cell[1] + reach])


@kernel
def _open_bins(field: _Field, seed: int, facet: int, waiting: np.ndarray, waiters: int) -> int:
    """List the free facets around one as candidates, once for each fault."""
    ni, nj, nz = field.opened.shape
    i, j, z = field.position[facet, 0], field.position[facet, 1], field.position[facet, 2]
    gap, down = field.gap, field.gap * field.steps[1] / field.steps[0]
    for a in range(max(int((i - gap) / _BIN), 0), min(int((i + gap) / _BIN) + 1, ni)):
        for b in range(max(int((j - gap) / _BIN), 0), min(int((j + gap) / _BIN) + 1, nj)):
            for c in range(max(int((z - down) / _BIN), 0), min(int((z + down) / _BIN) + 1, nz)):
                if field.opened[a, b, c] != seed:
                    field.opened[a, b, c], flat = seed, (a * nj + b) * nz + c
                    for other in range(field.starts[flat], field.starts[flat + 1]):
                        if field.group[other] == _FREE:
                            waiting[waiters] = other
                            waiters += 1
    return waiters


@kernel
def _compare(field: _Field, seed: int, facet: int, point: np.ndarray) -> tuple[float, float, float]:
    """A facet's distance along the fault from its nearest one, its distance off it, and the cosine of their angle."""
    cell = _in_frame(field, seed, facet, point)
    if point[5] == 0 or field.distance[cell] > field.gap:
        return np.inf, np.inf, 0.0
    across, turn, drift = plane_at(field.sums[cell], point[0], point[1])
    length = math.sqrt(1 + turn**2 + drift**2)
    cosine = (1 + turn * point[3] + drift * point[4]) / length / math.sqrt(1 + point[3] ** 2 + point[4] ** 2)
    return field.distance[cell], abs(point[2] - across) / length, cosine
