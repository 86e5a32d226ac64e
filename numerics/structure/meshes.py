"""Between triangulated surfaces and the samples of a survey. Positions are fractional indices."""

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, KDTree, QhullError

from updip.numerics.jit import kernel

_ON_A_NODE = 0.05
_LINK_SAMPLES = 4.0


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


def triangulate_sticks(points: np.ndarray, longest_side: float = np.inf) -> np.ndarray:
    """Join a fault's points as they lie in the plane that fits them best, so that sticks may cross or come in any order."""
    if len(points) < 3:
        return np.empty((0, 3), int)
    centred = points - points.mean(axis=0)
    triangles = _delaunay(centred @ np.linalg.eigh(centred.T @ centred)[1][:, 1:])
    sides = np.linalg.norm(points[triangles] - points[np.roll(triangles, 1, axis=1)], axis=2)
    return triangles[(sides <= longest_side).all(axis=1)]


def fault_samples(points: np.ndarray, triangles: np.ndarray, shape: tuple[int, int, int]) -> np.ndarray:
    """Rows of the three indices of the samples on a surface: one wherever it crosses an inline or a crossline."""
    corners, found = points[triangles], []
    normals = np.abs(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    for across in (0, 1):
        order = [1 - across, 2, across]
        facing = corners[(normals[:, 1] > normals[:, 0]) == bool(across)]
        found.append(
            np.rint(_crossings(np.ascontiguousarray(facing[:, :, order]), shape[1 - across], shape[2]))[
                :, np.argsort(order)
            ]
        )
    samples = np.concatenate(found)
    return np.unique(samples[((samples >= 0) & (samples < shape)).all(axis=1)].astype(int), axis=0)


def fault_mesh(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A fault's samples, thinned to one across it, and triangles between those that are neighbours."""
    points, _ = _centre_lines(samples, 1)
    return points, triangulate_sticks(points, 2 * _LINK_SAMPLES)


def fault_sticks(samples: np.ndarray, spacing: int = 4) -> tuple[np.ndarray, np.ndarray]:
    """Points top down along some of the sections that cross a fault, and each one's stick, counted from 1."""
    points, stick = _centre_lines(samples, spacing)
    starts = np.flatnonzero(np.r_[True, np.diff(stick) != 0])
    lengths = np.diff(np.r_[starts, stick.size])
    place, length = np.arange(stick.size) - np.repeat(starts, lengths), np.repeat(lengths, lengths)
    kept = ((place % spacing == 0) | (place == length - 1)) & (length > 1)
    return points[kept], np.unique(stick[kept], return_inverse=True)[1] + 1


def _centre_lines(samples: np.ndarray, spacing: int) -> tuple[np.ndarray, np.ndarray]:
    """The middle of each unbroken trace of a fault on a section, at each level; with the trace's number."""
    if not len(samples):
        return np.empty((0, 3)), np.empty(0, int)
    along = int(np.ptp(samples[:, 1]) > np.ptp(samples[:, 0]))
    section = samples[:, along]
    samples = samples[((section - section.min()) % spacing == 0) | (section == section.max())]
    apart = samples * np.where(np.arange(3) == along, 2 * _LINK_SAMPLES, 1)
    pairs = KDTree(apart).query_pairs(_LINK_SAMPLES, output_type="ndarray")
    trace = connected_components(coo_array((np.ones(len(pairs)), tuple(pairs.T)), (len(samples),) * 2), directed=False)[
        1
    ]
    order = np.lexsort((samples[:, 1 - along], samples[:, 2], trace, samples[:, along]))
    samples, trace = samples[order], trace[order]
    starts = np.flatnonzero(np.r_[True, (np.diff(trace) != 0) | (np.diff(samples[:, 2]) != 0)])
    middles = (starts + np.r_[starts[1:], len(samples)] - 1) // 2
    return samples[middles].astype(float), np.cumsum(np.r_[0, np.diff(trace[middles]) != 0])


def _delaunay(points: np.ndarray) -> np.ndarray:
    try:
        return Delaunay(points - points.mean(axis=0)).simplices
    except (QhullError, ValueError):  # They lie on one line.
        return np.empty((0, 3), int)


@kernel
def _crossings(corners: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """For each triangle, and each whole (u, v) within it and within the map: u, v and its third coordinate there."""
    found, count = np.empty((1024, 3)), 0
    for (ua, va, wa), (ub, vb, wb), (uc, vc, wc) in corners:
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
                    found[count] = float(u), float(v), wa + b * (wb - wa) + c * (wc - wa)
                    count += 1
    return found[:count]
