"""Cutting a survey into chunks, and making volumes from sparse things."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import dask.array as da
import numpy as np

Box = tuple[slice, ...]
_LARGEST_CHUNK = (96, 96, 256)


def even_chunks(shape: Sequence[int], largest: Sequence[int] = _LARGEST_CHUNK) -> tuple[int, ...]:
    """Choose chunks that split each axis into nearly equal parts, so that no sliver is left at the end."""
    chunks = []
    for size, limit in zip(shape, largest, strict=True):
        parts = math.ceil(size / limit)
        chunks.append(math.ceil(size / parts))
    return tuple(chunks)


def painted_volume(paint: Callable[[Any, Box], np.ndarray], things: Any, like: da.Array, dtype: str) -> da.Array:
    """Make a volume whose every chunk is painted from one delayed object, such as a table of faults."""
    return da.map_blocks(_paint, things, paint=paint, chunks=like.chunks, meta=np.empty((0, 0, 0), dtype))


def _paint(things: Any, paint: Callable[[Any, Box], np.ndarray], block_info: Any = None) -> np.ndarray:
    return paint(things, tuple(slice(*ends) for ends in block_info[None]["array-location"]))
