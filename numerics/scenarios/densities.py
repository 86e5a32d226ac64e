"""Each scenario's density in the map of distances, by adaptive kernels whose settings are cross-validated."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

_FOLDS = 10
_TAIL_FREEDOM = 8
"""The degrees of freedom of the kernels, which are Student's. Far from all models, Gaussians would still be sure of
the nearest scenario."""


class Kernels(NamedTuple):
    """The settings of a density estimate."""

    dimensions: int
    """How many of the map's first axes are used."""
    own_shape: float
    """How far a scenario's kernels have the shape of its own scatter, and not that of all."""
    locality: float
    """From 0, one kernel on the scenario's mean, towards 1, a narrow kernel on each model. The variance is kept."""


def candidates(dimensions: int, models: int) -> list[Kernels]:
    """List the settings to cross-validate, for a map of so many dimensions. Each dimension needs four models."""
    sizes = {max(min(each, dimensions, models // 4), 1) for each in (3, 6, 12, 24, 48, 96)}
    return [Kernels(*each) for each in product(sorted(sizes), (0, 0.3), (0, 0.7))]


def log_densities(points: np.ndarray, models: np.ndarray, scenario: np.ndarray, kernels: Kernels) -> np.ndarray:
    """Estimate the logarithm of each scenario's density over (point, scenario), up to a constant.

    `points` and `models` are rows of coordinates in the map, and `scenario` numbers the models from 0.
    """
    size = kernels.dimensions
    groups = [models[scenario == n, :size] for n in range(scenario.max() + 1)]
    scatters = [(each - each.mean(axis=0)).T @ (each - each.mean(axis=0)) / (len(each) - 1) for each in groups]
    pooled = np.mean(scatters, axis=0)
    pooled += (1e-6 * np.trace(pooled) / size + 1e-30) * np.eye(size)  # So that it can be inverted.
    columns = []
    for group, scatter in zip(groups, scatters, strict=True):
        covariance = kernels.own_shape * scatter + (1 - kernels.own_shape) * pooled
        columns.append(_log_density(points[:, :size], group, covariance, kernels.locality))
    return np.column_stack(columns)


def _log_density(points: np.ndarray, models: np.ndarray, covariance: np.ndarray, locality: float) -> np.ndarray:
    """Average one scenario's kernels at each point. A kernel is wider the further its model lies from their mean."""
    size = models.shape[1]
    factor = np.linalg.cholesky((1 - locality**2) * covariance)
    whitener = linalg.lapack.dtrtri(factor, lower=True)[0].T
    mean = models.mean(axis=0)
    models = (models - mean) @ whitener
    points = (points - mean) @ whitener
    # Without locality all kernels lie on the mean, and one stands for them.
    remoteness = 1 + (models**2).mean(axis=1) if locality else np.ones(1)
    variance = (remoteness / remoteness.mean()) ** min(2 / size, 0.5)
    centres = locality * models[: variance.size]
    squared = cdist(points, centres, "sqeuclidean") / variance
    log_kernels = -(size + _TAIL_FREEDOM) / 2 * np.log1p(squared / _TAIL_FREEDOM) - size / 2 * np.log(variance)
    largest = log_kernels.max(axis=1)  # Taken out, or the exponentials could all underflow.
    log_mean = largest + np.log(np.exp(log_kernels - largest[:, None]).mean(axis=1))
    return log_mean + np.log(whitener.diagonal()).sum()


def left_out_densities(models: np.ndarray, scenario: np.ndarray, kernels: Kernels) -> np.ndarray:
    """Estimate the log densities at each model, from the nine tenths of the models that it is not among."""
    fold = np.argsort(np.argsort(scenario, kind="stable")) % _FOLDS
    found = np.empty((scenario.size, scenario.max() + 1))
    for n in np.unique(fold):
        found[fold == n] = log_densities(models[fold == n], models[fold != n], scenario[fold != n], kernels)
    return found
