"""Joining the horizons of neighbouring regions, so that no process has to hold the patches of a whole survey."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from updip.numerics.structure.horizon_patches import find_root, sum_by_pair
from updip.numerics.structure.patch_joining import (
    DECISIVE_SHARE,
    LARGEST_OVERLAP,
    LEAST_VOTES_PER_EDGE_TRACE,
    RegionOutline,
    edge_traces,
    match_votes,
)


@dataclass(frozen=True)
class JoinedRegions:
    """Which groups of each region make up which horizon. Horizons are numbered from the largest."""

    horizon: list[np.ndarray]
    """For each region and each of its groups: the horizon's number, or -1."""
    polarity: np.ndarray
    traces: np.ndarray
    """The number of picks on each horizon."""


def join_regions(
    outlines: Sequence[RegionOutline], match_weights: np.ndarray, least_traces: float, most_horizons: int, width: int
) -> JoinedRegions:
    """Merge the regions' groups by the votes that cross their borders, under the rules that hold within a region."""
    firsts = np.cumsum([0, *(outline.size.size for outline in outlines)])
    groups = _Groups(np.concatenate([outline.size for outline in outlines]))
    pairs, votes = _crossing_votes(outlines, firsts, match_weights)
    if len(pairs):
        for outline, first in zip(outlines, firsts, strict=False):
            groups.relate(outline.stacked + first, outline.stacked_traces)
    while len(pairs) and groups.merge(pairs, votes[:, 0], width):
        pairs, votes = sum_by_pair(groups.root[pairs], votes)

    heads = np.flatnonzero((groups.root == np.arange(groups.root.size)) & (groups.size >= least_traces))
    heads = heads[np.argsort(-groups.size[heads], kind="stable")[:most_horizons]]
    number = np.full(groups.root.size, -1)
    number[heads] = np.arange(heads.size)
    polarity = np.concatenate([outline.polarity for outline in outlines])
    return JoinedRegions(np.split(number[groups.root], firsts[1:-1]), polarity[heads], groups.size[heads])


def _crossing_votes(
    outlines: Sequence[RegionOutline], firsts: np.ndarray, match_weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Sum the links and the matches across faults whose two ends lie in different regions, by pair of groups."""
    group_of: dict[int, int] = {}
    ends = np.full((match_weights.size, 2), -1)
    for outline, first in zip(outlines, firsts, strict=False):
        group_of.update(zip(outline.border_name.tolist(), (outline.border_group + first).tolist(), strict=True))
        ends.flat[outline.anchors[:, 0]] = outline.anchors[:, 1] + first
    pairs = [ends]
    votes = [match_votes(match_weights)]
    for outline, first in zip(outlines, firsts, strict=False):
        partners = [group_of.get(name, -1) for name in outline.link_name.tolist()]
        pairs.append(np.column_stack([outline.link_group + first, np.array(partners, int)]))
        votes.append(outline.link_votes)
    all_pairs = np.concatenate(pairs)
    is_whole = (all_pairs >= 0).all(axis=1) & (all_pairs[:, 0] != all_pairs[:, 1])
    if not is_whole.any():
        return all_pairs[:0], np.empty((0, 1), int)
    return sum_by_pair(all_pairs[is_whole], np.concatenate(votes)[is_whole, None])


class _Groups:
    """The groups of all regions as a union-find forest, each with the groups that lie just above and below it."""

    def __init__(self, size: np.ndarray) -> None:
        self.size = size.copy()
        self.root = np.arange(size.size)
        # For each group, on how many traces each other group lies above it, and below it.
        self.above = [Counter[int]() for _ in size]
        self.below = [Counter[int]() for _ in size]

    def relate(self, stacked: np.ndarray, traces: np.ndarray) -> None:
        """Record that the first group of each row lies above the second on so many traces."""
        for (upper, lower), count in zip(stacked.tolist(), traces.tolist(), strict=True):
            self.above[lower][upper] += count
            self.below[upper][lower] += count

    def merge(self, pairs: np.ndarray, votes: np.ndarray, width: int) -> bool:
        """Join the pairs that have enough votes and are compatible, the best first. Says whether any was joined."""
        has_merged = False
        for n in np.argsort(-votes, kind="stable"):
            small, large = sorted((find_root(self.root, end) for end in pairs[n]), key=self.size.__getitem__)
            has_votes = votes[n] >= LEAST_VOTES_PER_EDGE_TRACE * edge_traces(self.size[small], width)
            if small != large and has_votes and self._are_compatible(small, large):
                self._absorb(small, large)
                has_merged = True
        self.root = np.array([find_root(self.root, group) for group in range(self.root.size)])
        return has_merged

    def _are_compatible(self, small: int, large: int) -> bool:
        """Two groups can be one horizon if they hardly overlap, and no third lies above one and below the other."""
        if self.above[small][large] + self.below[small][large] > LARGEST_OVERLAP * self.size[small]:
            return False
        for third in self.above[small].keys() | self.below[small].keys():
            ours = (self.above[small][third] - self.below[small][third]) / self.size[small]
            theirs = (self.above[large][third] - self.below[large][third]) / self.size[large]
            if ours * theirs < 0 and min(abs(ours), abs(theirs)) > DECISIVE_SHARE:
                return False
        return True

    def _absorb(self, small: int, large: int) -> None:
        self.root[small] = large
        self.size[large] += self.size[small]
        for own, opposite in ((self.above, self.below), (self.below, self.above)):
            for third, count in own[small].items():
                own[large][third] += count
                opposite[third][large] += opposite[third].pop(small, 0)
            own[small].clear()
