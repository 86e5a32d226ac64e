"""Each rock type's joint distribution of velocity and density, and what an impedance then says of the rock."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import softmax

from updip.numerics.checks import ArgumentError, check_between, check_shapes, require

_LEAST_VARIANCE = 1e-6
"""It keeps the covariance of constant logs invertible."""
_LEAST_SAMPLES = 5
_LEAST_PERMEABILITY = 1e-4
"""A permeability of 0 has no logarithm."""
_MOST_POROSITY = 0.6
_QUADRATURE_NODES = 31


@dataclass(frozen=True)
class RockType:
    """A rock in which the logarithms of velocity and density are jointly Gaussian."""

    proportion: float
    """Its prior probability."""
    mean: np.ndarray
    """Shape (2,): the means of the natural logarithms of velocity and density."""
    covariance: np.ndarray
    """Shape (2, 2): their covariance."""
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
        """Fit a rock type to its log samples, in which NaN is left out.

        Parameters
        ----------
        proportion : float
            The type's prior probability.
        velocity, density : (sample,) arrays
            In m/s and kg/m3. At least five samples must have both.
        porosity, permeability : (sample,) arrays
            As a fraction, and in mD. A line that has fewer than five samples is NaN.

        Returns
        -------
        RockType
        """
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
        log_impedance = logs.sum(axis=0)
        log_permeability = np.log10(np.maximum(permeability, _LEAST_PERMEABILITY))
        return cls(
            proportion=proportion,
            mean=both.mean(axis=1),
            covariance=np.cov(both) + _LEAST_VARIANCE * np.eye(2),
            porosity_line=_line(log_impedance, porosity),
            permeability_line=_line(porosity, log_permeability),
        )

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draw velocities and densities, over (count, 2)."""
        return np.exp(rng.multivariate_normal(self.mean, self.covariance, count))


@dataclass(frozen=True)
class RockPrediction:
    """What an impedance says of the rock. The arrays have the impedance's shape."""

    probability: np.ndarray
    """With the types as its first axis."""
    porosity: np.ndarray
    """The expected value."""
    permeability: np.ndarray
    """The geometric mean."""


def predict_rock(types: Sequence[RockType], log_impedance: np.ndarray, error: float = 0.0) -> RockPrediction:
    """Predict rock type, porosity and permeability from impedance, by Bayes' rule.

    Parameters
    ----------
    types : sequence of RockType
    log_impedance : array
        The natural logarithm of velocity times density, in the units that the types were fitted in.
    error : float
        The standard deviation of its Gaussian error, over which the predictions are averaged.

    Returns
    -------
    RockPrediction
    """
    require(types, "give at least one rock type")
    check_between(0, error=error)
    # A new last axis holds the nodes of Gauss-Hermite quadrature over the error.
    nodes, weights = hermegauss(_QUADRATURE_NODES if error else 1)
    weights = weights / weights.sum()
    at_nodes = np.asarray(log_impedance)[..., None] + error * nodes

    log_posterior = []
    porosity = []
    log_permeability = []
    for rock in types:
        # The logarithm of impedance is the sum of the two logarithms.
        mean = rock.mean.sum()
        variance = rock.covariance.sum()
        log_peak = np.log(max(rock.proportion, 1e-300) / np.sqrt(variance))
        log_posterior.append(log_peak - (at_nodes - mean) ** 2 / (2 * variance))
        rock_porosity = np.clip(rock.porosity_line[0] + rock.porosity_line[1] * at_nodes, 0, _MOST_POROSITY)
        porosity.append(rock_porosity)
        log_permeability.append(rock.permeability_line[0] + rock.permeability_line[1] * rock_porosity)

    shares = softmax(log_posterior, axis=0) * weights
    return RockPrediction(
        probability=shares.sum(axis=-1),
        porosity=(shares * porosity).sum(axis=(0, -1)),
        permeability=10 ** (shares * log_permeability).sum(axis=(0, -1)),
    )


def _line(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Regress y on x. Gives the intercept, the slope and the residuals' standard deviation, or three NaN."""
    known = np.isfinite(x + y)
    if known.sum() < _LEAST_SAMPLES:
        return np.full(3, np.nan)
    x = x[known]
    y = y[known]
    slope = ((x - x.mean()) @ y) / max(((x - x.mean()) ** 2).sum(), 1e-12)
    return np.array([y.mean() - slope * x.mean(), slope, np.std(y - slope * x, ddof=2)])
