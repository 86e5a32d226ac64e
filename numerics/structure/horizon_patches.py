"""Small class-consistent pieces of horizon, and the votes for joining them (Borgos, Skov and Sønneland 2005, §5).

A patch stays within one cell of 8 x 8 traces, counted from the survey's corner. That keeps a wrong link local, lets
a 64-bit mask hold the patch's outline, and makes patches the same however the survey is cut into tiles.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from scipy import ndimage

from updip.numerics.errors import InputError
from updip.numerics.jit import kernel
from updip.numerics.seismic.live_traces import is_live
from updip.numerics.structure.extrema import (
    Extrema,
    dominant_period,
    extract_waveforms,
    find_extrema,
    nearest_extrema,
    waveform_attributes,
    waveform_reach,
)
from updip.numerics.structure.extrema_links import LEAST_CORRELATION, Links, link_extrema
from updip.numerics.structure.waveform_classes import WaveformClasses

CELL = 8
CELLS_PER_ROW = 2**20  # Cells are numbered as if every row had so many.
HALO = (CELL, 2 * CELL)
"""The traces that a tile needs before and after its own."""
_PATCH_CORRELATION = 0.85  # The least for a link within a patch.
_FAR_TOLERANCE_PERIODS = 1.0  # How far from where the dip leads a partner may lie, a whole cell away.
_ANCHOR_SAMPLES = 1.5  # How far from the end of a match its extremum may lie.
Examples = tuple[np.ndarray, np.ndarray]
"""Rows of traces, and the sample of a pick on each."""


@dataclass(frozen=True)
class Tracking:
    """The tracking holds what is learnt once for the whole survey."""

    period: float
    """The dominant period in samples."""
    classes: WaveformClasses

    @classmethod
    def learn(cls, traces: np.ndarray, attributes: int, classes: int | Sequence[Examples], seed: int) -> Self:
        """Measure the dominant period and the waveform classes on some traces.

        Parameters
        ----------
        traces : (trace, z) array
        attributes : int
            How many Chebyshev coefficients describe a waveform.
        classes : int, or a sequence of Examples
            How many classes to find among the traces, or the examples for each class.
        seed : int
            It decides where the search for classes starts.

        Returns
        -------
        Tracking
        """
        extrema = find_extrema(traces[None])
        unknowns = classes if isinstance(classes, int) else attributes
        if extrema.position.size < max(2 * len(traces), 10 * unknowns):
            raise InputError("The seismic has too few peaks and troughs to find horizons in. Give a taller cube.")
        period = dominant_period(extrema)

        def described(rows: np.ndarray, chosen: Extrema) -> np.ndarray:
            return waveform_attributes(rows[None], chosen, period, attributes)

        if isinstance(classes, int):
            return cls(period, WaveformClasses.fit(described(traces, extrema), classes, seed))
        examples = [described(rows, nearest_extrema(rows, levels)) for rows, levels in classes]
        return cls(period, WaveformClasses.train(examples, described(traces, extrema)))

    def describe(self, amplitude: np.ndarray, extrema: Extrema) -> np.ndarray:
        """Compute the attributes that the classes are of, over (extremum, attribute)."""
        return waveform_attributes(amplitude, extrema, self.period, self.classes.means.shape[1])


@dataclass(frozen=True)
class Block:
    """Whole traces of one tile with its halo."""

    amplitude: np.ndarray
    slopes: tuple[np.ndarray, np.ndarray]
    faulted: np.ndarray
    origin: tuple[int, int]
    """The survey index of the first trace; both parts are multiples of `CELL`."""


@dataclass(frozen=True)
class Picks:
    """A tile's extrema, each with the name of its patch."""

    extrema: Extrema
    patch: np.ndarray
    waveform_class: np.ndarray
    confidence: np.ndarray
    """In percent: the mean correlation with its partners on the live traces beside it, where none counts as 0."""


