"""Gaussian classes of waveform attributes (Borgos, Skov and Sønneland 2005, §4)."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import chdtri

from updip.numerics.checks import check_shapes

_FLOOR = 1e-4
"""The least variance in any direction, as a share of that of all attributes."""
_OUTLIER_CHANCE = 0.01


@dataclass(frozen=True)
class WaveformClasses:
    """Classes of waveforms, numbered from 1. Each is a Gaussian with a full covariance."""

    means: np.ndarray
    whiteners: np.ndarray
    """For each class, the triangular factor of the inverse covariance."""
    farthest: float = np.inf
    """The squared Mahalanobis distance (eq. 3) beyond which a waveform is not of a class."""

    @classmethod
    def fit(cls, attributes: np.ndarray, count: int, seed: int) -> Self:
        """Unsupervised, by expectation-maximisation (§4.3), in order from the deepest trough to the highest peak."""
        # Imported here because it is slow to import, and only the one worker that fits needs it.
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.mixture import GaussianMixture

        scale = float(attributes.std())
        mixture = GaussianMixture(count, reg_covar=_FLOOR, init_params="k-means++", max_iter=60, random_state=seed)
        with warnings.catch_warnings():
            # Classes only have to separate unlike waveforms, which they do long before the likelihood settles.
            warnings.simplefilter("ignore", ConvergenceWarning)
            mixture.fit(attributes / scale)
        order = np.argsort(chebyshev.chebval(0, mixture.means_.T))
        return cls(mixture.means_[order] * scale, mixture.precisions_cholesky_[order] / scale)

    @classmethod
    def train(cls, examples: Sequence[np.ndarray], others: np.ndarray) -> Self:
        """Supervised, from rows of attributes for each class (eqs. 4 and 5).

        A few picks side by side vary less than their horizon does. So each covariance is widened by a hundredth of
        that of `others`, the attributes of any extrema, and by more if the picks are few.
        """
        spread = np.cov(others.T) + _FLOOR * others.var() * np.eye(others.shape[1])
        covariances = [np.cov(each.T, bias=True) + spread * (0.01 + 0.5 / len(each)) for each in examples]
        means = np.array([each.mean(axis=0) for each in examples])
        return cls(means, np.linalg.cholesky(np.linalg.inv(covariances)), chdtri(others.shape[1], _OUTLIER_CHANCE))

    def classify(self, attributes: np.ndarray) -> np.ndarray:
        """The class of greatest likelihood for each row (eqs. 7 and 8), or 0 if it is unlike them all."""
        check_shapes(means=(self.means, "class attribute"), attributes=(attributes, "row attribute"))
        pairs = zip(self.means, self.whiteners, strict=True)
        whitened = ((attributes - mean) @ whitener for mean, whitener in pairs)
        distance = np.array([np.einsum("ij,ij->i", each, each) for each in whitened])
        likelihood = np.log(np.diagonal(self.whiteners, axis1=1, axis2=2)).sum(axis=1)[:, None] - distance / 2
        is_near = distance <= self.farthest
        return ((np.where(is_near, likelihood, -np.inf).argmax(axis=0) + 1) * is_near.any(axis=0)).astype(np.int8)
