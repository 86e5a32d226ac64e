"""What wells say of seismic facies, zone by zone."""

import numpy as np


def zone_at(top: np.ndarray, base: np.ndarray, sample: np.ndarray) -> np.ndarray:
    """Find the first zone that holds each sample, or -1.

    Parameters
    ----------
    top, base : (zone, ...) arrays
        The zones' limits, in samples. NaN marks a place outside a zone's area.
    sample : array
        The positions, in a shape that broadcasts against one zone's limits.
    """
    holds = (sample >= top) & (sample <= base)
    return np.where(holds.any(axis=0), holds.argmax(axis=0), -1)


def blind_skill(sand: np.ndarray, length: np.ndarray) -> float:
    """Measure how much better the facies predict sand in a withheld well than the zone's average does.

    Both predictions are shares of sand in the other wells.

    Parameters
    ----------
    sand, length : (zone, facies, well) arrays
        The length of well that is in sand, and the whole length, in any one unit.

    Returns
    -------
    float
        Brier's skill score: 1 for facies that tell sand without fail, 0 for useless ones, and NaN with one well.
    """
    other_sand = sand.sum(axis=2, keepdims=True) - sand
    other_length = length.sum(axis=2, keepdims=True) - length

    def squared_error(probability: np.ndarray) -> np.floating:
        return np.nansum(sand * (1 - probability) ** 2 + (length - sand) * probability**2)

    with np.errstate(invalid="ignore"):
        by_zone = other_sand.sum(axis=1, keepdims=True) / other_length.sum(axis=1, keepdims=True)
        by_facies = np.where(other_length > 1e-6, other_sand / other_length, by_zone)
        return float(1 - squared_error(by_facies) / squared_error(by_zone))
