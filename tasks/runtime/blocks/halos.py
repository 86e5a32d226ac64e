"""Computing volumes from stored ones a block at a time, with results that do not depend on the blocks.

Each Dask task reads its own block with its halo and writes its own chunks. Overlapping Dask arrays would instead keep
rows of chunks in memory for their neighbours, so that a wider survey would need more.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import dask
import numpy as np
import zarr

from updip.datasets.survey import AXES
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Blank, Source


@dataclass(frozen=True)
class Block:
    """A part of the survey, and that part with its halo. Nothing is padded at the survey's faces."""

    own: tuple[slice, ...]
    whole: tuple[slice, ...]

    @property
    def core(self) -> tuple[slice, ...]:
        """Where its own part lies in what `read` gives."""
        return tuple(slice(a.start - b.start, a.stop - b.start) for a, b in zip(self.own, self.whole, strict=True))

    @property
    def shape(self) -> tuple[int, ...]:
        """Of its own part."""
        return tuple(each.stop - each.start for each in self.own)

    def read(self, source: Source, name: str) -> np.ndarray:
        """A volume or a map, with the halo."""
        array = zarr.open_array(source.path / name, mode="r")
        return np.asarray(array[self.whole[: array.ndim]])


def blocks_of(shape: Sequence[int], chunks: Sequence[int], halo: Sequence[int]) -> list[Block]:
    """One for each chunk; but along an axis that the halo spans anyway, one for all."""
    axes = []
    for size, chunk, reach in zip(shape, chunks, halo, strict=True):
        step = size if reach + chunk >= size else chunk
        axes.append(
            [
                (slice(n, min(n + step, size)), slice(max(n - reach, 0), min(n + step + reach, size)))
                for n in range(0, size, step)
            ]
        )
    return [Block(*zip(*parts, strict=True)) for parts in product(*axes)]


def chunks_of(source: Source, name: str) -> tuple[int, ...]:
    return zarr.open_array(source.path / name, mode="r").chunks


def fill_volumes(
    context: Context,
    target: Source,
    variables: Mapping[str, Mapping[str, Any]],
    function: Callable[[Block], Iterable[tuple[str, np.ndarray | float]]],
    chunks: Sequence[int],
    halo: Sequence[int],
    types: Mapping[str, str] | None = None,
) -> dict[str, float]:
    """Add volumes, each with its attributes, to a dataset that is being built and has the survey's axes.

    `function` gives each by name, for the block with or without its halo. Any numbers that it gives are summed, and
    returned. A volume is float32 unless `types` names another type.
    """
    context.executor.check()
    shape = tuple(target.open().sizes[axis] for axis in AXES)
    blanks = {
        name: Blank.add(target, name, AXES, shape, tuple(chunks), attrs, (types or {}).get(name, "f4"))
        for name, attrs in variables.items()
    }
    parts = dask.compute(*(dask.delayed(_Fill(function, block, blanks))() for block in blocks_of(shape, chunks, halo)))
    return {name: sum(part[name] for part in parts) for name in parts[0]}


class _Fill:
    def __init__(
        self,
        function: Callable[[Block], Iterable[tuple[str, np.ndarray | float]]],
        block: Block,
        blanks: Mapping[str, Blank],
    ) -> None:
        self.function, self.block, self.blanks, self.__name__ = function, block, blanks, "block"

    def __call__(self) -> dict[str, float]:
        sums = {}
        for name, values in self.function(self.block):
            if isinstance(values, np.ndarray):
                self.blanks[name].fill(
                    self.block.own, values if values.shape == self.block.shape else values[self.block.core]
                )
            else:
                sums[name] = float(values)
        return sums
