"""Histograms of the patterns in seismic, at several resolutions (Jeong 2014, §2.3.2, §2.3.3 and §2.3.5).

Amplitudes are over (i, j, level). A section has one row along i or j.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal, Self, get_args

import numpy as np
from scipy import linalg, ndimage
from threadpoolctl import threadpool_limits

from updip.numerics.checks import check_choice, check_shapes, require

Descriptor = Literal["haar", "multiple_point", "clusters"]
PYRAMID_LEVELS = 3
_ZERO_BAND = 0.5
"""An amplitude within so many times the observed RMS counts as neither positive nor negative."""
_SIGN_PATTERNS = 81
"""Three categories on four cells."""
_PROTOTYPES = 96
_MOST_PATTERNS = 6000
_HAAR_BINS = 9


@dataclass(frozen=True)
class Describer:
    """Turns a survey into histograms of its patterns, whose bins it takes from the observed survey."""

    descriptor: Descriptor
    reliable: np.ndarray
    """Over (i, j). Patterns that touch another column are not counted."""
    scales: tuple[float, ...]
    """For each level of the pyramid, the observed RMS amplitude."""
    bases: tuple[np.ndarray, ...]
    """For each level, rows of the prototypes, or of the Haar wavelets scaled to the observed strength."""

    @classmethod
    def of(cls, observed: np.ndarray, reliable: np.ndarray, descriptor: Descriptor = "haar") -> Self:
        """Take the histograms' bins from the observed survey.

        Parameters
        ----------
        observed : (i, j, level) array
            Amplitudes, which are finite in the reliable columns.
        reliable : (i, j) bool array
        descriptor : {"haar", "multiple_point", "clusters"}
            What is counted: wavelet coefficients, patterns of signs, or the nearest of some prototype patterns.

        Returns
        -------
        Describer
        """
        check_choice(get_args(Descriptor), descriptor=descriptor)
        scales = []
        bases = []
        for step, level in enumerate(_pyramid(observed, reliable), start=1):
            scale = max(float(np.sqrt(np.nanmean(level**2))), 1e-30)
            scales.append(scale)
            if descriptor == "haar":
                bases.append(_wavelets(level / np.float32(scale), step))
            elif descriptor == "clusters":
                bases.append(_prototypes(level / np.float32(scale), step))
        return cls(descriptor, reliable, tuple(scales), tuple(bases))

    def __call__(self, amplitude: np.ndarray) -> np.ndarray:
        """Describe amplitudes over (i, j, level) by frequencies over (level of the pyramid, bin)."""
        histograms = []
        for n, level in enumerate(_pyramid(amplitude, self.reliable)):
            values = level / np.float32(self.scales[n])
            step = n + 1
            if self.descriptor == "multiple_point":
                counts = np.array(list(_pattern_counts(values, step)))
            elif self.descriptor == "haar":
                counts = _haar_counts(values, step, self.bases[n])
            else:
                counts = _cluster_counts(values, step, self.bases[n])
            # Each row of counts, a plane or a band, gets an equal share of the histogram.
            frequencies = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
            histograms.append(frequencies.ravel() / len(counts))
        return np.array(histograms, np.float32)


def _pyramid(amplitude: np.ndarray, reliable: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the amplitudes at each resolution, with NaN in unreliable columns.

    Level l is averaged over l cells each way, and its templates take every l-th cell.
    """
    check_shapes(reliable=(reliable, "i j"), amplitude=(amplitude, "i j level"))
    values = np.where(reliable[:, :, None], amplitude, 0).astype(np.float32)
    require(reliable.any() and np.isfinite(values).all(), "some columns must be reliable, and their amplitudes finite")
    for level in range(1, PYRAMID_LEVELS + 1):
        yield np.where(reliable[:, :, None], ndimage.uniform_filter(values, level), np.float32(np.nan))


def _axes(values: np.ndarray) -> list[int]:
    return [axis for axis in range(3) if values.shape[axis] > 1]


def _pairs(values: np.ndarray, axis: int, step: int) -> tuple[np.ndarray, np.ndarray]:
    """Give the first and the second values of all pairs that are `step` cells apart along an axis."""
    step = min(step, values.shape[axis] - 1)
    earlier_axes = (slice(None),) * axis
    first = values[(*earlier_axes, slice(values.shape[axis] - step))]
    second = values[(*earlier_axes, slice(step, None))]
    return first, second


