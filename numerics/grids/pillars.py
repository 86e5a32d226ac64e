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

_REACH_CELLS, _FADING_CELLS, _LEAST_POINTS = 2.0, 4.0, 8
_LARGEST_LEAN, _LEAST_AREA = 1.5, 0.2


def follow_faults(
    grid: CornerPointGrid, faults: FaultFaces, points: np.ndarray, numbers: np.ndarray
) -> tuple[CornerPointGrid, np.ndarray]:
    """Shift and tilt vertical pillars onto faults that are given as rows of (easting, northing, depth), with numbers.

    The other pillars ease back to vertical. Also gives, for each pillar on a fault, the share of its move that it
    made. Where that is under one, a cell would have folded, and the fault remains partly a zigzag.
    """
    check_shapes(active=(grid.active, "i j k"), along_i=(faults.along_i, "i j"), along_j=(faults.along_j, "i j"))
    check_shapes(points=(points, "point 3"), numbers=(numbers, "point"))
    anchors = grid.pillars[:, :, 0]
    cell = float(np.linalg.norm(anchors[1, 1, :2] - anchors[0, 0, :2])) / np.sqrt(2)
    moves, counts = np.zeros((*anchors.shape[:2], 4)), np.zeros(anchors.shape[:2])
    for number in np.intersect1d(np.union1d(*faults.by_axis), numbers):
        own, on_fault = points[numbers == number], np.zeros(counts.shape, bool)
        for side in (slice(None, -1), slice(1, None)):
            on_fault[1:, side] |= faults.along_i == number
            on_fault[side, 1:] |= faults.along_j == number
        near = KDTree(own[:, :2]).query_ball_point(anchors[on_fault, :2], _REACH_CELLS * cell)
        for (i, j), rows in zip(np.argwhere(on_fault), near, strict=True):
            if len(rows) >= _LEAST_POINTS and np.ptp(own[rows, 2]):
                moves[i, j] += _onto_plane(own[rows] - anchors[i, j])
                counts[i, j] += 1
    moves = _spread(moves / np.maximum(counts, 1)[:, :, None], counts > 0)
    ends = np.stack([moves[:, :, :2], moves[:, :, :2] + PILLAR_M * moves[:, :, 2:]], axis=2)
    moved, share = move_pillars(grid, ends)
    return moved, share[counts > 0]


def move_pillars(grid: CornerPointGrid, moves: np.ndarray) -> tuple[CornerPointGrid, np.ndarray]:
    """By x and y over (i, j, end, 2); less where a corner would get too sharp. Also gives those shares."""
    share, moves = np.ones(moves.shape[:2]), np.pad(moves, [(0, 0)] * 3 + [(0, 1)])
    outline = replace(
        grid,
        corners=np.stack([grid.corners[:, :, 0, ..., 0], grid.corners[:, :, -1, ..., 1]], -1)[:, :, None],
        active=grid.active[:, :, :1],
    )
    for checked in (outline, grid):
        least = _LEAST_AREA * corner_areas(checked)
        while True:
            pillars = grid.pillars + share[:, :, None, None] * moves
            sharp = np.pad(
                (corner_areas(replace(checked, pillars=pillars)) < least).any(axis=(2, 3, 4, 5)), ((0, 1), (0, 1))
            )
            if not (eased := ndimage.maximum_filter(sharp, 2, mode="constant") & (share > 0)).any():
                break
            share[eased] = np.maximum(share[eased] - 0.1, 0).round(1)
    return replace(grid, pillars=pillars), share


def _onto_plane(points: np.ndarray) -> np.ndarray:
    """From the origin to the plane through them, as a level shift and a lean for each metre of depth."""
    terms = np.column_stack([np.ones(len(points)), points[:, 2]])
    line = np.linalg.lstsq(terms, points[:, :2])[0]
    level = points[:, :2] - terms @ line
    normal = np.linalg.eigh(level.T @ level)[1][:, 0]
    offset, lean = line @ normal
    return np.r_[offset * normal, np.clip(lean, -_LARGEST_LEAN, _LARGEST_LEAN) * normal]


def _spread(moves: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    """Smoothly to the other pillars, fading with distance."""
    chains = [sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n - 1, n)) for n in is_known.shape]
    roughness = sparse.kronsum(chains[1].T @ chains[1], chains[0].T @ chains[0])
    weight = 1e3 * is_known.ravel()
    system = sparse.csc_array(roughness + sparse.diags_array(weight + _FADING_CELLS**-2))
    return spsolve(system, weight[:, None] * moves.reshape(weight.size, -1)).reshape(moves.shape)
