"""Porosity from impedance and permeability from porosity, within a facies' range (Carrillat and Vallès 2005, §3)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage
from scipy.special import gammainc, gammaincinv, ndtr, ndtri

_LEAST_VALUES, _BIN_SAMPLES, _MOST_BINS, _QUANTILES = 5, 10, 20, 41


@dataclass(frozen=True)
class Cloud:
    """One log's distribution at each value of another. Unlike a line, it keeps sand and shale apart."""

    centres: np.ndarray
    quantiles: np.ndarray
    """Over (centre, evenly spaced probability)."""

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray) -> Self:
        """In bins of equal counts."""
        edges = np.unique(np.quantile(x, np.linspace(0, 1, np.clip(x.size // _BIN_SAMPLES, 2, _MOST_BINS) + 1)))
        place = edges[1:-1].searchsorted(x, "right")
        bins = [place == each for each in np.unique(place)]
        quantiles = [np.quantile(y[each], np.linspace(0, 1, _QUANTILES)) for each in bins]
        return cls(np.array([x[each].mean() for each in bins]), np.array(quantiles))

    def at(self, x: np.ndarray, score: np.ndarray | float) -> np.ndarray:
        """The quantile of a standard normal score. Beyond the logs, the last bin holds."""
        place = np.broadcast_arrays(
            np.interp(x, self.centres, range(self.centres.size)), ndtr(score) * (_QUANTILES - 1)
        )
        return ndimage.map_coordinates(self.quantiles, place, order=1, mode="nearest")


def gardner_porosity(impedance: np.ndarray) -> np.ndarray:
    """Of a sandstone of quartz and water that follows Gardner's law, from kg/m2/s (eq. 4, with velocity in km/s)."""
    return 0.606 * (2.65 - 1.4947 * (impedance / 1e6) ** 0.207)


def pape_permeability(porosity: np.ndarray) -> np.ndarray:
    """Of a shaly sandstone, in mD (eq. 5)."""
    return 1.013e-3 * (6.2 * porosity + 1493 * porosity**2 + 58 * (10 * porosity) ** 10)


def value_range(values: np.ndarray) -> np.ndarray:
    """The 1st percentile, the mode and the 99th; NaN if there are too few values."""
    if (values := values[np.isfinite(values)]).size < _LEAST_VALUES:
        return np.full(3, np.nan)
    low, high = np.quantile(values, [0.01, 0.99])
    counts = ndimage.gaussian_filter1d(np.histogram(values, 40, (low, high))[0].astype(float), 3)
    return np.array([low, low + (high - low) * (counts.argmax() + 0.5) / 40, high])


def within_range(values: np.ndarray, ranges: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Replace each value outside its least, mode and greatest by the one at its standard normal score.

    That is of a Gaussian if the mode is central, and else of a Gamma distribution that starts at the nearer end. Both
    have a fifth of the range as their standard deviation, and are cut to it. A range of NaN keeps its value.
    """
    redrawn, values = (values < ranges[..., 0]) | (values > ranges[..., 2]), values.astype(float)
    (low, mode, high), chance = ranges[redrawn].T, ndtr(scores[redrawn])
    place, spread = (mode - low) / np.maximum(high - low, 1e-300), 0.2
    first, last = ndtr(-place / spread), ndtr((1 - place) / spread)
    gaussian = place + spread * ndtri(first + chance * (last - first))
    near = np.minimum(place, 1 - place)
    scale = (np.sqrt(near**2 + 4 * spread**2) - near) / 2
    shape = 1 + near / scale
    gamma = scale * gammaincinv(shape, np.where(place < 0.5, chance, 1 - chance) * gammainc(shape, 1 / scale))
    share = np.where(near >= 0.4, gaussian, np.where(place < 0.5, gamma, 1 - gamma))
    values[redrawn] = low + (high - low) * share.clip(0, 1)
    return values
