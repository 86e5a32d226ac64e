"""Porosity from impedance and permeability from porosity, within a facies' range (Carrillat and Vallès 2005, §3)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage
from scipy.special import gammainc, gammaincinv, ndtr, ndtri

_LEAST_VALUES = 5
_SAMPLES_PER_BIN = 10
_MOST_BINS = 20
_QUANTILES = 41
_HISTOGRAM_BINS = 40
_SPREAD = 0.2
"""The standard deviation of redrawn values, as a share of their range."""


@dataclass(frozen=True)
class Cloud:
    """One log's distribution at each value of another. Unlike a line, it keeps sand and shale apart."""

    centres: np.ndarray
    quantiles: np.ndarray
    """Over (centre, evenly spaced probability)."""

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray) -> Self:
        """Tabulate the quantiles of y, in bins of x that hold equal numbers of samples."""
        count = np.clip(x.size // _SAMPLES_PER_BIN, 2, _MOST_BINS)
        edges = np.unique(np.quantile(x, np.linspace(0, 1, count + 1)))
        bin_of_sample = edges[1:-1].searchsorted(x, "right")
        bins = [bin_of_sample == each for each in np.unique(bin_of_sample)]
        centres = [x[each].mean() for each in bins]
        quantiles = [np.quantile(y[each], np.linspace(0, 1, _QUANTILES)) for each in bins]
        return cls(np.array(centres), np.array(quantiles))

    def at(self, x: np.ndarray, score: np.ndarray | float) -> np.ndarray:
        """Give the y at each x that has this standard normal score. Beyond the logs, the last bin holds."""
        row = np.interp(x, self.centres, range(self.centres.size))
        column = ndtr(score) * (_QUANTILES - 1)
        return ndimage.map_coordinates(self.quantiles, np.broadcast_arrays(row, column), order=1, mode="nearest")


def gardner_porosity(impedance: np.ndarray) -> np.ndarray:
    """Estimate porosity, as a fraction, from impedance in kg/m2/s.

    The rock is a sandstone of quartz and water that follows Gardner's law (Carrillat and Vallès 2005, eq. 4, with
    velocity in km/s).
    """
    return 0.606 * (2.65 - 1.4947 * (impedance / 1e6) ** 0.207)


def pape_permeability(porosity: np.ndarray) -> np.ndarray:
    """Estimate a shaly sandstone's permeability in mD from fractional porosity (Carrillat and Vallès 2005, eq. 5)."""
    return 1.013e-3 * (6.2 * porosity + 1493 * porosity**2 + 58 * (10 * porosity) ** 10)


def value_range(values: np.ndarray) -> np.ndarray:
    """Find the 1st percentile, the mode and the 99th percentile of the finite values; all NaN if they are too few."""
    values = values[np.isfinite(values)]
    if values.size < _LEAST_VALUES:
        return np.full(3, np.nan)
    low, high = np.quantile(values, [0.01, 0.99])
    counts, _ = np.histogram(values, _HISTOGRAM_BINS, (low, high))
    fullest_bin = ndimage.gaussian_filter1d(counts.astype(float), 3).argmax()
    mode = low + (high - low) * (fullest_bin + 0.5) / _HISTOGRAM_BINS
    return np.array([low, mode, high])


def within_range(values: np.ndarray, ranges: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Redraw each value that lies outside its range, from a distribution within it.

    That is a Gaussian if the mode is central, and else a Gamma distribution that starts at the nearer end. Both have
    a fifth of the range as their standard deviation, and are cut to it.

    Parameters
    ----------
    values : array
    ranges : (..., 3) array
        Each value's least, mode and greatest. A range of NaN keeps its value.
    scores : array
        The standard normal score that each value gets if it is redrawn.

    Returns
    -------
    array
        In the shape of the values.
    """
    is_outside = (values < ranges[..., 0]) | (values > ranges[..., 2])
    low, mode, high = ranges[is_outside].T
    probability = ndtr(scores[is_outside])
    # From here on, the range runs from 0 to 1.
    peak = (mode - low) / np.maximum(high - low, 1e-300)

    below_start = ndtr(-peak / _SPREAD)
    below_end = ndtr((1 - peak) / _SPREAD)
    gaussian = peak + _SPREAD * ndtri(below_start + probability * (below_end - below_start))

    # A Gamma distribution has the mode (shape - 1) scale, and the variance shape scale².
    to_nearer_end = np.minimum(peak, 1 - peak)
    scale = (np.sqrt(to_nearer_end**2 + 4 * _SPREAD**2) - to_nearer_end) / 2
    shape = 1 + to_nearer_end / scale
    starts_low = peak < 0.5
    from_nearer_end = np.where(starts_low, probability, 1 - probability)
    gamma = scale * gammaincinv(shape, from_nearer_end * gammainc(shape, 1 / scale))
    skewed = np.where(starts_low, gamma, 1 - gamma)

    share = np.where(to_nearer_end >= 0.4, gaussian, skewed)
    redrawn = values.astype(float)
    redrawn[is_outside] = low + (high - low) * share.clip(0, 1)
    return redrawn
