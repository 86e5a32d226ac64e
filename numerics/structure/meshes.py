"""Between triangulated surfaces and the samples of a survey. Positions are fractional indices."""

import numpy as np
from scipy import ndimage
from scipy.spatial import Delaunay, QhullError

from updip.numerics.jit import kernel

_ON_A_NODE = 0.05  # A point within this share of a step from a node lies on it.


def paint_triangles(
    points: np.ndarray, values: np.ndarray, triangles: np.ndarray, shape: tuple[int, int]
) -> np.ndarray:
    """Interpolate a triangulated surface linearly to the nodes of a map.

    Parameters
    ----------
    points : (point, 2) array
        In fractional indices of the map.
    values : (point,) array
    triangles : (triangle, 3) array of int
    shape : two ints

    Returns
    -------
    array of that shape
        NaN at the nodes that no triangle covers.
    """
    corners = np.column_stack([points, values])[triangles]
    rows, columns, heights, _ = _crossings(corners, *shape).T
    painted = np.full(shape, np.nan)
    painted[rows.astype(int), columns.astype(int)] = heights
    return painted


def sample_grid(values: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """Interpolate a map bilinearly at the fractional indices `i` and `j`, which give the result its shape.

    The result is NaN wherever a node that counts has no value. One that barely counts may be missing.
    """
    total = ndimage.map_coordinates(np.nan_to_num(values), [i, j], order=1, mode="grid-constant")
    weight = ndimage.map_coordinates(np.isfinite(values).astype(float), [i, j], order=1, mode="grid-constant")
    return np.where(weight > 1 - _ON_A_NODE, total, np.nan) / np.maximum(weight, _ON_A_NODE)


def grid_triangles(known: np.ndarray) -> np.ndarray:
    """Cut each square of a map in two, and return rows of the flat indices of the triangles with `known` corners."""
    node = np.arange(known.size).reshape(known.shape)
    corner = node[:-1, :-1].ravel()
    next_i = node[1:, :-1].ravel()
    next_j = node[:-1, 1:].ravel()
    opposite = node[1:, 1:].ravel()
    triangles = np.r_[np.column_stack([corner, next_i, opposite]), np.column_stack([corner, opposite, next_j])]
    return triangles[known.ravel()[triangles].all(axis=1)]


def grid_picks(points: np.ndarray, values: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Put picks on a map. Dense ones are kept as they are, holes and all; sparse ones are joined across usual gaps.

    Parameters
    ----------
    points : (pick, 2) array
        In fractional indices of the map.
    values : (pick,) array
    shape : two ints

    Returns
    -------
    array of that shape
        NaN where there is no value.
    """
    nodes = np.rint(points)
    is_on_node = (np.abs(points - nodes) < _ON_A_NODE).all(axis=1)
    is_inside = ((nodes >= 0) & (nodes < shape)).all(axis=1)
    exact = is_on_node & is_inside
    gridded = np.full(shape, np.nan)
    gridded[tuple(nodes[exact].astype(int).T)] = values[exact]
    known = np.isfinite(gridded)
    # A full map has nearly two triangles for each node, and one of separate lines has none.
    if 1.4 * known.sum() < len(grid_triangles(known)) < 2 * known.sum():
        return gridded
    triangles = _delaunay(points)
    if not triangles.size:
        return gridded
    sides = points[triangles] - points[np.roll(triangles, 1, axis=1)]
    longest_side = np.linalg.norm(sides, axis=2).max(axis=1)
    usual = triangles[longest_side <= 2.5 * np.percentile(longest_side, 75)]
    return np.where(known, gridded, paint_triangles(points, values, usual, shape))


def triangulate_sticks(points: np.ndarray) -> np.ndarray:
    """Triangulate a fault's (point, 3) points, and return the points' numbers over (triangle, 3).

    They are joined in the plane that fits them best, so that sticks may cross or come in any order.
    """
    if len(points) < 3:
        return np.empty((0, 3), int)
    centred = points - points.mean(axis=0)
    _, directions = np.linalg.eigh(centred.T @ centred)
    in_plane = directions[:, 1:]  # The first has the least spread, and is the normal.
    return _delaunay(centred @ in_plane)


def fault_samples(points: np.ndarray, triangles: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Find the samples within half a step of a steep surface, which make it one sample thick.

    Parameters
    ----------
    points : (point, 3) array
        In fractional indices.
    triangles : (triangle, 3) array of int
    shape : three ints
        That of the survey.

    Returns
    -------
    (n, 3) array of int
        The indices of each sample once, in ascending order.
    """
    corners = points[triangles]
    normals = np.abs(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    facing_axis = np.where(normals[:, 1] > normals[:, 0], 1, 0)
    found = []
    for across in (0, 1):
        # Rows of samples along this axis pierce the triangles that face it.
        facing = facing_axis == across
        order = [1 - across, 2, across]
        crossings = _crossings(np.ascontiguousarray(corners[facing][:, :, order]), shape[1 - across], shape[2])
        centre = crossings[:, 2]
        triangle = crossings[:, 3].astype(int)
        # Half a step along the normal is longer along the axis, but at most three samples are taken.
        half_widths = 0.5 * np.linalg.norm(normals[facing], axis=1) / np.maximum(normals[facing, across], 1e-12)
        half_width = np.minimum(half_widths, 1.5)[triangle]
        first = np.floor(centre - half_width) + 1
        for n in range(3):
            rows = np.column_stack([crossings[:, :2], first + n])[first + n <= centre + half_width]
            found.append(rows[:, np.argsort(order)])
    samples = np.concatenate(found)
    inside = samples[((samples >= 0) & (samples < shape)).all(axis=1)].astype(int)
    flat = np.sort(np.ravel_multi_index(tuple(inside.T), shape))
    distinct = flat[np.diff(flat, prepend=-1) > 0]
    return np.column_stack(np.unravel_index(distinct, shape))


def _delaunay(points: np.ndarray) -> np.ndarray:
    try:
        return Delaunay(points - points.mean(axis=0)).simplices
    except (QhullError, ValueError):  # They lie on one line.
        return np.empty((0, 3), int)


@kernel
def _crossings(corners: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """List each whole (u, v) within a triangle and the map, as u, v, the triangle's w there, and its number.

    `corners` holds u, v and w over (triangle, corner, 3).
    """
    found = np.empty((1024, 4))
    count = 0
    for n in range(len(corners)):
        ua, va, wa = corners[n, 0, 0], corners[n, 0, 1], corners[n, 0, 2]
        ub, vb, wb = corners[n, 1, 0], corners[n, 1, 1], corners[n, 1, 2]
        uc, vc, wc = corners[n, 2, 0], corners[n, 2, 1], corners[n, 2, 2]
        twice_area = (ub - ua) * (vc - va) - (uc - ua) * (vb - va)
        if abs(twice_area) < 1e-9:
            continue
        # The triangle's box is clipped to the map on both sides, so that a far point cannot overflow an integer.
        first_u = max(min(ua, ub, uc, rows) - 1e-3, 0)
        last_u = min(max(ua, ub, uc, -2) + 1e-3, rows - 1)
        first_v = max(min(va, vb, vc, columns) - 1e-3, 0)
        last_v = min(max(va, vb, vc, -2) + 1e-3, columns - 1)
        for u in range(int(np.ceil(first_u)), int(np.floor(last_u)) + 1):
            for v in range(int(np.ceil(first_v)), int(np.floor(last_v)) + 1):
                # These are barycentric coordinates.
                share_b = ((u - ua) * (vc - va) - (uc - ua) * (v - va)) / twice_area
                share_c = ((ub - ua) * (v - va) - (u - ua) * (vb - va)) / twice_area
                if min(share_b, share_c, 1 - share_b - share_c) >= -1e-3:
                    if count == len(found):
                        found = np.concatenate((found, np.empty_like(found)))
                    w = wa + share_b * (wb - wa) + share_c * (wc - wa)
                    found[count] = float(u), float(v), w, float(n)
                    count += 1
    return found[:count]
