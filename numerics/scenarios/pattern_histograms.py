"""Multiple-point histograms of seismic patterns, and distances between them (Jeong 2014, §2.3)."""

from itertools import combinations

import numpy as np
from scipy import ndimage
from scipy.special import entr

PYRAMID_LEVELS = 3
_ZERO_BAND = 0.5


def count_patterns(amplitude: np.ndarray, reliable: np.ndarray) -> np.ndarray:
    """Frequencies of the 81 patterns of negative, zero and positive on 2 x 2 templates, as (level, plane, pattern).

    Level l of the pyramid has columns l times as wide (§2.3.5); the vertical sampling, already near the wavelet's
    limit, is kept. "Zero" is within half the RMS, so the scale of the amplitudes does not matter. Patterns that
    touch an unreliable column are not counted.
    """
    histograms = np.zeros((PYRAMID_LEVELS, 3, 81))
    for level in range(1, PYRAMID_LEVELS + 1):
        smooth = ndimage.uniform_filter(amplitude * reliable[:, :, None], (level, level, 1))
        threshold = _ZERO_BAND * np.sqrt(np.mean(smooth[reliable] ** 2))
        category = np.where(reliable[:, :, None], 1 + (smooth > threshold) - 1 * (smooth < -threshold), 81)
        for plane, axes in enumerate(combinations(range(3), 2)):
            codes = category
            for axis, base in zip(axes, (3, 9), strict=True):
                step = 1 if axis == 2 else level
                codes = np.moveaxis(codes, axis, 0)
                codes = np.moveaxis(codes[:-step] * base + codes[step:], 0, axis)
            counts = np.bincount(codes[codes < 81], minlength=81)
            histograms[level - 1, plane] = counts / max(counts.sum(), 1)
    return histograms


def jensen_shannon_distance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The square root of the Jensen-Shannon divergence in bits, along the last axis: a metric from 0 to 1.

    Eq. 2.10 of the thesis is a symmetrised Kullback-Leibler divergence instead, which an empty bin makes infinite.
    """
    divergence = (entr((first + second) / 2) - (entr(first) + entr(second)) / 2).sum(axis=-1) / np.log(2)
    return np.sqrt(np.maximum(divergence, 0))


def pyramid_distances(histograms: np.ndarray) -> np.ndarray:
    """The matrix of distances between (model, level, plane, pattern) histograms, levels weighted by 1/l² (eq. 2.12)."""
    weights = 1 / np.arange(1, histograms.shape[1] + 1) ** 2
    joined = histograms.reshape(*histograms.shape[:2], -1) / histograms.shape[2]
    return np.array([jensen_shannon_distance(each, joined) @ weights for each in joined])
