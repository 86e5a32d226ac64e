"""Each scenario's density in the map of distances, by adaptive kernels whose settings are cross-validated."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

_FOLDS = 10
_TAIL_FREEDOM = 8
"""Of the kernels, which are Student's. Far from all models, Gaussians would still be sure of the nearest scenario."""


class Kernels(NamedTuple):
    dimensions: int
    own_shape: float
    """How far a scenario's kernels have the shape of its own scatter, and not that of all."""
    locality: float
    """From 0, one kernel on the scenario's mean, towards 1, a narrow kernel on each model. The variance is kept."""


def candidates(dimensions: int, models: int) -> list[Kernels]:
    sizes = {max(min(each, dimensions, models // 4), 1) for each in (3, 6, 12, 24, 48, 96)}
    return [Kernels(*each) for each in product(sorted(sizes), (0, 0.3), (0, 0.7))]


def log_densities(points: np.ndarray, models: np.ndarray, scenario: np.ndarray, kernels: Kernels) -> np.ndarray:
    """Over (point, scenario), up to a constant. A kernel is wider where its scenario's models are sparser."""
    size, groups = kernels.dimensions, [models[scenario == n, : kernels.dimensions] for n in range(scenario.max() + 1)]
    scatters = [(each - each.mean(axis=0)).T @ (each - each.mean(axis=0)) / (len(each) - 1) for each in groups]
    pooled, columns = np.mean(scatters, axis=0), []
    pooled += (1e-6 * np.trace(pooled) / size + 1e-30) * np.eye(size)
    for group, scatter in zip(groups, scatters, strict=True):
        shape = (1 - kernels.locality**2) * (kernels.own_shape * scatter + (1 - kernels.own_shape) * pooled)
        whitener = linalg.lapack.dtrtri(np.linalg.cholesky(shape), lower=True)[0].T
        own, wanted = ((each - group.mean(axis=0)) @ whitener for each in (group, points[:, :size]))
        remoteness = 1 + (own**2).mean(axis=1) if kernels.locality else np.ones(1)
        variance = (remoteness / remoteness.mean()) ** min(2 / size, 0.5)
        squared = cdist(wanted, kernels.locality * own[: variance.size], "sqeuclidean") / variance
        each = -(size + _TAIL_FREEDOM) / 2 * np.log1p(squared / _TAIL_FREEDOM) - size / 2 * np.log(variance)
        top = each.max(axis=1)
        columns.append(top + np.log(np.exp(each - top[:, None]).mean(axis=1)) + np.log(whitener.diagonal()).sum())
    return np.column_stack(columns)


def left_out_densities(models: np.ndarray, scenario: np.ndarray, kernels: Kernels) -> np.ndarray:
    """The same at each model, from the nine tenths of the models that it is not among."""
    fold = np.argsort(np.argsort(scenario, kind="stable")) % _FOLDS
    found = np.empty((scenario.size, scenario.max() + 1))
    for n in np.unique(fold):
        found[fold == n] = log_densities(models[fold == n], models[fold != n], scenario[fold != n], kernels)
    return found
