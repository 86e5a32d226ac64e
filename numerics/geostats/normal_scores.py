"""The normal-score transform: between a sample's distribution and the standard normal one."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from updip.numerics.checks import require

_FAR = 8.0


@dataclass(frozen=True)
class NormalScores:
    """The normal-score transform, which is linear between these rising pairs."""

    values: np.ndarray
    scores: np.ndarray

    @classmethod
    def of_normal(cls, mean: float, std: float) -> Self:
        return cls(mean + max(std, 1e-9) * np.array([-_FAR, _FAR]), np.array([-_FAR, _FAR]))

    @classmethod
    def of_sample(cls, sample: np.ndarray) -> Self:
        """Equal values share a score. Beyond the sample, it goes on as a normal one of the same spread."""
        require(sample.size and np.isfinite(sample).all(), "the sample needs values, all of them finite")
        values, counts = np.unique(sample, return_counts=True)
        scores, std = ndtri((counts.cumsum() - counts / 2) / sample.size), max(sample.std(), 1e-9)
        ends = values[[0, -1]] + std * ([-_FAR, _FAR] - scores[[0, -1]])
        return cls(np.r_[ends[0], values, ends[1]], np.r_[-_FAR, scores, _FAR])

    def forward(self, values: np.ndarray) -> np.ndarray:
        return np.interp(values, self.values, self.scores)

    def back(self, scores: np.ndarray) -> np.ndarray:
        return np.interp(scores, self.scores, self.values)
