"""Joining patches into horizons that continue across faults and do not cross each other.

Borgos, Skov and Sønneland (2005, §5.1) leave this step to the interpreter. Here patches are merged smallest first,
so that two fault blocks are joined only at the end, by all the matches along the fault between them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from updip.numerics.jit import kernel
from updip.numerics.structure.horizon_patches import CELLS_PER_ROW, Patches, find_root, sum_by_pair

LARGEST_OVERLAP = 0.1  # The share of the smaller group's picks that may lie on traces of the larger.
LEAST_VOTES_PER_EDGE_TRACE = 50
_LEAST_SHARE_OF_REFUSED = 0.4  # Of the votes for the best partner that a group was refused.
_LEAST_PICKS_TO_ORDER = 32  # A smaller group is not checked for crossing a third.
DECISIVE_SHARE = 0.25  # Of a group's picks, by which a third must lie above or below it to count.
_LARGEST_FRINGE = 6  # In picks: the largest group that links beside a fault can attach.
_VOTES_PER_MATCH = 1200  # For a perfect match across a fault. A perfect link gives 100.
_ANY_SIZE = 2**40
_CLOSE_PATCHES = 8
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


class Stacking(NamedTuple):
    """What one region says about the order of the horizons. The regions' arrays add up."""

    above: np.ndarray
    """Over (upper, lower): the traces on which one lies above the other."""
    level_sum: np.ndarray
    patch_count: np.ndarray


@dataclass(frozen=True)
class RegionGroups:
    """The patches of one region that belong to a group of some size, by cell and top down within it."""

    name: np.ndarray
    cell: np.ndarray
    mask: np.ndarray
    level: np.ndarray
    group: np.ndarray

    def stacking(self, numbers: np.ndarray, count: int) -> Stacking:
        """Count how `count` horizons lie here. `numbers` holds each group's horizon, or -1."""
        kept = numbers[self.group] >= 0
        horizon = numbers[self.group[kept]]
        above = np.zeros((count, count), np.int64)
        _count_above(self.cell[kept], self.mask[kept], horizon, above)
        return Stacking(above, np.bincount(horizon, self.level[kept], count), np.bincount(horizon, minlength=count))

    def horizons(self, numbers: np.ndarray, order: np.ndarray, polarity: np.ndarray, traces: np.ndarray) -> Horizons:
        """Give the patches their horizons, numbered anew as `order` lists them."""
        kept = np.flatnonzero(numbers[self.group] >= 0)
        kept = kept[np.argsort(self.name[kept])]
        return Horizons(self.name[kept], np.argsort(order)[numbers[self.group[kept]]], polarity[order], traces[order])


@dataclass(frozen=True)
class RegionOutline:
    """All that is needed to join a region's groups to those of its neighbours."""

    size: np.ndarray
    """The number of picks in each group."""
    polarity: np.ndarray
    stacked: np.ndarray
    """Shape (n, 2): a group, and one that lies closely below it."""
    stacked_traces: np.ndarray
    """On how many traces it does."""
    border_name: np.ndarray
    """The patches that links from other regions can reach."""
    border_group: np.ndarray
    link_group: np.ndarray
    """For each link that leaves the region: the group where it starts, the patch where it ends, and its votes."""
    link_name: np.ndarray
    link_votes: np.ndarray
    anchors: np.ndarray
    """As in `Patches`, but with groups, and only for the matches whose other end is not in the region."""


def group_patches(
    patches: Patches, match_weights: np.ndarray, least_traces: float, width: int
) -> tuple[RegionGroups, RegionOutline]:
    """Merge the patches of one region into groups, which are its pieces of the horizons.

    Parameters
    ----------
    patches : Patches
        Those of all the region's tiles.
    match_weights : (match,) array
        The weight of each match across a fault that `find_patches` was given, from 0 to 1.
    least_traces : float
        The fewest picks that a horizon may have.
    width : int
        The traces across the survey's narrower side.

    Returns
    -------
    RegionGroups, RegionOutline
    """
    # From here on a patch is known by its place in this order: by cell, and top down within the cell.
    order = np.lexsort((patches.name, patches.level, patches.cell))
    name = patches.name[order]
    cell = patches.cell[order]
    mask = patches.mask[order]
    by_name = np.argsort(name).astype(np.int32)

    def place_of(names: np.ndarray) -> np.ndarray:
        """Find patches by name. One of another region gets -1."""
        place = by_name[np.searchsorted(name[by_name], names).clip(max=name.size - 1)]
        return np.where(name[place] == names, place, -1)

    ends = np.full((match_weights.size, 2), -1)  # The patch on each side of each match.
    ends.flat[patches.anchors[:, 0]] = place_of(patches.anchors[:, 1])
    has_both_ends = ends.min(axis=1) >= 0
    pairs = place_of(patches.pairs)
    is_inner = (pairs >= 0).all(axis=1)
    across = (ends[has_both_ends], match_votes(match_weights[has_both_ends]))
    merged = _merge_all(cell, mask, pairs[is_inner], patches.votes[is_inner], across, width)

    is_large = merged.size >= min(least_traces, _LEAST_PICKS_TO_ORDER)
    heads = np.flatnonzero((merged.root == np.arange(name.size)) & is_large)
    number = np.full(name.size, -1)
    number[heads] = np.arange(heads.size)
    group = number[merged.root]
    kept = group >= 0
    groups = RegionGroups(name[kept], cell[kept], mask[kept], patches.level[order][kept], group[kept])

    leaving = np.flatnonzero(~is_inner)
    leaving = leaving[group[pairs[leaving].max(axis=1)] >= 0]
    loose_ends = np.flatnonzero((ends >= 0) & ~has_both_ends[:, None])
    loose_ends = loose_ends[group[ends.flat[loose_ends]] >= 0]
    is_at_border = _is_at_border(cell)[kept]
    stacked, stacked_traces = _closely_stacked(groups)
    outline = RegionOutline(
        size=merged.size[heads],
        polarity=patches.polarity[order][heads],
        stacked=stacked,
        stacked_traces=stacked_traces,
        border_name=groups.name[is_at_border],
        border_group=groups.group[is_at_border],
        link_group=group[pairs[leaving].max(axis=1)],
        link_name=patches.pairs[leaving, pairs[leaving].argmin(axis=1)],
        link_votes=patches.votes[leaving, _CLEAR_VOTES],
        anchors=np.column_stack([loose_ends, group[ends.flat[loose_ends]]]),
    )
    return groups, outline


