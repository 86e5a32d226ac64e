"""The blocks of a survey, each with the halo that makes its result independent of the others."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import zarr

from updip.tasks.runtime.datasets import Source


@dataclass(frozen=True)
class Block:
    """A part of the survey, and that part with its halo. Nothing is padded at the survey's faces."""

    own: tuple[slice, ...]
    whole: tuple[slice, ...]

    @property
    def core(self) -> tuple[slice, ...]:
        """Where its own part lies in what `read` gives."""
        pairs = zip(self.own, self.whole, strict=True)
        return tuple(slice(own.start - whole.start, own.stop - whole.start) for own, whole in pairs)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of its own part."""
        return tuple(each.stop - each.start for each in self.own)

    @property
    def whole_shape(self) -> tuple[int, ...]:
        """The shape with the halo."""
        return tuple(each.stop - each.start for each in self.whole)

    def read(self, source: Source, name: str) -> np.ndarray:
        """Read the block, with its halo, from a stored volume or map."""
        array = zarr.open_array(source.path / name, mode="r")
        return np.asarray(array[self.whole[: array.ndim]])


def blocks_of(shape: Sequence[int], chunks: Sequence[int], halo: Sequence[int] | None = None) -> list[Block]:
    """Give a block for each chunk, row by row. An axis that the halo would span anyway is not cut."""
    own_by_axis = []
    whole_by_axis = []
    for size, chunk, reach in zip(shape, chunks, (0,) * len(shape) if halo is None else halo, strict=True):
        step = size if reach + chunk >= size else chunk
        starts = range(0, size, step)
        own_by_axis.append([slice(start, min(start + step, size)) for start in starts])
        whole_by_axis.append([slice(max(start - reach, 0), min(start + step + reach, size)) for start in starts])
    return list(map(Block, product(*own_by_axis), product(*whole_by_axis)))


def chunks_of(source: Source, name: str) -> tuple[int, ...]:
    """Give the shape of the chunks of a stored variable."""
    return zarr.open_array(source.path / name, mode="r").chunks