@dataclass(frozen=True)
class Patches:
    """A table of patches, and one of votes between them. A patch is named after its first sample in the survey."""

    name: np.ndarray
    cell: np.ndarray
    mask: np.ndarray
    """A bit for each of the cell's 64 traces, which is set where the patch has a pick."""
    level: np.ndarray
    """The mean position in samples."""
    polarity: np.ndarray
    pairs: np.ndarray
    """Shape (n, 2): the names of linked patches."""
    votes: np.ndarray
    """Shape (n, 2): the summed weight of their links that avoid faults, and of those that end beside one."""
    anchors: np.ndarray
    """Shape (n, 2): twice the number of a match across a fault, plus its side; and the patch that it lies on."""

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        """Put the tables of several tiles together."""
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


def find_patches(
    block: Block, tracking: Tracking, own: tuple[slice, slice], matches: np.ndarray
) -> tuple[Picks, Patches]:
    """Group a tile's extrema into patches (Borgos, Skov and Sønneland 2005, §5), and count votes for joining them.

    Parameters
    ----------
    block : Block
        The tile with its `HALO`.
    tracking : Tracking
    own : two slices
        The tile's inlines and crosslines within the block.
    matches : array of PAIR
        Those of every fault's `Displacement`.

    Returns
    -------
    picks : Picks
        The tile's extrema, with indices that count from its own corner.
    patches : Patches
        Its patches, and their votes for patches anywhere in the block.
    """
    extrema = find_extrema(block.amplitude)
    waveforms = extract_waveforms(block.amplitude, extrema, waveform_reach(tracking.period))
    waveform_class = tracking.classes.classify(tracking.describe(block.amplitude, extrema))
    # Near links join neighbouring traces. Far ones jump a cell, and so bridge noise, but never a fault.
    near = link_extrema(extrema, waveforms, block.slopes, 1, tracking.period / 4)
    barrier = ndimage.maximum_filter(block.faulted, (3, 3, 3))
    far = link_extrema(extrema, waveforms, block.slopes, CELL, _FAR_TOLERANCE_PERIODS * tracking.period, barrier)
    beside_fault = barrier[tuple(extrema.index.T)]

    i, j, z = (extrema.index + np.array([*block.origin, 0])).T
    cell = i // CELL * CELLS_PER_ROW + j // CELL
    trace_in_cell = i % CELL * CELL + j % CELL
    mask = np.left_shift(np.uint64(1), trace_in_cell.astype(np.uint64))
    root = np.arange(i.size)
    links = _links_within_patches(near, cell, waveform_class, beside_fault)
    _grow(near.first[links], near.second[links], root, mask)
    name = ((i << 42) + (j << 21) + z)[root]

    is_own_trace = np.zeros(block.amplitude.shape[:2], bool)
    is_own_trace[own] = True
    is_own = is_own_trace[extrema.index[:, 0], extrema.index[:, 1]]
    own_extrema = Extrema(
        index=(extrema.index[is_own] - [own[0].start, own[1].start, 0]).astype(np.int16),
        position=extrema.position[is_own].astype(np.float32),
        amplitude=extrema.amplitude[is_own],
        polarity=extrema.polarity[is_own],
    )
    confidence = _confidence(extrema, near, is_live(block.amplitude))
    picks = Picks(own_extrema, name[is_own], waveform_class[is_own], confidence[is_own])

    heads = np.flatnonzero(is_own & (root == np.arange(i.size)))  # One extremum for each patch.
    pairs, votes = _count_votes(near, far, root, is_own, beside_fault)
    own_origin = np.add(block.origin, [own[0].start, own[1].start])
    patches = Patches(
        name=name[heads],
        cell=cell[heads],
        mask=mask[heads],
        level=np.bincount(root, extrema.position)[heads] / np.bincount(root)[heads],
        polarity=extrema.polarity[heads],
        pairs=name[pairs],
        votes=votes,
        anchors=_anchors(matches, own_extrema, picks.patch, own_origin),
    )
    return picks, patches


def _links_within_patches(
    near: Links, cell: np.ndarray, waveform_class: np.ndarray, beside_fault: np.ndarray
) -> np.ndarray:
    """Return the numbers of the links that may hold a patch together, from the best correlated."""
    is_sure = near.correlation >= _PATCH_CORRELATION
    is_sure &= cell[near.first] == cell[near.second]
    is_sure &= waveform_class[near.first] == waveform_class[near.second]
    is_sure &= ~beside_fault[near.first] & ~beside_fault[near.second]
    links = np.flatnonzero(is_sure)
    return links[np.argsort(-near.correlation[links], kind="stable")]


