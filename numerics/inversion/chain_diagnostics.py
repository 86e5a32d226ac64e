"""Whether Markov chains have converged (Gelman and others 2013, Bayesian Data Analysis, §11.4 and §11.5)."""

import numpy as np

from updip.numerics.checks import ArgumentError

LARGEST_R_HAT = 1.2
LEAST_DRAWS = 4
LEAST_TELLING_DRAWS = 40
"""The fewest draws of a chain whose R-hat is reported. That of fewer is mostly chance."""
BLOCKS = 32
"""The most values that `block_means` gives by default."""


def block_means(values: np.ndarray, blocks: tuple[int, ...] = (4, 4, 2)) -> np.ndarray:
    """Summarise a model by its means in so many blocks along each axis: a few numbers to follow along a chain."""
    for axis, count in enumerate(blocks):
        parts = np.array_split(values, min(count, values.shape[axis]), axis)
        values = np.stack([each.mean(axis) for each in parts], axis)
    return values.ravel()


def followed_blocks(values: np.ndarray) -> np.ndarray:
    """Give the `block_means` of a model over (i, j, k), padded with NaN to `BLOCKS` values."""
    means = block_means(values)
    return np.pad(means, (0, BLOCKS - means.size), constant_values=np.nan)


def convergence(draws: np.ndarray) -> tuple[float, float]:
    """Measure how well Markov chains have mixed.

    Parameters
    ----------
    draws : (chain, step, quantity) array
        Quantities that never vary are left out.

    Returns
    -------
    r_hat : float
        The median over the quantities of split R-hat, which falls to 1 as the chains come to agree.
    effective_draws : float
        The median of the effective sample size.
    """
    if draws.shape[1] < LEAST_DRAWS:
        raise ArgumentError(f"each chain needs {LEAST_DRAWS} draws")
    half = draws.shape[1] // 2
    varies = np.ptp(draws, axis=(0, 1)) > 0
    halves = np.concatenate([draws[:, :half], draws[:, -half:]])[:, :, varies]
    if not halves.size:
        return 1.0, float(draws.shape[0])
    within = halves.var(axis=1, ddof=1).mean(axis=0)
    between = halves.mean(axis=1).var(axis=0, ddof=1)
    total = np.maximum(within * (half - 1) / half + between, 1e-30)
    r_hat = np.sqrt(total / np.maximum(within, 1e-6 * total))

    variogram = [((halves[:, lag:] - halves[:, :-lag]) ** 2).mean(axis=(0, 1)) for lag in range(1, half)]
    autocorrelation = np.array([np.ones_like(total), *(1 - each / (2 * total) for each in variogram)])
    # It is summed in pairs of lags, up to the first pair that is negative.
    pairs = np.add.reduceat(autocorrelation, np.arange(0, half, 2))
    is_counted = np.cumprod(pairs > 0, axis=0)
    autocorrelation_time = np.maximum(2 * (pairs * is_counted).sum(axis=0) - 1, 1)
    return float(np.median(r_hat)), float(np.median(len(halves) * half / autocorrelation_time))
