"""Making sonic and density logs fit for a synthetic: spikes, gaps, and the scale that a wave sees."""

import numpy as np
from scipy import ndimage

from updip.numerics.checks import as_floats, check_whole, require

_SPIKE_WINDOW_M = 1.5
_SPIKE_DEVIATIONS = 6.0
_LEAST_SPIKE = 0.15
"""In the logarithm of the log, so about 15%."""
_MEDIAN_TO_STANDARD_DEVIATION = 1.48
"""A Gaussian's standard deviation over its median absolute deviation."""
_SHORTEST_RAMP_M = 50.0
_RAMP_BEND = 1e-5
"""A log counts as straight where the second difference of its logarithm is smaller."""
# Density in kg/m3 from velocity in m/s (Gardner, Gardner and Gregory 1974).
_GARDNER_FACTOR = 310
_GARDNER_EXPONENT = 0.25


def despike(values: np.ndarray, step_m: float) -> np.ndarray:
    """Replace a log's spikes by its running median, which lets beds keep their edges.

    A spike is far from that median, both by 15% and by the log's own scatter. The values are positive, or NaN in
    gaps, and `step_m` apart.
    """
    known = np.isfinite(values)
    if not known.any():
        return values
    logarithm = np.log(values[known])
    half_window = max(round(_SPIKE_WINDOW_M / step_m / 2), 1)
    median = ndimage.median_filter(logarithm, 2 * half_window + 1, mode="nearest")
    deviation = np.abs(logarithm - median)
    limit = max(_SPIKE_DEVIATIONS * _MEDIAN_TO_STANDARD_DEVIATION * float(np.median(deviation)), _LEAST_SPIKE)
    cleaned = values.copy()
    cleaned[known] = np.where(deviation > limit, np.exp(median), values[known])
    return cleaned


def without_ramps(values: np.ndarray, step_m: float) -> np.ndarray:
    """Put NaN where a log is a straight line for 50 m or more: someone drew that where nothing was measured."""
    bend = np.abs(np.diff(np.log(values), 2))
    is_straight = np.r_[False, bend < _RAMP_BEND, False][: values.size]
    odd_window = max(round(_SHORTEST_RAMP_M / step_m), 8) | 1
    # Eroding and dilating again leaves only the straight runs that fill a window.
    is_ramp = ndimage.maximum_filter1d(ndimage.minimum_filter1d(is_straight, odd_window), odd_window)
    return np.where(is_ramp, np.nan, values)


def density_from_velocity(velocity: np.ndarray, density: np.ndarray) -> np.ndarray:
    """Predict density in kg/m3 from velocity in m/s by Gardner's law, scaled to any samples that have both logs."""
    predicted = np.log(_GARDNER_FACTOR) + _GARDNER_EXPONENT * np.log(velocity)
    misses = (np.log(density) - predicted)[np.isfinite(velocity * density)]
    calibration = np.median(misses) if misses.size else 0
    return np.exp(predicted + calibration)


def backus_average(velocity: np.ndarray, density: np.ndarray, samples: int) -> tuple[np.ndarray, np.ndarray]:
    """Average thin layers as a long wave that crosses them does (Backus 1962).

    The density is the running arithmetic mean, and the P-wave modulus the running harmonic mean.

    Parameters
    ----------
    velocity, density : (sample,) arrays
        Evenly sampled logs in any units, with NaN in their gaps.
    samples : int
        The length of the window.

    Returns
    -------
    velocity, density : (sample,) arrays
        In the same units, and NaN wherever either log has a gap.
    """
    velocity = as_floats(velocity)
    density = as_floats(density)
    require(velocity.shape == density.shape, "give a density for each velocity")
    require(not ((velocity <= 0) | (density <= 0)).any(), "logs must be above 0, and NaN in their gaps")
    check_whole(1, samples=samples)
    known = np.isfinite(velocity * density)
    known_share = ndimage.uniform_filter1d(np.where(known, 1.0, 0), samples)

    def running_mean(values: np.ndarray) -> np.ndarray:
        total = ndimage.uniform_filter1d(np.where(known, values, 0), samples)
        return np.where(known, total, np.nan) / np.where(known, known_share, 1)

    mean_density = running_mean(density)
    mean_compliance = running_mean(1 / (density * velocity**2))
    return 1 / np.sqrt(mean_compliance * mean_density), mean_density


def averaged_in_time(log_ms: np.ndarray, values: np.ndarray, edges_ms: np.ndarray) -> np.ndarray:
    """Average a log between each edge and the next. Its times must increase, and beyond them the mean is NaN."""
    integral = np.r_[0, np.cumsum(np.diff(log_ms) * (values[1:] + values[:-1]) / 2)]
    return np.diff(np.interp(edges_ms, log_ms, integral, left=np.nan, right=np.nan)) / np.diff(edges_ms)
