"""What the seismic of a zone could look like, given a facies model."""

import numpy as np
from scipy import linalg, ndimage

from updip.numerics.inversion.zone_seismic import ZoneSeismic

_LEAST_BLUR_COLUMNS = 0.4


def synthetic_survey(seismic: ZoneSeismic, facies: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw noisy traces over (i, j, level) for facies over (i, j, k), less their background."""
    return noisy_survey(seismic, seismic.synthetic(facies), rng)


def noisy_survey(seismic: ZoneSeismic, traces: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Blur synthetic traces over (i, j, level), add noise, and take off their background.

    How much of the tie's error is noise, and how far noise and imaging blur sideways, are not known; nor is the
    wavelet's exact strength. Each survey draws its own, so that no scenario wins by making up for a wrong guess. The
    noise is neither much stronger nor much smoother than the observed data, of which it is a part.
    """
    imaging_blur = rng.uniform(0.3, 0.9)  # In columns.
    noise_share = rng.uniform(0.3, 1.2)
    noise_smoothness = rng.uniform(0, 1)
    gain = np.float64(rng.uniform(0.75, 1.25))  # Python's float would leave the signal in single precision.

    observed = seismic.observed
    noise_rms = noise_share * min(seismic.noise_rms, float(observed[seismic.reliable].std()))
    noise_blur = _LEAST_BLUR_COLUMNS + noise_smoothness * max(1.2 * _smoothness(seismic) - _LEAST_BLUR_COLUMNS, 0)
    values, vectors = linalg.eigh(seismic.noise_correlation)
    colouring = vectors * np.sqrt(np.maximum(values, 0))
    noise = rng.standard_normal(observed.shape) @ colouring.T
    noise = ndimage.gaussian_filter(noise, (noise_blur, noise_blur, 0))
    signal = ndimage.gaussian_filter(traces, (imaging_blur, imaging_blur, 0))
    return seismic.anomaly(gain * signal + noise * (noise_rms / noise.std()))


def _smoothness(seismic: ZoneSeismic) -> float:
    """Find the Gaussian blur, in columns, that would make white noise as alike in adjacent columns as the data is."""
    alike = []
    for values, reliable in (
        (seismic.observed, seismic.reliable),
        (seismic.observed.swapaxes(0, 1), seismic.reliable.T),
    ):
        both = reliable[1:] & reliable[:-1]
        alike.append(np.corrcoef(values[1:][both].ravel(), values[:-1][both].ravel())[0, 1])
    return float(0.5 / np.sqrt(-np.log(np.clip(np.mean(alike), 0.01, 0.995))))
