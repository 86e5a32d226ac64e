"""Numbering the connected parts of a mask that is too large for memory."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import dask
import dask.array as da
import numpy as np
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from updip.numerics.structure.bodies import numbers_by_size


@dataclass(frozen=True)
class Parts:
    """From the largest, and the same for any chunks."""

    number: da.Array
    """From 1, and 0 outside all parts."""
    samples: np.ndarray
    centre: np.ndarray
    """Rows of mean indices."""


class _Summary(NamedTuple):
    sums: np.ndarray
    """For each part of a chunk: its samples, and the sums of their three indices."""
    first: np.ndarray
    """The flat index in the whole volume of its first sample."""
    faces: list[np.ndarray]
    """The parts' numbers on the first and last face across each axis."""


def connected_parts(mask: da.Array, least_samples: int) -> Parts:
    """Samples belong together if they share a face. The mask is read twice, so it should be a stored one."""
    chunks, starts = mask.to_delayed(), [np.cumsum((0, *sizes)) for sizes in mask.chunks]
    places = list(np.ndindex(chunks.shape))
    origins = [[int(starts[axis][n]) for axis, n in enumerate(place)] for place in places]
    summarise: Callable[..., _Summary] = dask.delayed(_summarise)
    found = dask.compute(
        *(summarise(chunks[at], origin, mask.shape) for at, origin in zip(places, origins, strict=True))
    )
    offsets = np.cumsum([0, *(len(each.first) for each in found)])
    whole = _joined(found, offsets, chunks.shape)
    sums, first = np.zeros((whole.max(initial=-1) + 1, 4), int), np.full(whole.max(initial=-1) + 1, mask.size)
    np.add.at(sums, whole, np.concatenate([each.sums for each in found]))
    np.minimum.at(first, whole, np.concatenate([each.first for each in found]))
    order = np.argsort(first)
    number = numbers_by_size(sums[order, 0], least_samples)[1:][np.argsort(order)]
    tables = {at: np.r_[np.int32(0), number[whole[offsets[n] : offsets[n + 1]]]] for n, at in enumerate(places)}
    kept = sums[np.argsort(number)[np.count_nonzero(number == 0) :]]
    renumbered = mask.map_blocks(_renumber, dask.delayed(tables, traverse=False), meta=np.empty((0, 0, 0), np.int32))
    return Parts(renumbered, kept[:, 0], kept[:, 1:] / kept[:, :1])


def _summarise(mask: np.ndarray, origin: Sequence[int], shape: tuple[int, ...]) -> _Summary:
    label, count = ndimage.label(mask)
    index, own = np.argwhere(label) + origin, label[label > 0] - 1
    sums = np.column_stack([np.bincount(own, each, count) for each in (None, *index.T)]).astype(int)
    first = np.ravel_multi_index(tuple(index[np.unique(own, return_index=True)[1]].T), shape)
    return _Summary(sums, first, [np.moveaxis(label.take([0, -1], axis), axis, 0) for axis in range(3)])


def _joined(found: Sequence[_Summary], offsets: np.ndarray, grid: tuple[int, ...]) -> np.ndarray:
    """The part of the whole volume to which each part of each chunk belongs."""
    chunk, links = np.arange(len(found)).reshape(grid), [np.empty((2, 0), int)]
    for axis in range(3):
        for a, b in zip(*(np.delete(chunk, end, axis).ravel().tolist() for end in (-1, 0)), strict=True):
            facing = np.stack([found[a].faces[axis][1].ravel(), found[b].faces[axis][0].ravel()])
            links.append(np.unique(facing[:, facing.all(axis=0)], axis=1) - 1 + offsets[[a, b], None])
    pairs = np.concatenate(links, axis=1)
    return connected_components(coo_array((np.ones(pairs.shape[1]), tuple(pairs)), (offsets[-1],) * 2), False)[1]


def _renumber(mask: np.ndarray, tables: dict[tuple[int, ...], np.ndarray], block_id: tuple[int, ...]) -> np.ndarray:
    return tables[block_id][ndimage.label(mask)[0]]
