"""A section of folded, faulted and wedging layers whose impedance is known, for testing inversions."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from updip.numerics.inversion.wavelets import Wavelet


@dataclass(frozen=True)
class BlockySection:
    log_impedance: np.ndarray
    """Over (trace, sample), one ms apart."""
    seismic: np.ndarray
    """Every fourth of those samples."""
    wavelet: Wavelet

    @classmethod
    def draw(cls, seed: int, noise: float = 0.1, traces: int = 200, samples: int = 512) -> Self:
        """Layers average 16 ms. `noise` is the RMS of white noise over the signal's."""
        rng, x = np.random.default_rng(seed), np.arange(traces)

        def wandering(rows: int, width: float) -> np.ndarray:
            values = ndimage.gaussian_filter1d(rng.standard_normal((rows, traces + 400)), width)[:, 200:-200]
            return values * np.sqrt(2 * np.sqrt(np.pi) * width)

        count = samples // 8 + 24
        thickness = rng.gamma(2, 8, (count, 1)) * np.maximum(1 + 0.35 * wandering(count, 50), 0)
        bases = np.cumsum(thickness, axis=0) - 120 + 15 * wandering(1, 35) + 14 * (x > traces * rng.uniform(0.3, 0.7))
        layer = np.array([np.searchsorted(each, np.arange(samples)) for each in bases.T]).clip(max=count - 1)
        level = 15.4 + 0.008 * np.arange(count)[:, None] + 0.09 * rng.standard_normal((count, 1))
        model, wavelet = (level + 0.015 * wandering(count, 60))[layer, x[:, None]], Wavelet.ricker(30)
        reflectivity = np.tanh(np.diff(model, axis=1) / 2)
        seismic = reflectivity @ wavelet(np.arange(0, samples, 4) - np.arange(samples - 1)[:, None] - 0.5)
        return cls(model, seismic + noise * seismic.std() * rng.standard_normal(seismic.shape), wavelet)
