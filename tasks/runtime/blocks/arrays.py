"""Dask arrays from a function that computes one block of a survey at a time.

Each task reads its own block, with the halo, from the store. Dask's `map_overlap` would instead keep rows of chunks in
memory for their neighbours, so that a wider survey would need more. Unlike Dask's `map_blocks`, a task may give several
arrays and some figures, since attributes share most of their work.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any
from uuid import uuid4

import dask.array as da
import numpy as np
import xarray as xr
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import List, Task, TaskRef

from updip.datasets.survey import AXES
from updip.tasks.runtime.blocks.halos import Block
from updip.tasks.runtime.datasets import STORED_CHUNKS

BlockFunction = Callable[..., Iterable[tuple[str, Any]]]
"""Takes a `Block`, and yields its results by name. An array that still has the block's halo loses it."""


def map_blocks(function: BlockFunction, blocks: Sequence[Block], *maps: np.ndarray) -> "BlockResults":
    """Plan one task for each block. Nothing is computed until an array or a summary is.

    Parameters
    ----------
    function
        Is called with a block, and with the block's own part of each map.
    blocks
        Cover a survey or its map row by row, as `blocks_of` gives them.
    maps
        Arrays in memory whose last two axes are inline and crossline. A task is sent only its part of them.
    """
    name = f"block-{uuid4().hex}"
    tasks = {}
    for number, block in enumerate(blocks):
        own_maps = [each[..., block.own[0], block.own[1]] for each in maps]
        tasks[name, number] = Task((name, number), _BlockTask(function, block, own_maps))
    return BlockResults(name, tasks, _sizes_along_axes(blocks))


@dataclass(frozen=True)
class BlockResults:
    """The results of `map_blocks`, still to be computed. Those that are computed together share the blocks' tasks."""

    name: str
    tasks: Mapping[tuple[str, int], Task]
    sizes: tuple[tuple[int, ...], ...]
    """The lengths of the blocks along each axis."""

    def array(self, result: str, dtype: str = "f4", before: Sequence[int] = (), after: Sequence[int] = ()) -> da.Array:
        """Join one result of all blocks. `before` and `after` are the lengths of axes that the blocks do not cut."""
        chunks = (*((size,) for size in before), *self.sizes, *((size,) for size in after))
        name = f"result-{uuid4().hex}"
        layer = {}
        for index, source in zip(np.ndindex(*map(len, chunks)), self.tasks, strict=True):
            key = (name, *index)
            layer[key] = Task(key, _array_of, TaskRef(source), result, dtype)
        return da.Array(self._graph(name, layer), name, chunks, meta=np.empty((0,) * len(chunks), dtype))

    def volume(
        self,
        result: str,
        chunks: Sequence[int],
        attrs: Mapping[str, Any] | None = None,
        dtype: str = "f4",
        samples: int | None = None,
    ) -> xr.Variable:
        """Give a result as a variable over (inline, crossline, z), which is to be stored in these chunks.

        Each block must consist of whole chunks. `samples` is the length of the traces, if the blocks cut the map alone.
        """
        array = self.array(result, dtype, after=() if samples is None else (samples,))
        return xr.Variable(AXES, array, attrs, encoding={STORED_CHUNKS: tuple(chunks)})

    def gathered(self, result: str) -> Delayed:
        """List one small result of each block, in the order of the blocks."""
        return self._summary(list, _value_of, result)

    def sums(self) -> Delayed:
        """Add up each result that is a plain number, and give the sums by name."""
        return self._summary(_add_by_name, _numbers_of)

    def _summary(self, combine: Callable[[list[Any]], Any], take: Callable[..., Any], *arguments: str) -> Delayed:
        # Each block's part is taken out first. Otherwise its arrays would stay in memory until the last is done.
        token = uuid4().hex
        layer: dict[Any, Task] = {}
        for number, source in enumerate(self.tasks):
            key = (f"part-{token}", number)
            layer[key] = Task(key, take, TaskRef(source), *arguments)
        name = f"summary-{token}"
        layer[name] = Task(name, combine, List(*map(TaskRef, layer)))
        return Delayed(name, self._graph(name, layer))

    def _graph(self, name: str, layer: Mapping[Any, Task]) -> HighLevelGraph:
        layers: dict[str, Any] = {self.name: self.tasks, name: layer}
        return HighLevelGraph(layers, {self.name: set(), name: {self.name}})


class _BlockTask:
    """One call of a block function. As an object of its own, it keeps Dask from searching the arguments for tasks."""

    def __init__(self, function: BlockFunction, block: Block, maps: Sequence[np.ndarray]) -> None:
        self.function = function
        self.block = block
        self.maps = maps

    def __call__(self) -> dict[str, Any]:
        block = self.block
        results = {}
        for name, value in self.function(block, *self.maps):
            has_halo = isinstance(value, np.ndarray) and value.shape == block.whole_shape != block.shape
            # A view would keep the halo in memory.
            results[name] = value[block.core].copy() if has_halo else value
        return results


def _sizes_along_axes(blocks: Sequence[Block]) -> tuple[tuple[int, ...], ...]:
    sizes = []
    for axis in range(len(blocks[0].own)):
        size_by_start = {block.own[axis].start: block.shape[axis] for block in blocks}
        sizes.append(tuple(size_by_start.values()))
    return tuple(sizes)


def _value_of(results: Mapping[str, Any], name: str) -> Any:
    return results[name]


def _array_of(results: Mapping[str, Any], name: str, dtype: str) -> np.ndarray:
    return np.asarray(results[name], dtype)


def _numbers_of(results: Mapping[str, Any]) -> dict[str, float]:
    return {name: float(value) for name, value in results.items() if isinstance(value, Real)}


def _add_by_name(parts: list[dict[str, float]]) -> dict[str, float]:
    return {name: sum(part[name] for part in parts) for name in parts[0]}
