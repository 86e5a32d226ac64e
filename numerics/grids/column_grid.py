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
    """Build a corner-point grid on vertical pillars from depths at the columns' centres (Farmer 2005, §7.1).

    Columns share a corner unless faults part them there, so the throw stays sharp and closes at a fault's tip.
    Corners get their thickness by averaging, so no cell can fold.

    Parameters
    ----------
    pillar_xy : (i + 1, j + 1, 2)
        Each pillar's easting and northing, in m.
    depths : (i, j, k + 1)
        The depths of the layers' boundaries at each column's centre, from the top down, in m.
    faults
        The faces along which columns are parted.
    active : (i, j, k)
        Whether each cell takes part in flow.
    pinch_out
        The thickness, in m, under which a corner closes.

    Returns
    -------
    CornerPointGrid
        The grid, in which a cell with no thickness is inactive too.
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
    top = _average_at_nodes(_extrapolate_to_corners(depths[:, :, 0], faults), node)
    layers = [_average_at_nodes(thickness[:, :, k, None, None], node) for k in range(nk)]
    boundaries = np.cumsum(np.stack([top, *layers], axis=-1), axis=-1)
    boundaries = np.moveaxis(close_thin_layers(boundaries, pinch_out), -1, 2)
    corners = np.stack([boundaries[:, :, :-1], boundaries[:, :, 1:]], axis=-1)
    has_thickness = np.diff(corners).max(axis=(3, 4, 5)) > 0
    return CornerPointGrid(_vertical_pillars(pillar_xy, depths), corners, active & has_thickness)


def _extrapolate_to_corners(surface: np.ndarray, faults: FaultFaces) -> np.ndarray:
    """Extend a surface from each column's centre to its four corners, over (i, j, 2, 2)."""
    slope_i, slope_j = block_slopes(surface, faults)
    half = np.array([-0.5, 0.5])
    return surface[..., None, None] + slope_i[..., None, None] * half[:, None] + slope_j[..., None, None] * half


def _average_at_nodes(values: np.ndarray, node: np.ndarray) -> np.ndarray:
    """Give the corners that share a node the mean of their values."""
    flat = node.ravel()
    sums = np.bincount(flat, np.broadcast_to(values, node.shape).ravel())
    return (sums / np.bincount(flat))[node]


def _vertical_pillars(pillar_xy: np.ndarray, depths: np.ndarray) -> np.ndarray:
    """Give each pillar its two points, the upper one at the mean middle depth of the columns around it."""
    middle = np.pad(depths[:, :, [0, -1]].mean(axis=2), 1, "edge")
    middle = (middle[1:, 1:] + middle[1:, :-1] + middle[:-1, 1:] + middle[:-1, :-1]) / 4
    return np.stack([np.dstack([pillar_xy, middle + below]) for below in (0, PILLAR_M)], axis=2)


def block_slopes(surface: np.ndarray, faults: FaultFaces) -> tuple[np.ndarray, np.ndarray]:
    """Return the change of a surface over (i, j) per column, along i and along j, without crossing a fault."""
    return _slope(surface, faults.along_i), _slope(surface.T, faults.along_j.T).T


def _shared_nodes(faults: FaultFaces) -> np.ndarray:
    """Number the columns' corners, over (i, j, 2, 2), so that those that coincide have the same number."""
    slot = np.arange(4 * faults.along_i.size).reshape(*faults.along_i.shape, 2, 2)
    open_i = faults.along_i[:-1] == 0
    open_j = faults.along_j[:, :-1] == 0
    first = np.r_[slot[:-1, :, 1, :][open_i].ravel(), slot[:, :-1, :, 1][open_j].ravel()]
    second = np.r_[slot[1:, :, 0, :][open_i].ravel(), slot[:, 1:, :, 0][open_j].ravel()]
    links = coo_array((np.ones(first.size, bool), (first, second)), (slot.size, slot.size))
    return connected_components(links, directed=False)[1].reshape(slot.shape)


def _slope(surface: np.ndarray, fault: np.ndarray) -> np.ndarray:
    """Average the differences to the two neighbours along axis 0, leaving out any across a fault."""
    usable = np.pad(fault[:-1] == 0, ((1, 1), (0, 0))).astype(int)
    step = np.pad(np.diff(surface, axis=0), ((1, 1), (0, 0))) * usable
    return (step[:-1] + step[1:]) / np.maximum(usable[:-1] + usable[1:], 1)