def _confidence(extrema: Extrema, near: Links, live: np.ndarray) -> np.ndarray:
    """Compute `Picks.confidence` for every extremum."""
    live_sides = ndimage.correlate(live.astype(int), [[0, 1, 0], [1, 0, 1], [0, 1, 0]], mode="constant")
    possible_partners = np.maximum(live_sides[extrema.index[:, 0], extrema.index[:, 1]], 1)
    total = sum(np.bincount(ends, near.correlation, extrema.position.size) for ends in (near.first, near.second))
    return np.rint(100 * total / possible_partners).astype(np.uint8)


def _anchors(matches: np.ndarray, picks: Extrema, name: np.ndarray, origin: np.ndarray) -> np.ndarray:
    """Find the patch at each end of a match, among picks whose indices count from `origin`."""
    points = matches["anchor"].reshape(-1, 3).astype(float)
    polarity = np.repeat(matches["polarity"], 2)
    trace = np.rint(points[:, :2]) - origin
    last_trace = picks.index[:, :2].max(axis=0, initial=-1)
    on_tile = np.flatnonzero(((trace >= 0) & (trace <= last_trace)).all(axis=1))
    # A key packs a trace and a position into one integer, which ascends in the order of the picks.
    strides = np.array([2**44, 2**32])
    per_sample = 256
    keys = picks.index[:, :2].astype(int) @ strides + np.rint(per_sample * picks.position).astype(int)
    wanted = (trace.astype(int) @ strides + np.rint(per_sample * points[:, 2]).astype(int))[on_tile]
    found = []
    for shift in (-1, 0):  # The picks just above and just below.
        near = np.clip(np.searchsorted(keys, wanted) + shift, 0, keys.size - 1)
        is_close = np.abs(keys[near] - wanted) <= per_sample * _ANCHOR_SAMPLES
        fits = is_close & (picks.polarity[near] == polarity[on_tile])
        found.append(np.column_stack([on_tile[fits], name[near[fits]]]))
    return np.concatenate(found)


def sum_by_pair(pairs: np.ndarray, votes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Add up the votes of each unordered pair of different numbers below 2**31."""
    keys = (np.minimum(*pairs.T).astype(np.int64) << 31) + np.maximum(*pairs.T)
    order = np.flatnonzero(pairs[:, 0] != pairs[:, 1])
    order = order[np.argsort(keys[order])]
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    return np.sort(pairs[order[starts]]).astype(np.int32), np.add.reduceat(votes[order], starts, dtype=np.int32)


def _count_votes(
    near: Links, far: Links, root: np.ndarray, is_own: np.ndarray, beside_fault: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Sum the links that start on the tile into pairs of patches, by their roots, and `Patches.votes`."""
    first = np.r_[near.first, far.first]
    second = np.r_[near.second, far.second]
    correlation = np.r_[near.correlation, far.correlation]
    # Whole numbers, 100 for a perfect match, so that sums do not depend on their order.
    weight = np.ceil(100 * ((correlation - LEAST_CORRELATION) / 0.5) ** 2)
    is_doubtful = beside_fault[first] | beside_fault[second]
    is_near = np.arange(first.size) < near.first.size
    votes = np.column_stack([weight * ~is_doubtful, weight * (is_doubtful & is_near)]).astype(np.int32)
    keep = is_own[first] & votes.any(axis=1)
    return sum_by_pair(np.column_stack([root[first], root[second]])[keep], votes[keep])


@kernel
def find_root(root: np.ndarray, n: int) -> int:
    """Follow a union-find forest to its root, halving the path on the way."""
    while root[n] != n:
        root[n] = root[root[n]]
        n = root[n]
    return n


@kernel
def _grow(first: np.ndarray, second: np.ndarray, root: np.ndarray, mask: np.ndarray) -> None:
    """Unite linked extrema in the given order, unless a patch would then cross one trace twice."""
    for n in range(first.size):
        a = find_root(root, first[n])
        b = find_root(root, second[n])
        if mask[a] & mask[b] == 0:
            root[max(a, b)] = min(a, b)
            mask[min(a, b)] = mask[a] | mask[b]
    for n in range(root.size):
        root[n] = find_root(root, n)
