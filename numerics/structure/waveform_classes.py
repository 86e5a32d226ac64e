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
"""The share of a trained class's own Gaussian that lies too far out to count."""


@dataclass(frozen=True)
class WaveformClasses:
    """Classes of waveforms, numbered from 1. Each is a Gaussian with a full covariance."""

    means: np.ndarray
    """Over (class, attribute)."""
    whiteners: np.ndarray
    """For each class, the triangular factor of the inverse covariance."""
    farthest: float = np.inf
    """The squared Mahalanobis distance (eq. 3) beyond which a waveform is not of a class."""

    @classmethod
    def fit(cls, attributes: np.ndarray, count: int, seed: int) -> Self:
        """Find classes without examples, by expectation-maximisation (§4.3).

        Parameters
        ----------
        attributes : (extremum, attribute) array
            The Chebyshev coefficients of each waveform.
        count : int
            The number of classes.
        seed : int
            It decides the first means.

        Returns
        -------
        WaveformClasses
            In order from the deepest trough to the highest peak.
        """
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
        """Learn classes from examples (eqs. 4 and 5).

        A few picks side by side vary less than their horizon does. So each covariance is widened by a hundredth of
        that of `others`, and by more if the picks are few.

        Parameters
        ----------
        examples : sequence of (pick, attribute) arrays
            One for each class.
        others : (extremum, attribute) array
            The attributes of any extrema of the survey.

        Returns
        -------
        WaveformClasses
            In the order of the examples.
        """
        attribute_count = others.shape[1]
        spread = np.cov(others.T) + _FLOOR * others.var() * np.eye(attribute_count)
        covariances = [np.cov(each.T, bias=True) + spread * (0.01 + 0.5 / len(each)) for each in examples]
        means = np.array([each.mean(axis=0) for each in examples])
        whiteners = np.linalg.cholesky(np.linalg.inv(covariances))
        # The squared Mahalanobis distance of a Gaussian has a chi-square distribution.
        return cls(means, whiteners, farthest=chdtri(attribute_count, _OUTLIER_CHANCE))

    def classify(self, attributes: np.ndarray) -> np.ndarray:
        """Give each waveform the class of greatest likelihood (eqs. 7 and 8).

        Parameters
        ----------
        attributes : (extremum, attribute) array

        Returns
        -------
        (extremum,) int8 array
            The class from 1, or 0 if the waveform is unlike them all.
        """
        check_shapes(means=(self.means, "class attribute"), attributes=(attributes, "row attribute"))
        distances = []
        for mean, whitener in zip(self.means, self.whiteners, strict=True):
            whitened = (attributes - mean) @ whitener
            distances.append(np.einsum("ij,ij->i", whitened, whitened))
        squared_distance = np.array(distances)
        log_determinant = np.log(np.diagonal(self.whiteners, axis1=1, axis2=2)).sum(axis=1)
        log_likelihood = log_determinant[:, None] - squared_distance / 2
        is_near = squared_distance <= self.farthest
        likeliest = np.where(is_near, log_likelihood, -np.inf).argmax(axis=0)
        return np.where(is_near.any(axis=0), likeliest + 1, 0).astype(np.int8)
