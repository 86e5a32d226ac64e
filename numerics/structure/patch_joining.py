"""Joining patches into horizons that continue across faults and do not cross each other.

Borgos, Skov and Sønneland (2005, §5.1) leave this step to the interpreter. Here patches are merged smallest first,
so that two fault blocks are joined only at the end, by all the matches along the fault between them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from updip.numerics.jit import kernel
from updip.numerics.structure.horizon_patches import Patches, find_root, sum_by_pair

_LARGEST_OVERLAP = 0.1
_LEAST_VOTES_PER_EDGE_TRACE = 50
_LEAST_SHARE_OF_REFUSED = 0.4
_LEAST_PICKS_TO_ORDER = 32
_DECISIVE_SHARE = 0.25
_LARGEST_FRINGE = 6
_VOTES_PER_MATCH = 1200


@dataclass(frozen=True)
class Horizons:
    """Which patches make up which horizon. Horizons are numbered top down."""

    patch_name: np.ndarray
    """Ascending."""
    patch_horizon: np.ndarray
    polarity: np.ndarray
    traces: np.ndarray
    """The number of picks on each horizon."""


def join_patches(patches: Patches, match_weights: np.ndarray, least_traces: float, most_horizons: int) -> Horizons:
    """Merge patches, and keep the largest surfaces that have at least `least_traces` picks."""
    order = np.lexsort((patches.name, patches.level, patches.cell))
    name, cell, mask, level = patches.name[order], patches.cell[order], patches.mask[order], patches.level[order]
    by_name = np.argsort(name).astype(np.int32)
    pairs = by_name[np.searchsorted(name[by_name], patches.pairs)]
    ends = np.full(2 * match_weights.size, -1)
    ends[patches.anchors[:, 0]] = by_name[np.searchsorted(name[by_name], patches.anchors[:, 1])]
    is_held = (ends.reshape(-1, 2) >= 0).all(axis=1)
    across = ends.reshape(-1, 2)[is_held], np.ceil(_VOTES_PER_MATCH * match_weights[is_held]).astype(int)
    groups = _merge_all(cell, mask, pairs, patches.votes, across)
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


class _Groups(NamedTuple):
    """Patches by cell and top down within it, and the groups that they have been merged into so far."""

    cell: np.ndarray
    mask: np.ndarray
    root: np.ndarray
    ring: np.ndarray
    """The next patch of the same group."""
    size: np.ndarray
    """The number of picks in a group, at its root."""


def _merge_all(
    cell: np.ndarray, mask: np.ndarray, pairs: np.ndarray, votes: np.ndarray, across: tuple[np.ndarray, np.ndarray]
) -> _Groups:
    groups = _Groups(cell, mask, np.arange(cell.size), np.arange(cell.size), np.bitwise_count(mask).astype(np.int64))

    def merge(column: int, largest: int, least_votes: float) -> int:
        nonlocal pairs, votes
        pairs, votes = sum_by_pair(groups.root[pairs], votes)
        order = np.argsort(-votes[:, column], kind="stable")[: np.count_nonzero(votes[:, column])]
        return _merge(groups, pairs[order], votes[order, column], largest, least_votes)

    def merge_upwards(largest: int) -> None:
        while merge(0, largest, _LEAST_VOTES_PER_EDGE_TRACE) or largest < groups.size.max(initial=0):
            largest = min(2 * largest, 2**40)

    merge_upwards(4)
    pairs, votes = np.r_[pairs, across[0]], np.r_[votes, across[1][:, None] * [1, 0]]
    merge_upwards(2**40)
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
