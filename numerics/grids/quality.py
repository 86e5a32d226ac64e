"""How well shaped the cells of a corner-point grid are."""

from dataclasses import dataclass

import numpy as np

from updip.numerics.checks import require
from updip.numerics.grids.corner_point import CornerPointGrid
from updip.numerics.grids.geometry import corner_points, find_connections


@dataclass(frozen=True)
class GridQuality:
    """The worst shapes among a grid's active cells."""

    folded_cells: int
    """The number of cells that are inside out at any corner."""
    skew_degrees: float
    """The largest difference of a corner from a right angle, on the map."""
    lean_degrees: float
    """The largest angle of a pillar from the vertical."""
    thinnest_m: float
    """The least mean thickness of a cell."""
    non_neighbour_connections: int
    """The number of connections between cells of different layers across a fault."""


def corner_areas(grid: CornerPointGrid) -> np.ndarray:
    """Compute the area that each corner's two lateral edges span, seen along its pillar.

    Returns
    -------
    (i, j, k, 2, 2, 2)
        The areas, in m². They are negative where a cell folds, whichever way round the grid's axes are.
    """
    ni, nj, _ = grid.shape
    points = corner_points(grid)
    direction = np.diff(grid.pillars, axis=2)[:, :, 0]
    lean = direction[:, :, :2] / direction[:, :, 2:]
    lean_at_corners = np.lib.stride_tricks.sliding_window_view(lean, (2, 2), (0, 1))
    lean_at_corners = np.moveaxis(lean_at_corners, 2, -1).reshape(ni, nj, 1, 2, 2, 1, 2)

    def projected(edge: np.ndarray) -> np.ndarray:
        return edge[..., :2] - lean_at_corners * edge[..., 2:]

    along_i = projected(np.diff(points, axis=3))
    along_j = projected(np.diff(points, axis=4))
    area = along_i[..., 0] * along_j[..., 1] - along_i[..., 1] * along_j[..., 0]
    handedness = np.sign(area[grid.active].sum() or area.sum())
    return area * handedness


def grid_quality(grid: CornerPointGrid) -> GridQuality:
    """Count a grid's folded cells, and measure how skewed, leaning and thin the worst ones are.

    Parameters
    ----------
    grid
        A grid with at least one active cell. Inactive cells do not count.

    Returns
    -------
    GridQuality
        The counts, the angles in degrees and the thickness in m.
    """
    require(grid.active.any(), "the grid has no active cell")
    points = corner_points(grid)
    active_points = points[grid.active]
    thickness = np.diff(grid.corners)[grid.active]
    folds_sideways = (corner_areas(grid)[grid.active] < -1e-9).any(axis=(1, 2, 3))
    is_upside_down = (thickness < -1e-6).any(axis=(1, 2, 3))

    connections = find_connections(grid, points)
    strides = np.array([grid.shape[1] * grid.shape[2], grid.shape[2], 1])
    is_non_neighbour = connections.second - connections.first != strides[connections.axis]
    return GridQuality(
        folded_cells=int((folds_sideways | is_upside_down).sum()),
        skew_degrees=_largest_skew(active_points),
        lean_degrees=_largest_lean(active_points),
        thinnest_m=float(thickness.mean(axis=(1, 2, 3)).min()),
        non_neighbour_connections=int(is_non_neighbour.sum()),
    )


def _largest_skew(points: np.ndarray) -> float:
    along_i = np.diff(points[..., :2], axis=1)
    along_j = np.diff(points[..., :2], axis=2)
    lengths = np.linalg.norm(along_i, axis=-1) * np.linalg.norm(along_j, axis=-1)
    # The cosine of a corner's angle is the sine of its difference from a right angle.
    sine = np.abs((along_i * along_j).sum(axis=-1)) / np.maximum(lengths, 1e-30)
    return float(np.degrees(np.arcsin(min(sine.max(), 1))))


def _largest_lean(points: np.ndarray) -> float:
    edge = np.diff(points, axis=3)
    lean = np.arctan2(np.hypot(edge[..., 0], edge[..., 1]), np.abs(edge[..., 2]) + 1e-6)
    return float(np.degrees(lean.max()))
