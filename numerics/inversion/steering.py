"""Soft data for a chain's first model, so that it starts near the seismic."""

import numpy as np
from scipy import linalg

from updip.numerics.inversion.facies_problem import InversionProblem, Likelihood

_TRIED_COLUMNS = 2000
_LARGEST_LOG_ODDS = 5.0


def linear_preference(problem: InversionProblem, rng: np.random.Generator) -> np.ndarray:
    """Weigh each facies in each cell by how likely it makes the linear Bayesian estimate of the cell's impedance.

    What each facies does to that estimate is learnt from noisy synthetics of the training image's own columns. The
    weights are over (i, j, k, facies), and are all 1 in unreliable columns.
    """
    seismic = problem.seismic
    likelihood = Likelihood.of_tie(problem)
    layers = seismic.layers
    codes = _image_columns(problem.training_image, layers, rng)
    columns = problem.contrasts[codes] - problem.contrasts[codes].mean()
    autocovariance = [(columns[:, lag:] * columns[:, : layers - lag]).sum() / columns.size for lag in range(layers)]
    prior = linalg.toeplitz(autocovariance)
    operator = seismic.typical_operator
    gain = linalg.solve(operator.T @ prior @ operator + likelihood.covariance, operator.T @ prior, assume_a="sym")

    noise = rng.multivariate_normal(np.zeros(len(gain)), likelihood.covariance, _TRIED_COLUMNS, method="cholesky")
    tried = (columns @ operator + noise) @ gain
    counts = np.maximum(np.bincount(codes.ravel(), minlength=problem.contrasts.size), 1)
    means = np.bincount(codes.ravel(), tried.ravel(), counts.size) / counts
    variance = (tried - means[codes]).var()

    prior_traces = seismic.predict(np.full(problem.well_facies.shape, problem.proportions @ problem.contrasts))
    estimate = (likelihood.target - prior_traces) @ gain
    scores = -((estimate[..., None] - means) ** 2) / (2 * variance + 1e-30)
    log_odds = np.maximum(scores - scores.max(axis=3, keepdims=True), -_LARGEST_LOG_ODDS)
    return np.exp(log_odds * seismic.reliable[:, :, None, None])


def _image_columns(image: np.ndarray, layers: int, rng: np.random.Generator) -> np.ndarray:
    """Draw facies over (column, layer) from the image. Its columns are stacked, in case it is thinner than the zone."""
    height = image.shape[2]
    columns = image.reshape(-1, height)
    drawn = rng.integers(len(columns), size=(_TRIED_COLUMNS, layers // height + 2))
    stacked = columns[drawn].reshape(_TRIED_COLUMNS, -1)
    starts = rng.integers(max(height - layers, 0) + 1, size=(_TRIED_COLUMNS, 1))
    return np.take_along_axis(stacked, starts + np.arange(layers), 1)
