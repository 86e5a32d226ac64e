"""Choosing among the prior's members by their likelihood (Farmer 2005, §9.4)."""

import numpy as np
from scipy import linalg
from scipy.special import softmax

from updip.numerics.checks import check_shapes, require
from updip.numerics.matching.data_errors import Measurements


def reject_members(log_likelihood: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Choose members by rejection sampling, with the best member's likelihood as the bound (Farmer 2005, §9.4).

    Parameters
    ----------
    log_likelihood : (member,)
        Up to a constant; minus infinity for a member that failed.
    rng
        The source of the draws.

    Returns
    -------
    (accepted,)
        The accepted members' indices, rising. The best member is always among them.
    """
    _check_likelihoods(log_likelihood)
    return np.flatnonzero(log_likelihood.max() - log_likelihood <= rng.exponential(size=log_likelihood.size))


def resample_members(log_likelihood: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Choose members by systematic resampling, each about as often as its importance weight says.

    Parameters
    ----------
    log_likelihood : (member,)
        Up to a constant; minus infinity for a member that failed.
    rng
        The source of the one draw.

    Returns
    -------
    (member,)
        As many indices as there are members, in order and with repeats.
    """
    _check_likelihoods(log_likelihood)
    count = log_likelihood.size
    places = (rng.random() + np.arange(count)) / count
    chosen = np.searchsorted(softmax(log_likelihood).cumsum(), places)
    return np.minimum(chosen, count - 1)  # Rounding can leave the weights' sum just under 1.


def effective_size(log_likelihood: np.ndarray) -> float:
    """Return the effective sample size of the importance weights: from 1 up to the number of members."""
    return float(1 / (softmax(log_likelihood) ** 2).sum())


def group_probabilities(predicted: np.ndarray, data: Measurements, group: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """Compute the posterior probabilities of groups of members, such as geological scenarios.

    Weights of single members would all go to the best one. So each group's predictions are taken as Gaussian about
    their own mean, with one covariance for all groups.

    Parameters
    ----------
    predicted : (reading, member)
        The members' predictions.
    data
        The observations and their errors.
    group : (member,)
        Each member's index into `prior`.
    prior : (group,)
        The prior probabilities. A group without a member keeps its own.

    Returns
    -------
    (group,)
        The posterior probabilities.
    """
    residuals = data.residuals(predicted)
    present = np.unique(group)
    means = np.column_stack([residuals[:, group == number].mean(axis=1) for number in present])
    degrees_of_freedom = max(group.size - present.size, 1)
    anomalies = (residuals - means[:, np.searchsorted(present, group)]) / np.sqrt(degrees_of_freedom)
    directions, singular_values, _ = linalg.svd(anomalies, full_matrices=False)

    # Each group's squared Mahalanobis distance from the data has a part within the members' span and one beyond it.
    along_directions = (directions.T @ means) ** 2
    within_span = (along_directions / (1 + singular_values[:, None] ** 2)).sum(axis=0)
    beyond_span = (means**2).sum(axis=0) - along_directions.sum(axis=0)
    # Few members span little of the data. What lies beyond them counts as noise, however large it is.
    noise_variance = max(beyond_span.min() / len(means), 1)
    squared_distance = within_span + beyond_span / noise_variance

    log_posterior = np.log(prior[present] + 1e-300) - squared_distance / 2
    posterior = prior.astype(float)
    posterior[present] = prior[present].sum() * softmax(log_posterior)
    return posterior


def _check_likelihoods(log_likelihood: np.ndarray) -> None:
    check_shapes(log_likelihood=(log_likelihood, "member"))
    require(
        log_likelihood.size and np.isfinite(log_likelihood.max()),
        "the best log likelihood must be finite, and none NaN; give minus infinity for a member that failed",
    )
