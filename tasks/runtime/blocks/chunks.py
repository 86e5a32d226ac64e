"""Cutting a survey into chunks, and making volumes from sparse things."""

from collections.abc import Callable, Sequence
from typing import Any

import dask.array as da
import numpy as np

Box = tuple[slice, ...]
_LARGEST_CHUNK = (96, 96, 256)


def even_chunks(shape: Sequence[int], largest: Sequence[int] = _LARGEST_CHUNK) -> tuple[int, ...]:
    """Chunk sizes that split each axis into nearly equal parts, so that no sliver is left at the end."""
    return tuple(-(-size // -(-size // limit)) for size, limit in zip(shape, largest, strict=True))


def painted_volume(paint: Callable[[Any, Box], np.ndarray], things: Any, like: da.Array, dtype: str) -> da.Array:
    """A volume whose chunks are made from one delayed object."""
    return da.map_blocks(_paint, things, paint=paint, chunks=like.chunks, meta=np.empty((0, 0, 0), dtype))


def _paint(things: Any, paint: Callable[[Any, Box], np.ndarray], block_info: Any = None) -> np.ndarray:
    return paint(things, tuple(slice(*ends) for ends in block_info[None]["array-location"]))


def paint_numbers(table: np.ndarray, box: Box) -> np.ndarray:
    """Zero, but for the samples in a table whose rows are three indices and a whole number."""
    start, stop = np.array([(each.start, each.stop) for each in box]).T
    inside = table[((table[:, :3] >= start) & (table[:, :3] < stop)).all(axis=1)]
    block = np.zeros(stop - start, np.int32)
    block[tuple((inside[:, :3] - start).T)] = inside[:, 3]
    return block
