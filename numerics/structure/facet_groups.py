"""Which facets belong to one fault.

A fault grows from its strongest facet, and takes in those that lie where its own shape predicts. It therefore runs
straight through another that crosses it, jumps gaps, and ends at a sharp corner.
"""

import math
from typing import NamedTuple

import numpy as np

from updip.numerics.jit import kernel
from updip.numerics.structure.local_planes import (
    ACROSS,
    ALONG,
    DOWN,
    DRIFT,
    SUMS,
    TURN,
    WEIGHT,
    add_point,
    falling_weights,
    plane_at,
)
from updip.numerics.structure.pheromone import Facets

_BIN = 12  # The side of the cubes in which neighbours are looked up, in traces and samples.
_STIFF_TRACES = 10.0  # The width over which a fault's shape is averaged to predict it.
# The strengths that a facet needs to start a fault, and to be jumped to across a gap.
_LEAST_TO_START = 0.3
_LEAST_TO_JUMP = 0.3
_LEAST_FACETS = 10
_WIDEST_SWING = math.cos(math.radians(60))  # Between the strikes of a facet and of the fault's seed.

# How far a facet may lie off the predicted plane, in traces, and be turned against it.
_OFF_PLANE = 0.9
_OFF_PLANE_PER_TRACE = 0.05  # For each trace from the fault's nearest facet.
_OFF_ANGLE = math.cos(math.radians(18))
# The same limits for an echo, which belongs to no fault.
_ECHO_TRACES = 2.0
_ECHO_ANGLE = math.cos(math.radians(30))

# The groups of facets that are in no fault.
_FREE = -1
_ECHO = -2


class _Field(NamedTuple):
    """All facets, sorted into cubic bins, and the grid on which one fault at a time grows."""

    position: np.ndarray
    normal: np.ndarray
    strength: np.ndarray
    steps: tuple[int, int]
    starts: np.ndarray
    """The first facet of each bin."""
    opened: np.ndarray
    """For each bin, the last seed that listed its facets as candidates."""
    group: np.ndarray
    sums: np.ndarray
    """Those of `local_planes`, for each cell along the seed's strike and down."""
    distance: np.ndarray
    """From each cell to the fault's nearest facet, in traces."""
    weights: np.ndarray
    distances: np.ndarray
    """From the middle of `weights` to each of its cells, in traces."""
    gap: float


