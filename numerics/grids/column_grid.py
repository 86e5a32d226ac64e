"""Corner-point grids on vertical pillars, with nodes split along zigzag faults (Farmer 2005, §7.1)."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from updip.numerics.checks import ArgumentError, as_floats, check_finite, check_masks, check_shapes
from updip.numerics.grids.corner_point import CornerPointGrid
from updip.numerics.grids.layering import close_thin_layers
from updip.numerics.structure.fault_traces import FaultFaces

PILLAR_M = 100.0
"""A pillar's upper point is in the middle of the layers, where maps show it, and its lower one so much deeper."""


def grid_from_columns(
    pillar_xy: np.ndarray, depths: np.ndarray, faults: FaultFaces, active: np.ndarray, pinch_out: float = 0.0
) -> CornerPointGrid:
    """Build the cells from the depths of the layer boundaries at the column centres, over (i, j, k + 1).

    `pillar_xy` has shape (ni + 1, nj + 1, 2). Columns share a corner unless faults part them there, so the throw
    stays sharp and closes at a fault's tip. Corners get their thickness by averaging, so no cell can fold.
    One that is thinner than `pinch_out` closes, and a cell with no thickness is inactive.
    """
    check_shapes(active=(active, "i j k"), along_i=(faults.along_i, "i j"), along_j=(faults.along_j, "i j"))
    ni, nj, nk = active.shape
    check_shapes(pillar_xy=(pillar_xy, f"{ni + 1} {nj + 1} 2"), depths=(depths, f"{ni} {nj} {nk + 1}"))
    check_masks(active=active)
    check_finite(pillar_xy=pillar_xy)
    depths = as_floats(depths)
    thickness = np.diff(depths, axis=2)
    if not (np.isfinite(depths).all() and (thickness >= 0).all()):
        raise ArgumentError("the layer boundaries must be finite, and ordered top down in every column")
    node = _shared_nodes(faults)
    top = depths[:, :, 0]
    slope_i, slope_j = block_slopes(top, faults)
    half = np.array([-0.5, 0.5])
    estimates = top[..., None, None] + slope_i[..., None, None] * half[:, None] + slope_j[..., None, None] * half

    def averaged(values: np.ndarray) -> np.ndarray:
        flat = node.ravel()
        return (np.bincount(flat, np.broadcast_to(values, node.shape).ravel()) / np.bincount(flat))[node]

    steps = [averaged(thickness[:, :, k, None, None]) for k in range(thickness.shape[2])]
    boundaries = np.moveaxis(
        close_thin_layers(np.cumsum(np.stack([averaged(estimates), *steps], axis=-1), axis=-1), pinch_out), -1, 2
    )
    corners = np.stack([boundaries[:, :, :-1], boundaries[:, :, 1:]], axis=-1)
    middle = np.pad(depths[:, :, [0, -1]].mean(axis=2), 1, "edge")
    middle = (middle[1:, 1:] + middle[1:, :-1] + middle[:-1, 1:] + middle[:-1, :-1]) / 4
    pillars = np.stack([np.dstack([pillar_xy, middle + each]) for each in (0, PILLAR_M)], axis=2)
    return CornerPointGrid(pillars, corners, active & (np.diff(corners).max(axis=(3, 4, 5)) > 0))


def block_slopes(surface: np.ndarray, faults: FaultFaces) -> tuple[np.ndarray, np.ndarray]:
    """The change per column along i and j, from the neighbours that no fault parts from it."""
    return _slope(surface, faults.along_i), _slope(surface.T, faults.along_j.T).T


def _shared_nodes(faults: FaultFaces) -> np.ndarray:
    """A number over (i, j, 2, 2) that is the same for the column corners that coincide."""
    slot = np.arange(4 * faults.along_i.size).reshape(*faults.along_i.shape, 2, 2)
    open_i, open_j = faults.along_i[:-1] == 0, faults.along_j[:, :-1] == 0
    first = np.r_[slot[:-1, :, 1, :][open_i].ravel(), slot[:, :-1, :, 1][open_j].ravel()]
    second = np.r_[slot[1:, :, 0, :][open_i].ravel(), slot[:, 1:, :, 0][open_j].ravel()]
    links = coo_array((np.ones(first.size, bool), (first, second)), (slot.size, slot.size))
    return connected_components(links, directed=False)[1].reshape(slot.shape)


def _slope(surface: np.ndarray, fault: np.ndarray) -> np.ndarray:
    usable = np.pad(fault[:-1] == 0, ((1, 1), (0, 0))).astype(int)
    step = np.pad(np.diff(surface, axis=0), ((1, 1), (0, 0))) * usable
    return (step[:-1] + step[1:]) / np.maximum(usable[:-1] + usable[1:], 1)
