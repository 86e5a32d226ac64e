"""Making sonic and density logs fit for a synthetic: spikes, gaps, and the scale that a wave sees."""

import numpy as np
from scipy import ndimage

from updip.numerics.checks import as_floats, check_whole, require

_SPIKE_WINDOW_M, _SPIKE_DEVIATIONS, _LEAST_SPIKE = 1.5, 6.0, 0.15
_RAMP_M, _RAMP_BEND = 50.0, 1e-5
_GARDNER = (np.log(310), 0.25)
"""The logarithm of density in kg/m3 against that of velocity in m/s (Gardner, Gardner and Gregory 1974)."""


def despike(values: np.ndarray, step_m: float) -> np.ndarray:
    """Replace by the running median what is far from it, by 15% and by the log's own scatter. Beds keep their edges."""
    known = np.isfinite(values)
    if not known.any():
        return values
    level = np.log(values[known])
    median = ndimage.median_filter(level, 2 * max(round(_SPIKE_WINDOW_M / step_m / 2), 1) + 1, mode="nearest")
    limit = max(_SPIKE_DEVIATIONS * 1.48 * float(np.median(np.abs(level - median))), _LEAST_SPIKE)
    cleaned = values.copy()
    cleaned[known] = np.where(np.abs(level - median) > limit, np.exp(median), values[known])
    return cleaned


def without_ramps(values: np.ndarray, step_m: float) -> np.ndarray:
    """NaN where a log is a straight line for 50 m or more: someone drew that where nothing was measured."""
    samples, level = max(round(_RAMP_M / step_m), 8), np.log(values)
    is_straight = np.r_[False, np.abs(np.diff(level, 2)) < _RAMP_BEND, False][: values.size]
    ramp = ndimage.maximum_filter1d(ndimage.minimum_filter1d(is_straight, samples | 1), samples | 1)
    return np.where(ramp, np.nan, values)


def density_from_velocity(velocity: np.ndarray, density: np.ndarray) -> np.ndarray:
    """Gardner's power law for every sample, scaled to those that have both logs, if any do."""
    predicted = _GARDNER[0] + _GARDNER[1] * np.log(velocity)
    misses = (np.log(density) - predicted)[np.isfinite(velocity * density)]
    return np.exp(predicted + (np.median(misses) if misses.size else 0))


def backus_average(velocity: np.ndarray, density: np.ndarray, samples: int) -> tuple[np.ndarray, np.ndarray]:
    """The velocity and density of thin layers together, across them (Backus 1962), over so many samples."""
    velocity, density = as_floats(velocity), as_floats(density)
    require(velocity.shape == density.shape, "give a density for each velocity")
    require(not ((velocity <= 0) | (density <= 0)).any(), "logs must be above 0, and NaN in their gaps")
    check_whole(1, samples=samples)
    known = np.isfinite(velocity * density)

    def mean(values: np.ndarray) -> np.ndarray:
        total, count = (ndimage.uniform_filter1d(np.where(known, each, 0), samples) for each in (values, 1.0))
        return np.where(known, total, np.nan) / np.where(known, count, 1)

    mean_density = mean(density)
    return 1 / np.sqrt(mean(1 / (density * velocity**2)) * mean_density), mean_density


def averaged_in_time(log_ms: np.ndarray, values: np.ndarray, edges_ms: np.ndarray) -> np.ndarray:
    """A log's mean between each edge and the next; NaN beyond its ends. Its times must increase."""
    integral = np.r_[0, np.cumsum(np.diff(log_ms) * (values[1:] + values[:-1]) / 2)]
    return np.diff(np.interp(edges_ms, log_ms, integral, left=np.nan, right=np.nan)) / np.diff(edges_ms)
