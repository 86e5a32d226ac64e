"""Gradual deformation (Roggero and Hu 1998) as a Markov chain for each member (Cotter et al. 2013)."""

import numpy as np

from updip.numerics.checks import as_floats, check_shapes, require


def deform(parameters: np.ndarray, prior: np.ndarray, angles: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Turn each member towards a new draw from the prior (Roggero and Hu 1998).

    The draw is Gaussian, with the mean and the covariance of the `prior` ensemble, so the turn keeps both.

    Parameters
    ----------
    parameters : (parameter, member)
        The members to deform.
    prior : (parameter, draw)
        Two or more draws from the prior.
    angles : (member,)
        In radians: 0 leaves a member as it is, and pi / 2 replaces it.
    rng
        The source of the new draws.

    Returns
    -------
    (parameter, member)
        The proposed members.
    """
    check_shapes(parameters=(parameters, "parameter member"), prior=(prior, "parameter draw"))
    require(prior.shape[1] > 1, "the prior needs two members or more")
    parameters = as_floats(parameters)
    prior = as_floats(prior)
    draws = prior.shape[1]
    mean = prior.mean(axis=1, keepdims=True)
    weights = rng.standard_normal((draws, parameters.shape[1])) / np.sqrt(draws - 1)
    new_anomalies = (prior - mean) @ weights.astype(prior.dtype)
    deformed = mean + np.cos(angles) * (parameters - mean) + np.sin(angles) * new_anomalies
    return deformed.astype(parameters.dtype)


def accepts(log_likelihood: np.ndarray, proposed: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Decide by the Metropolis rule which members take their proposal, from both log likelihoods over (member,)."""
    # Minus the logarithm of a uniform number is exponential.
    return log_likelihood - proposed < rng.exponential(size=proposed.size)
