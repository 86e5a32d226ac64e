"""What the seismic of a zone could look like, given a facies model."""

import numpy as np
from scipy import linalg, ndimage

from updip.numerics.inversion.zone_seismic import ZoneSeismic

_LEAST_BLUR_COLUMNS = 0.4


def synthetic_survey(seismic: ZoneSeismic, facies: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The model's traces with noise, less their background.

    How much of the tie's error is noise, and how far noise and imaging blur sideways, are not known; nor is the
    wavelet's exact strength. Each survey draws its own, so that no scenario wins by making up for a wrong guess. The
    noise is neither much stronger nor much smoother than the observed data, of which it is a part.
    """
    observed = seismic.observed
    strongest = min(seismic.noise_rms, float(observed[seismic.reliable].std()))
    blur, level, reach, gain = rng.uniform((0.3, 0.3, 0, 0.75), (0.9, 1.2, 1, 1.25))
    noise_blur = _LEAST_BLUR_COLUMNS + reach * max(1.2 * _smoothness(seismic) - _LEAST_BLUR_COLUMNS, 0)
    values, vectors = linalg.eigh(seismic.noise_correlation)
    noise = rng.standard_normal(observed.shape) @ (vectors * np.sqrt(np.maximum(values, 0))).T
    noise = ndimage.gaussian_filter(noise, (noise_blur, noise_blur, 0))
    signal = ndimage.gaussian_filter(seismic.synthetic(facies), (blur, blur, 0))
    return seismic.anomaly(gain * signal + noise * (level * strongest / noise.std()))


def _smoothness(seismic: ZoneSeismic) -> float:
    """The Gaussian blur, in columns, that would make white noise as alike in adjacent columns as the data is."""
    alike = []
    for values, reliable in (
        (seismic.observed, seismic.reliable),
        (seismic.observed.swapaxes(0, 1), seismic.reliable.T),
    ):
        both = reliable[1:] & reliable[:-1]
        alike.append(np.corrcoef(values[1:][both].ravel(), values[:-1][both].ravel())[0, 1])
    return float(0.5 / np.sqrt(-np.log(np.clip(np.mean(alike), 0.01, 0.995))))
