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

_DISPLACED_WEIGHT = 1e-3  # A fine column on the wrong side of a fault hardly counts in its coarse column's depths.

Edges = Sequence[np.ndarray]
"""For each axis, the fine index at which each block starts, and then the number of fine cells."""


@dataclass(frozen=True)
class Coarsening:
    """A coarse grid, its faults, and where each fine column went."""

    grid: CornerPointGrid
    faults: FaultFaces
    owner: np.ndarray
    """Over the fine (i, j): the flat index of the coarse column that holds its rock."""
    displaced: np.ndarray
    """Over the fine (i, j): whether the column's fault block is too small for any coarse column."""


def block_edges(shape: Sequence[int], block: Sequence[int]) -> list[np.ndarray]:
    """Divide a grid into blocks of a given size, or as near to it as divides each axis evenly.

    Parameters
    ----------
    shape
        The number of fine cells along each axis.
    block
        The number wanted in a block, along each axis.

    Returns
    -------
    list of (block + 1,)
        For each axis, the fine index at which each block starts, and then the number of fine cells.
    """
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
    """Return the flat index of each fine cell's coarse cell, over (i, j, k), from `Coarsening.owner`."""
    layers = layer_edges.size - 1
    coarse_layer = np.repeat(np.arange(layers), np.diff(layer_edges))
    return owner[:, :, None] * layers + coarse_layer


def _across_blocks(faces: np.ndarray, edges: Edges, axis: int, combine: np.ufunc) -> np.ndarray:
    """Combine a value on the fine faces along `axis` over the path from each middle column to the next."""
    middles = [(each[:-1] + each[1:] - 1) // 2 for each in edges[:2]]
    middle_rows = faces.take(middles[1 - axis], 1 - axis)
    return combine.reduceat(middle_rows, middles[axis], axis)


def coarse_multipliers(
    multiplier: np.ndarray, edges: Edges, axis: int, weights: np.ndarray | None = None
) -> np.ndarray:
    """Compute transmissibility multipliers on coarse faces that add the same resistance as those on the fine faces.

    A coarse connection is longer, so the same multiplier would make a fault seal more.

    Parameters
    ----------
    multiplier : (i, j, k)
        The multiplier on each fine cell's far face along `axis`.
    edges
        The blocks, as from `block_edges`.
    axis
        0 for i, or 1 for j.
    weights : (i, j, k), optional
        The fine cells' weights in the mean over layers. By default they are equal.

    Returns
    -------
    (coarse i, coarse j, coarse k)
        The multiplier on each coarse cell's far face.
    """
    with np.errstate(divide="ignore"):
        resistance = _across_blocks(1 / multiplier, edges, axis, np.add)
    faces = _across_blocks(np.ones(multiplier.shape), edges, axis, np.add)
    weights = faces if weights is None else _across_blocks(weights, edges, axis, np.minimum) + 1e-30
    # Along a path the faces are in series, and the layers of a block are in parallel.
    first_layers = edges[2][:-1]
    return np.add.reduceat(weights * faces / resistance, first_layers, 2) / np.add.reduceat(weights, first_layers, 2)


def coarse_faults(faults: FaultFaces, edges: Edges) -> FaultFaces:
    """Put on each coarse face the highest-numbered fault between its two blocks' middle columns."""
    along_i = _across_blocks(faults.along_i, edges, 0, np.maximum)
    along_j = _across_blocks(faults.along_j, edges, 1, np.maximum)
    # The last block has no neighbour to be parted from.
    along_i[-1] = 0
    along_j[:, -1] = 0
    return FaultFaces(along_i, along_j)


def coarsen(grid: CornerPointGrid, faults: FaultFaces, edges: Edges) -> Coarsening:
    """Build the coarse grid over blocks of a fine one. Its pillars are some of the fine ones.

    Parameters
    ----------
    grid, faults
        The fine grid and its faulted faces.
    edges
        The blocks, as from `block_edges`.

    Returns
    -------
    Coarsening
        The coarse grid, in which a cell is active if any of its fine cells is.
    """
    shape = tuple(axis_edges.size - 1 for axis_edges in edges)
    new_faults = coarse_faults(faults, edges)
    owner, displaced = _owners(faults, edges)
    depths = _mean_boundaries(grid, edges[2], owner, displaced).reshape(*shape[:2], -1)
    active_counts = np.bincount(block_numbers(owner, edges[2]).ravel(), grid.active.ravel())
    pillar_xy = grid.pillars[np.ix_(edges[0], edges[1])][..., :2]
    upright = grid_from_columns(pillar_xy[:, :, 0], depths, new_faults, active_counts.reshape(shape) > 0)
    leaning, _ = move_pillars(upright, pillar_xy - pillar_xy[:, :, :1])
    return Coarsening(leaning, new_faults, owner, displaced)


def _mean_boundaries(
    grid: CornerPointGrid, layer_edges: np.ndarray, owner: np.ndarray, displaced: np.ndarray
) -> np.ndarray:
    """Average the depths of the coarse layers' boundaries over each coarse column, as (column, boundary)."""
    face_depths = grid.corners.mean(axis=(3, 4))
    fine_boundaries = np.concatenate([face_depths[..., 0], face_depths[:, :, -1:, 1]], axis=2)
    boundaries = fine_boundaries[:, :, layer_edges].reshape(owner.size, -1)
    weight = np.where(displaced, _DISPLACED_WEIGHT, 1).ravel()
    sums = np.column_stack([np.bincount(owner.ravel(), weight * depth) for depth in boundaries.T])
    means = sums / np.bincount(owner.ravel(), weight)[:, None]
    return np.maximum.accumulate(means, axis=1)


def _owners(faults: FaultFaces, edges: Edges) -> tuple[np.ndarray, np.ndarray]:
    """Return `Coarsening.owner` and `Coarsening.displaced`."""
    owner = np.empty(faults.along_i.shape, int)
    displaced = np.zeros(faults.along_i.shape, bool)
    for number, ((i0, i1), (j0, j1)) in enumerate(product(pairwise(edges[0]), pairwise(edges[1]))):
        owner[i0:i1, j0:j1] = number
        block_faults = FaultFaces(faults.along_i[i0:i1, j0:j1], faults.along_j[i0:i1, j0:j1])
        if block_faults.along_i.any() or block_faults.along_j.any():
            fault_block = block_faults.blocks()
            of_middle = fault_block[(i1 - i0 - 1) // 2, (j1 - j0 - 1) // 2]
            displaced[i0:i1, j0:j1] = fault_block != of_middle

    widest_block = max(np.diff(axis_edges).max() for axis_edges in edges[:2])
    for _ in range(widest_block):
        _join_neighbours(owner, displaced, faults.along_i)
        _join_neighbours(owner.T, displaced.T, faults.along_j.T)
    return owner, displaced


def _join_neighbours(owner: np.ndarray, displaced: np.ndarray, fault: np.ndarray) -> None:
    """Give displaced columns, in place, the owner of a settled neighbour along axis 0 that no fault parts from them."""
    for here, there in permutations((slice(None, -1), slice(1, None))):
        joins = displaced[here] & ~displaced[there] & (fault[:-1] == 0)
        owner[here][joins] = owner[there][joins]
        displaced[here][joins] = False
