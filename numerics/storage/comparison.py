"""How alike two maps or two sets of traces are."""

from collections.abc import Sequence

import numpy as np
import scipy
from scipy import ndimage

from updip.numerics.lattice import inside_polygon

_POINTS_A_SIDE = 5  # A cell's cover is counted at a square of points.


def pattern_difference(first: np.ndarray, second: np.ndarray) -> float:
    """Return the RMS difference of two maps once each has a mean of 0 and a standard deviation of 1.

    It is 0 for one pattern, and 1.41 for unrelated ones. Only places that both maps know count.
    """
    known = np.isfinite(first + second)
    a = first[known] - first[known].mean()
    b = second[known] - second[known].mean()
    norms = max(np.linalg.norm(a) * np.linalg.norm(b), 1e-30)
    mean_square = 2 - 2 * (a @ b) / norms
    return float(np.sqrt(max(mean_square, 0)))


def roughness(values: np.ndarray) -> float:
    """Return the RMS of a map's departure from the mean of its four neighbours, over the map's own RMS."""
    return float(np.linalg.norm(ndimage.laplace(values) / 4) / (np.linalg.norm(values) + 1e-30))


def overlap(first: np.ndarray, second: np.ndarray) -> float:
    """Return the intersection over union of two areas, each given as the share of every cell that it covers."""
    return float(np.minimum(first, second).sum() / max(np.maximum(first, second).sum(), 1e-30))


def covered_share(x: np.ndarray, y: np.ndarray, side: float, rings: Sequence[np.ndarray]) -> np.ndarray:
    """Compute the share of each square cell that lies within an outline.

    Parameters
    ----------
    x, y
        The cells' centres, in any one shape.
    side
        The cells' width, in the same unit.
    rings
        The outline's polygons. A ring within another is a hole.

    Returns
    -------
    ndarray
        Shares from 0 to 1, in the shape of `x`.
    """
    offsets = side * ((np.arange(_POINTS_A_SIDE) + 0.5) / _POINTS_A_SIDE - 0.5)
    east, north = np.broadcast_arrays(x[..., None, None] + offsets[:, None], y[..., None, None] + offsets)
    is_inside = np.logical_xor.reduce([inside_polygon(east, north, ring) for ring in rings])
    return is_inside.mean(axis=(-1, -2))


def distance_outside(area: np.ndarray) -> np.ndarray:
    """Return each cell's distance from the edge of a mask, in cells, negative within it.

    An empty mask is as far away as the map is wide.
    """
    if not area.any():
        return np.full(area.shape, float(max(area.shape)))
    within = ndimage.distance_transform_edt(np.pad(area, 1))[1:-1, 1:-1]
    return np.where(area, 0.5 - within, ndimage.distance_transform_edt(~area) - 0.5)


def envelope(traces: np.ndarray) -> np.ndarray:
    """Compute the instantaneous amplitude along the last axis. Zeros are added, so that the ends do not wrap round."""
    samples = traces.shape[-1]
    return np.abs(scipy.signal.hilbert(traces, 2 * samples)[..., :samples])


def points_along(rings: Sequence[np.ndarray], count: int) -> np.ndarray:
    """Space points evenly round the longest of some rings, each over (point, xy). The result is over (count, xy)."""
    closed = [np.vstack([ring, ring[:1]]) for ring in rings]
    longest = max(closed, key=lambda ring: _distances_along(ring)[-1])
    distances = _distances_along(longest)
    even = np.linspace(0, distances[-1], count, endpoint=False)
    return np.column_stack([np.interp(even, distances, coordinate) for coordinate in longest.T])


def _distances_along(line: np.ndarray) -> np.ndarray:
    return np.r_[0, np.hypot(*np.diff(line, axis=0).T).cumsum()]
