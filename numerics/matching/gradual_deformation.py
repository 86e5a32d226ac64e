"""Gradual deformation (Roggero and Hu 1998) as a Markov chain for each member (Cotter et al. 2013)."""

import numpy as np

from updip.numerics.checks import as_floats, check_shapes, require


def deform(parameters: np.ndarray, prior: np.ndarray, angles: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Turn each column towards a new draw with the mean and covariance of the `prior` ensemble, which it keeps."""
    check_shapes(parameters=(parameters, "parameter member"), prior=(prior, "parameter draw"))
    require(prior.shape[1] > 1, "the prior needs two members or more")
    parameters, prior = as_floats(parameters), as_floats(prior)
    mean, count = prior.mean(axis=1, keepdims=True), prior.shape[1]
    drawn = (prior - mean) @ (rng.standard_normal((count, parameters.shape[1])) / np.sqrt(count - 1)).astype(
        prior.dtype
    )
    return (mean + np.cos(angles) * (parameters - mean) + np.sin(angles) * drawn).astype(parameters.dtype)


def accepts(log_likelihood: np.ndarray, proposed: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """By the Metropolis rule."""
    return log_likelihood - proposed < rng.exponential(size=proposed.size)
