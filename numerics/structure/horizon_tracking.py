"""Tracking one horizon from seeds, across faults and through dim spots, by the reflectors around it."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from updip.numerics.checks import check_finite, check_positive, check_shapes, require
from updip.numerics.jit import kernel
from updip.numerics.structure.horizon_growth import STEP_STRAINS, grow, step
from updip.numerics.structure.horizon_seams import without_seams
from updip.numerics.structure.stack_matching import LAGS, LAGS_PER_PERIOD, amplitude_at, best_level

_LEAST_SAMPLES_PER_PERIOD = 12  # Linear interpolation needs so many.
_GAIN_PERIODS = 3  # The window over which amplitudes are evened out.
# A step is good if it correlates nearly as well as neighbouring traces usually do. It may fall short of that by twice
# what they lack of 1, within these limits.
_LEAST_SHORTFALL = 0.04
_MOST_SHORTFALL = 0.11
_MOST_TRIAL_STEPS = 400
# A level that is held so firmly has a say over about the inverse root of that many traces.
_GROWN_FIRMNESS = 1 / 30**2
_SETTLED_FIRMNESS = 1 / 3**2
_SETTLING_ROUNDS = 2
_SETTLING_PERIODS = 0.25
_LEAST_SCATTER = 0.02  # As a share of the strongest power, so that no lag of clean data gets all the weight.
_SETTLING_TAPER = np.exp(-((LAGS / 2.5) ** 2) / 2)


@dataclass(frozen=True)
class TrackedHorizon:
    """A horizon as maps over (i, j)."""

    level: np.ndarray
    """In fractional samples, and NaN where nothing matched."""
    confidence: np.ndarray
    """From 0 to 1. It is low where a trace is unlike the horizon elsewhere, and everywhere behind a doubtful jump."""


def track_horizon(
    amplitude: np.ndarray, seeds: np.ndarray, period: float, largest_throw_periods: float = 5
) -> TrackedHorizon:
    """Follow the stack of reflectors around some seeds through a cube or along a line.

    Parameters
    ----------
    amplitude : (i, j, sample) array
        Dead traces are 0.
    seeds : (i, j) array
        The horizon's level in fractional samples at a few traces, and NaN at the others. It need not be a peak or a
        trough.
    period : float
        The seismic's dominant period, in samples.
    largest_throw_periods : float
        How far to search behind a fault.

    Returns
    -------
    TrackedHorizon
    """
    check_shapes(amplitude=(amplitude, "i j sample"), seeds=(seeds, "i j"))
    check_finite(amplitude=amplitude)
    check_positive(period=period, largest_throw_periods=largest_throw_periods)
    is_seed = np.isfinite(seeds)
    require(is_seed.any(), "give at least one seed")
    require(((seeds >= 0) & (seeds <= amplitude.shape[2] - 1))[is_seed].all(), "the seeds must lie within the traces")

    factor = int(np.ceil(_LEAST_SAMPLES_PER_PERIOD / period))
    fine_period = factor * period
    fine_seeds = factor * seeds.astype(float)
    traces = np.stack([_evened(row, factor, fine_period) for row in amplitude])
    usual = _usual_correlation(traces, float(np.nanmedian(fine_seeds)), fine_period)
    good_correlation = max(usual - float(np.clip(2 * (1 - usual), _LEAST_SHORTFALL, _MOST_SHORTFALL)), _MOST_SHORTFALL)
    levels, trust = grow(traces, fine_seeds, fine_period, good_correlation, float(largest_throw_periods))
    levels[~amplitude.any(axis=2)] = np.nan

    if np.isnan(levels[is_seed]).all():
        return TrackedHorizon(np.full(seeds.shape, np.nan), np.zeros(seeds.shape))

    levels = without_seams(traces, levels, np.where(is_seed, 1, _GROWN_FIRMNESS), fine_period, good_correlation)
    for _ in range(_SETTLING_ROUNDS):
        levels, likeness = _settled(traces, levels, fine_period)
        firmness = _SETTLED_FIRMNESS * np.nan_to_num(likeness).clip(0.1, 1) ** 4
        levels = without_seams(traces, levels, firmness, fine_period, good_correlation)
    levels += np.nanmedian((fine_seeds - levels)[is_seed])
    return TrackedHorizon(levels / factor, trust * np.nan_to_num(likeness).clip(0, 1))


def _evened(row: np.ndarray, factor: int, fine_period: float) -> np.ndarray:
    """Resample some traces, and even out their amplitudes, so that one bright reflector does not decide alone."""
    fine = signal.resample_poly(row.astype(np.float32), factor, 1, axis=1)
    power = ndimage.gaussian_filter1d(fine**2, _GAIN_PERIODS * fine_period / 2, axis=1)
    # The trace's mean power is added, so that a quiet interval's noise does not become as loud as a reflector.
    return fine / np.sqrt(power + power.mean(axis=1, keepdims=True) / 2 + np.float32(1e-30))


def _usual_correlation(traces: np.ndarray, level: float, period: float) -> float:
    """Measure how well a trace matches the next around a level, as the median over the survey."""
    along = traces if traces.shape[1] > 1 else traces.transpose(1, 0, 2)
    is_live = along.max(axis=2) > 0
    pairs = np.argwhere(is_live[:, :-1] & is_live[:, 1:])
    scores = []
    for i, j in pairs[:: len(pairs) // _MOST_TRIAL_STEPS + 1]:
        template = np.interp(level + LAGS * period, np.arange(along.shape[2]), along[i, j], left=0, right=0)
        _, score = step(template.astype(np.float32), along[i, j + 1], level, period)
        scores.append(score)
    return float(np.median(scores or [1]))


def _settled(traces: np.ndarray, levels: np.ndarray, period: float) -> tuple[np.ndarray, np.ndarray]:
    """Align each pick with the mean of all the picked traces. That removes the drift that growing leaves.

    A lag counts as much as the traces agree there. So a weak or changeable reflector is carried by steady neighbours
    that are parallel to it, and a steady one is not pulled away by neighbours that are not.
    """
    flattened = _flattened(traces, levels, period)
    stack = flattened.mean(axis=0)
    signal_power = ndimage.uniform_filter1d(stack**2, LAGS_PER_PERIOD // 2)
    scatter = ndimage.uniform_filter1d(flattened.var(axis=0), LAGS_PER_PERIOD // 2)
    # The scatter is squared because it is geology: unlike noise, it errs the same way at many lags and traces.
    weights = _SETTLING_TAPER / (scatter + _LEAST_SCATTER * signal_power.max() + 1e-12) ** 2
    return _aligned(traces, levels, stack.astype(np.float32), weights / weights.max(), period)


@kernel
def _flattened(traces: np.ndarray, levels: np.ndarray, period: float) -> np.ndarray:
    """Read the picked traces around their picks, over (pick, lag)."""
    picked = np.argwhere(~np.isnan(levels))
    flattened = np.empty((len(picked), LAGS.size))
    for n, (i, j) in enumerate(picked):
        for place in range(LAGS.size):
            flattened[n, place] = amplitude_at(traces[i, j], levels[i, j] + LAGS[place] * period)
    return flattened


@kernel
def _aligned(
    traces: np.ndarray, levels: np.ndarray, stack: np.ndarray, weights: np.ndarray, period: float
) -> tuple[np.ndarray, np.ndarray]:
    aligned = np.full(levels.shape, np.nan)
    likeness = np.full(levels.shape, np.nan)
    for i, j in np.argwhere(~np.isnan(levels)):
        found = best_level(stack, weights, traces[i, j], levels[i, j], _SETTLING_PERIODS, period, STEP_STRAINS)
        aligned[i, j] = found[0]
        likeness[i, j] = found[1]
    return aligned, likeness
