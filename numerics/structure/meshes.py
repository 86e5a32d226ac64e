"""Between triangulated surfaces and the samples of a survey. Positions are fractional indices."""

import numpy as np
from scipy import ndimage
from scipy.spatial import Delaunay, QhullError

from updip.numerics.jit import kernel

_ON_A_NODE = 0.05


def paint_triangles(
    points: np.ndarray, values: np.ndarray, triangles: np.ndarray, shape: tuple[int, int]
) -> np.ndarray:
    """Interpolate linearly to the nodes of a map that the triangles cover, and leave the others NaN."""
    painted = np.full(shape, np.nan)
    found = _crossings(np.column_stack([points, values])[triangles], *shape)
    painted[found[:, 0].astype(int), found[:, 1].astype(int)] = found[:, 2]
    return painted


def sample_grid(values: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """Interpolate bilinearly, with NaN wherever a node that counts has none. One that barely counts may be missing."""
    total, weight = (
        ndimage.map_coordinates(each, [i, j], order=1, mode="grid-constant")
        for each in (np.nan_to_num(values), 1.0 * np.isfinite(values))
    )
    return np.where(weight > 1 - _ON_A_NODE, total, np.nan) / np.maximum(weight, _ON_A_NODE)


def grid_triangles(known: np.ndarray) -> np.ndarray:
    """Two for each square of a map, as far as their corners are known, by flat index."""
    node = np.arange(known.size).reshape(known.shape)
    a, b, c, d = (part.ravel() for part in (node[:-1, :-1], node[1:, :-1], node[1:, 1:], node[:-1, 1:]))
    triangles = np.r_[np.column_stack([a, b, c]), np.column_stack([a, c, d])]
    return triangles[known.ravel()[triangles].all(axis=1)]


def grid_picks(points: np.ndarray, values: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Picks on most traces are kept as they are, holes and all. Sparser ones are joined across their usual gaps."""
    nodes, gridded = np.rint(points), np.full(shape, np.nan)
    exact = (np.abs(points - nodes) < _ON_A_NODE).all(axis=1) & ((nodes >= 0) & (nodes < shape)).all(axis=1)
    gridded[tuple(nodes[exact].astype(int).T)] = values[exact]
    known = np.isfinite(gridded)
    if 2 * known.sum() > len(grid_triangles(known)) > 1.4 * known.sum():
        return gridded
    triangles = _delaunay(points)
    if not triangles.size:
        return gridded
    sides = np.linalg.norm(points[triangles] - points[np.roll(triangles, 1, axis=1)], axis=2).max(axis=1)
    usual = triangles[sides <= 2.5 * np.percentile(sides, 75)]
    return np.where(known, gridded, paint_triangles(points, values, usual, shape))


def triangulate_sticks(points: np.ndarray) -> np.ndarray:
    """Join a fault's points in the plane that fits them best, so that sticks may cross or come in any order."""
    if len(points) < 3:
        return np.empty((0, 3), int)
    centred = points - points.mean(axis=0)
    return _delaunay(centred @ np.linalg.eigh(centred.T @ centred)[1][:, 1:])


def fault_samples(points: np.ndarray, triangles: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Rows of the three indices of the samples within half a step of a surface, which make it one sample thick."""
    corners, found = points[triangles], []
    normals = np.abs(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    for across in (0, 1):
        order, facing = [1 - across, 2, across], (normals[:, 1] > normals[:, 0]) == bool(across)
        crossings = _crossings(np.ascontiguousarray(corners[facing][:, :, order]), shape[1 - across], shape[2])
        half = 0.5 * np.linalg.norm(normals[facing], axis=1) / np.maximum(normals[facing, across], 1e-12)
        half = np.minimum(half, 1.5)[crossings[:, 3].astype(int)]
        first = np.floor(crossings[:, 2] - half) + 1
        for n in range(3):
            rows = np.column_stack([crossings[:, :2], first + n])[first + n <= crossings[:, 2] + half]
            found.append(rows[:, np.argsort(order)])
    samples = np.concatenate(found)
    inside = samples[((samples >= 0) & (samples < shape)).all(axis=1)].astype(int)
    flat = np.sort(np.ravel_multi_index(tuple(inside.T), shape))
    return np.column_stack(np.unravel_index(flat[np.diff(flat, prepend=-1) > 0], shape))


def _delaunay(points: np.ndarray) -> np.ndarray:
    try:
        return Delaunay(points - points.mean(axis=0)).simplices
    except (QhullError, ValueError):  # They lie on one line.
        return np.empty((0, 3), int)


@kernel
def _crossings(corners: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """For each triangle, and each whole (u, v) within it and the map: u, v, its third coordinate, and its number."""
    found, count = np.empty((1024, 4)), 0
    for n in range(len(corners)):
        ua, ub, uc = corners[n, 0, 0], corners[n, 1, 0], corners[n, 2, 0]
        va, vb, vc = corners[n, 0, 1], corners[n, 1, 1], corners[n, 2, 1]
        wa, wb, wc = corners[n, 0, 2], corners[n, 1, 2], corners[n, 2, 2]
        area = (ub - ua) * (vc - va) - (uc - ua) * (vb - va)
        if abs(area) < 1e-9:
            continue
        first_u, last_u = max(min(ua, ub, uc, rows) - 1e-3, 0), min(max(ua, ub, uc, -2) + 1e-3, rows - 1)
        first_v, last_v = max(min(va, vb, vc, columns) - 1e-3, 0), min(max(va, vb, vc, -2) + 1e-3, columns - 1)
        for u in range(int(np.ceil(first_u)), int(np.floor(last_u)) + 1):
            for v in range(int(np.ceil(first_v)), int(np.floor(last_v)) + 1):
                b = ((u - ua) * (vc - va) - (uc - ua) * (v - va)) / area
                c = ((ub - ua) * (v - va) - (u - ua) * (vb - va)) / area
                if min(b, c, 1 - b - c) >= -1e-3:
                    if count == len(found):
                        found = np.concatenate((found, np.empty_like(found)))
                    found[count] = float(u), float(v), wa + b * (wb - wa) + c * (wc - wa), float(n)
                    count += 1
    return found[:count]
