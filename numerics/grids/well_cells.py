"""The cells of a corner-point grid that a well's path crosses."""

from itertools import product

import numpy as np
from scipy.spatial import KDTree

from updip.numerics.checks import check_finite, check_shapes
from updip.numerics.grids.corner_point import CornerPointGrid

_NEAREST_COLUMNS = 25  # A point is looked for in so many columns, since leaning pillars can carry it from the nearest.
_SAMPLES_A_CELL = 50  # The path is sampled so often in the median thickness of a cell,
_SAMPLE_COUNT_RANGE = (100, 200_000)  # within these bounds for the whole path.
_NEWTON_ITERATIONS = 6


def crossed_cells(grid: CornerPointGrid, path: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find the active cells that a well's path crosses, and its length in each.

    Parameters
    ----------
    grid
        The grid.
    path : (point, 3)
        The easting, northing and depth of points along the well, in m, with straight lines between them.

    Returns
    -------
    cells : (cell, 3)
        The cells' (i, j, k), in the order in which the path first meets them.
    lengths : (3, cell)
        The path's length along each cell's axes, in m. Along k it is measured across the layers.
    """
    check_shapes(path=(path, "point 3"))
    check_finite(path=path)
    points, steps = _sample_path(grid, path)
    in_column, i, j, place = _find_columns(grid, points)
    points = points[in_column]
    steps = steps[in_column]
    in_cell, k = _find_layers(grid, i, j, place, points[:, 2])
    i, j = i[in_cell], j[in_cell]
    lengths = _lengths_along_axes(grid, i, j, k, points[in_cell, 2], steps[in_cell])

    flat = np.ravel_multi_index((i, j, k), grid.shape)
    cells, first_sample, cell_of_sample = np.unique(flat, return_index=True, return_inverse=True)
    order = np.argsort(first_sample)
    summed = np.array([np.bincount(cell_of_sample, along_axis, cells.size) for along_axis in lengths.T])
    return np.column_stack(np.unravel_index(cells[order], grid.shape)), summed[:, order]


def _sample_path(grid: CornerPointGrid, path: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cut a path into short, even steps, and return the middle and the vector of each."""
    thickness = np.diff(grid.corners, axis=5).mean(axis=(3, 4, 5))
    measured_depth = np.r_[0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()]
    wanted = _SAMPLES_A_CELL * measured_depth[-1] / np.median(thickness[grid.active])
    count = int(np.clip(wanted, *_SAMPLE_COUNT_RANGE))
    cuts = np.linspace(0, measured_depth[-1], count + 1)
    ends = np.column_stack([np.interp(cuts, measured_depth, coordinate) for coordinate in path.T])
    return (ends[1:] + ends[:-1]) / 2, np.diff(ends, axis=0)


def _find_layers(
    grid: CornerPointGrid, i: np.ndarray, j: np.ndarray, place: np.ndarray, depth: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return which points lie in an active cell of their column, and the layer of each that does."""
    weights = np.stack([1 - place, place], axis=-1)
    top_and_base = np.einsum("nkabc,na,nb->nkc", grid.corners[i, j], weights[:, 0], weights[:, 1])
    holds = (top_and_base[..., 0] <= depth[:, None]) & (depth[:, None] < top_and_base[..., 1]) & grid.active[i, j]
    in_cell = holds.any(axis=1)
    return in_cell, holds.argmax(axis=1)[in_cell]


def _lengths_along_axes(
    grid: CornerPointGrid, i: np.ndarray, j: np.ndarray, k: np.ndarray, depth: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    """Resolve each step along its cell's dipping i and j axes and the vertical, over (step, axis)."""
    middle_depths = grid.corners[i, j, k].mean(axis=3)[..., None]
    corners = np.concatenate([_pillars_at(grid, i, j, depth), middle_depths], 3)
    along_i = (corners[:, 1] - corners[:, 0]).mean(axis=1)
    along_j = (corners[:, :, 1] - corners[:, :, 0]).mean(axis=1)
    down = np.broadcast_to([0.0, 0.0, 1.0], along_i.shape)
    basis = np.stack([along_i, along_j, down], axis=-1)
    components = np.linalg.solve(basis, steps[:, :, None])[..., 0]
    return np.abs(components) * np.linalg.norm(basis, axis=1)


def _pillars_at(grid: CornerPointGrid, i: np.ndarray, j: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """Return the easting and northing of each column's four pillars at its own depth, over (column, 2, 2, 2)."""
    positions = np.empty((i.size, 2, 2, 2))
    for a, b in product((0, 1), repeat=2):
        upper, lower = grid.pillars[i + a, j + b].transpose(1, 0, 2)
        direction = lower - upper
        share = (depth - upper[:, 2]) / direction[:, 2]
        positions[:, a, b] = (upper + direction * share[:, None])[:, :2]
    return positions


def _find_columns(grid: CornerPointGrid, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return which points lie in a column with an active cell; and for those, i, j and the place from 0 to 1."""
    i, j = np.nonzero(grid.active.any(axis=2))
    middle_depth = grid.corners[i, j].mean(axis=(1, 2, 3, 4))
    centres = _pillars_at(grid, i, j, middle_depth).mean(axis=(1, 2))
    _, nearest = KDTree(centres).query(points[:, :2], range(1, min(_NEAREST_COLUMNS, i.size) + 1))
    column = np.full(len(points), -1)
    places = np.zeros((len(points), 2))
    for candidates in nearest.T:
        unplaced = np.flatnonzero(column < 0)
        tried = candidates[unplaced]
        corners = _pillars_at(grid, i[tried], j[tried], points[unplaced, 2])
        place = _invert_bilinear(corners - points[unplaced, None, None, :2])
        fits = ((place >= -1e-9) & (place <= 1 + 1e-9)).all(axis=1)
        column[unplaced[fits]] = tried[fits]
        places[unplaced[fits]] = place[fits]
    found = column >= 0
    return found, i[column[found]], j[column[found]], places[found]


def _invert_bilinear(corners: np.ndarray) -> np.ndarray:
    """Find where the bilinear map of each quadrilateral reaches the origin, by Newton's method."""
    base = corners[:, 0, 0]
    along_i = corners[:, 1, 0] - base
    along_j = corners[:, 0, 1] - base
    twist = corners[:, 1, 1] - base - along_i - along_j
    a, b = np.full((2, len(corners), 1), 0.5)
    with np.errstate(all="ignore"):  # A collapsed column gives NaN, which fits no point.
        for _ in range(_NEWTON_ITERATIONS):
            miss = (base + a * along_i + b * (along_j + a * twist)).T
            by_a = (along_i + b * twist).T
            by_b = (along_j + a * twist).T
            determinant = by_a[0] * by_b[1] - by_a[1] * by_b[0]
            a = a - ((miss[0] * by_b[1] - miss[1] * by_b[0]) / determinant)[:, None]
            b = b - ((by_a[0] * miss[1] - by_a[1] * miss[0]) / determinant)[:, None]
    return np.hstack([a, b])
