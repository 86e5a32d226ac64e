"""A coarser grid over blocks of a faulted one.

A coarse column cannot hold a fault. It takes the depth of the fault block that its middle column lies in, and
the fault moves to its side, so that a sealing fault stays unbroken.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
from scipy import ndimage

from updip.numerics.grids.column_grid import grid_from_columns
from updip.numerics.grids.corner_point import CornerPointGrid
from updip.numerics.structure.fault_traces import FaultFaces

Edges = Sequence[np.ndarray]
"""For each axis, the fine index at which each block starts, and then the number of fine cells."""


@dataclass(frozen=True)
class Coarsening:
    grid: CornerPointGrid
    faults: FaultFaces
    displaced: np.ndarray
    """Over the fine (i, j): the columns that end up on the other side of a fault."""


def block_edges(shape: Sequence[int], block: Sequence[int]) -> list[np.ndarray]:
    """Blocks of the given size, or as near to it as divides each axis evenly."""
    counts = [max(round(size / each), 1) for size, each in zip(shape, block, strict=True)]
    return [np.arange(count + 1) * size // count for size, count in zip(shape, counts, strict=True)]


def block_sums(values: np.ndarray, edges: Edges) -> np.ndarray:
    """Sum the leading axes of an array over the blocks."""
    for axis, each in enumerate(edges):
        values = np.add.reduceat(values, each[:-1], axis)
    return values


def _across_blocks(faces: np.ndarray, edges: Edges, axis: int, combine: np.ufunc) -> np.ndarray:
    """Combine a value on the fine faces along `axis` over the path from each middle column to the next."""
    middles = [(each[:-1] + each[1:] - 1) // 2 for each in edges[:2]]
    return combine.reduceat(faces.take(middles[1 - axis], 1 - axis), middles[axis], axis)


def coarse_multipliers(multiplier: np.ndarray, edges: Edges, axis: int) -> np.ndarray:
    """Multipliers on the coarse faces along `axis` that add the same resistance as those on the fine ones.

    A coarse connection is longer, so the same multiplier would make a fault seal more.
    """
    with np.errstate(divide="ignore"):
        resistance = _across_blocks(1 / multiplier, edges, axis, np.add)
    faces = _across_blocks(np.ones(multiplier.shape), edges, axis, np.add)
    return np.add.reduceat(faces / resistance, edges[2][:-1], 2) / np.diff(edges[2])


def coarsen(grid: CornerPointGrid, faults: FaultFaces, edges: Edges) -> Coarsening:
    """Coarsen a grid whose pillars are vertical."""
    coarse = FaultFaces(*(_across_blocks(each, edges, n, np.maximum) for n, each in enumerate(faults.by_axis)))
    coarse.along_i[-1] = coarse.along_j[:, -1] = 0
    kept = _same_side_as_middle(faults, edges)
    centres = grid.corners.mean(axis=(3, 4))
    boundaries = np.concatenate([centres[..., 0], centres[:, :, -1:, 1]], axis=2)[:, :, edges[2]]
    depths = block_sums(boundaries * kept[:, :, None], edges[:2]) / block_sums(1 * kept, edges[:2])[:, :, None]
    pillar_xy = grid.pillars[np.ix_(edges[0], edges[1])][:, :, 0, :2]
    return Coarsening(
        grid_from_columns(pillar_xy, depths, coarse, block_sums(1 * grid.active, edges) > 0), coarse, ~kept
    )


def _same_side_as_middle(faults: FaultFaces, edges: Edges) -> np.ndarray:
    # Columns on the even places of a doubled map, and the faces between them on the odd ones.
    ni, nj = faults.along_i.shape
    doubled = np.zeros((2 * ni, 2 * nj), bool)
    doubled[::2, ::2], doubled[1::2, ::2], doubled[::2, 1::2] = True, faults.along_i == 0, faults.along_j == 0
    kept = np.empty((ni, nj), bool)
    for (i0, i1), (j0, j1) in product(pairwise(edges[0]), pairwise(edges[1])):
        side = ndimage.label(doubled[2 * i0 : 2 * i1 - 1, 2 * j0 : 2 * j1 - 1])[0][::2, ::2]
        kept[i0:i1, j0:j1] = side == side[(i1 - i0 - 1) // 2, (j1 - j0 - 1) // 2]
    return kept
