"""How well shaped the cells of a corner-point grid are."""

from dataclasses import dataclass

import numpy as np

from updip.numerics.checks import require
from updip.numerics.grids.corner_point import CornerPointGrid
from updip.numerics.grids.geometry import corner_points, find_connections


@dataclass(frozen=True)
class GridQuality:
    """Of the active cells."""

    folded_cells: int
    """Those that are inside out at any corner."""
    skew_degrees: float
    """The largest difference of a corner from a right angle, on the map."""
    lean_degrees: float
    """The largest of a pillar, from the vertical."""
    thinnest_m: float
    """The least mean thickness."""
    non_neighbour_connections: int


def corner_areas(grid: CornerPointGrid) -> np.ndarray:
    """Over (i, j, k, 2, 2, 2): the area of a corner's two edges, seen along its pillar. A fold is negative."""
    points, (ni, nj, _) = corner_points(grid), grid.shape
    along = np.diff(grid.pillars, axis=2)[:, :, 0]
    lean = np.lib.stride_tricks.sliding_window_view(along[:, :, :2] / along[:, :, 2:], (2, 2), (0, 1))
    lean = np.moveaxis(lean, 2, -1).reshape(ni, nj, 1, 2, 2, 1, 2)
    u, v = (edge[..., :2] - lean * edge[..., 2:] for edge in (np.diff(points, axis=3), np.diff(points, axis=4)))
    area = u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]
    return area * np.sign(area[grid.active].sum() or area.sum())


def grid_quality(grid: CornerPointGrid) -> GridQuality:
    """How many active cells are folded, and how skewed, leaning and thin the worst ones are."""
    require(grid.active.any(), "the grid has no active cell")
    points, thickness = corner_points(grid), np.diff(grid.corners)[grid.active]
    folded = (corner_areas(grid)[grid.active] < -1e-9).any(axis=(1, 2, 3)) | (thickness < -1e-6).any(axis=(1, 2, 3))
    u, v = (np.diff(points[grid.active][..., :2], axis=axis) for axis in (1, 2))
    sine = np.abs((u * v).sum(axis=-1)) / np.maximum(np.linalg.norm(u, axis=-1) * np.linalg.norm(v, axis=-1), 1e-30)
    along, links = np.diff(points[grid.active], axis=3), find_connections(grid, points)
    lean = np.arctan2(np.hypot(along[..., 0], along[..., 1]), np.abs(along[..., 2]) + 1e-6)
    apart = links.second - links.first != np.array([grid.shape[1] * grid.shape[2], grid.shape[2], 1])[links.axis]
    angles = np.degrees([np.arcsin(min(sine.max(), 1)), lean.max()]).tolist()
    return GridQuality(
        int(folded.sum()), angles[0], angles[1], float(thickness.mean(axis=(1, 2, 3)).min()), int(apart.sum())
    )
