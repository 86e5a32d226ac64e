"""Moving a grid's pillars onto its faults, as far as the cells allow (Farmer 2005, §3.1 and §7.1)."""

from dataclasses import replace

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

from updip.numerics.checks import check_shapes
from updip.numerics.grids.column_grid import PILLAR_M
from updip.numerics.grids.corner_point import CornerPointGrid
from updip.numerics.grids.quality import corner_areas
from updip.numerics.structure.fault_traces import FaultFaces

_REACH_CELLS = 2.0  # A pillar's fault plane is fitted to the points within this distance on the map,
_LEAST_POINTS = 8  # if there are at least so many.
_FADING_CELLS = 4.0  # The distance over which the moves fade away from a fault.
_FAULT_PILLAR_WEIGHT = 1e3  # Holds the pillars on faults to their moves while the others are smoothed.
_LARGEST_LEAN = 1.5  # Metres sideways for each metre of depth.
_LEAST_AREA = 0.2  # The share of its area that a corner must keep.
_EASING_STEP = 0.1  # The share of its move that a pillar gives up each time that a corner beside it is too sharp.


def follow_faults(
    grid: CornerPointGrid, faults: FaultFaces, points: np.ndarray, numbers: np.ndarray
) -> tuple[CornerPointGrid, np.ndarray]:
    """Shift and tilt a grid's vertical pillars onto its faults (Farmer 2005, §3.1 and §7.1).

    The other pillars ease back to vertical with distance.

    Parameters
    ----------
    grid
        A grid on vertical pillars, as from `grid_from_columns`.
    faults
        The grid's faulted faces, with each fault's number.
    points : (point, 3)
        The easting, northing and depth of points on the faults, in m.
    numbers : (point,)
        The number of each point's fault.

    Returns
    -------
    grid : CornerPointGrid
        The grid with its pillars moved.
    share : (pillar,)
        For each pillar that was fitted to a fault, the share of its move that it made. Where that is under 1, a
        cell would have folded, and the fault remains partly a zigzag.
    """
    check_shapes(active=(grid.active, "i j k"), along_i=(faults.along_i, "i j"), along_j=(faults.along_j, "i j"))
    check_shapes(points=(points, "point 3"), numbers=(numbers, "point"))
    anchors = grid.pillars[:, :, 0]
    cell_width = float(np.linalg.norm(anchors[1, 1, :2] - anchors[0, 0, :2])) / np.sqrt(2)
    moves = np.zeros((*anchors.shape[:2], 4))  # The shift east and north, and then the lean east and north.
    fault_counts = np.zeros(anchors.shape[:2])
    for number in np.intersect1d(np.union1d(*faults.by_axis), numbers):
        fault_points = points[numbers == number]
        on_fault = _pillars_on_fault(faults, number)
        nearby = KDTree(fault_points[:, :2]).query_ball_point(anchors[on_fault, :2], _REACH_CELLS * cell_width)
        for (i, j), rows in zip(np.argwhere(on_fault), nearby, strict=True):
            # Points at one depth say nothing about the dip.
            if len(rows) >= _LEAST_POINTS and np.ptp(fault_points[rows, 2]):
                moves[i, j] += _onto_plane(fault_points[rows] - anchors[i, j])
                fault_counts[i, j] += 1

    is_fitted = fault_counts > 0
    moves = _spread(moves / np.maximum(fault_counts, 1)[:, :, None], is_fitted)
    shift = moves[:, :, :2]
    lean = moves[:, :, 2:]
    moved, share = move_pillars(grid, np.stack([shift, shift + PILLAR_M * lean], axis=2))
    return moved, share[is_fitted]


def move_pillars(grid: CornerPointGrid, moves: np.ndarray) -> tuple[CornerPointGrid, np.ndarray]:
    """Move a grid's pillars sideways, but less far where a cell's corner would get too sharp.

    Parameters
    ----------
    grid
        The grid. Its corners keep their depths.
    moves : (i + 1, j + 1, 2, 2)
        For each pillar's upper and lower point, the move east and north, in m.

    Returns
    -------
    grid : CornerPointGrid
        The grid with its pillars moved.
    share : (i + 1, j + 1)
        The share of its move that each pillar made.
    """
    share = np.ones(moves.shape[:2])
    moves = np.pad(moves, [(0, 0), (0, 0), (0, 0), (0, 1)])  # No move in depth.
    # One layer from the top to the base is quick to check, and leaves little to ease in the whole grid.
    top_and_base = np.stack([grid.corners[:, :, 0, ..., 0], grid.corners[:, :, -1, ..., 1]], -1)
    outline = replace(grid, corners=top_and_base[:, :, None], active=grid.active[:, :, :1])
    for checked in (outline, grid):
        least_areas = _LEAST_AREA * corner_areas(checked)
        while True:
            pillars = grid.pillars + share[:, :, None, None] * moves
            areas = corner_areas(replace(checked, pillars=pillars))
            is_sharp = (areas < least_areas).any(axis=(2, 3, 4, 5))
            beside_sharp = ndimage.maximum_filter(np.pad(is_sharp, ((0, 1), (0, 1))), 2, mode="constant")
            eased = beside_sharp & (share > 0)
            if not eased.any():
                break
            share[eased] = np.maximum(share[eased] - _EASING_STEP, 0).round(1)
    return replace(grid, pillars=pillars), share


def _pillars_on_fault(faults: FaultFaces, number: int) -> np.ndarray:
    """Mark, over (i + 1, j + 1), the pillars at both ends of one fault's faces."""
    ni, nj = faults.along_i.shape
    on_fault = np.zeros((ni + 1, nj + 1), bool)
    for end in (slice(None, -1), slice(1, None)):
        on_fault[1:, end] |= faults.along_i == number
        on_fault[end, 1:] |= faults.along_j == number
    return on_fault


def _onto_plane(points: np.ndarray) -> np.ndarray:
    """Return the level shift, and the lean for each metre of depth, from the origin to the plane through points."""
    terms = np.column_stack([np.ones(len(points)), points[:, 2]])
    trend = np.linalg.lstsq(terms, points[:, :2])[0]
    # Without their trend with depth, the points lie along the strike. They vary least across it.
    detrended = points[:, :2] - terms @ trend
    _, directions = np.linalg.eigh(detrended.T @ detrended)
    across_strike = directions[:, 0]
    offset, lean = trend @ across_strike
    return np.r_[offset * across_strike, np.clip(lean, -_LARGEST_LEAN, _LARGEST_LEAN) * across_strike]


def _spread(moves: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    """Spread the known moves smoothly to the other pillars, fading with distance."""
    along_i, along_j = (sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n - 1, n)) for n in is_known.shape)
    laplacian = sparse.kronsum(along_j.T @ along_j, along_i.T @ along_i)
    weight = _FAULT_PILLAR_WEIGHT * is_known.ravel()
    system = sparse.csc_array(laplacian + sparse.diags_array(weight + _FADING_CELLS**-2))
    return spsolve(system, weight[:, None] * moves.reshape(weight.size, -1)).reshape(moves.shape)
