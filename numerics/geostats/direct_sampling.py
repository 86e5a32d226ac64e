"""Direct sampling of facies from a training image (Mariethoz, Renard and Straubhaar 2010).

The published method copies the first place in the image that matches a cell's neighbours well enough. Here each place
is one bit, so that thousands are compared at once. The neighbours narrow them down, the nearest first; one that would
leave too few is passed over. The facies is that of one of the places that remain.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numba.extending import intrinsic

from updip.numerics.checks import ArgumentError, check_between, check_whole
from updip.numerics.geostats.neighbourhoods import UNKNOWN, Neighbourhood, find_neighbours, flat_lags
from updip.numerics.geostats.trend_groups import group_cells, meet_shares
from updip.numerics.jit import inner_kernel, kernel

_FREE_CELLS = 30
"""Balancing counts so many more cells, in the wanted proportions, so that the first few draws do not swing it."""
_BALANCING_POWER = 6
_LEAST_TREND = 1e-3
_MATCHES_TO_LEAN_ON = 4
_LEAST_BIAS = 1e-9
_GOLDEN_SECTION = 0.618034
_FIRST_WORDS = 32
"""A short scan settles most cells, since most have common neighbours."""


class Search(NamedTuple):
    """What the kernels need of a `Sampler`."""

    bits: np.ndarray
    """Over (facies, word), with a last row for any facies. The 64 bits of a word are places spread evenly through the
    flattened image, so that any lag is a step along the words and a rotation of each."""
    period: int
    """The words that hold the image once."""
    steps: np.ndarray
    """For each offset of the neighbourhood, its step along the words."""
    turns: np.ndarray
    """For each offset, its rotation of a word's bits."""
    lags: np.ndarray
    """For each offset, its step in the flat grid."""
    earliest: np.ndarray
    """As in `Neighbourhood`."""
    words: int
    """The length of a full scan."""
    least_matches: int
    """A neighbour that would leave fewer places is passed over."""
    doubt: float
    """The share of the matches that every facies gets in addition."""


class Tally(NamedTuple):
    """The facies that groups of cells are to have, and those that they have so far."""

    group: np.ndarray
    """The group of each cell of the flat grid."""
    wanted: np.ndarray
    """The shares, over (group, facies), as are the next two."""
    bias: np.ndarray
    """How much commoner a facies is to be in the group than in the whole grid."""
    counts: np.ndarray


