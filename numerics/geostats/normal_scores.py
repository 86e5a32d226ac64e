"""The normal-score transform: between a sample's distribution and the standard normal one."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from updip.numerics.checks import require

_FAR = 8.0
"""The score at which the transform ends. Beyond it, values and scores are held."""


@dataclass(frozen=True)
class NormalScores:
    """The normal-score transform, which is linear between these rising pairs."""

    values: np.ndarray
    scores: np.ndarray

    @classmethod
    def of_normal(cls, mean: float, std: float) -> Self:
        """Make the transform of a normal distribution, which is one straight line."""
        scores = np.array([-_FAR, _FAR])
        return cls(mean + max(std, 1e-9) * scores, scores)

    @classmethod
    def of_sample(cls, sample: np.ndarray) -> Self:
        """Make the transform of a sample, in which equal values share a score.

        Beyond the sample, it goes on as that of a normal distribution with the same standard deviation.
        """
        require(sample.size and np.isfinite(sample).all(), "the sample needs values, all of them finite")
        values, counts = np.unique(sample, return_counts=True)
        probability = (counts.cumsum() - counts / 2) / sample.size
        scores = ndtri(probability)
        std = max(sample.std(), 1e-9)
        lowest, highest = values[[0, -1]] + std * ([-_FAR, _FAR] - scores[[0, -1]])
        return cls(np.r_[lowest, values, highest], np.r_[-_FAR, scores, _FAR])

    def forward(self, values: np.ndarray) -> np.ndarray:
        """Turn values into standard normal scores."""
        return np.interp(values, self.values, self.scores)

    def back(self, scores: np.ndarray) -> np.ndarray:
        """Turn standard normal scores into values."""
        return np.interp(scores, self.scores, self.values)
