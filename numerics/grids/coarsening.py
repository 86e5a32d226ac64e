"""A coarser grid over blocks of a faulted one.

A coarse column cannot hold a fault. It stands for the fault block that its middle column lies in, and the fault moves
to its side, so that a sealing fault stays unbroken. Its other fine columns join a neighbour on their own side.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, permutations, product

import numpy as np

from updip.numerics.checks import check_positive, check_shapes, check_whole
from updip.numerics.grids.column_grid import grid_from_columns
from updip.numerics.grids.corner_point import CornerPointGrid
from updip.numerics.grids.pillars import move_pillars
from updip.numerics.structure.fault_traces import FaultFaces

Edges = Sequence[np.ndarray]
"""For each axis, the fine index at which each block starts, and then the number of fine cells."""


@dataclass(frozen=True)
class Coarsening:
    grid: CornerPointGrid
    faults: FaultFaces
    owner: np.ndarray
    """Over the fine (i, j): the flat index of the coarse column that holds its rock."""
    displaced: np.ndarray
    """Likewise: those of a fault block that is too small for any coarse column."""


def block_edges(shape: Sequence[int], block: Sequence[int]) -> list[np.ndarray]:
    """For each axis, the edges of blocks of the given size, or as near to it as divides the axis evenly."""
    check_shapes(shape=(shape, "axis"), block=(block, "axis"))
    check_whole(1, shape=shape)
    check_positive(block=block)
    counts = [max(round(size / each), 1) for size, each in zip(shape, block, strict=True)]
    return [np.arange(count + 1) * size // count for size, count in zip(shape, counts, strict=True)]


def block_sums(values: np.ndarray, edges: Edges) -> np.ndarray:
    """Sum the leading axes of an array over the blocks."""
    for axis, each in enumerate(edges):
        values = np.add.reduceat(values, each[:-1], axis)
    return values


def block_numbers(owner: np.ndarray, layer_edges: np.ndarray) -> np.ndarray:
    """Over the fine (i, j, k): the flat index of each cell's coarse one."""
    return owner[:, :, None] * (layer_edges.size - 1) + np.repeat(np.arange(layer_edges.size - 1), np.diff(layer_edges))


def _across_blocks(faces: np.ndarray, edges: Edges, axis: int, combine: np.ufunc) -> np.ndarray:
    """Combine a value on the fine faces along `axis` over the path from each middle column to the next."""
    middles = [(each[:-1] + each[1:] - 1) // 2 for each in edges[:2]]
    return combine.reduceat(faces.take(middles[1 - axis], 1 - axis), middles[axis], axis)


def coarse_multipliers(
    multiplier: np.ndarray, edges: Edges, axis: int, weights: np.ndarray | None = None
) -> np.ndarray:
    """Multipliers on the coarse faces along `axis` that add the same resistance as those on the fine ones.

    A coarse connection is longer, so the same multiplier would make a fault seal more. Layers are averaged with
    the cells' `weights`.
    """
    with np.errstate(divide="ignore"):
        resistance = _across_blocks(1 / multiplier, edges, axis, np.add)
    faces = _across_blocks(np.ones(multiplier.shape), edges, axis, np.add)
    weights = faces if weights is None else _across_blocks(weights, edges, axis, np.minimum) + 1e-30
    return np.add.reduceat(weights * faces / resistance, edges[2][:-1], 2) / np.add.reduceat(weights, edges[2][:-1], 2)


def coarse_faults(faults: FaultFaces, edges: Edges) -> FaultFaces:
    coarse = FaultFaces(*(_across_blocks(each, edges, n, np.maximum) for n, each in enumerate(faults.by_axis)))
    coarse.along_i[-1] = coarse.along_j[:, -1] = 0
    return coarse


def coarsen(grid: CornerPointGrid, faults: FaultFaces, edges: Edges) -> Coarsening:
    """The coarse pillars are some of the fine ones."""
    coarse = coarse_faults(faults, edges)
    (owner, displaced), shape = _owners(faults, edges), tuple(each.size - 1 for each in edges)
    centres, weight = grid.corners.mean(axis=(3, 4)), np.where(displaced, 1e-3, 1).ravel()
    boundaries = np.concatenate([centres[..., 0], centres[:, :, -1:, 1]], axis=2)[:, :, edges[2]].reshape(
        owner.size, -1
    )
    depths = np.column_stack([np.bincount(owner.ravel(), weight * each) for each in boundaries.T])
    depths = np.maximum.accumulate(depths / np.bincount(owner.ravel(), weight)[:, None], axis=1).reshape(*shape[:2], -1)
    active = np.bincount(block_numbers(owner, edges[2]).ravel(), grid.active.ravel()).reshape(shape) > 0
    pillars = grid.pillars[np.ix_(edges[0], edges[1])][..., :2]
    upright = grid_from_columns(pillars[:, :, 0], depths, coarse, active)
    return Coarsening(move_pillars(upright, pillars - pillars[:, :, :1])[0], coarse, owner, displaced)


def _owners(faults: FaultFaces, edges: Edges) -> tuple[np.ndarray, np.ndarray]:
    owner, is_open = np.empty(faults.along_i.shape, int), np.zeros(faults.along_i.shape, bool)
    for n, ((i0, i1), (j0, j1)) in enumerate(product(pairwise(edges[0]), pairwise(edges[1]))):
        owner[i0:i1, j0:j1], own = n, FaultFaces(*(each[i0:i1, j0:j1] for each in faults.by_axis))
        if own.along_i.any() or own.along_j.any():
            side = own.blocks()
            is_open[i0:i1, j0:j1] = side != side[(i1 - i0 - 1) // 2, (j1 - j0 - 1) // 2]
    for _ in range(max(np.diff(each).max() for each in edges[:2])):
        for held, wants, cut in ((owner, is_open, faults.along_i), (owner.T, is_open.T, faults.along_j.T)):
            for here, there in permutations((slice(None, -1), slice(1, None))):
                joins = wants[here] & ~wants[there] & (cut[:-1] == 0)
                held[here][joins], wants[here][joins] = held[there][joins], False
    return owner, is_open
