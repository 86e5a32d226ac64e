"""Corner-point grids on vertical pillars, with nodes split along zigzag faults (Farmer 2005, §7.1)."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from updip.numerics.grids.corner_point import CornerPointGrid
from updip.numerics.structure.fault_traces import FaultFaces


def grid_from_columns(
    pillar_xy: np.ndarray, depths: np.ndarray, faults: FaultFaces, active: np.ndarray
) -> CornerPointGrid:
    """Build the cells from the depths of the layer boundaries at the column centres, over (i, j, k + 1).

    `pillar_xy` has shape (ni + 1, nj + 1, 2). Columns share a corner unless faults part them there, so the throw
    stays sharp and closes at a fault's tip. Corners get their thickness by averaging, so no cell can fold.
    """
    thickness = np.diff(depths, axis=2)
    if not (np.isfinite(depths).all() and (thickness >= 0).all()):
        raise ValueError("the layer boundaries must be finite, and ordered top down in every column")
    node = _shared_nodes(faults)
    top = depths[:, :, 0]
    slope_i, slope_j = _slope(top, faults.along_i), _slope(top.T, faults.along_j.T).T
    half = np.array([-0.5, 0.5])
    estimates = top[..., None, None] + slope_i[..., None, None] * half[:, None] + slope_j[..., None, None] * half

    def averaged(values: np.ndarray) -> np.ndarray:
        flat = node.ravel()
        return (np.bincount(flat, np.broadcast_to(values, node.shape).ravel()) / np.bincount(flat))[node]

    steps = [averaged(thickness[:, :, k, None, None]) for k in range(thickness.shape[2])]
    boundaries = np.cumsum(np.stack([averaged(estimates), *steps], axis=2), axis=2)
    corners = np.stack([boundaries[:, :, :-1], boundaries[:, :, 1:]], axis=-1)
    ends = [np.insert(pillar_xy, 2, depth, axis=2) for depth in (corners.min() - 1, corners.max() + 1)]
    return CornerPointGrid(np.stack(ends, axis=2), corners, active)


def _shared_nodes(faults: FaultFaces) -> np.ndarray:
    """A number over (i, j, 2, 2) that is the same for the column corners that coincide."""
    slot = np.arange(4 * faults.along_i.size).reshape(*faults.along_i.shape, 2, 2)
    open_i, open_j = faults.along_i[:-1] == 0, faults.along_j[:, :-1] == 0
    first = np.r_[slot[:-1, :, 1, :][open_i].ravel(), slot[:, :-1, :, 1][open_j].ravel()]
    second = np.r_[slot[1:, :, 0, :][open_i].ravel(), slot[:, 1:, :, 0][open_j].ravel()]
    links = coo_array((np.ones(first.size, bool), (first, second)), (slot.size, slot.size))
    return connected_components(links, directed=False)[1].reshape(slot.shape)


def _slope(surface: np.ndarray, fault: np.ndarray) -> np.ndarray:
    """The change per column along the first axis, from the neighbours that are in the same block."""
    usable = np.pad(fault[:-1] == 0, ((1, 1), (0, 0))).astype(int)
    step = np.pad(np.diff(surface, axis=0), ((1, 1), (0, 0))) * usable
    return (step[:-1] + step[1:]) / np.maximum(usable[:-1] + usable[1:], 1)
