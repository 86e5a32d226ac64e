"""Running array functions over volumes a block at a time, with results that do not depend on the blocks."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

Triple = tuple[int, int, int]
_LARGEST_CHUNK = (96, 96, 256)


def even_chunks(shape: Sequence[int], largest: Sequence[int] = _LARGEST_CHUNK) -> tuple[int, ...]:
    """Chunk sizes that split each axis into nearly equal parts, so that no sliver is left at the end."""
    return tuple(-(-size // -(-size // limit)) for size, limit in zip(shape, largest, strict=True))


def live_volume(dataset: xr.Dataset) -> da.Array:
    """The mask of live traces, repeated along `z` and chunked like the amplitudes."""
    amplitude = dataset["amplitude"].data
    live = da.asarray(dataset["live"].data).rechunk(amplitude.chunks[:2])
    return da.broadcast_to(live[:, :, None], amplitude.shape, chunks=amplitude.chunks)


def map_with_halo(
    function: Callable[..., Sequence[np.ndarray]], volumes: Sequence[da.Array], halo: Triple, outputs: int
) -> list[da.Array]:
    """Apply `function(origin, *blocks)`, which returns `outputs` volumes, to overlapping blocks.

    `origin` is the index of the blocks' first sample in the whole volume. Nothing is padded at the volume's faces,
    so the function treats them as it would in one piece. The results are float32, chunked like the first volume.
    """
    first = volumes[0]
    depth = {axis: min(reach, size) for axis, (reach, size) in enumerate(zip(halo, first.shape, strict=True))}
    chunks = tuple(da.overlap.ensure_minimum_chunksize(depth[axis], first.chunks[axis]) for axis in range(3))
    starts = [np.cumsum((0, *sizes)) for sizes in chunks]
    depth = {axis: reach if len(chunks[axis]) > 1 else 0 for axis, reach in depth.items()}
    # This is `map_overlap`, taken apart because that gives neither a block's position nor several outputs.
    blocks = [da.overlap.overlap(each.rechunk(chunks), depth, boundary="none") for each in volumes]
    stacked = da.map_blocks(
        _apply_and_trim,
        *blocks,
        function=function,
        starts=starts,
        depth=depth,
        new_axis=0,
        chunks=((outputs,), *chunks),
        meta=np.empty((0, 0, 0, 0), np.float32),
    )
    return [stacked[n].rechunk(first.chunks) for n in range(outputs)]


def _apply_and_trim(
    *blocks: np.ndarray,
    function: Callable[..., Sequence[np.ndarray]],
    starts: list[np.ndarray],
    depth: dict[int, int],
    block_id: Any = None,
) -> np.ndarray:
    bounds = [(int(edges[n]), int(edges[n + 1])) for edges, n in zip(starts, block_id[1:], strict=True)]
    origin = tuple(max(start - depth[axis], 0) for axis, (start, _) in enumerate(bounds))
    core = tuple(slice(start - first, stop - first) for (start, stop), first in zip(bounds, origin, strict=True))
    return np.stack([result[core] for result in function(origin, *blocks)], dtype=np.float32)


def painted_volume(table: Any, chunks: tuple[tuple[int, ...], ...]) -> da.Array:
    """Zero, but for the samples in a delayed table whose rows are three indices and a whole number."""
    return da.map_blocks(_paint, table, chunks=chunks, meta=np.empty((0, 0, 0), np.int32))


def _paint(table: np.ndarray, block_info: dict[None, dict[str, list[tuple[int, int]]]]) -> np.ndarray:
    start, stop = np.array(block_info[None]["array-location"]).T
    inside = table[((table[:, :3] >= start) & (table[:, :3] < stop)).all(axis=1)]
    block = np.zeros(stop - start, np.int32)
    block[tuple((inside[:, :3] - start).T)] = inside[:, 3]
    return block


@dataclass(frozen=True)
class Tile:
    """A rectangle of whole traces, by its ranges of inline and crossline indices."""

    rows: slice
    columns: slice

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.stop - self.rows.start, self.columns.stop - self.columns.start


def tiles(shape: Sequence[int], size: int) -> Iterator[Tile]:
    """Cover a survey row by row with squares that start at multiples of `size`."""
    for i, j in product(range(0, shape[0], size), range(0, shape[1], size)):
        yield Tile(slice(i, min(i + size, shape[0])), slice(j, min(j + size, shape[1])))
