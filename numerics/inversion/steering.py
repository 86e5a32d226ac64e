"""Soft data for a chain's first model, so that it starts near the seismic."""

import numpy as np
from scipy import linalg

from updip.numerics.inversion.facies_problem import InversionProblem, Likelihood

_TRIED_COLUMNS = 2000
_LARGEST_LOG_ODDS = 5.0


def linear_preference(problem: InversionProblem, rng: np.random.Generator) -> np.ndarray:
    """How likely each facies makes the linear Bayesian estimate of a cell's impedance, in the image's own columns."""
    seismic, likelihood, layers = problem.seismic, Likelihood.of_tie(problem), problem.seismic.layers
    image = problem.training_image.reshape(-1, problem.training_image.shape[2])
    stacked = image[rng.integers(len(image), size=(_TRIED_COLUMNS, layers // image.shape[1] + 2))].reshape(
        _TRIED_COLUMNS, -1
    )
    starts = rng.integers(max(image.shape[1] - layers, 0) + 1, size=(_TRIED_COLUMNS, 1))
    codes = np.take_along_axis(stacked, starts + np.arange(layers), 1)
    columns = problem.contrasts[codes] - problem.contrasts[codes].mean()
    prior = linalg.toeplitz(
        [(columns[:, lag:] * columns[:, : layers - lag]).sum() / columns.size for lag in range(layers)]
    )
    operator = seismic.typical_operator
    gain = linalg.solve(operator.T @ prior @ operator + likelihood.covariance, operator.T @ prior, assume_a="sym")
    noise = rng.multivariate_normal(np.zeros(len(gain)), likelihood.covariance, _TRIED_COLUMNS, method="cholesky")
    tried = (columns @ operator + noise) @ gain
    counts = np.maximum(np.bincount(codes.ravel(), minlength=problem.contrasts.size), 1)
    means = np.bincount(codes.ravel(), tried.ravel(), counts.size) / counts
    usual = seismic.predict(np.full(problem.well_facies.shape, problem.proportions @ problem.contrasts))
    estimate = (likelihood.target - usual) @ gain
    scores = -((estimate[..., None] - means) ** 2) / (2 * (tried - means[codes]).var() + 1e-30)
    scores = (
        np.maximum(scores - scores.max(axis=3, keepdims=True), -_LARGEST_LOG_ODDS) * seismic.reliable[:, :, None, None]
    )
    return np.exp(scores)
