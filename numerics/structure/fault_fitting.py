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
_STEEPEST = 3.0  # The largest slope of a facet against the fault's mean vertical plane.
_NEAR_FACE_CELLS = 2  # A fault that ends this near to a face of the survey is carried out through it.
_MERGE_STEPS = (3, 4)  # The cells of a merged fault, in traces and samples.
_WIDEST_MERGE_TRACES = 120
_LARGEST_MISS = 1.5  # In traces. Nine tenths of each part must lie this near to the merged surface.


def fit_fault(facets: Facets, largest_gap: float, live: np.ndarray, samples: int) -> FaultMesh:
    """Fit a surface to a fault's facets, as a grid over its strike and the vertical.

    Gaps of up to `largest_gap` traces are closed. The surface keeps to the survey, whose `live` traces have so many
    samples.
    """
    steps = facets.steps
    # In the fault's frame the axes run along the strike, down and across.
    frame = strike_frame(facets.normal, facets.strength)
    place = facets.position @ frame.T
    normal = facets.normal @ frame.T
    first = (np.floor(place[:, :2].min(axis=0) / steps) - _NEAR_FACE_CELLS) * steps
    place[:, :2] -= first
    cells = np.rint(place[:, :2] / steps).astype(int)
    normal_across = np.where(normal[:, 2:], normal[:, 2:], 1e-9)
    slopes = np.clip(-normal[:, :2] / normal_across, -_STEEPEST, _STEEPEST)

    gap_radius = math.ceil(largest_gap / steps[0] / 2)  # In cells.
    reach = max(gap_radius + 1, 3)
    weights = falling_weights((reach, reach), steps, _SMOOTHING_TRACES)
    across = np.empty(cells.max(axis=0) + 1 + _NEAR_FACE_CELLS)
    fit_cells(np.column_stack([place, slopes, facets.strength]), cells, steps, weights, across)

    support = np.zeros(across.shape)
    np.maximum.at(support, tuple(cells.T), facets.strength)
    # On a diagonal fault the facets stand further apart than the cells.
    support = np.where(support > 0, support, _between_neighbours(support))

    along_and_down = np.indices(across.shape).transpose(1, 2, 0) * steps + first
    position = np.dstack([along_and_down, across]) @ frame
    nearest_trace = np.rint(np.nan_to_num(position[..., :2]))
    trace = np.clip(nearest_trace, 0, np.subtract(live.shape, 1)).astype(int)
    known = _outline(support > 0, gap_radius, position, (*live.shape, samples))
    known &= np.isfinite(across)
    known &= live[trace[..., 0], trace[..., 1]].astype(bool)
    used, triangles = np.unique(grid_triangles(known), return_inverse=True)
    return FaultMesh(position.reshape(-1, 3)[used], triangles.reshape(-1, 3), support.ravel()[used])


def merge_faults(parts: Sequence[FaultMesh], live: np.ndarray, samples: int) -> FaultMesh | None:
    """Fit one surface through several faults and the gaps between them.

    Parameters
    ----------
    parts : sequence of FaultMesh
    live : (inline, crossline) array of bool
        The survey's live traces, to which the surface keeps.
    samples : int
        The length of a trace.

    Returns
    -------
    FaultMesh or None
        None if the parts do not lie on one surface.
    """
    points = [each.points for each in parts]
    distances = [[KDTree(one).query(other)[0].min() for other in points] for one in points]
    # The tree's longest link is the widest gap to close. SciPy takes a distance of zero for no link, so one is added.
    longest_link = minimum_spanning_tree(np.add(distances, 1.0)).max()
    gap = min(2 * longest_link + 4 * _MERGE_STEPS[0], _WIDEST_MERGE_TRACES)
    whole = FaultMesh.joined(parts)
    normals = np.concatenate([each.point_normals for each in parts])
    kept = normals.any(axis=1)
    strength = np.fmax(whole.support[kept], 0.01)  # Bridged points have a support of 0, and imported ones NaN.
    merged = fit_fault(Facets(whole.points[kept], normals[kept], strength, _MERGE_STEPS), gap, live, samples)
    if not merged.triangles.size:
        return None
    _, nearest = KDTree(merged.points).query(whole.points)
    offsets = whole.points - merged.points[nearest]
    misses = np.abs((offsets * merged.point_normals[nearest]).sum(axis=1))
    misses_by_part = np.split(misses, np.cumsum([len(each) for each in points])[:-1])
    worst = max(np.quantile(each, 0.9) for each in misses_by_part)
    return merged if worst <= _LARGEST_MISS else None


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
    shrunk = ndimage.distance_transform_edt(grown) > radius
    closed = shrunk[radius + 1 : -radius - 1, radius + 1 : -radius - 1]
    # Only one row of cells stays outside the survey.
    return closed & ndimage.maximum_filter(closed & ~outside, 3, mode="constant")
