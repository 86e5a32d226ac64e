"""How far a zone's top and base may lie from their picks."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from updip.numerics.posterior.latent_variables import SpectralField
from updip.numerics.posterior.lateral_waves import LateralWaves

_RANGE_M = 2000


@dataclass(frozen=True)
class PickErrors:
    """Each surface's error is a smooth Gaussian field of its own."""

    field: SpectralField
    """The field over (i, j), with a variance of 1."""
    error_ms: np.ndarray
    """The standard deviation. It broadcasts over (top or base, i, j)."""

    @classmethod
    def of(cls, waves: LateralWaves, error_ms: np.ndarray | float) -> Self:
        """Lay the fields on the columns of a transform."""
        field = SpectralField.of(waves.reliable.shape, np.diag(waves.spacing_m) / _RANGE_M)
        return cls(field, np.asarray(error_ms, np.float32))

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Draw how far the surfaces lie below their picks, over (top or base, i, j)."""
        return self.error_ms * np.array([self.field.draw(rng), self.field.draw(rng)])
