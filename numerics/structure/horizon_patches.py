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
HALO = (CELL, 2 * CELL)
"""The traces that a tile needs before and after its own."""
_PATCH_CORRELATION = 0.85
_FAR_TOLERANCE_PERIODS = 1.0
_ANCHOR_SAMPLES = 1.5
Examples = tuple[np.ndarray, np.ndarray]
"""Rows of traces, and the sample of a pick on each."""


@dataclass(frozen=True)
class Tracking:
    """What is the same for the whole survey."""

    period: float
    """The dominant period in samples."""
    classes: WaveformClasses

    @classmethod
    def learn(cls, traces: np.ndarray, attributes: int, classes: int | Sequence[Examples], seed: int) -> Self:
        """Measure the period on rows of traces, and find so many classes there, or one for each set of examples."""
        extrema = find_extrema(traces[None])
        if extrema.position.size < max(2 * len(traces), 10 * (classes if isinstance(classes, int) else attributes)):
            raise InputError("The seismic has too few peaks and troughs to find horizons in. Give a taller cube.")
        period = dominant_period(extrema)

        def described(rows: np.ndarray, chosen: Extrema) -> np.ndarray:
            return waveform_attributes(rows[None], chosen, period, attributes)

        if isinstance(classes, int):
            return cls(period, WaveformClasses.fit(described(traces, extrema), classes, seed))
        examples = [described(rows, nearest_extrema(rows, levels)) for rows, levels in classes]
        return cls(period, WaveformClasses.train(examples, described(traces, extrema)))

    def describe(self, amplitude: np.ndarray, extrema: Extrema) -> np.ndarray:
        """The attributes that the classes are of."""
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
    """Find the patches on the block's `own` traces, and their votes for patches anywhere in the block.

    `matches` are the pairs of all faults' `Displacement`.
    """
    extrema = find_extrema(block.amplitude)
    waveforms = extract_waveforms(block.amplitude, extrema, waveform_reach(tracking.period))
    kind = tracking.classes.classify(tracking.describe(block.amplitude, extrema))
    near = link_extrema(extrema, waveforms, block.slopes, 1, tracking.period / 4)
    barrier = ndimage.maximum_filter(block.faulted, (3, 3, 3))
    far = link_extrema(extrema, waveforms, block.slopes, CELL, _FAR_TOLERANCE_PERIODS * tracking.period, barrier)
    beside_fault = barrier[tuple(extrema.index.T)]

    i, j, z = (extrema.index + np.array([*block.origin, 0])).T
    cell, bit = (i // CELL << 20) + j // CELL, np.left_shift(np.uint64(1), (i % CELL * CELL + j % CELL).astype("u8"))
    a, b = near.first, near.second
    inside = (cell[a] == cell[b]) & (kind[a] == kind[b]) & (near.correlation >= _PATCH_CORRELATION)
    inside = np.flatnonzero(inside & ~beside_fault[a] & ~beside_fault[b])
    inside = inside[np.argsort(-near.correlation[inside], kind="stable")]
    root, mask = np.arange(i.size), bit.copy()
    _grow(a[inside], b[inside], root, mask)
    name = ((i << 42) + (j << 21) + z)[root]

    is_own = np.zeros(block.amplitude.shape[:2], bool)
    is_own[own] = True
    mine = is_own[extrema.index[:, 0], extrema.index[:, 1]]
    heads = np.flatnonzero(mine & (root == np.arange(i.size)))
    level = np.bincount(root, extrema.position)[heads] / np.bincount(root)[heads]
    pairs, votes = _count_votes(near, far, root, mine, beside_fault)
    index = (extrema.index[mine] - [own[0].start, own[1].start, 0]).astype(np.int16)
    picks = Extrema(index, extrema.position[mine].astype(np.float32), extrema.amplitude[mine], extrema.polarity[mine])
    anchors = _anchors(matches, picks, name[mine], np.add(block.origin, [own[0].start, own[1].start]))
    table = Patches(name[heads], cell[heads], mask[heads], level, extrema.polarity[heads], name[pairs], votes, anchors)
    return Picks(picks, name[mine], kind[mine], _confidence(extrema, near, is_live(block.amplitude))[mine]), table


def _confidence(extrema: Extrema, near: Links, live: np.ndarray) -> np.ndarray:
    sides = ndimage.correlate(live.astype(int), [[0, 1, 0], [1, 0, 1], [0, 1, 0]], mode="constant")
    total = sum(np.bincount(each, near.correlation, extrema.position.size) for each in (near.first, near.second))
    return np.rint(100 * total / np.maximum(sides[extrema.index[:, 0], extrema.index[:, 1]], 1)).astype(np.uint8)


def _anchors(matches: np.ndarray, picks: Extrema, name: np.ndarray, origin: np.ndarray) -> np.ndarray:
    """Find the extremum at each end of a match, among picks whose indices count from `origin`."""
    points, polarity = matches["anchor"].reshape(-1, 3).astype(float), np.repeat(matches["polarity"], 2)
    trace = np.rint(points[:, :2]) - origin
    asked = np.flatnonzero(((trace >= 0) & (trace <= picks.index[:, :2].max(axis=0, initial=-1))).all(axis=1))
    strides = np.array([2**44, 2**32])
    keys = picks.index[:, :2].astype(int) @ strides + np.rint(256 * picks.position).astype(int)
    wanted = trace.astype(int) @ strides + np.rint(256 * points[:, 2]).astype(int)
    found = []
    for shift in (-1, 0):
        near = np.clip(np.searchsorted(keys, wanted[asked]) + shift, 0, keys.size - 1)
        fits = (np.abs(keys[near] - wanted[asked]) <= 256 * _ANCHOR_SAMPLES) & (picks.polarity[near] == polarity[asked])
        found.append(np.column_stack([asked[fits], name[near[fits]]]))
    return np.concatenate(found)


def sum_by_pair(pairs: np.ndarray, votes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Add up the votes of each unordered pair of different numbers below 2**31."""
    keys = (np.minimum(*pairs.T).astype(np.int64) << 31) + np.maximum(*pairs.T)
    order = np.flatnonzero(pairs[:, 0] != pairs[:, 1])
    order = order[np.argsort(keys[order])]
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    return np.sort(pairs[order[starts]]).astype(np.int32), np.add.reduceat(votes[order], starts, dtype=np.int32)


def _count_votes(
    near: Links, far: Links, root: np.ndarray, mine: np.ndarray, beside_fault: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    a, b = np.r_[near.first, far.first], np.r_[near.second, far.second]
    # Whole numbers, 100 for a perfect match, so that sums do not depend on their order.
    weight = np.ceil(100 * ((np.r_[near.correlation, far.correlation] - LEAST_CORRELATION) / 0.5) ** 2)
    doubtful, adjacent = beside_fault[a] | beside_fault[b], np.arange(a.size) < near.first.size
    votes = np.column_stack([weight * ~doubtful, weight * (doubtful & adjacent)]).astype(np.int32)
    keep = mine[a] & votes.any(axis=1)
    return sum_by_pair(np.column_stack([root[a], root[b]])[keep], votes[keep])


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
        a, b = find_root(root, first[n]), find_root(root, second[n])
        if mask[a] & mask[b] == 0:
            root[max(a, b)] = min(a, b)
            mask[min(a, b)] = mask[a] | mask[b]
    for n in range(root.size):
        root[n] = find_root(root, n)
