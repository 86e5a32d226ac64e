"""Each rock type's joint distribution of velocity and density, and what an impedance then says of the rock."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import softmax

from updip.numerics.checks import ArgumentError, check_between, check_shapes, require

_LEAST_VARIANCE, _LEAST_SAMPLES = 1e-6, 5


@dataclass(frozen=True)
class RockType:
    """A rock in which the logarithms of velocity and density are jointly Gaussian."""

    proportion: float
    mean: np.ndarray
    covariance: np.ndarray
    porosity_line: np.ndarray
    """Intercept, slope and scatter of porosity against the logarithm of impedance; NaN without a log."""
    permeability_line: np.ndarray
    """The same for the decimal logarithm of permeability against porosity."""

    @classmethod
    def fit(
        cls,
        proportion: float,
        velocity: np.ndarray,
        density: np.ndarray,
        porosity: np.ndarray,
        permeability: np.ndarray,
    ) -> Self:
        check_shapes(
            velocity=(velocity, "sample"),
            density=(density, "sample"),
            porosity=(porosity, "sample"),
            permeability=(permeability, "sample"),
        )
        require((porosity > 1).sum() <= (porosity <= 1).sum(), "porosity is a fraction, and not in percent")
        logs = np.log([velocity, density])
        both = logs[:, np.isfinite(logs).all(axis=0)]
        if both.shape[1] < _LEAST_SAMPLES:
            raise ArgumentError("a rock type needs five samples of velocity and density")
        lines = _line(logs.sum(axis=0), porosity), _line(porosity, np.log10(np.maximum(permeability, 1e-4)))
        return cls(proportion, both.mean(axis=1), np.cov(both) + _LEAST_VARIANCE * np.eye(2), *lines)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Rows of velocity and density."""
        return np.exp(rng.multivariate_normal(self.mean, self.covariance, count))


@dataclass(frozen=True)
class RockPrediction:
    probability: np.ndarray
    """With the types as its first axis."""
    porosity: np.ndarray
    """The expected value."""
    permeability: np.ndarray
    """The geometric mean."""


def predict_rock(types: Sequence[RockType], log_impedance: np.ndarray, error: float = 0.0) -> RockPrediction:
    """Rock type, porosity and permeability by Bayes' rule, over the Gaussian `error` of the log of impedance."""
    require(types, "give at least one rock type")
    check_between(0, error=error)
    nodes, weights = hermegauss(31 if error else 1)
    level, weights = np.asarray(log_impedance)[..., None] + error * nodes, weights / weights.sum()
    likelihood = [
        np.log(max(each.proportion, 1e-300) / np.sqrt(each.covariance.sum()))
        - (level - each.mean.sum()) ** 2 / (2 * each.covariance.sum())
        for each in types
    ]
    shares = softmax(likelihood, axis=0) * weights
    porosity = np.array([np.clip(each.porosity_line[0] + each.porosity_line[1] * level, 0, 0.6) for each in types])
    decades = [
        each.permeability_line[0] + each.permeability_line[1] * own for each, own in zip(types, porosity, strict=True)
    ]
    mean_porosity, mean_decades = ((shares * each).sum(axis=(0, -1)) for each in (porosity, decades))
    return RockPrediction(shares.sum(axis=-1), mean_porosity, 10**mean_decades)


def _line(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    known = np.isfinite(x + y)
    if known.sum() < _LEAST_SAMPLES:
        return np.full(3, np.nan)
    x, y = x[known], y[known]
    slope = ((x - x.mean()) @ y) / max(((x - x.mean()) ** 2).sum(), 1e-12)
    return np.array([y.mean() - slope * x.mean(), slope, np.std(y - slope * x, ddof=2)])
