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
from updip.numerics.structure.extrema import (
    Extrema,
    chebyshev_attributes,
    dominant_period,
    extract_waveforms,
    find_extrema,
)
from updip.numerics.structure.extrema_links import LEAST_CORRELATION, Links, link_extrema
from updip.numerics.structure.waveform_classes import WaveformClasses

CELL = 8
HALO = (CELL, 2 * CELL)
"""The traces that a tile needs before and after its own."""
_PATCH_CORRELATION = 0.85
_TRAINING_TRACES = 300


@dataclass(frozen=True)
class Tracking:
    """What is the same for the whole survey."""

    period: float
    """The dominant period in samples."""
    classes: WaveformClasses
    largest_throw: float
    """In samples."""

    @classmethod
    def learn(cls, traces: np.ndarray, attributes: int, classes: int, largest_throw: float | None, seed: int) -> Self:
        """Measure the period and fit the classes on rows of traces. The throw defaults to 2.5 periods."""
        extrema = find_extrema(traces[None])
        if extrema.position.size < max(2 * len(traces), 10 * classes):
            raise InputError("The seismic has too few peaks and troughs to find horizons in. Give a taller cube.")
        period = dominant_period(extrema)
        described = chebyshev_attributes(extract_waveforms(traces[None], extrema, waveform_reach(period)), attributes)
        return cls(period, WaveformClasses.fit(described, classes, seed), largest_throw or 2.5 * period)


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

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        """Put the tables of several tiles together."""
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


def training_traces(live: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The indices of some live traces, spread evenly over the survey."""
    i, j = np.nonzero(live)
    chosen = np.unique(np.linspace(0, i.size - 1, _TRAINING_TRACES).astype(int))
    return i[chosen], j[chosen]


def waveform_reach(period: float) -> int:
    """Samples to each side of an extremum that make up its waveform."""
    return max(round(1.25 * period), 6)


def find_patches(block: Block, tracking: Tracking, own: tuple[slice, slice]) -> tuple[Picks, Patches]:
    """Find the patches on the block's `own` traces, and their votes for patches anywhere in the block."""
    extrema = find_extrema(block.amplitude)
    waveforms = extract_waveforms(block.amplitude, extrema, waveform_reach(tracking.period))
    kind = tracking.classes.classify(chebyshev_attributes(waveforms, tracking.classes.means.shape[1]))
    near = link_extrema(extrema, waveforms, block.slopes, 1, tracking.period / 4)
    far = link_extrema(extrema, waveforms, block.slopes, CELL, tracking.largest_throw)
    beside_fault = ndimage.maximum_filter(block.faulted, (3, 3, 3))[tuple(extrema.index.T)]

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
    table = Patches(name[heads], cell[heads], mask[heads], level, extrema.polarity[heads], name[pairs], votes)
    return Picks(picks, name[mine]), table


def sum_by_pair(pairs: np.ndarray, votes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Add up the votes of each unordered pair of different numbers below 2**31."""
    apart = pairs[:, 0] != pairs[:, 1]
    pairs = pairs[apart].astype(np.int64)
    keys, which = np.unique((pairs.min(axis=1) << 31) + pairs.max(axis=1), return_inverse=True)
    totals = [np.bincount(which, column, keys.size) for column in votes[apart].T]
    return np.column_stack([keys >> 31, keys & (2**31 - 1)]), np.column_stack(totals).astype(np.int32)


def _count_votes(
    near: Links, far: Links, root: np.ndarray, mine: np.ndarray, beside_fault: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    a, b = np.r_[near.first, far.first], np.r_[near.second, far.second]
    # Whole numbers, 100 for a perfect match, so that sums do not depend on their order.
    weight = np.ceil(100 * ((np.r_[near.correlation, far.correlation] - LEAST_CORRELATION) / 0.5) ** 2)
    doubtful, adjacent = beside_fault[a] | beside_fault[b], np.arange(a.size) < near.first.size
    votes = np.column_stack([weight * ~doubtful, weight * (doubtful & adjacent)])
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
