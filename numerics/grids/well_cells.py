"""The cells of a corner-point grid that a well's path crosses."""

from itertools import product

import numpy as np
from scipy.spatial import KDTree

from updip.numerics.checks import check_finite, check_shapes
from updip.numerics.grids.corner_point import CornerPointGrid

_NEAREST_COLUMNS, _SAMPLES_A_CELL, _MOST_SAMPLES = 25, 50, 200_000


def crossed_cells(grid: CornerPointGrid, path: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The active cells on a path of (easting, northing, depth), as (i, j, k) in the order that it meets them.

    Also the path's length along the axes of each, over (axis, cell). Along k it is measured across the layers.
    """
    check_shapes(path=(path, "point 3"))
    check_finite(path=path)
    thickness = np.diff(grid.corners, axis=5).mean(axis=(3, 4, 5))
    along = np.r_[0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()]
    count = int(np.clip(_SAMPLES_A_CELL * along[-1] / np.median(thickness[grid.active]), 100, _MOST_SAMPLES))
    ends = np.column_stack([np.interp(np.linspace(0, along[-1], count + 1), along, each) for each in path.T])
    points, steps = (ends[1:] + ends[:-1]) / 2, np.diff(ends, axis=0)
    is_inside, i, j, place = _find_columns(grid, points)
    points, steps = points[is_inside], steps[is_inside]
    weights = np.stack([1 - place, place], axis=-1)
    faces = np.einsum("nkabc,na,nb->nkc", grid.corners[i, j], weights[:, 0], weights[:, 1])
    holds = (faces[..., 0] <= points[:, 2:]) & (points[:, 2:] < faces[..., 1]) & grid.active[i, j]
    sample, k = np.flatnonzero(holds.any(axis=1)), holds.argmax(axis=1)[holds.any(axis=1)]
    i, j = i[sample], j[sample]
    corners = np.concatenate(
        [_pillars_at(grid, i, j, points[sample, 2]), grid.corners[i, j, k].mean(axis=3)[..., None]], 3
    )
    axes = [(corners[:, 1] - corners[:, 0]).mean(axis=1), (corners[:, :, 1] - corners[:, :, 0]).mean(axis=1)]
    basis = np.stack([*axes, np.broadcast_to([0.0, 0.0, 1.0], axes[0].shape)], axis=-1)
    lengths = np.abs(np.linalg.solve(basis, steps[sample, :, None])[..., 0]) * np.linalg.norm(basis, axis=1)
    cells, first, which = np.unique(np.ravel_multi_index((i, j, k), grid.shape), return_index=True, return_inverse=True)
    order = np.argsort(first)
    summed = np.array([np.bincount(which, each, cells.size) for each in lengths.T])
    return np.column_stack(np.unravel_index(cells[order], grid.shape)), summed[:, order]


def _pillars_at(grid: CornerPointGrid, i: np.ndarray, j: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """The easting and northing of each column's four pillars at its own depth, over (column, 2, 2, 2)."""
    found = np.empty((i.size, 2, 2, 2))
    for a, b in product((0, 1), repeat=2):
        upper, lower = grid.pillars[i + a, j + b].transpose(1, 0, 2)
        found[:, a, b] = (upper + (lower - upper) * ((depth - upper[:, 2]) / (lower - upper)[:, 2])[:, None])[:, :2]
    return found


def _find_columns(grid: CornerPointGrid, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Which points lie in a column with an active cell; and for those, the column and the place in it from 0 to 1."""
    i, j = np.nonzero(grid.active.any(axis=2))
    centres = _pillars_at(grid, i, j, grid.corners[i, j].mean(axis=(1, 2, 3, 4))).mean(axis=(1, 2))
    nearest = KDTree(centres).query(points[:, :2], range(1, min(_NEAREST_COLUMNS, i.size) + 1))[1]
    column, places = np.full(len(points), -1), np.zeros((len(points), 2))
    for candidates in nearest.T:
        left = np.flatnonzero(column < 0)
        corners = _pillars_at(grid, i[candidates[left]], j[candidates[left]], points[left, 2])
        place = _unmap(corners - points[left, None, None, :2])
        fits = ((place >= -1e-9) & (place <= 1 + 1e-9)).all(axis=1)
        column[left[fits]], places[left[fits]] = candidates[left[fits]], place[fits]
    found = column >= 0
    return found, i[column[found]], j[column[found]], places[found]


def _unmap(corners: np.ndarray) -> np.ndarray:
    """Where the bilinear map of each quadrilateral reaches the origin, by Newton's method."""
    base, along_i, along_j = corners[:, 0, 0], corners[:, 1, 0] - corners[:, 0, 0], corners[:, 0, 1] - corners[:, 0, 0]
    twist, a, b = corners[:, 1, 1] - base - along_i - along_j, *np.full((2, len(corners), 1), 0.5)
    with np.errstate(all="ignore"):
        for _ in range(6):
            miss, u, v = (
                (base + a * along_i + b * (along_j + a * twist)).T,
                (along_i + b * twist).T,
                (along_j + a * twist).T,
            )
            area = u[0] * v[1] - u[1] * v[0]
            a = a - ((miss[0] * v[1] - miss[1] * v[0]) / area)[:, None]
            b = b - ((u[0] * miss[1] - u[1] * miss[0]) / area)[:, None]
    return np.hstack([a, b])
