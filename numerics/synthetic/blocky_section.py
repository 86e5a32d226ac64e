"""A section of folded, faulted and wedging layers whose impedance is known, for testing inversions."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from updip.numerics.inversion.wavelets import Wavelet


@dataclass(frozen=True)
class BlockySection:
    """A known impedance section and its synthetic seismograms."""

    log_impedance: np.ndarray
    """Over (trace, sample), one ms apart."""
    seismic: np.ndarray
    """The amplitudes at every fourth of those samples."""
    wavelet: Wavelet

    @classmethod
    def draw(cls, seed: int, noise: float = 0.1, traces: int = 200, samples: int = 512) -> Self:
        """Draw a section whose layers average 16 ms. `noise` is the RMS of white noise over the signal's."""
        rng = np.random.default_rng(seed)
        trace = np.arange(traces)

        def smooth_noise(rows: int, width: float) -> np.ndarray:
            """Draw rows of about unit variance. They are drawn longer, so that the filter's ends are cut off."""
            values = ndimage.gaussian_filter1d(rng.standard_normal((rows, traces + 400)), width)[:, 200:-200]
            return values * np.sqrt(2 * np.sqrt(np.pi) * width)

        count = samples // 8 + 24
        thickness = rng.gamma(2, 8, (count, 1)) * np.maximum(1 + 0.35 * smooth_noise(count, 50), 0)
        fold = 15 * smooth_noise(1, 35)
        throw = 14 * (trace > traces * rng.uniform(0.3, 0.7))
        bases = np.cumsum(thickness, axis=0) - 120 + fold + throw
        layer = np.array([np.searchsorted(column, np.arange(samples)) for column in bases.T]).clip(max=count - 1)

        trend = 15.4 + 0.008 * np.arange(count)[:, None]
        layer_means = trend + 0.09 * rng.standard_normal((count, 1))
        log_impedance = (layer_means + 0.015 * smooth_noise(count, 60))[layer, trace[:, None]]

        wavelet = Wavelet.ricker(30)
        reflectivity = np.tanh(np.diff(log_impedance, axis=1) / 2)
        lag_ms = np.arange(0, samples, 4) - np.arange(samples - 1)[:, None] - 0.5
        seismic = reflectivity @ wavelet(lag_ms)
        return cls(log_impedance, seismic + noise * seismic.std() * rng.standard_normal(seismic.shape), wavelet)
