"""The delay between two surveys, by cross-correlation."""

import numpy as np
import scipy
from scipy import ndimage

from updip.numerics.checks import ArgumentError, as_floats, require

_FINE_STEPS = 4  # Lags are tried at this many steps to a sample.
_SHORTEST_WINDOW = 8
_TAPERED_SHARE = 0.2  # Of the window, so that events at its ends fade in and out.
_LEAST_KNOWN_WEIGHT = 0.3  # A gap is filled where known values have this share of the Gaussian's weight.


def measure_time_shift(
    base: np.ndarray, monitor: np.ndarray, window: slice, least: float, greatest: float
) -> tuple[np.ndarray, np.ndarray]:
    """Measure the 4D time shift of each trace, as the lag of the highest normalised cross-correlation.

    Parameters
    ----------
    base, monitor : (..., sample)
        The traces of the earlier and the later survey.
    window
        Eight or more adjacent samples of the base. They must stay within the traces at every lag.
    least, greatest
        The range of the lags to try, in samples.

    Returns
    -------
    shift : (...)
        By how many samples the monitor is later. NaN for a dead trace, and where the best lag ends the range.
    correlation : (...)
        The highest correlation among the lags tried.
    """
    require(
        least < greatest and window.step in (None, 1),
        "give a least lag below the greatest, and a window of adjacent samples",
    )
    base = as_floats(base)
    monitor = as_floats(monitor)
    lags = np.arange(np.floor(least * _FINE_STEPS), np.ceil(greatest * _FINE_STEPS) + 1).astype(int)
    samples = base.shape[-1]
    first, end, _ = window.indices(samples)
    leaves_traces = first + np.floor(least) < 0 or end + np.ceil(greatest) > samples
    if base.shape != monitor.shape or end - first < _SHORTEST_WINDOW or leaves_traces:
        raise ArgumentError("the window needs eight samples or more, and must stay within both traces at every lag")

    correlations = _correlations(base[..., first:end], monitor, first, lags)
    best = correlations.argmax(axis=-1)
    # A parabola through the best lag and its two neighbours places the peak between them.
    around_best = best.clip(1, lags.size - 2)[..., None] + [-1, 0, 1]
    before, peak, after = np.moveaxis(np.take_along_axis(correlations, around_best, -1), -1, 0)
    offset = (after - before) / np.maximum(2 * (2 * peak - before - after), 1e-12)
    shift = (lags[best] + offset) / _FINE_STEPS
    is_within_range = (best > 0) & (best < lags.size - 1)
    return np.where(is_within_range, shift, np.nan), correlations.max(axis=-1)


def _correlations(base_window: np.ndarray, monitor: np.ndarray, first: int, lags: np.ndarray) -> np.ndarray:
    """Correlate a window that starts at sample `first` with the monitor, at lags in fine steps, over (..., lag)."""
    length = base_window.shape[-1]
    taper = scipy.signal.windows.tukey(length, _TAPERED_SHARE).astype(np.float32)
    fine_monitor = scipy.signal.resample(monitor, _FINE_STEPS * monitor.shape[-1], axis=-1)
    base_energy = base_window**2 @ taper
    correlations = np.empty((*base_window.shape[:-1], lags.size), np.float32)
    for n, lag in enumerate(lags):
        shifted = fine_monitor[..., _FINE_STEPS * first + lag :: _FINE_STEPS][..., :length]
        norm = np.sqrt(np.maximum(base_energy * (shifted**2 @ taper), 1e-36))
        correlations[..., n] = (base_window * shifted) @ taper / norm
    return correlations


def smooth_map(values: np.ndarray, sigma: float) -> np.ndarray:
    """Smooth the known values of a map with a Gaussian of `sigma` cells. Gaps that are wider than it stay NaN."""
    known = np.isfinite(values)
    total = ndimage.gaussian_filter(np.where(known, values, 0.0), sigma)
    weight = ndimage.gaussian_filter(known.astype(float), sigma)
    return np.where(known | (weight > _LEAST_KNOWN_WEIGHT), total / np.maximum(weight, 1e-12), np.nan)


def denoise_map(values: np.ndarray, sigma: float) -> np.ndarray:
    """Smooth a map with a bilateral filter of `sigma` cells, and fill its gaps as `smooth_map` does.

    Only values that differ by about the noise or less are averaged, so that chimneys stay.
    """
    steps = np.abs(np.r_[np.diff(values, axis=0).ravel(), np.diff(values, axis=1).ravel()])
    if not sigma or not np.isfinite(steps).any():
        return values
    tolerance = 3 * max(np.nanmedian(steps), 1e-6)
    reach = int(np.ceil(2 * sigma))
    padded = np.pad(values, reach, constant_values=np.nan)
    shifted = np.lib.stride_tricks.sliding_window_view(padded, values.shape)
    total = np.zeros(values.shape)
    weight = np.zeros(values.shape)
    for i, j in np.ndindex(shifted.shape[:2]):
        distance = np.hypot(i - reach, j - reach) / sigma
        contrast = (shifted[i, j] - values) / tolerance
        neighbour_weight = np.nan_to_num(np.exp(-(distance**2 + contrast**2) / 2))
        total += neighbour_weight * np.nan_to_num(shifted[i, j])
        weight += neighbour_weight
    return np.where(weight > 0, total / np.maximum(weight, 1e-12), smooth_map(values, sigma))