@dataclass(frozen=True)
class Sampler:
    """A training image of facies 0, 1, ..., made ready for one grid."""

    neighbourhood: Neighbourhood
    search: Search
    proportions: np.ndarray
    """The share of each facies that a simulation leans towards: over (facies,), or (i, j, k, facies) for a trend.
    `of` takes those of the image."""

    @classmethod
    def of(cls, image: np.ndarray, shape: Sequence[int], neighbours: int = 30, scanned_places: int = 32768) -> Self:
        """Prepare a training image for direct sampling on a grid.

        Parameters
        ----------
        image : (i, j, k) integer array
            Facies from 0 to 127, on cells of the grid's size.
        shape : (int, int, int)
            The grid's shape.
        neighbours : int
            The known cells that are compared with the image, from 1 to 60.
        scanned_places : int
            About how many places of the image are tried for one cell, at most.

        Returns
        -------
        Sampler
        """
        check_whole(0, 127, image=1 * image)
        codes = range(int(image.max()) + 1)
        around = Neighbourhood.of([image == each for each in codes], shape, neighbours)
        padded = np.pad(image.astype(np.int8), [(0, each) for each in around.reach], constant_values=UNKNOWN)
        period = math.ceil(padded.size / 64)
        size = 64 * period
        # Consecutive words are a golden section apart, so that any run of them is a fair sample of the image.
        strides = itertools.count(round(_GOLDEN_SECTION * period))
        stride = next(each for each in strides if math.gcd(each, size) == 1)
        flat = np.pad(padded.ravel(), (0, size - padded.size), constant_values=UNKNOWN)
        shuffled = flat[np.arange(size) * stride % size]
        shuffled_lags = flat_lags(around.offsets, padded.shape) * pow(stride, -1, size) % size
        turns, steps = np.divmod(shuffled_lags, period)
        search = Search(
            bits=_packed(shuffled, codes),
            period=period,
            steps=steps.astype(np.uint64),
            turns=turns.astype(np.uint64),
            lags=around.lags,
            earliest=around.earliest,
            words=min(max(scanned_places // 64, 1), period),
            least_matches=1,
            doubt=0.0,
        )
        return cls(around, search, np.bincount(image.ravel()) / image.size)

    @property
    def facies_count(self) -> int:
        return len(self.search.bits) - 1

    def leaning_towards(self, proportions: np.ndarray) -> Self:
        """Give it other proportions.

        Under a trend, or among many facies, it then keeps several matches. With one, the neighbours alone would decide.
        """
        leaning = replace(self, proportions=proportions)
        if not leaning.has_trend and self.facies_count <= 2:
            return leaning
        return replace(leaning, search=self.search._replace(least_matches=_MATCHES_TO_LEAN_ON))

    @property
    def has_trend(self) -> bool:
        """Whether the proportions differ from cell to cell."""
        return bool(np.ptp(self.proportions.reshape(-1, self.proportions.shape[-1]), axis=0).max() >= _LEAST_TREND)

    @cached_property
    def targets(self) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's group, over (i, j, k), and the shares that each group is to have."""
        shape = self.neighbourhood.shape
        rows = np.broadcast_to(self.proportions, (*shape, self.facies_count)).reshape(-1, self.facies_count)
        if not self.has_trend:
            return np.zeros(shape, np.int32), np.array(rows[:1], float)
        return group_cells(rows.reshape(*shape, -1))

    def tally(self, facies: np.ndarray) -> Tally:
        """Start the count by which draws keep to the proportions, from facies over (i, j, k) that may be -1."""
        group, wanted = self.targets
        is_known = facies != UNKNOWN
        counts = np.zeros(wanted.shape, np.int64)
        np.add.at(counts, (group[is_known], facies[is_known]), 1)
        overall = np.bincount(group.ravel()) @ wanted / group.size
        bias = (wanted + _LEAST_BIAS) / (overall + _LEAST_BIAS)
        return Tally(self.neighbourhood.flattened(group, margin=0), wanted, bias, counts)


def _packed(places: np.ndarray, codes: range) -> np.ndarray:
    """Pack the facies of a flat image into `Search.bits`."""
    by_word = places.reshape(64, -1).T
    masks = [by_word == code for code in codes]
    masks.append(by_word != UNKNOWN)
    planes = [np.ascontiguousarray(each) for each in masks]
    words = np.packbits(planes, axis=2, bitorder="little").view("<u8")[:, :, 0]
    # Two more periods, each rotated one bit further, let a scan at any start and lag run on without wrapping.
    rotated = [(words >> np.uint64(n)) | (words << np.uint64(64 - n)) for n in (1, 2)]
    return np.ascontiguousarray(np.hstack([words, *rotated]))


def simulate_facies(
    sampler: Sampler, known: np.ndarray, rng: np.random.Generator, preference: np.ndarray | None = None
) -> np.ndarray:
    """Simulate facies by direct sampling (Mariethoz, Renard and Straubhaar 2010), visiting cells in random order.

    Parameters
    ----------
    sampler : Sampler
        The training image, made ready for this grid.
    known : (i, j, k) integer array
        -1 in the cells to be filled. All others are kept.
    rng : numpy.random.Generator
    preference : (i, j, k, facies) array, optional
        Soft data, which multiplies the weights of the facies in each cell's draw.

    Returns
    -------
    (i, j, k) int8 array
    """
    around = sampler.neighbourhood
    count = sampler.facies_count
    if known.shape != around.shape or known.min() < UNKNOWN or known.max() >= count:
        raise ArgumentError(f"known cells must be a {around.shape} array of -1 or the image's facies, 0 to {count - 1}")
    if preference is not None and preference.shape != (*known.shape, count):
        raise ArgumentError(f"the preference must have shape {(*known.shape, count)}, not {preference.shape}")
    check_whole(UNKNOWN, known=known)
    check_between(0, preference=preference)
    if preference is None:
        preference = np.ones((*known.shape, count))
    grid = around.flattened(known.astype(np.int8))
    weights = around.flattened(preference.astype(np.float32), margin=1)
    path = rng.permutation(around.cells[known == UNKNOWN])
    _fill_path(sampler.search, grid, path, weights, sampler.tally(known.astype(np.int8)), rng)
    facies = grid[around.cells]
    if sampler.has_trend:
        meet_shares(facies, known == UNKNOWN, *sampler.targets, rng)
    return facies


@inner_kernel
def balance(tally: Tally, cell: int, weights: np.ndarray) -> None:
    """Set a weight on each facies that draws its share of the cell's group towards the wanted one.

    The neighbours that a search passes over are mostly of the rarer facies, which would therefore dwindle.
    """
    group = tally.group[cell]
    total = _FREE_CELLS
    for facies in range(weights.size):
        total += tally.counts[group, facies]
    for facies in range(weights.size):
        wanted = tally.wanted[group, facies]
        found = (tally.counts[group, facies] + _FREE_CELLS * wanted) / total
        correction = min(max(((wanted + 0.01) / (found + 0.01)) ** _BALANCING_POWER, 0.1), 10)
        weights[facies] = tally.bias[group, facies] * correction


@inner_kernel
def count_cell(tally: Tally, cell: int, facies: int, change: int) -> None:
    """Add a cell of a facies to the tally, or with a change of -1 take it off."""
    tally.counts[tally.group[cell], facies] += change


class Scratch(NamedTuple):
    """The arrays that a search writes to, so that it allocates nothing."""

    ranks: np.ndarray
    """The offsets at which the last cell had known neighbours."""
    places: np.ndarray
    """Two rows of words: the places that still match, and those that would after the next neighbour."""
    matches: np.ndarray
    """The last cell's count for each facies."""


@kernel
def scratch_for(search: Search) -> Scratch:
    """Allocate the arrays for any number of searches."""
    places = np.empty((2, search.words), np.uint64)
    return Scratch(np.empty(search.earliest.size, np.int64), places, np.empty(len(search.bits) - 1))


@kernel
def _fill_path(search: Search, grid: np.ndarray, path: np.ndarray, weights: np.ndarray, tally: Tally, rng: Any) -> None:
    scratch = scratch_for(search)
    lean = np.empty(weights.shape[1])
    for cell in path:
        count_matches(search, grid, cell, scratch, rng.random())
        balance(tally, cell, lean)
        for facies in range(lean.size):
            lean[facies] *= weights[cell, facies]
        grid[cell] = draw_facies(scratch.matches, lean, rng.random())
        count_cell(tally, cell, grid[cell], 1)


@inner_kernel
def count_matches(search: Search, grid: np.ndarray, cell: int, scratch: Scratch, chance: float) -> None:
    """Count by facies the places that best match the cell's neighbours. `chance` says where in the image to look."""
    count = find_neighbours(grid, cell, search.lags, search.earliest, scratch.ranks)
    start = np.uint64(chance * search.period)
    width = min(_FIRST_WORDS, search.words)
    side = _narrow(search, grid, cell, scratch, count, start, width)
    if side < 0:
        width = search.words
        side = _narrow(search, grid, cell, scratch, count, start, width)
    total = 0
    for facies in range(scratch.matches.size):
        found = _keep(scratch.places[side], search.bits[facies], start, np.uint64(0), scratch.places[1 - side], width)
        scratch.matches[facies] = found
        total += found
    for facies in range(scratch.matches.size):
        scratch.matches[facies] += search.doubt * total


@inner_kernel
def _narrow(search: Search, grid: np.ndarray, cell: int, scratch: Scratch, count: int, start: Any, width: int) -> int:
    """Narrow `width` words of places down by each neighbour in turn.

    Gives the row of `scratch.places` that holds the result, or -1 if a short scan finds no full match.
    """
    side = 0
    places = scratch.places
    for word in range(width):
        places[0, word] = search.bits[len(search.bits) - 1, start + np.uint64(word)]
    for n in range(count):
        rank = scratch.ranks[n]
        bits = search.bits[grid[cell + search.lags[rank]]]
        first = start + search.steps[rank]
        if _keep(places[side], bits, first, search.turns[rank], places[1 - side], width) >= search.least_matches:
            side = 1 - side
        elif width < search.words:
            return -1
    return side


@intrinsic
def _ones_in(_: Any, word: Any) -> Any:
    """Count a word's set bits, with LLVM's population count."""
    return word(word), lambda _context, builder, _signature, values: builder.ctpop(values[0])


@inner_kernel
def _keep(places: np.ndarray, bits: np.ndarray, first: Any, turn: Any, kept: np.ndarray, width: int) -> int:
    """Write to `kept` the places that are also set in `bits`, read from word `first` and rotated, and count them."""
    found = np.uint64(0)
    back = (np.uint64(64) - turn) & np.uint64(63)
    for n in range(width):
        word = bits[first + np.uint64(n)]
        both = places[n] & ((word >> (turn & np.uint64(63))) | (word << back))
        kept[n] = both
        found += _ones_in(both)
    return np.int64(found)  # type: ignore[return-value]


@inner_kernel
def draw_facies(matches: np.ndarray, weights: np.ndarray, chance: float) -> int:
    """Choose a facies in proportion to its matches times its weight. `chance` is uniform from 0 to 1."""
    whole = 0.0
    for facies in range(matches.size):
        whole += matches[facies] * weights[facies]
    remaining = chance * whole
    for facies in range(matches.size - 1):
        remaining -= matches[facies] * weights[facies]
        if remaining < 0:
            return facies
    return matches.size - 1
