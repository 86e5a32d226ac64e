"""How alike two maps are."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from updip.numerics.lattice import inside_polygon


def pattern_difference(first: np.ndarray, second: np.ndarray) -> float:
    """The RMS difference once both have no mean and a spread of one: 0 for one pattern, 1.41 for unrelated ones."""
    known = np.isfinite(first + second)
    a, b = (each[known] - each[known].mean() for each in (first, second))
    return float(np.sqrt(max(2 - 2 * (a @ b) / max(np.linalg.norm(a) * np.linalg.norm(b), 1e-30), 0)))


def roughness(values: np.ndarray) -> float:
    """The RMS of a map's departure from the mean of its neighbours, over its own RMS."""
    return float(np.linalg.norm(ndimage.laplace(values) / 4) / (np.linalg.norm(values) + 1e-30))


def overlap(first: np.ndarray, second: np.ndarray) -> float:
    """Intersection over union, of the shares of each cell that two areas cover."""
    return float(np.minimum(first, second).sum() / max(np.maximum(first, second).sum(), 1e-30))


def covered_share(x: np.ndarray, y: np.ndarray, side: float, rings: Sequence[np.ndarray]) -> np.ndarray:
    """Of square cells with these centres. A ring within another is a hole."""
    offsets = side * ((np.arange(5) + 0.5) / 5 - 0.5)
    east, north = np.broadcast_arrays(x[..., None, None] + offsets[:, None], y[..., None, None] + offsets)
    return np.logical_xor.reduce([inside_polygon(east, north, each) for each in rings]).mean(axis=(-1, -2))


def distance_outside(area: np.ndarray) -> np.ndarray:
    """In cells from its edge, negative within it. An empty area is as far as the map is wide."""
    if not area.any():
        return np.full(area.shape, float(max(area.shape)))
    within = ndimage.distance_transform_edt(np.pad(area, 1))[1:-1, 1:-1]
    return np.where(area, 0.5 - within, ndimage.distance_transform_edt(~area) - 0.5)
