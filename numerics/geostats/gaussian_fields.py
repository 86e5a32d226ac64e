"""Unconditional Gaussian random fields, by the FFT moving average (Le Ravalec, Noetinger and Hu 2000)."""

from collections.abc import Sequence

import numpy as np
from scipy import fft


def gaussian_field(shape: Sequence[int], ranges: Sequence[float], rng: np.random.Generator) -> np.ndarray:
    """A field of mean 0 and variance 1 with a spherical variogram, whose range along each axis is in cells."""
    if len(shape) != len(ranges) or min(ranges) <= 0:
        raise ValueError(f"give one positive range for each of the {len(shape)} axes, not {ranges}")
    # Padding by the range keeps opposite faces of the periodic field uncorrelated.
    padded = [fft.next_fast_len(int(np.ceil(max(size, r) + r))) for size, r in zip(shape, ranges, strict=True)]
    lags = np.meshgrid(*(fft.fftfreq(n, 1 / n) / r for n, r in zip(padded, ranges, strict=True)), indexing="ij")
    distance = np.minimum(np.linalg.norm(lags, axis=0), 1)
    spectrum = np.maximum(fft.rfftn(1 - 1.5 * distance + 0.5 * distance**3).real, 0)
    field = fft.irfftn(np.sqrt(spectrum) * fft.rfftn(rng.standard_normal(padded)), padded)
    return field[tuple(slice(size) for size in shape)]
