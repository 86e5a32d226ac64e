"""Facies from features: by a neural network or by clustering (Carrillat and Vallès 2005, §1.5)."""

import warnings
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import softmax

from updip.numerics.checks import ArgumentError, check_finite, check_shapes, check_whole, require

_MOST_PER_FACIES, _ROWS_AT_ONCE = 2000, 16_384
_NETWORKS, _EPOCHS, _JITTER = 3, 30, 0.3

Network = tuple[tuple[np.ndarray, np.ndarray], ...]
"""Each layer's weights and biases. Rectifiers lie between the layers, and a softmax follows the last."""


@dataclass(frozen=True)
class Classifier:
    """From features to facies, by the mean of some networks. The features' long tails are drawn in first."""

    centre: np.ndarray
    scale: np.ndarray
    networks: tuple[Network, ...] = ()

    @classmethod
    def scaled_to(cls, features: np.ndarray) -> Self:
        check_shapes(features=(features, "sample feature"))
        check_finite(features=features)
        low, centre, high = np.quantile(features, [0.16, 0.5, 0.84], axis=0).astype(np.float32)
        return cls(centre, np.where(high > low, (high - low) / 2, np.float32(1)))

    def scores(self, features: np.ndarray) -> np.ndarray:
        require(features.shape[-1] == self.centre.size, f"the last axis must hold the {self.centre.size} features")
        return np.arcsinh((features - self.centre) / self.scale)

    def probabilities(self, features: np.ndarray) -> np.ndarray:
        """The last axis changes from features to facies."""
        rows = features.reshape(-1, features.shape[-1])
        found = np.zeros((len(rows), self.networks[0][-1][1].size), np.float32)
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            scores = self.scores(rows[start : start + _ROWS_AT_ONCE]).T
            for network in self.networks:
                values = scores
                for n, (weights, biases) in enumerate(network):
                    values = weights.T @ (np.maximum(values, 0) if n else values) + biases[:, None]
                found[start : start + _ROWS_AT_ONCE] += softmax(values, axis=0).T / len(self.networks)
        return found.reshape(*features.shape[:-1], -1)


def train_facies(features: np.ndarray, facies: np.ndarray, rng: np.random.Generator, neurons: int = 32) -> Classifier:
    """A classifier from rows of features and their facies, from 0. Each facies counts equally, however rare.

    Picks lie close together and vary less than their facies does, so noise is added to them.
    """
    from sklearn.exceptions import ConvergenceWarning  # Slow to import, and most studies do without it.
    from sklearn.neural_network import MLPClassifier

    check_shapes(features=(features, "sample feature"), facies=(facies, "sample"))
    check_whole(-1, facies=facies)
    members = [np.flatnonzero(facies == n) for n in range(facies.max() + 1)]
    if len(members) < 2 or not all(each.size for each in members):
        raise ArgumentError("give samples of two or more facies, numbered from 0 without a gap")
    untrained, networks = Classifier.scaled_to(features), []
    for _ in range(_NETWORKS):
        rows = np.concatenate([rng.choice(each, _MOST_PER_FACIES) for each in members])
        scores = untrained.scores(features[rows]) + _JITTER * rng.standard_normal(features[rows].shape, np.float32)
        network = MLPClassifier(
            (neurons,), alpha=0.01, learning_rate_init=0.005, max_iter=_EPOCHS, random_state=int(rng.integers(2**31))
        )
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            network.fit(scores, facies[rows])
        layers = list(zip(network.coefs_, network.intercepts_, strict=True))
        if len(members) == 2:  # The library then gives one number, the log odds of the second.
            layers[-1] = np.pad(layers[-1][0], ((0, 0), (1, 0))), np.pad(layers[-1][1], (1, 0))
        networks.append(tuple(layers))
    return replace(untrained, networks=tuple(networks))


def cluster_facies(features: np.ndarray, count: int, rng: np.random.Generator) -> Classifier:
    """A classifier by k-means, from the largest cluster. Its probabilities are of round Gaussians of one size."""
    from sklearn.cluster import KMeans

    check_whole(1, count=count)
    untrained = Classifier.scaled_to(features)
    scores = untrained.scores(features)
    if len(np.unique(scores, axis=0)) <= count:
        raise ArgumentError(f"the samples are too few or too alike for {count} clusters")
    found = KMeans(count, n_init=4, random_state=int(rng.integers(2**31))).fit(scores)
    centres = found.cluster_centers_[np.argsort(-np.bincount(found.labels_, minlength=count), kind="stable")]
    # Features are correlated, so clusters spread further towards each other than along the average feature.
    towards = np.linalg.svd(centres - centres.mean(axis=0), full_matrices=False)[2][: count - 1]
    variance = max(float(np.square((scores - found.cluster_centers_[found.labels_]) @ towards.T).mean()), 1e-6)
    return replace(untrained, networks=(((centres.T / variance, -(centres**2).sum(axis=1) / 2 / variance),),))
