"""The delay between two surveys, by cross-correlation."""

import numpy as np
import scipy
from scipy import ndimage

from updip.numerics.checks import ArgumentError, as_floats, require

_FINE_STEPS = 4


def measure_time_shift(
    base: np.ndarray, monitor: np.ndarray, window: slice, least: float, greatest: float
) -> tuple[np.ndarray, np.ndarray]:
    """By how many samples the monitor lags within a window of the base, and the correlation at that lag.

    The shift is NaN for a dead trace, and where the best lag is `least` or `greatest`.
    """
    require(
        least < greatest and window.step in (None, 1),
        "give a least lag below the greatest, and a window of adjacent samples",
    )
    base, monitor = as_floats(base), as_floats(monitor)
    lags = np.arange(np.floor(least * _FINE_STEPS), np.ceil(greatest * _FINE_STEPS) + 1).astype(int)
    count, (first, end, _) = base.shape[-1], window.indices(base.shape[-1])
    if base.shape != monitor.shape or end - first < 8 or first + np.floor(least) < 0 or end + np.ceil(greatest) > count:
        raise ArgumentError("the window needs eight samples or more, and must stay within both traces at every lag")
    taper = scipy.signal.windows.tukey(end - first, 0.2).astype(np.float32)
    fine, own = scipy.signal.resample(monitor, _FINE_STEPS * count, axis=-1), base[..., first:end]
    energy, curves = own**2 @ taper, np.empty((*base.shape[:-1], lags.size), np.float32)
    for n, lag in enumerate(lags):
        other = fine[..., _FINE_STEPS * first + lag :: _FINE_STEPS][..., : end - first]
        curves[..., n] = (own * other) @ taper / np.sqrt(np.maximum(energy * (other**2 @ taper), 1e-36))
    best = curves.argmax(axis=-1)
    before, peak, after = np.moveaxis(
        np.take_along_axis(curves, best.clip(1, lags.size - 2)[..., None] + [-1, 0, 1], -1), -1, 0
    )
    shift = (lags[best] + (after - before) / np.maximum(2 * (2 * peak - before - after), 1e-12)) / _FINE_STEPS
    return np.where((best > 0) & (best < lags.size - 1), shift, np.nan), curves.max(axis=-1)


def smooth_map(values: np.ndarray, sigma: float) -> np.ndarray:
    """A Gaussian mean of the known values. Gaps that are wider than the Gaussian stay NaN."""
    known = np.isfinite(values)
    total, weight = (ndimage.gaussian_filter(each, sigma) for each in (np.where(known, values, 0.0), 1.0 * known))
    return np.where(known | (weight > 0.3), total / np.maximum(weight, 1e-12), np.nan)


def denoise_map(values: np.ndarray, sigma: float) -> np.ndarray:
    """As `smooth_map`, but only among values that differ by no more than the noise, so that chimneys stay."""
    steps = np.abs(np.r_[np.diff(values, axis=0).ravel(), np.diff(values, axis=1).ravel()])
    if not sigma or not np.isfinite(steps).any():
        return values
    tolerance, reach = 3 * max(np.nanmedian(steps), 1e-6), int(np.ceil(2 * sigma))
    shifted = np.lib.stride_tricks.sliding_window_view(np.pad(values, reach, constant_values=np.nan), values.shape)
    total, weight = np.zeros((2, *values.shape))
    for i, j in np.ndindex(shifted.shape[:2]):
        apart = np.hypot(i - reach, j - reach) / sigma
        own = np.nan_to_num(np.exp(-(apart**2 + ((shifted[i, j] - values) / tolerance) ** 2) / 2))
        total, weight = total + own * np.nan_to_num(shifted[i, j]), weight + own
    return np.where(weight > 0, total / np.maximum(weight, 1e-12), smooth_map(values, sigma))
