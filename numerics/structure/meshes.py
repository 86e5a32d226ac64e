"""Between triangulated surfaces and the samples of a survey. Positions are fractional indices."""

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, KDTree, QhullError

from updip.numerics.jit import kernel

_ON_A_NODE = 0.05
_LINK_SAMPLES = 4.0
_LEAST_SHEET = 20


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
    """Join a fault's points in the plane that fits them best, so that sticks may cross or come in any order."""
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


def fault_sheets(samples: np.ndarray) -> list[np.ndarray]:
    """Split a fault that branches into parts that each cross a section once at each level, the largest first."""
    sheets, along = list[np.ndarray](), _strike_axis(samples) if len(samples) else 0
    points = _centre_lines(samples, 1)[0].astype(int)
    while len(points) >= _LEAST_SHEET or (len(points) and not sheets):
        places = points[:, [along, 2]] - points[:, [along, 2]].min(axis=0)
        _, place, counts = np.unique(places, axis=0, return_inverse=True, return_counts=True)
        shared = counts[place] > 1
        taken = ~shared
        if shared.any():
            # Growing from far off, the sheet reaches the fork along its own branch.
            seed = int(KDTree(places[shared]).query(places)[0].argmax())
            order = np.lexsort((places[:, 1], places[:, 0]))
            taken[order] = _grow_sheet(places[order], points[order, 1 - along], int(np.argsort(order)[seed]))
        sheets.append(points[taken])
        points = points[~taken]
    sheets.sort(key=len, reverse=True)
    return sheets[:1] + [each for each in sheets[1:] if len(each) >= _LEAST_SHEET]


@kernel
def _grow_sheet(places: np.ndarray, across: np.ndarray, seed: int) -> np.ndarray:
    """Breadth first over sorted (section, level) places, taking at each the point that continues its neighbour."""
    height = places[:, 1].max() + 3
    keys = (places[:, 0] + 1) * height + places[:, 1] + 1
    visited, taken = np.zeros((places[:, 0].max() + 3) * height, np.bool_), np.zeros(len(keys), np.bool_)
    queue = [seed]
    visited[keys[seed]] = taken[seed] = True
    for point in queue:
        for key in keys[point] + np.array([-1, 1, -height, height]):
            first, last = np.searchsorted(keys, key), np.searchsorted(keys, key + 1)
            if first < last and not visited[key]:
                nearest = first + np.abs(across[first:last] - across[point]).argmin()
                if abs(across[nearest] - across[point]) < _LINK_SAMPLES:
                    visited[key] = taken[nearest] = True
                    queue.append(nearest)
    return taken


def _strike_axis(samples: np.ndarray) -> int:
    """The lateral axis whose sections the fault crosses at more places."""
    counts = [len(np.unique(samples[:, [axis, 2]], axis=0)) for axis in (0, 1)]
    return int(counts[1] > counts[0])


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
    along = _strike_axis(samples)
    section = samples[:, along]
    samples = samples[((section - section.min()) % spacing == 0) | (section == section.max())]
    apart = samples * np.where(np.arange(3) == along, 2 * _LINK_SAMPLES, 1)
    pairs = KDTree(apart).query_pairs(_LINK_SAMPLES, output_type="ndarray")
    trace = connected_components(coo_array((np.ones(len(pairs)), tuple(pairs.T)), (len(samples),) * 2), directed=False)[
        1
    ]
    order = np.lexsort((samples[:, 1 - along], samples[:, 2], trace, samples[:, along]))
    samples, trace = samples[order], trace[order]
    steps = np.diff(samples, axis=0)
    starts = np.flatnonzero(np.r_[True, (np.diff(trace) != 0) | (steps[:, 2] != 0) | (steps[:, 1 - along] > 2)])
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
