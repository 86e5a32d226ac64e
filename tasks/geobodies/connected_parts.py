"""Numbering the connected parts of a mask that is too large for memory."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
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
    """The connected parts of a mask, from the largest. They do not depend on its chunks."""

    number: da.Array
    """From 1, and 0 outside all parts."""
    samples: np.ndarray
    centre: np.ndarray
    """Rows of mean indices."""


class _Summary(NamedTuple):
    sums: np.ndarray
    """For each piece of a chunk: its samples, and the sums of their three indices."""
    first: np.ndarray
    """The flat index in the whole volume of its first sample."""
    faces: list[np.ndarray]
    """The pieces' numbers on the first and last face across each axis."""


def connected_parts(mask: da.Array, least_samples: int) -> Parts:
    """Number the parts whose samples share faces. The mask is read twice, so it should be a stored one.

    Each chunk is first labelled by itself, which gives pieces. Pieces that touch across a chunk's face are then joined.
    """
    places = list(np.ndindex(mask.numblocks))
    summaries = _summaries(mask, places)
    offsets = np.cumsum([0, *(len(summary.first) for summary in summaries)])
    part_of_piece = _joined(summaries, offsets, mask.numblocks)

    count = part_of_piece.max(initial=-1) + 1
    sums = np.zeros((count, 4), int)
    np.add.at(sums, part_of_piece, np.concatenate([summary.sums for summary in summaries]))
    first = np.full(count, mask.size)
    np.minimum.at(first, part_of_piece, np.concatenate([summary.first for summary in summaries]))

    # Parts of one size are numbered in the order of their first samples, which no choice of chunks can change.
    order = np.argsort(first)
    number = numbers_by_size(sums[order, 0], least_samples)[1:][np.argsort(order)]
    tables = {}
    for place, (start, stop) in zip(places, pairwise(offsets), strict=True):
        tables[place] = np.r_[np.int32(0), number[part_of_piece[start:stop]]]
    renumbered = mask.map_blocks(_renumber, dask.delayed(tables, traverse=False), meta=np.empty((0, 0, 0), np.int32))

    dropped = np.count_nonzero(number == 0)
    kept = sums[np.argsort(number)[dropped:]]
    samples = kept[:, 0]
    return Parts(renumbered, samples, kept[:, 1:] / samples[:, None])


def _summaries(mask: da.Array, places: Sequence[tuple[int, ...]]) -> Sequence[_Summary]:
    chunks = mask.to_delayed()
    starts = [np.cumsum((0, *sizes)) for sizes in mask.chunks]
    summarise: Callable[..., _Summary] = dask.delayed(_summarise)
    tasks = []
    for place in places:
        origin = [int(starts[axis][index]) for axis, index in enumerate(place)]
        tasks.append(summarise(chunks[place], origin, mask.shape))
    return dask.compute(*tasks)


def _summarise(mask: np.ndarray, origin: Sequence[int], shape: tuple[int, ...]) -> _Summary:
    label, count = ndimage.label(mask)
    index = np.argwhere(label) + origin
    piece = label[label > 0] - 1
    sums = np.column_stack([np.bincount(piece, weights, count) for weights in (None, *index.T)]).astype(int)
    _, first_rows = np.unique(piece, return_index=True)
    first = np.ravel_multi_index(tuple(index[first_rows].T), shape)
    faces = [np.moveaxis(label.take([0, -1], axis), axis, 0) for axis in range(3)]
    return _Summary(sums, first, faces)


def _joined(summaries: Sequence[_Summary], offsets: np.ndarray, grid: tuple[int, ...]) -> np.ndarray:
    """Give the part of the whole volume to which each piece belongs. `offsets` number each chunk's first piece."""
    chunk = np.arange(len(summaries)).reshape(grid)
    links = [np.empty((2, 0), int)]
    for axis in range(3):
        befores = np.delete(chunk, -1, axis).ravel().tolist()
        afters = np.delete(chunk, 0, axis).ravel().tolist()
        for before, after in zip(befores, afters, strict=True):
            facing = np.stack([summaries[before].faces[axis][1].ravel(), summaries[after].faces[axis][0].ravel()])
            touching = np.unique(facing[:, facing.all(axis=0)], axis=1)
            links.append(touching - 1 + offsets[[before, after], None])
    pairs = np.concatenate(links, axis=1)
    pieces = offsets[-1]
    graph = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), (pieces, pieces))
    _, part_of_piece = connected_components(graph, directed=False)
    return part_of_piece


def _renumber(mask: np.ndarray, tables: dict[tuple[int, ...], np.ndarray], block_id: tuple[int, ...]) -> np.ndarray:
    label, _ = ndimage.label(mask)
    return tables[block_id][label]
