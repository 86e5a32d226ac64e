"""Whether Markov chains have converged (Gelman and others 2013, Bayesian Data Analysis, §11.4 and §11.5)."""

import numpy as np

from updip.numerics.checks import ArgumentError

LARGEST_R_HAT = 1.2
LEAST_DRAWS = 4


def block_means(values: np.ndarray, blocks: tuple[int, ...] = (4, 4, 2)) -> np.ndarray:
    """A short summary of a model, to follow along a chain."""
    for axis, count in enumerate(blocks):
        parts = np.array_split(values, min(count, values.shape[axis]), axis)
        values = np.stack([each.mean(axis) for each in parts], axis)
    return values.ravel()


def convergence(draws: np.ndarray) -> tuple[float, float]:
    """Split R-hat and the effective sample size of draws over (chain, step, quantity), for the median quantity."""
    half = draws.shape[1] // 2
    if draws.shape[1] < LEAST_DRAWS:
        raise ArgumentError(f"each chain needs {LEAST_DRAWS} draws")
    halves = np.concatenate([draws[:, :half], draws[:, -half:]])[:, :, np.ptp(draws, axis=(0, 1)) > 0]
    if not halves.size:
        return 1.0, float(draws.shape[0])
    within = halves.var(axis=1, ddof=1).mean(axis=0)
    total = np.maximum(within * (half - 1) / half + halves.mean(axis=1).var(axis=0, ddof=1), 1e-30)
    variogram = [((halves[:, lag:] - halves[:, :-lag]) ** 2).mean(axis=(0, 1)) for lag in range(1, half)]
    alike = np.array([np.ones_like(total), *(1 - each / (2 * total) for each in variogram)])
    # Summed in pairs of lags, up to the first pair that is negative.
    pairs = np.add.reduceat(alike, np.arange(0, half, 2))
    duration = np.maximum(2 * (pairs * np.cumprod(pairs > 0, axis=0)).sum(axis=0) - 1, 1)
    r_hat = np.sqrt(total / np.maximum(within, 1e-6 * total))
    return float(np.median(r_hat)), float(np.median(len(halves) * half / duration))