def group_facets(facets: Facets, largest_gap: float) -> list[np.ndarray]:
    """Return the numbers of the facets of each fault. The gap is in traces; downwards it may be a third longer."""
    if not facets.strength.size:
        return []
    bins = (np.maximum(facets.position, 0) // _BIN).astype(int)
    shape = bins.max(axis=0) + 1
    key = np.ravel_multi_index(tuple(bins.T), shape)
    order = np.argsort(key, kind="stable")
    facets = facets.where(order)
    steps = facets.steps
    gap = max(largest_gap, 1.5 * steps[0])
    reach = math.ceil(gap / steps[0])
    # A fault may run the length of the survey's diagonal to either side of its seed.
    diagonal_cells = int(math.hypot(*shape[:2]) * _BIN / steps[0])
    cells = 2 * (diagonal_cells + reach + 2), int(shape[2]) * _BIN // steps[1] + 2
    field = _Field(
        position=facets.position,
        normal=facets.normal,
        strength=facets.strength,
        steps=steps,
        starts=np.searchsorted(key[order], np.arange(shape.prod() + 1)),
        opened=np.full(shape, -1),
        group=np.full(key.size, _FREE),
        sums=np.zeros((*cells, SUMS)),
        distance=np.full(cells, np.inf),
        weights=falling_weights((reach, reach), steps, _STIFF_TRACES),
        distances=steps[0] * np.hypot(*np.ogrid[-reach : reach + 1, -reach : reach + 1]),
        gap=float(gap),
    )
    _grow_all(field, np.argsort(-_backing(facets, key[order]), kind="stable"))
    by_group = np.argsort(field.group, kind="stable")
    bounds = np.searchsorted(field.group[by_group], np.arange(field.group.max() + 2))
    return np.split(order[by_group], bounds)[1:-1]  # The first part holds the facets of no fault.


def _backing(facets: Facets, bins: np.ndarray) -> np.ndarray:
    """Rate facets as seeds. Strong ones whose bin holds one orientation go first: a junction is a bad start."""
    strength_in_bin = np.bincount(bins, facets.strength)[bins]
    # The agreement is the mean squared cosine to the bin's facets, which their summed outer products give.
    rows, columns = np.triu_indices(3)
    products = facets.normal[:, rows] * facets.normal[:, columns]
    sums = np.column_stack([np.bincount(bins, each * facets.strength)[bins] for each in products.T])
    agreement = (products * sums * np.where(rows == columns, 1, 2)).sum(axis=1) / strength_in_bin
    return facets.strength * agreement**8 * np.minimum(strength_in_bin, 8)


@kernel
def _grow_all(field: _Field, seeds: np.ndarray) -> None:
    """Grow a fault from each seed that is still free, and give its facets the next group's number."""
    tried = np.zeros(seeds.size, np.bool_)
    count = 0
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
    """List one fault's facets in `members`, and return how many there are. `waiting` holds its candidates."""
    point = np.empty(6)
    members[0] = seed
    field.group[seed] = number
    count = 1
    added = 0  # So many members have shaped the fault.
    waiters = 0
    first_cell = len(field.sums)
    last_cell = 0
    while added < count:
        for facet in members[added:count]:
            cell = _in_frame(field, seed, facet, point)
            _take(field, cell, point)
            waiters = _open_bins(field, seed, facet, waiting, waiters)
            first_cell = min(first_cell, cell[0])
            last_cell = max(last_cell, cell[0])
        added = count
        # Adjacent candidates that fit are taken in. The nearest of the others is noted for a jump.
        kept = 0
        jump = -1
        nearest = min(field.gap, 0.5 * field.steps[0] * math.sqrt(count))  # A small fault has not earned a long jump.
        for facet in waiting[:waiters]:
            distance, off_plane, cosine = _compare(field, seed, facet, point)
            fits = off_plane <= _OFF_PLANE + _OFF_PLANE_PER_TRACE * distance and cosine >= _OFF_ANGLE
            if fits and distance <= 1.5 * field.steps[0]:
                members[count] = facet
                field.group[facet] = number
                count += 1
                continue
            if fits and distance <= nearest and field.strength[facet] >= _LEAST_TO_JUMP:
                jump = kept
                nearest = distance
            waiting[kept] = facet
            kept += 1
        waiters = kept
        if added == count and jump >= 0:
            members[count] = waiting[jump]
            field.group[waiting[jump]] = number
            count += 1
            waiters -= 1
            waiting[jump] = waiting[waiters]
    # What runs close beside a fault is its echo, and must not become a second one.
    if count >= _LEAST_FACETS:
        for facet in waiting[:waiters]:
            distance, off_plane, cosine = _compare(field, seed, facet, point)
            if distance <= field.steps[0] and off_plane <= _ECHO_TRACES and cosine >= _ECHO_ANGLE:
                field.group[facet] = _ECHO
    # Clear the grid for the next fault.
    reach = len(field.weights) // 2
    touched = slice(max(first_cell - reach, 0), last_cell + reach + 1)
    field.sums[touched] = 0.0
    field.distance[touched] = np.inf
    return count


@kernel
def _in_frame(field: _Field, seed: int, facet: int, point: np.ndarray) -> tuple[int, int]:
    """Write a facet as a point of `local_planes` in the frame of the seed's strike, and return its cell."""
    length = math.hypot(field.normal[seed, 0], field.normal[seed, 1])
    cos = field.normal[seed, 0] / length
    sin = field.normal[seed, 1] / length
    di = field.position[facet, 0] - field.position[seed, 0]
    dj = field.position[facet, 1] - field.position[seed, 1]
    ni, nj, nz = field.normal[facet, 0], field.normal[facet, 1], field.normal[facet, 2]
    facing = ni * cos + nj * sin
    is_within_swing = abs(facing) >= _WIDEST_SWING * math.hypot(ni, nj)
    point[ALONG] = dj * cos - di * sin
    point[DOWN] = field.position[facet, 2]
    point[ACROSS] = di * cos + dj * sin
    point[TURN] = (ni * sin - nj * cos) / facing
    point[DRIFT] = -nz / facing
    point[WEIGHT] = field.strength[facet] if is_within_swing else 0.0
    return round(point[ALONG] / field.steps[0]) + len(field.sums) // 2, round(point[DOWN] / field.steps[1])


@kernel
def _take(field: _Field, cell: tuple[int, int], point: np.ndarray) -> None:
    """Let a new member shape the fault in the cells around it."""
    add_point(field.sums, cell, point, field.weights)
    reach = len(field.weights) // 2
    distance = field.distance
    for a in range(cell[0] - reach, cell[0] + reach + 1):
        for b in range(max(cell[1] - reach, 0), min(cell[1] + reach + 1, distance.shape[1])):
            distance[a, b] = min(distance[a, b], field.distances[a - cell[0] + reach, b - cell[1] + reach])


@kernel
def _open_bins(field: _Field, seed: int, facet: int, waiting: np.ndarray, waiters: int) -> int:
    """List the free facets around one as candidates, once for each fault."""
    ni, nj, nz = field.opened.shape
    i, j, z = field.position[facet, 0], field.position[facet, 1], field.position[facet, 2]
    gap = field.gap
    down = field.gap * field.steps[1] / field.steps[0]
    for a in range(max(int((i - gap) / _BIN), 0), min(int((i + gap) / _BIN) + 1, ni)):
        for b in range(max(int((j - gap) / _BIN), 0), min(int((j + gap) / _BIN) + 1, nj)):
            for c in range(max(int((z - down) / _BIN), 0), min(int((z + down) / _BIN) + 1, nz)):
                if field.opened[a, b, c] != seed:
                    field.opened[a, b, c] = seed
                    flat = (a * nj + b) * nz + c
                    for other in range(field.starts[flat], field.starts[flat + 1]):
                        if field.group[other] == _FREE:
                            waiting[waiters] = other
                            waiters += 1
    return waiters


@kernel
def _compare(field: _Field, seed: int, facet: int, point: np.ndarray) -> tuple[float, float, float]:
    """Return a facet's distance along the fault from its nearest member, its distance off it, and their cosine."""
    cell = _in_frame(field, seed, facet, point)
    if point[WEIGHT] == 0 or field.distance[cell] > field.gap:
        return np.inf, np.inf, 0.0
    across, turn, drift = plane_at(field.sums[cell], point[ALONG], point[DOWN])
    # The normal of a plane is (1, -turn, -drift), over its length.
    length = math.sqrt(1 + turn**2 + drift**2)
    facet_length = math.sqrt(1 + point[TURN] ** 2 + point[DRIFT] ** 2)
    cosine = (1 + turn * point[TURN] + drift * point[DRIFT]) / length / facet_length
    return field.distance[cell], abs(point[ACROSS] - across) / length, cosine
