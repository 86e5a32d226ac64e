"""Chaotic, mixed and parallel regions of sections, by the gradient's orientation (Faraklioti and Petrou 2005, §5.4)."""

import math

import numpy as np
from scipy import ndimage

from updip.numerics.seismic.gaussian import UNCHANGED, separable_filter
from updip.numerics.seismic.structure_tensor import Gradient

WINDOW_SAMPLES = 21


def mean_orientation(gradient: Gradient, axis: int) -> np.ndarray:
    """Average the cosine and the sine of twice the gradient's angle from the vertical over a square of the section.

    Samples with no gradient take no part; a square of those counts as level.
    """
    lateral, vertical = gradient.components
    energy = lateral * lateral + vertical * vertical
    weight = gradient.trace_weight**2 * gradient.level_weight**2 * (energy > 0)
    share = weight / np.maximum(energy, 1e-36)
    box: np.ndarray = np.ones(WINDOW_SAMPLES)
    square = [box, UNCHANGED, box] if axis == 0 else [UNCHANGED, box, box]
    total = separable_filter(weight, square)
    cosine = separable_filter(share * (vertical * vertical - lateral * lateral), square)
    sine = separable_filter(share * 2 * lateral * vertical, square)
    return np.array([np.where(total > 0, cosine, 1), sine]) / np.where(total > 0, total, 1)


def region_reach(least_samples: int) -> int:
    """Return how many traces and samples `large_regions` reaches within a section."""
    return math.ceil(2 * math.sqrt(least_samples))


def large_regions(mask: np.ndarray, least_samples: int, axis: int) -> np.ndarray:
    """Drop the connected regions of each section that have fewer samples.

    One that is longer than `region_reach` stays whatever its area, so that no block has to see the whole section.
    """
    neighbours = np.zeros((3, 3, 3), bool)
    neighbours[1, 1] = neighbours.swapaxes(0, axis)[:, 1, 1] = True
    labels, _ = ndimage.label(mask, neighbours)
    lengths = [max(each.stop - each.start for each in box) for box in ndimage.find_objects(labels)]
    areas = np.bincount(labels.ravel())[1:]
    is_large = (areas >= least_samples) | np.greater(lengths, region_reach(least_samples))
    return np.r_[False, is_large][labels]
