"""Choosing among the prior's members by their likelihood (Farmer 2005, §9.4)."""

import numpy as np
from scipy import linalg
from scipy.special import softmax

from updip.numerics.checks import check_shapes, require
from updip.numerics.matching.data_errors import Measurements


def reject_members(log_likelihood: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The indices that rejection sampling accepts, with the best member's likelihood as the bound."""
    _check_likelihoods(log_likelihood)
    return np.flatnonzero(log_likelihood.max() - log_likelihood <= rng.exponential(size=log_likelihood.size))


def resample_members(log_likelihood: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """As many indices as there are members, each about as often as its importance weight says."""
    _check_likelihoods(log_likelihood)
    places = (rng.random() + np.arange(log_likelihood.size)) / log_likelihood.size
    return np.minimum(np.searchsorted(softmax(log_likelihood).cumsum(), places), log_likelihood.size - 1)


def effective_size(log_likelihood: np.ndarray) -> float:
    return float(1 / (softmax(log_likelihood) ** 2).sum())


def group_probabilities(predicted: np.ndarray, data: Measurements, group: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """Of groups of members, if their predictions are Gaussian about their own means with one covariance.

    Weights of single members would all go to the best one. Groups without a member keep their prior probability.
    """
    residuals, present = data.residuals(predicted), np.unique(group)
    means = np.column_stack([residuals[:, group == each].mean(axis=1) for each in present])
    within = (residuals - means[:, np.searchsorted(present, group)]) / np.sqrt(max(group.size - present.size, 1))
    left, sizes, _ = linalg.svd(within, full_matrices=False)
    explained = (left.T @ means) ** 2
    beyond = (means**2).sum(axis=0) - explained.sum(axis=0)
    # Few members span little of the data. What lies beyond them counts as noise, however large it is.
    squared = (explained / (1 + sizes[:, None] ** 2)).sum(axis=0) + beyond / max(beyond.min() / len(means), 1)
    found = prior.astype(float)
    found[present] = prior[present].sum() * softmax(np.log(prior[present] + 1e-300) - squared / 2)
    return found


def _check_likelihoods(log_likelihood: np.ndarray) -> None:
    check_shapes(log_likelihood=(log_likelihood, "member"))
    require(
        log_likelihood.size and np.isfinite(log_likelihood.max()),
        "the best log likelihood must be finite, and none NaN; give minus infinity for a member that failed",
    )
