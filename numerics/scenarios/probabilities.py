"""P(scenario | seismic) from distances, by densities in a multidimensional-scaling map (Jeong 2014, §2.3.1)."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax, softmax

from updip.numerics.checks import check_between, check_shapes, check_whole, require
from updip.numerics.scenarios.densities import Kernels, candidates, left_out_densities, log_densities
from updip.numerics.scenarios.distances import classical_scaling

_MOST_DIMENSIONS = 96
FALSIFYING_RATIO = 1.5


@dataclass(frozen=True)
class Screening:
    """The verdict on a set of scenarios."""

    probability: np.ndarray
    coordinates: np.ndarray
    """The map: a row for each model, and the observed seismic last."""
    left_out: np.ndarray
    """Over (model, scenario): the probabilities that each model gets when it is left out, from equal priors."""
    confusion: np.ndarray
    """Over (true, found): the share of a scenario's models that those give to each."""
    isolation: float
    """The observation's distance to its nearest model, over the largest such distance among the models."""
    kernels: Kernels

    @property
    def misclassified(self) -> float:
        return max(float(1 - self.confusion.diagonal().mean()), 0)

    @property
    def falsified(self) -> bool:
        """Whether no scenario resembles the observation. The probabilities are then the prior ones."""
        return self.isolation > FALSIFYING_RATIO


def screen_scenarios(distances: np.ndarray, scenario: np.ndarray, prior: np.ndarray) -> Screening:
    """Each scenario's probability by Bayes' rule. The last row and column of `distances` are the observation's.

    `scenario` numbers the other rows from 0. The kernels, and a power of the densities that undoes any
    overconfidence, are those that best tell the scenarios of left-out models.
    """
    check_shapes(distances=(distances, f"{len(scenario) + 1} {len(scenario) + 1}"))
    _check_scenarios(distances, scenario, prior, 3)
    coordinates = classical_scaling(distances, _MOST_DIMENSIONS)
    spreads = coordinates.std(axis=0)
    models, trials = coordinates[:-1], []
    for kernels in candidates(int((spreads > 1e-5 * spreads[0]).sum()), scenario.size):
        density = left_out_densities(models, scenario, kernels)
        trials.append((*_calibrate(density, scenario), kernels, density))
    _, power, kernels, density = min(trials, key=lambda each: each[0])
    nearest = (distances + np.diag(np.full(len(distances), np.inf)))[:, :-1].min(axis=1)
    isolation = float(nearest[-1] / max(nearest[:-1].max(), 1e-300))
    evidence = (
        0 if isolation > FALSIFYING_RATIO else power * log_densities(coordinates[-1:], models, scenario, kernels)[0]
    )
    confusion = np.zeros((prior.size, prior.size))
    np.add.at(confusion, (scenario, density.argmax(axis=1)), 1 / np.bincount(scenario)[scenario])
    left_out = softmax(power * density, axis=1)
    return Screening(softmax(np.log(prior) + evidence), coordinates, left_out, confusion, isolation, kernels)


def _calibrate(density: np.ndarray, scenario: np.ndarray) -> tuple[float, float]:
    """The least loss, and its power. One model in all counts as mislabelled, since so few cannot show certainty."""
    truth = (np.eye(density.shape[1])[scenario] * (scenario.size - 1) + 1 / density.shape[1]) / scenario.size
    best = minimize_scalar(lambda power: -np.vdot(truth, log_softmax(power * density, axis=1)), bounds=(0, 1.5))
    return float(best.fun), float(best.x)


def rejection_probabilities(
    distances: np.ndarray, scenario: np.ndarray, prior: np.ndarray, accepted: int
) -> np.ndarray:
    """Each scenario's probability from its share of the nearest models, by their distances to the observation."""
    check_shapes(scenario=(scenario, "model"), distances=(distances, "model"))
    _check_scenarios(distances, scenario, prior, 1)
    check_whole(1, accepted=accepted)
    counts = np.bincount(scenario[np.argsort(distances)[:accepted]], minlength=prior.size)
    weights = prior * counts / np.bincount(scenario)
    return weights / weights.sum()


def _check_scenarios(distances: np.ndarray, scenario: np.ndarray, prior: np.ndarray, least: int) -> None:
    check_shapes(scenario=(scenario, "model"), prior=(prior, "scenario"))
    check_between(0, distances=distances, prior=prior)
    check_whole(0, prior.size - 1, scenario=scenario)
    is_enough = prior.any() and np.bincount(scenario, minlength=prior.size).min() >= least
    require(is_enough, f"each scenario needs {least} or more models, and one a prior above 0")


def allocate_chains(probability: np.ndarray, chains: int) -> np.ndarray:
    """A scenario for each chain, in proportion to the probabilities. Adding chains leaves the earlier ones alone."""
    given = np.zeros(probability.size)
    order = []
    for _ in range(chains):
        # The divisors 1, 3, 5, ... of Sainte-Laguë, which favour neither large nor small shares.
        order.append(int(np.argmax(probability / (2 * given + 1))))
        given[order[-1]] += 1
    return np.array(order)