def _pattern_counts(values: np.ndarray, step: int) -> Iterator[np.ndarray]:
    """Count the patterns of negative, zero and positive on a 2 x 2 template, in each plane."""
    category = np.ones(values.shape, np.int16)
    category[values < -_ZERO_BAND] = 0
    category[values > _ZERO_BAND] = 2
    category[np.isnan(values)] = _SIGN_PATTERNS  # This puts the code of any pattern with it beyond the last bin.
    for plane in combinations(_axes(values), 2):
        codes = category
        # A pair of cells has 3 x 3 codes, and a pair of such pairs 9 x 9.
        for axis, base in zip(plane, (3, 9), strict=True):
            first, second = _pairs(codes, axis, step)
            codes = base * first + second
        yield np.bincount(codes.ravel(), minlength=_SIGN_PATTERNS)[:_SIGN_PATTERNS]


def _patterns(values: np.ndarray, step: int, sizes: Sequence[int]) -> np.ndarray:
    """Gather rows of the values on a template, at places spread evenly. A small grid gets a tighter template."""
    shape = np.array(values.shape)
    spans = np.minimum(step * (np.array(sizes) - 1), shape // 2)
    offsets = np.argwhere(np.ones(sizes, bool)) * spans // np.maximum(np.array(sizes) - 1, 1)
    starts = np.arange(values.size).reshape(shape)[tuple(map(slice, shape - spans))].ravel()
    starts = starts[np.linspace(0, starts.size - 1, min(starts.size, _MOST_PATTERNS)).astype(int)]
    rows = values.ravel()[starts[:, None] + np.ravel_multi_index(tuple(offsets.T), values.shape)]
    return rows[np.isfinite(rows.sum(axis=1))]


def _haar_patterns(values: np.ndarray, step: int) -> np.ndarray:
    return _patterns(values, step, [4 if size > 1 else 1 for size in values.shape])


def _wavelets(values: np.ndarray, step: int) -> np.ndarray:
    """Make the rows of two levels of Haar's transform, each divided by its RMS coefficient in these values.

    The details are split again too. On four cells, that gives Hadamard's rows.
    """
    rows = _haar_patterns(values, step)
    wavelets = linalg.hadamard(rows.shape[1], np.float32)
    strength = np.sqrt(np.square(rows @ wavelets).sum(axis=0) / max(len(rows), 1))
    return wavelets / np.maximum(strength, 1e-3)[:, None]


def _haar_counts(values: np.ndarray, step: int, wavelets: np.ndarray) -> np.ndarray:
    """Count wavelet coefficients over (band, bin). Bins widen away from zero, and the nearest two share a count."""
    compressed = np.arcsinh(2 * _haar_patterns(values, step) @ wavelets.T) / np.float32(3)
    place = (np.clip(compressed, -1, 0.999) + 1) * np.float32((_HAAR_BINS - 1) / 2)
    lower = place.astype(np.intp)
    size = len(wavelets) * _HAAR_BINS
    bins = (lower + _HAAR_BINS * np.arange(len(wavelets))).ravel()
    passed_on = np.bincount(bins, (place - lower).ravel(), size)
    counts = np.bincount(bins, minlength=size) - passed_on + np.roll(passed_on, 1)
    return counts.reshape(-1, _HAAR_BINS)


def _cluster_patterns(values: np.ndarray, step: int) -> np.ndarray:
    sizes = (3, 3, 3) if len(_axes(values)) == 3 else (5, 5, 3)
    return _patterns(values, step, np.where(np.array(values.shape) > 1, sizes, 1).tolist())


def _prototypes(values: np.ndarray, step: int) -> np.ndarray:
    """Cluster the patterns and their negatives, since a scenario may hold a rock that the observed survey lacks."""
    from sklearn.cluster import KMeans  # Slow to import, and seldom needed.

    rows = _cluster_patterns(values, step)
    rows = np.unique(np.vstack([rows, -rows, np.zeros((1, rows.shape[1]), np.float32)]), axis=0)
    with threadpool_limits(1):
        return KMeans(min(_PROTOTYPES, len(rows)), max_iter=20, random_state=0).fit(rows).cluster_centers_


def _cluster_counts(values: np.ndarray, step: int, prototypes: np.ndarray) -> np.ndarray:
    """Count the patterns that are nearest to each prototype, as one row."""
    nearness = _cluster_patterns(values, step) @ prototypes.T
    nearness -= (prototypes**2).sum(axis=1) / 2
    return np.bincount(nearness.argmax(axis=1), minlength=len(prototypes))[None]
