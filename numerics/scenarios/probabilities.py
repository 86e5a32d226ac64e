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
"""An observation that is more isolated than this falsifies all the scenarios."""


@dataclass(frozen=True)
class Screening:
    """The verdict on a set of scenarios."""

    probability: np.ndarray
    """Over (scenario,): P(scenario | seismic)."""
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
        """The share of left-out models that are given to a wrong scenario, averaged over the scenarios."""
        return max(float(1 - self.confusion.diagonal().mean()), 0)

    @property
    def falsified(self) -> bool:
        """Whether no scenario resembles the observation. The probabilities are then the prior ones."""
        return self.isolation > FALSIFYING_RATIO


def screen_scenarios(distances: np.ndarray, scenario: np.ndarray, prior: np.ndarray) -> Screening:
    """Compute each scenario's probability by Bayes' rule, from its models' density at the observed seismic.

    The densities are estimated in a map of the distances (Jeong 2014, §2.3.1). Their kernels, and a power of them
    that undoes any overconfidence, are those that best tell the scenarios of left-out models.

    Parameters
    ----------
    distances : (model + 1, model + 1) array
        Between the models' surveys. The last row and column are the observation's.
    scenario : (model,) integer array
        Each model's scenario, from 0. A scenario needs three models or more.
    prior : (scenario,) array
        The prior probabilities.

    Returns
    -------
    Screening
    """
    check_shapes(distances=(distances, f"{len(scenario) + 1} {len(scenario) + 1}"))
    _check_scenarios(distances, scenario, prior, 3)
    coordinates = classical_scaling(distances, _MOST_DIMENSIONS)
    models = coordinates[:-1]
    observation = coordinates[-1:]
    spreads = coordinates.std(axis=0)
    dimensions = int((spreads > 1e-5 * spreads[0]).sum())

    trials = []
    for kernels in candidates(dimensions, scenario.size):
        density = left_out_densities(models, scenario, kernels)
        loss, power = _calibrate(density, scenario)
        trials.append((loss, power, kernels, density))
    _, power, kernels, density = min(trials, key=lambda trial: trial[0])

    isolation = _isolation(distances)
    log_posterior = np.log(prior)
    if isolation <= FALSIFYING_RATIO:
        log_posterior = log_posterior + power * log_densities(observation, models, scenario, kernels)[0]
    confusion = np.zeros((prior.size, prior.size))
    np.add.at(confusion, (scenario, density.argmax(axis=1)), 1 / np.bincount(scenario)[scenario])
    left_out = softmax(power * density, axis=1)
    return Screening(softmax(log_posterior), coordinates, left_out, confusion, isolation, kernels)


def _isolation(distances: np.ndarray) -> float:
    """Divide the observation's distance to its nearest model by the largest such distance among the models."""
    to_others = distances + np.diag(np.full(len(distances), np.inf))
    to_nearest_model = to_others[:, :-1].min(axis=1)
    return float(to_nearest_model[-1] / max(to_nearest_model[:-1].max(), 1e-300))


def _calibrate(density: np.ndarray, scenario: np.ndarray) -> tuple[float, float]:
    """Find the power of the densities with the least cross-entropy. Gives that loss, and the power.

    One model in all counts as mislabelled, since so few cannot show certainty.
    """
    truth = (np.eye(density.shape[1])[scenario] * (scenario.size - 1) + 1 / density.shape[1]) / scenario.size
    best = minimize_scalar(lambda power: -np.vdot(truth, log_softmax(power * density, axis=1)), bounds=(0, 1.5))
    return float(best.fun), float(best.x)


def rejection_probabilities(
    distances: np.ndarray, scenario: np.ndarray, prior: np.ndarray, accepted: int
) -> np.ndarray:
    """Compute each scenario's probability by rejection, from the share of its models that are nearest to the data.

    Parameters
    ----------
    distances : (model,) array
        From each model's survey to the observed one.
    scenario : (model,) integer array
        Each model's scenario, from 0.
    prior : (scenario,) array
        The prior probabilities.
    accepted : int
        How many of the nearest models are accepted.

    Returns
    -------
    (scenario,) array
    """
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
    """Give each chain a scenario, in proportion to the probabilities. Adding chains leaves the earlier ones alone."""
    given = np.zeros(probability.size)
    order = []
    for _ in range(chains):
        # The divisors 1, 3, 5, ... of Sainte-Laguë, which favour neither large nor small shares.
        order.append(int(np.argmax(probability / (2 * given + 1))))
        given[order[-1]] += 1
    return np.array(order)