def match_votes(weights: np.ndarray) -> np.ndarray:
    """Convert the weights of matches across faults to votes."""
    return np.ceil(_VOTES_PER_MATCH * weights).astype(int)


def top_down(stackings: Sequence[Stacking]) -> np.ndarray:
    """List the horizons' numbers from the top down, by what all regions say."""
    above, level_sum, patch_count = (np.sum(each, axis=0) for each in zip(*stackings, strict=True))
    return _stack(above, level_sum / patch_count)


def _is_at_border(cell: np.ndarray) -> np.ndarray:
    """Mark the patches in the outermost cells of a region. No link reaches further than one cell."""
    is_at_border = np.zeros(cell.size, bool)
    for index in np.divmod(cell, CELLS_PER_ROW):
        is_at_border |= (index == index.min(initial=CELLS_PER_ROW)) | (index == index.max(initial=0))
    return is_at_border


def _closely_stacked(groups: RegionGroups) -> tuple[np.ndarray, np.ndarray]:
    """Find the pairs of groups of which one lies within a few patches above the other, and on how many traces."""
    counts = sparse.csr_array((groups.group.max(initial=0) + 1,) * 2, dtype=np.int64)
    for step in range(1, _CLOSE_PATCHES + 1):
        traces = np.bitwise_count(groups.mask[:-step] & groups.mask[step:]).astype(np.int64)
        upper = groups.group[:-step]
        lower = groups.group[step:]
        kept = (groups.cell[:-step] == groups.cell[step:]) & (traces > 0) & (upper != lower)
        counts += sparse.csr_array((traces[kept], (upper[kept], lower[kept])), counts.shape)
    listed = counts.tocoo()
    return np.column_stack(listed.coords), listed.data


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
    cell: np.ndarray,
    mask: np.ndarray,
    pairs: np.ndarray,
    votes: np.ndarray,
    across: tuple[np.ndarray, np.ndarray],
    width: int,
) -> _Groups:
    """Merge patches by the votes for their pairs, and then by the pairs and votes of the matches `across` faults."""
    sizes = np.bitwise_count(mask).astype(np.int64)
    groups = _Groups(cell, mask, root=np.arange(cell.size), ring=np.arange(cell.size), size=sizes)

    def merge(column: int, largest: int, least_votes: float) -> int:
        nonlocal pairs, votes
        pairs, votes = sum_by_pair(groups.root[pairs], votes)
        order = np.argsort(-votes[:, column], kind="stable")[: np.count_nonzero(votes[:, column])]
        return _merge(groups, pairs[order], votes[order, column], largest, least_votes, width)

    def merge_upwards(largest: int) -> None:
        while merge(_CLEAR_VOTES, largest, LEAST_VOTES_PER_EDGE_TRACE) or largest < groups.size.max(initial=0):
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
def edge_traces(size: int, width: int) -> float:
    """Estimate the length of a group's edge: the root of its size, but not much more than a narrow survey allows."""
    return min(size**0.5, 4.0 * width)


@kernel
def _merge(groups: _Groups, pairs: np.ndarray, votes: np.ndarray, largest: int, least_votes: float, width: int) -> int:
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
        if small == large or size[small] > largest or votes[n] < least_votes * edge_traces(size[small], width):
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
    fits = tally[0, large, 0] + tally[0, large, 1] <= LARGEST_OVERLAP * picks
    if fits and picks >= _LEAST_PICKS_TO_ORDER:
        other_count, other_picks = _survey(groups, large, 4 * picks, tally[1], met[1])
        for n in range(count):
            third = met[0, n]
            # Each is positive if the third group lies mostly above.
            ours = tally[0, third, 0] - tally[0, third, 1]
            theirs = tally[1, third, 0] - tally[1, third, 1]
            if (ours > 0) != (theirs > 0) and min(abs(ours) / picks, abs(theirs) / other_picks) > DECISIVE_SHARE:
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
