"""P(scenario | seismic) from distances, by densities in a multidimensional-scaling map (Jeong 2014, §2.3.1)."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist
from scipy.special import logsumexp, softmax

_MOST_DIMENSIONS = 5
_FALSIFYING_RATIO = 1.5


@dataclass(frozen=True)
class Screening:
    """The verdict on a set of scenarios."""

    probability: np.ndarray
    coordinates: np.ndarray
    """The map: a row for each model, and the observed seismic last."""
    misclassified: float
    """The share of models, each left out in turn, that would be given to another scenario than their own."""
    isolation: float
    """The observation's distance to its nearest model, over the largest such distance among the models."""

    @property
    def falsified(self) -> bool:
        """Whether no scenario resembles the observation. The probabilities are then the prior ones."""
        return self.isolation > _FALSIFYING_RATIO


def classical_scaling(distances: np.ndarray, dimensions: int) -> np.ndarray:
    """Coordinates whose Euclidean distances best reproduce the given ones, the most telling axis first."""
    squared = distances**2
    gram = -0.5 * (squared - squared.mean(axis=0) - squared.mean(axis=1)[:, None] + squared.mean())
    values, vectors = linalg.eigh(gram, subset_by_index=(max(len(gram) - dimensions, 0), len(gram) - 1))
    vectors *= np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(values.size)])
    return (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]


def screen_scenarios(distances: np.ndarray, scenario: np.ndarray, prior: np.ndarray) -> Screening:
    """Apply Bayes' rule (eqs. 2.2 and 2.3). The last row and column of `distances` belong to the observation.

    `scenario` numbers the other rows from 0. Densities are Gaussian kernel estimates, shaped like the scatter within
    the scenarios, with the bandwidth under which left-out models are most likely.
    """
    coordinates = classical_scaling(distances, _MOST_DIMENSIONS)
    models = coordinates[:-1]
    centres = np.array([models[scenario == each].mean(axis=0) for each in range(prior.size)])
    scatter = np.cov((models - centres[scenario]).T)
    scatter += (1e-3 * np.trace(scatter) / len(scatter) + 1e-30) * np.eye(len(scatter))
    squared = cdist(coordinates, models, "mahalanobis", VI=linalg.inv(scatter)) ** 2
    np.fill_diagonal(squared, np.inf)

    def log_density(width: float) -> np.ndarray:
        kernels = -0.5 * squared / width**2 - len(scatter) * np.log(width)
        columns = [kernels[:, scenario == each] for each in range(prior.size)]
        return np.column_stack([logsumexp(each, axis=1) - np.log(np.isfinite(each).sum(axis=1)) for each in columns])

    own = np.arange(scenario.size), scenario
    density = max(map(log_density, np.geomspace(0.3, 3, 16)), key=lambda each: each[own].sum())
    nearest = (distances + np.diag(np.full(len(distances), np.inf)))[:, :-1].min(axis=1)
    isolation = float(nearest[-1] / nearest[:-1].max())
    evidence = 0 if isolation > _FALSIFYING_RATIO else density[-1]
    misclassified = float((density[:-1].argmax(axis=1) != scenario).mean())
    return Screening(softmax(np.log(prior) + evidence), coordinates, misclassified, isolation)


def allocate_chains(probability: np.ndarray, chains: int) -> np.ndarray:
    """A scenario for each chain, in proportion to the probabilities. Adding chains leaves the earlier ones alone."""
    given = np.zeros(probability.size)
    order = []
    for _ in range(chains):
        # The divisors 1, 3, 5, ... of Sainte-Laguë, which favour neither large nor small shares.
        order.append(int(np.argmax(probability / (2 * given + 1))))
        given[order[-1]] += 1
    return np.array(order)
