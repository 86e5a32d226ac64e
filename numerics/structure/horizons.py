"""Joining patches into horizons that continue across faults and do not cross each other.

Borgos, Skov and Sønneland (2005, §5.1) leave this step to the interpreter. Here patches are merged smallest first,
so that two fault blocks are joined only at the end, by all the votes along the fault between them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from updip.numerics.jit import kernel
from updip.numerics.seismic.structure_tensor import Orientation
from updip.numerics.structure.horizon_patches import (
    Block,
    Patches,
    Picks,
    Tracking,
    find_patches,
    find_root,
    sum_by_pair,
    training_traces,
)

_LARGEST_OVERLAP = 0.1
_LEAST_VOTES_PER_EDGE_TRACE = 50
_LEAST_SHARE_OF_REFUSED = 0.4
_LEAST_PICKS_TO_ORDER = 32
_DECISIVE_SHARE = 0.25
_LARGEST_FRINGE = 6


@dataclass(frozen=True)
class Horizons:
    """Which patches make up which horizon. Horizons are numbered top down."""

    patch_name: np.ndarray
    """Ascending."""
    patch_horizon: np.ndarray
    polarity: np.ndarray
    traces: np.ndarray
    """The number of picks on each horizon."""


def extract_horizons(
    amplitude: np.ndarray,
    orientation: Orientation,
    fault_id: np.ndarray | None = None,
    *,
    classes: int = 8,
    least_coverage: float = 0.25,
    seed: int = 0,
) -> np.ndarray:
    """The horizons of a whole volume: positions in samples over (horizon, inline, crossline), top down, NaN in gaps."""
    live, (ni, nj, nz) = np.abs(amplitude).max(axis=2) > 0, amplitude.shape
    tracking = Tracking.learn(amplitude[training_traces(live)], 8, classes, None, seed)
    faulted = np.zeros(amplitude.shape, bool) if fault_id is None else fault_id > 0
    block = Block(amplitude, (orientation.inline_slope, orientation.crossline_slope), faulted, (0, 0))
    picks, patches = find_patches(block, tracking, (slice(0, ni), slice(0, nj)))
    return paint_horizons(picks, join_patches(patches, least_coverage * live.sum(), nz), (ni, nj))[0]


def join_patches(patches: Patches, least_traces: float, most_horizons: int) -> Horizons:
    """Merge patches, and keep the largest surfaces that have at least `least_traces` picks."""
    order = np.lexsort((patches.name, patches.level, patches.cell))
    name, cell, mask, level = patches.name[order], patches.cell[order], patches.mask[order], patches.level[order]
    by_name = np.argsort(name)
    pairs = by_name[np.searchsorted(name[by_name], patches.pairs)]
    groups = _merge_all(cell, mask, pairs, patches.votes)
    root, size = groups.root, groups.size

    heads = np.flatnonzero((root == np.arange(root.size)) & (size >= least_traces))
    heads = heads[np.argsort(-size[heads], kind="stable")[:most_horizons]]
    number = np.full(root.size, -1)
    number[heads] = np.arange(heads.size)
    kept = np.flatnonzero(number[root] >= 0)
    horizon = number[root[kept]]
    above = np.zeros((heads.size, heads.size), np.int64)
    _count_above(cell[kept], mask[kept], horizon, above)
    top_down = _stack(above, np.bincount(horizon, level[kept]) / np.bincount(horizon))
    kept_by_name = np.argsort(name[kept])
    heads = heads[top_down]
    return Horizons(
        name[kept][kept_by_name],
        np.argsort(top_down)[horizon][kept_by_name],
        patches.polarity[order][heads],
        size[heads],
    )


def paint_horizons(picks: Picks, horizons: Horizons, shape: tuple[int, int]) -> np.ndarray:
    """Position in samples and amplitude of each horizon on a tile, as (2, horizon, inline, crossline) with NaN gaps.

    Where a horizon has two picks on a trace, or would cross a larger horizon, it is left absent.
    """
    maps = np.full((2, horizons.traces.size, *shape), np.nan, np.float32)
    if not horizons.patch_name.size:
        return maps
    slot = np.minimum(np.searchsorted(horizons.patch_name, picks.patch), horizons.patch_name.size - 1)
    used = horizons.patch_name[slot] == picks.patch
    where = (horizons.patch_horizon[slot[used]], *picks.extrema.index[used, :2].T)
    maps[0][where], maps[1][where] = picks.extrema.position[used], picks.extrema.amplitude[used]
    count = np.zeros(maps.shape[1:], np.int16)
    np.add.at(count, where, 1)
    maps[:, count > 1] = np.nan
    accepted = np.full_like(maps[0], np.nan)
    for h in np.argsort(-horizons.traces, kind="stable"):
        crosses = (accepted[:h] > maps[0, h]).any(axis=0) | (accepted[h + 1 :] < maps[0, h]).any(axis=0)
        maps[:, h, crosses] = np.nan
        accepted[h] = maps[0, h]
    return maps


class _Groups(NamedTuple):
    """Patches by cell and top down within it, and the groups that they have been merged into so far."""

    cell: np.ndarray
    mask: np.ndarray
    root: np.ndarray
    ring: np.ndarray
    """The next patch of the same group."""
    size: np.ndarray
    """The number of picks in a group, at its root."""


def _merge_all(cell: np.ndarray, mask: np.ndarray, pairs: np.ndarray, votes: np.ndarray) -> _Groups:
    groups = _Groups(cell, mask, np.arange(cell.size), np.arange(cell.size), np.bitwise_count(mask).astype(np.int64))

    def merge(column: int, largest: int, least_votes: float) -> int:
        nonlocal pairs, votes
        pairs, votes = sum_by_pair(groups.root[pairs], votes)
        order = np.argsort(-votes[:, column], kind="stable")[: np.count_nonzero(votes[:, column])]
        return _merge(groups, pairs[order], votes[order, column], largest, least_votes)

    largest = 4
    while merge(0, largest, _LEAST_VOTES_PER_EDGE_TRACE) or largest < groups.size.max(initial=0):
        largest = min(2 * largest, 2**40)
    # Picks beside a fault may extend a horizon up to it, but never join two horizons.
    while merge(1, _LARGEST_FRINGE, 0.0):
        pass
    return groups


@kernel
def _merge(groups: _Groups, pairs: np.ndarray, votes: np.ndarray, largest: int, least_votes: float) -> int:
    """Join groups of up to `largest` picks to their best partners, from pairs in order of falling votes."""
    root, ring, size = groups.root, groups.ring, groups.size
    best = np.zeros(root.size, np.int64)
    tally, met = np.zeros((2, root.size, 2), np.int32), np.empty((2, root.size), np.int32)
    merged = 0
    for n in range(votes.size):
        small, large = find_root(root, pairs[n, 0]), find_root(root, pairs[n, 1])
        if size[small] > size[large]:
            small, large = large, small
        if small == large or size[small] > largest or votes[n] < least_votes * size[small] ** 0.5:
            continue
        # A group whose favourite was refused does not settle for a far worse partner.
        if votes[n] >= _LEAST_SHARE_OF_REFUSED * best[small] and _compatible(groups, small, large, tally, met):
            root[small], size[large] = large, size[large] + size[small]
            ring[small], ring[large] = ring[large], ring[small]
            merged += 1
        else:
            best[small] = max(best[small], votes[n])
    for n in range(root.size):
        root[n] = find_root(root, n)
    return merged


@kernel
def _compatible(groups: _Groups, small: int, large: int, tally: np.ndarray, met: np.ndarray) -> bool:
    """Two groups can be one horizon if they hardly overlap, and no third lies above one and below the other."""
    count, picks = _survey(groups, small, groups.size[small], tally[0], met[0])
    other_count = 0
    fits = tally[0, large, 0] + tally[0, large, 1] <= _LARGEST_OVERLAP * picks
    if fits and picks >= _LEAST_PICKS_TO_ORDER:
        other_count, other_picks = _survey(groups, large, 4 * picks, tally[1], met[1])
        for n in range(count):
            third = met[0, n]
            ours, theirs = tally[0, third, 0] - tally[0, third, 1], tally[1, third, 0] - tally[1, third, 1]
            if (ours > 0) != (theirs > 0) and min(abs(ours) / picks, abs(theirs) / other_picks) > _DECISIVE_SHARE:
                fits = False
    for side in range(2):
        for n in range(other_count if side else count):
            tally[side, met[side, n], 0] = tally[side, met[side, n], 1] = 0
    return fits


@kernel
def _survey(groups: _Groups, group: int, enough: int, tally: np.ndarray, met: np.ndarray) -> tuple[int, int]:
    """Count, for about `enough` picks of a group, the picks of each other group above and below them.

    Returns how many groups were listed in `met`, and how many picks were looked at.
    """
    cell, mask = groups.cell, groups.mask
    count, picks, patch = 0, 0, group
    while picks == 0 or (patch != group and picks < enough):
        for side in range(2):
            other = patch + 2 * side - 1
            while 0 <= other < cell.size and cell[other] == cell[patch]:
                if mask[other] & mask[patch]:
                    third = find_root(groups.root, other)
                    if tally[third, 0] == 0 and tally[third, 1] == 0:
                        met[count] = third
                        count += 1
                    tally[third, side] += _count_bits(mask[other] & mask[patch])
                other += 2 * side - 1
        picks += _count_bits(mask[patch])
        patch = groups.ring[patch]
    return count, picks


@kernel
def _count_bits(mask: np.uint64) -> int:
    count = 0
    while mask:
        mask &= mask - np.uint64(1)
        count += 1
    return count


@kernel
def _count_above(cell: np.ndarray, mask: np.ndarray, horizon: np.ndarray, above: np.ndarray) -> None:
    for upper in range(cell.size):
        lower = upper + 1
        while lower < cell.size and cell[lower] == cell[upper]:
            above[horizon[upper], horizon[lower]] += _count_bits(mask[upper] & mask[lower])
            lower += 1


def _stack(above: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Order horizons top down, believing the best supported "a lies above b" first, and the mean level last."""
    margin = above - above.T
    precedes = np.eye(level.size, dtype=bool)
    candidates = np.argwhere(margin > 0)
    for a, b in candidates[np.argsort(-margin[margin > 0], kind="stable")]:
        if not precedes[a, b] and not precedes[b, a]:
            precedes |= np.outer(precedes[:, a], precedes[b])
    order, waiting = [], np.ones(level.size, bool)
    while waiting.any():
        free = waiting & (precedes[waiting].sum(axis=0) == 1)
        order.append(np.where(free, level, np.inf).argmin())
        waiting[order[-1]] = False
    return np.array(order, int)
