"""Unsupervised Gaussian classes of waveform attributes (Borgos, Skov and Sønneland 2005, §4.3)."""

import warnings
from dataclasses import dataclass
from typing import Self

import numpy as np


@dataclass(frozen=True)
class WaveformClasses:
    """Each class is a Gaussian with a full covariance."""

    means: np.ndarray
    whiteners: np.ndarray
    """For each class, the triangular factor of the inverse covariance."""

    @classmethod
    def fit(cls, attributes: np.ndarray, count: int, seed: int) -> Self:
        """Estimate the classes by expectation-maximisation from rows of attributes."""
        # Imported here because it is slow to import, and only the one worker that fits needs it.
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.mixture import GaussianMixture

        scale = float(attributes.std())
        mixture = GaussianMixture(count, reg_covar=1e-4, init_params="k-means++", max_iter=60, random_state=seed)
        with warnings.catch_warnings():
            # Classes only have to separate unlike waveforms, which they do long before the likelihood settles.
            warnings.simplefilter("ignore", ConvergenceWarning)
            mixture.fit(attributes / scale)
        return cls(mixture.means_ * scale, mixture.precisions_cholesky_ / scale)

    def classify(self, attributes: np.ndarray) -> np.ndarray:
        """The class of greatest likelihood for each row (eq. 8)."""
        likelihood = [
            np.log(np.diag(whitener)).sum() - 0.5 * (((attributes - mean) @ whitener) ** 2).sum(axis=1)
            for mean, whitener in zip(self.means, self.whiteners, strict=True)
        ]
        return np.argmax(likelihood, axis=0)
