"""Sand bodies as a smooth field, which can be moved and still has sharp edges."""

import numpy as np
from scipy import ndimage

_REACH_CELLS = 1.0  # The distance levels off here, since far from an edge nothing more is known.


def signed_distance(sand: np.ndarray) -> np.ndarray:
    """Turn a mask of sand into the distance to the sand's edge, in cells, positive inside and levelling off."""
    if sand.all() or not sand.any():
        return np.where(sand, _REACH_CELLS, -_REACH_CELLS)
    # The edge lies half a cell from the centres on either side of it.
    inside = ndimage.distance_transform_edt(sand) - 0.5
    outside = 0.5 - ndimage.distance_transform_edt(~sand)
    distance = np.where(sand, inside, outside)
    return _REACH_CELLS * np.tanh(distance / _REACH_CELLS)


def connectivity(sand: np.ndarray) -> float:
    """Return the chance that two cells of a mask of sand belong to one body, joined through faces."""
    body, _ = ndimage.label(sand)
    sizes = np.bincount(body.ravel())[1:].astype(float)
    return float(sizes @ sizes / max(sizes.sum() ** 2, 1))
