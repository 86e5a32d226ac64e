"""Joining patches into horizons that continue across faults and do not cross each other.

Borgos, Skov and Sønneland (2005, §5.1) leave this step to the interpreter. Here patches are merged smallest first,
so that two fault blocks are joined only at the end, by all the matches along the fault between them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from updip.numerics.jit import kernel
from updip.numerics.structure.horizon_patches import Patches, find_root, sum_by_pair

_LARGEST_OVERLAP = 0.1  # The share of the smaller group's picks that may lie on traces of the larger.
_LEAST_VOTES_PER_EDGE_TRACE = 50  # A group's edge is taken to be as long as the root of its size.
_LEAST_SHARE_OF_REFUSED = 0.4  # Of the votes for the best partner that a group was refused.
_LEAST_PICKS_TO_ORDER = 32  # A smaller group is not checked for crossing a third.
_DECISIVE_SHARE = 0.25  # Of a group's picks, by which a third must lie above or below it to count.
_LARGEST_FRINGE = 6  # In picks: the largest group that links beside a fault can attach.
_VOTES_PER_MATCH = 1200  # For a perfect match across a fault. A perfect link gives 100.
_ANY_SIZE = 2**40
_CLEAR_VOTES, _VOTES_BESIDE_FAULTS = range(2)  # The columns of `Patches.votes`.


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
    """Merge the patches of a whole survey into horizons, and put those in order.

    Parameters
    ----------
    patches : Patches
        Those of all tiles.
    match_weights : (match,) array
        The weight of each match across a fault that `find_patches` was given, from 0 to 1.
    least_traces : float
        The fewest picks that a horizon may have.
    most_horizons : int
        Only so many of the largest are kept.

    Returns
    -------
    Horizons
    """
    # From here on a patch is known by its place in this order: by cell, and top down within the cell.
    order = np.lexsort((patches.name, patches.level, patches.cell))
    name = patches.name[order]
    cell = patches.cell[order]
    mask = patches.mask[order]
    level = patches.level[order]
    by_name = np.argsort(name).astype(np.int32)

    def place_of(names: np.ndarray) -> np.ndarray:
        return by_name[np.searchsorted(name[by_name], names)]

    ends = np.full((match_weights.size, 2), -1)  # The patch on each side of each match.
    ends.flat[patches.anchors[:, 0]] = place_of(patches.anchors[:, 1])
    has_both_ends = (ends >= 0).all(axis=1)
    match_votes = np.ceil(_VOTES_PER_MATCH * match_weights[has_both_ends]).astype(int)
    groups = _merge_all(cell, mask, place_of(patches.pairs), patches.votes, (ends[has_both_ends], match_votes))

    is_head = groups.root == np.arange(name.size)
    heads = np.flatnonzero(is_head & (groups.size >= least_traces))
    heads = heads[np.argsort(-groups.size[heads], kind="stable")[:most_horizons]]
    number = np.full(name.size, -1)
    number[heads] = np.arange(heads.size)
    kept = np.flatnonzero(number[groups.root] >= 0)
    horizon = number[groups.root[kept]]

    above = np.zeros((heads.size, heads.size), np.int64)
    _count_above(cell[kept], mask[kept], horizon, above)
    mean_level = np.bincount(horizon, level[kept]) / np.bincount(horizon)
    top_down = _stack(above, mean_level)
    kept_by_name = np.argsort(name[kept])
    heads = heads[top_down]
    return Horizons(
        patch_name=name[kept][kept_by_name],
        patch_horizon=np.argsort(top_down)[horizon][kept_by_name],
        polarity=patches.polarity[order][heads],
        traces=groups.size[heads],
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
    """Merge patches by the votes for their pairs, and then by the pairs and votes of the matches `across` faults."""
    sizes = np.bitwise_count(mask).astype(np.int64)
    groups = _Groups(cell, mask, root=np.arange(cell.size), ring=np.arange(cell.size), size=sizes)

    def merge(column: int, largest: int, least_votes: float) -> int:
        nonlocal pairs, votes
        pairs, votes = sum_by_pair(groups.root[pairs], votes)
        order = np.argsort(-votes[:, column], kind="stable")[: np.count_nonzero(votes[:, column])]
        return _merge(groups, pairs[order], votes[order, column], largest, least_votes)

    def merge_upwards(largest: int) -> None:
        while merge(_CLEAR_VOTES, largest, _LEAST_VOTES_PER_EDGE_TRACE) or largest < groups.size.max(initial=0):
            largest = min(2 * largest, _ANY_SIZE)

    merge_upwards(4)
    match_pairs, match_votes = across
    pairs = np.r_[pairs, match_pairs]
    votes = np.r_[votes, match_votes[:, None] * [1, 0]]  # They count as clear votes.
    merge_upwards(_ANY_SIZE)
    # Picks beside a fault may extend a horizon up to it, but never join two horizons.
    while merge(_VOTES_BESIDE_FAULTS, _LARGEST_FRINGE, 0.0):
        pass
    return groups


@kernel
def _merge(groups: _Groups, pairs: np.ndarray, votes: np.ndarray, largest: int, least_votes: float) -> int:
    """Join groups of up to `largest` picks to their best partners, from pairs in order of falling votes."""
    root = groups.root
    ring = groups.ring
    size = groups.size
    best = np.zeros(root.size, np.int64)  # The votes for each group's best refused partner.
    tally = np.zeros((2, root.size, 2), np.int32)
    met = np.empty((2, root.size), np.int32)
    merged = 0
    for n in range(votes.size):
        small = find_root(root, pairs[n, 0])
        large = find_root(root, pairs[n, 1])
        if size[small] > size[large]:
            small, large = large, small
        if small == large or size[small] > largest or votes[n] < least_votes * size[small] ** 0.5:
            continue
        # A group whose favourite was refused does not settle for a far worse partner.
        if votes[n] >= _LEAST_SHARE_OF_REFUSED * best[small] and _compatible(groups, small, large, tally, met):
            root[small] = large
            size[large] += size[small]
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
            # Each is positive if the third group lies mostly above.
            ours = tally[0, third, 0] - tally[0, third, 1]
            theirs = tally[1, third, 0] - tally[1, third, 1]
            if (ours > 0) != (theirs > 0) and min(abs(ours) / picks, abs(theirs) / other_picks) > _DECISIVE_SHARE:
                fits = False
    # Only what was counted is cleared for the next call, since the tallies are as long as the list of patches.
    for side in range(2):
        for n in range(other_count if side else count):
            tally[side, met[side, n], 0] = tally[side, met[side, n], 1] = 0
    return fits


@kernel
def _survey(groups: _Groups, group: int, enough: int, tally: np.ndarray, met: np.ndarray) -> tuple[int, int]:
    """Count, for about `enough` picks of a group, the picks of each other group above and below them.

    Returns how many groups were listed in `met`, and how many picks were looked at.
    """
    cell = groups.cell
    mask = groups.mask
    count = picks = 0
    patch = group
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
    """Count, over (upper, lower), the traces on which one horizon lies above another."""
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
    for upper, lower in candidates[np.argsort(-margin[margin > 0], kind="stable")]:
        if not precedes[upper, lower] and not precedes[lower, upper]:
            # All that precede the upper one now precede all that follow the lower one.
            precedes |= np.outer(precedes[:, upper], precedes[lower])
    order = []
    waiting = np.ones(level.size, bool)
    while waiting.any():
        is_free = waiting & (precedes[waiting].sum(axis=0) == 1)  # Of those that wait, only itself precedes it.
        highest = np.where(is_free, level, np.inf).argmin()
        order.append(highest)
        waiting[highest] = False
    return np.array(order, int)
