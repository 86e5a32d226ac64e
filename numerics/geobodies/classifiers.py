"""Facies from features: by a neural network or by clustering (Carrillat and Vallès 2005, §1.5)."""

import warnings
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import softmax

from updip.numerics.checks import ArgumentError, check_finite, check_shapes, check_whole, require

_ROWS_AT_ONCE = 16_384
_NETWORKS = 3
_SAMPLES_PER_FACIES = 2000
"""Each network learns from so many samples of every facies, drawn with replacement."""
_EPOCHS = 30
_JITTER = 0.3
"""The standard deviation of the noise that is added to the scores of those samples."""

Network = tuple[tuple[np.ndarray, np.ndarray], ...]
"""Each layer's weights and biases. Rectifiers lie between the layers, and a softmax follows the last."""


@dataclass(frozen=True)
class Classifier:
    """A classifier from features to facies, which averages some small neural networks."""

    centre: np.ndarray
    """Each feature's median."""
    scale: np.ndarray
    """Half the distance from each feature's 16th percentile to its 84th: a standard deviation that ignores outliers."""
    networks: tuple[Network, ...] = ()

    @classmethod
    def scaled_to(cls, features: np.ndarray) -> Self:
        """Make a classifier without networks, scaled to features over (sample, feature)."""
        check_shapes(features=(features, "sample feature"))
        check_finite(features=features)
        low, centre, high = np.quantile(features, [0.16, 0.5, 0.84], axis=0).astype(np.float32)
        return cls(centre, np.where(high > low, (high - low) / 2, np.float32(1)))

    def scores(self, features: np.ndarray) -> np.ndarray:
        """Standardise features over (..., feature), and draw their long tails in."""
        require(features.shape[-1] == self.centre.size, f"the last axis must hold the {self.centre.size} features")
        return np.arcsinh((features - self.centre) / self.scale)

    def probabilities(self, features: np.ndarray) -> np.ndarray:
        """Compute probabilities over (..., facies) from features over (..., feature)."""
        rows = features.reshape(-1, features.shape[-1])
        _, output_biases = self.networks[0][-1]
        mean = np.zeros((len(rows), output_biases.size), np.float32)
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            batch = slice(start, start + _ROWS_AT_ONCE)
            scores = self.scores(rows[batch]).T
            for network in self.networks:
                mean[batch] += _evaluate(network, scores).T / len(self.networks)
        return mean.reshape(*features.shape[:-1], -1)


def _evaluate(network: Network, scores: np.ndarray) -> np.ndarray:
    """Compute one network's probabilities over (facies, sample), from scores over (feature, sample)."""
    values = scores
    for n, (weights, biases) in enumerate(network):
        if n > 0:
            values = np.maximum(values, 0)
        values = weights.T @ values + biases[:, None]
    return softmax(values, axis=0)


def train_facies(features: np.ndarray, facies: np.ndarray, rng: np.random.Generator, neurons: int = 32) -> Classifier:
    """Train neural networks to tell facies from features (Carrillat and Vallès 2005, §1.5).

    Each facies counts equally, however rare. Picks lie close together and vary less than their facies does, so noise
    is added to them.

    Parameters
    ----------
    features : (sample, feature) array
    facies : (sample,) integer array
        Two or more facies, numbered from 0 without a gap. A sample of -1 counts only for the features' scale.
    rng : numpy.random.Generator
    neurons : int
        The size of each network's one hidden layer.

    Returns
    -------
    Classifier
    """
    from sklearn.exceptions import ConvergenceWarning  # Slow to import, and most studies do without it.
    from sklearn.neural_network import MLPClassifier

    check_shapes(features=(features, "sample feature"), facies=(facies, "sample"))
    check_whole(-1, facies=facies)
    members = [np.flatnonzero(facies == n) for n in range(facies.max() + 1)]
    if len(members) < 2 or not all(each.size for each in members):
        raise ArgumentError("give samples of two or more facies, numbered from 0 without a gap")
    untrained = Classifier.scaled_to(features)
    networks = []
    for _ in range(_NETWORKS):
        rows = np.concatenate([rng.choice(each, _SAMPLES_PER_FACIES) for each in members])
        scores = untrained.scores(features[rows]) + _JITTER * rng.standard_normal(features[rows].shape, np.float32)
        network = MLPClassifier(
            (neurons,), alpha=0.01, learning_rate_init=0.005, max_iter=_EPOCHS, random_state=int(rng.integers(2**31))
        )
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            network.fit(scores, facies[rows])
        layers = list(zip(network.coefs_, network.intercepts_, strict=True))
        if len(members) == 2:  # The library then gives one number, the log odds of the second.
            weights, biases = layers[-1]
            layers[-1] = (np.pad(weights, ((0, 0), (1, 0))), np.pad(biases, (1, 0)))
        networks.append(tuple(layers))
    return replace(untrained, networks=tuple(networks))


def cluster_facies(features: np.ndarray, count: int, rng: np.random.Generator) -> Classifier:
    """Find facies without picks, by k-means on the features.

    Parameters
    ----------
    features : (sample, feature) array
    count : int
        The number of facies.
    rng : numpy.random.Generator

    Returns
    -------
    Classifier
        Its facies are numbered from the largest cluster. Its probabilities are those of round Gaussians of one size.
    """
    from sklearn.cluster import KMeans

    check_whole(1, count=count)
    untrained = Classifier.scaled_to(features)
    scores = untrained.scores(features)
    if len(np.unique(scores, axis=0)) <= count:
        raise ArgumentError(f"the samples are too few or too alike for {count} clusters")
    clusters = KMeans(count, n_init=4, random_state=int(rng.integers(2**31))).fit(scores)
    sizes = np.bincount(clusters.labels_, minlength=count)
    centres = clusters.cluster_centers_[np.argsort(-sizes, kind="stable")]
    # Features are correlated, so clusters spread further towards each other than along the average feature.
    _, _, directions = np.linalg.svd(centres - centres.mean(axis=0), full_matrices=False)
    deviations = (scores - clusters.cluster_centers_[clusters.labels_]) @ directions[: count - 1].T
    variance = max(float(np.square(deviations).mean()), 1e-6)
    # The log odds between such Gaussians are linear in the scores, which makes them a network of one layer.
    weights = centres.T / variance
    biases = -(centres**2).sum(axis=1) / 2 / variance
    network = ((weights, biases),)
    return replace(untrained, networks=(network,))
