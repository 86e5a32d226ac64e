"""One smooth, triangulated surface through the facets of a fault."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree

from updip.numerics.structure.fault_mesh import FaultMesh, strike_frame
from updip.numerics.structure.local_planes import falling_weights, fit_cells
from updip.numerics.structure.meshes import grid_triangles
from updip.numerics.structure.pheromone import Facets

_SMOOTHING_TRACES = 6.0
_STEEPEST = 3.0
_NEAR_FACE_CELLS = 2
_WIDEST_MERGE_TRACES, _LARGEST_MISS = 120, 1.5


def fit_fault(facets: Facets, largest_gap: float, live: np.ndarray, samples: int) -> FaultMesh:
    """The surface is a grid over the fault's strike and the vertical, with gaps of up to so many traces closed.

    It keeps to the survey, whose `live` traces have so many samples.
    """
    steps, frame = facets.steps, strike_frame(facets.normal, facets.strength)
    place, normal = facets.position @ frame.T, facets.normal @ frame.T
    first = (np.floor(place[:, :2].min(axis=0) / steps) - _NEAR_FACE_CELLS) * steps
    place[:, :2] -= first
    cells = np.rint(place[:, :2] / steps).astype(int)
    slopes = np.clip(-normal[:, :2] / np.where(normal[:, 2:], normal[:, 2:], 1e-9), -_STEEPEST, _STEEPEST)
    across, radius = np.empty(cells.max(axis=0) + 1 + _NEAR_FACE_CELLS), math.ceil(largest_gap / steps[0] / 2)
    weights = falling_weights((max(radius + 1, 3),) * 2, steps, _SMOOTHING_TRACES)
    fit_cells(np.column_stack([place, slopes, facets.strength]), cells, steps, weights, across)
    support = np.zeros(across.shape)
    np.maximum.at(support, tuple(cells.T), facets.strength)
    # On a diagonal fault the facets stand further apart than the cells.
    support = np.where(support > 0, support, _between_neighbours(support))
    position = np.dstack([np.indices(across.shape).transpose(1, 2, 0) * steps + first, across]) @ frame
    trace = np.clip(np.rint(np.nan_to_num(position[..., :2])), 0, np.subtract(live.shape, 1)).astype(int)
    known = _outline(support > 0, radius, position, (*live.shape, samples)) & np.isfinite(across)
    used, triangles = np.unique(grid_triangles(known & live[trace[..., 0], trace[..., 1]]), return_inverse=True)
    return FaultMesh(position.reshape(-1, 3)[used], triangles.reshape(-1, 3), support.ravel()[used])


def merge_faults(parts: Sequence[FaultMesh], live: np.ndarray, samples: int) -> FaultMesh | None:
    """One surface through all the parts and the gaps between them; None if they do not lie on one."""
    steps, points = (3, 4), [each.points for each in parts]
    links = [[KDTree(one).query(other)[0].min() for other in points] for one in points]
    gap = 2 * minimum_spanning_tree(np.add(links, 1.0)).max() + 4 * steps[0]
    whole, normals = FaultMesh.joined(parts), np.concatenate([each.point_normals for each in parts])
    kept = normals.any(axis=1)
    facets = Facets(whole.points[kept], normals[kept], np.fmax(whole.support[kept], 0.01), steps)
    merged = fit_fault(facets, min(gap, _WIDEST_MERGE_TRACES), live, samples)
    if not merged.triangles.size:
        return None
    nearest = KDTree(merged.points).query(whole.points)[1]
    misses = np.abs(((whole.points - merged.points[nearest]) * merged.point_normals[nearest]).sum(axis=1))
    bounds = np.cumsum([len(each) for each in points])[:-1]
    return merged if max(np.quantile(each, 0.9) for each in np.split(misses, bounds)) <= _LARGEST_MISS else None


def _between_neighbours(support: np.ndarray) -> np.ndarray:
    between = np.zeros_like(support)
    between[1:-1] = np.minimum(support[:-2], support[2:])
    return between


def _outline(marked: np.ndarray, radius: int, position: np.ndarray, shape: Sequence[int]) -> np.ndarray:
    """Close the gaps, and carry the fault out through a face of the survey that it nearly reaches."""
    outside = ((position < 0) | (position > np.subtract(shape, 1))).any(axis=2)
    beyond = outside & ndimage.maximum_filter(marked, 2 * _NEAR_FACE_CELLS + 1, mode="constant")
    padded = np.pad(marked | beyond, radius + 1)
    grown = ndimage.distance_transform_edt(~padded) <= radius
    closed = (ndimage.distance_transform_edt(grown) > radius)[radius + 1 : -radius - 1, radius + 1 : -radius - 1]
    return closed & ndimage.maximum_filter(closed & ~outside, 3, mode="constant")
