"""Sand bodies as a smooth field, which can be moved and still has sharp edges."""

import numpy as np
from scipy import ndimage

_REACH_CELLS = 1.0


def signed_distance(sand: np.ndarray) -> np.ndarray:
    """In cells to the sand's edge, positive inside. It levels off, since far from an edge nothing more is known."""
    if sand.all() or not sand.any():
        return np.where(sand, _REACH_CELLS, -_REACH_CELLS)
    distance = np.where(sand, ndimage.distance_transform_edt(sand) - 0.5, 0.5 - ndimage.distance_transform_edt(~sand))
    return _REACH_CELLS * np.tanh(distance / _REACH_CELLS)


def connectivity(sand: np.ndarray) -> float:
    """The chance that two sand cells belong to one body."""
    sizes = np.bincount(ndimage.label(sand)[0].ravel())[1:].astype(float)
    return float(sizes @ sizes / max(sizes.sum() ** 2, 1))
