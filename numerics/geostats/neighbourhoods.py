"""Which known cells direct sampling compares with a training image."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft

from updip.numerics.checks import ArgumentError, check_whole
from updip.numerics.jit import inner_kernel

UNKNOWN = -1
MOST_NEIGHBOURS = 60
_SPACING = 0.3
"""A chosen offset keeps this share of its own length clear of those chosen before."""
_REACH = {3: (14, 14, 6), 2: (30, 30, 30), 1: (60, 60, 60)}
"""The farthest offset along i, j and k, by the number of axes that a grid has."""


@dataclass(frozen=True)
class Neighbourhood:
    """The offsets at which a grid's cells look for known neighbours.

    The cells are held flat, with a margin of unknown ones, so that an offset is a single number: a lag.
    """

    shape: tuple[int, ...]
    offsets: np.ndarray
    """Rows of (i, j, k), starting with those at which the image is most alike: they reach far along channels."""
    earliest: np.ndarray
    """The first of them that may be the nearest neighbour, the next, and so on. Without this thinning, a cell among
    known cells would see only the adjacent ones."""

    @classmethod
    def of(cls, layers: Sequence[np.ndarray], shape: Sequence[int], neighbours: int) -> Self:
        """Rank the offsets by an image's autocorrelation. `layers` are its values, or an indicator of each facies."""
        size = np.array(layers[0].shape)
        if size.size != 3 or len(shape) != 3:
            raise ArgumentError("a training image and its grid are arrays over (i, j, k)")
        if not 1 <= neighbours <= MOST_NEIGHBOURS:
            raise ArgumentError(f"use 1 to {MOST_NEIGHBOURS} neighbours, not {neighbours}")
        check_whole(1, shape=shape)
        reach = np.minimum((size - 1) // 4, np.subtract(shape, 1))
        reach = np.minimum(reach, _REACH[max(int((reach > 0).sum()), 1)])
        offsets = np.argwhere(np.ones(2 * reach + 1, bool)) - reach
        offsets = offsets[offsets.any(axis=1)]
        power = sum(np.abs(fft.rfftn(each.astype(np.float32))) ** 2 for each in layers)
        alike = fft.irfftn(power, layers[0].shape)[tuple(offsets.T)]
        offsets = offsets[np.argsort(-alike, kind="stable")]
        return cls(tuple(shape), offsets, _spaced(offsets, neighbours))

    @cached_property
    def reach(self) -> np.ndarray:
        return self.offsets.max(axis=0, initial=0)

    @cached_property
    def lags(self) -> np.ndarray:
        return flat_lags(self.offsets, self.shape + 2 * self.reach)

    @cached_property
    def cells(self) -> np.ndarray:
        """Over (i, j, k): where each is in the flat array."""
        padded = np.arange(np.prod(self.shape + 2 * self.reach)).reshape(self.shape + 2 * self.reach)
        return np.ascontiguousarray(padded[tuple(map(slice, self.reach, self.reach + self.shape))])

    def flattened(self, values: np.ndarray, margin: float = UNKNOWN) -> np.ndarray:
        """Surround values over (i, j, k, ...) with the margin, and flatten the first three axes."""
        widths = [(each, each) for each in self.reach] + [(0, 0)] * (values.ndim - 3)
        return np.pad(values, widths, constant_values=margin).reshape(-1, *values.shape[3:])


def flat_lags(offsets: np.ndarray, shape: Sequence[int] | np.ndarray) -> np.ndarray:
    """Convert rows of offsets along (i, j, k) to steps in a flattened array of this shape."""
    return offsets @ np.array([shape[1] * shape[2], shape[2], 1])


def _spaced(offsets: np.ndarray, count: int) -> np.ndarray:
    """Choose the ranks of the adjacent cells, and of others that are ever further apart."""
    length = np.linalg.norm(offsets, axis=1)
    chosen = list(np.flatnonzero(length == 1))
    clearance = np.full(length.size, np.inf)
    for n in range(min(count, length.size)):
        if n == len(chosen):
            clear = np.flatnonzero(clearance >= _SPACING * length)
            chosen.append(clear[0] if clear.size else clearance.argmax())
        clearance = np.minimum(clearance, np.linalg.norm(offsets - offsets[chosen[n]], axis=1))
    return np.sort(np.array(chosen[:count], np.int64))


@inner_kernel
def find_neighbours(grid: np.ndarray, cell: int, lags: np.ndarray, earliest: np.ndarray, ranks: np.ndarray) -> int:
    """List the offsets at which the flat grid is known, and count them."""
    count = rank = 0
    while count < earliest.size:
        rank = max(rank, earliest[count])
        while rank < lags.size and grid[np.uint64(cell + lags[rank])] == UNKNOWN:
            rank += 1
        if rank >= lags.size:
            break
        ranks[count] = rank
        count += 1
        rank += 1
    return count
