"""Measurements with errors that are correlated in time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from updip.numerics.checks import ArgumentError, check_finite, check_positive, check_shapes, require


@dataclass(frozen=True)
class Measurements:
    """Observed values and their errors.

    A share of each error's variance lasts from one reading of a gauge to the next, and fades exponentially with time.
    The rest is new at each reading.

    Attributes
    ----------
    values : (reading,)
        The observations, in any units.
    errors : (reading,)
        Their standard deviations, in the same units.
    series : (reading,), optional
        A number that the readings of one gauge share. Without it, all errors are independent.
    times : (reading,), optional
        The readings' times, in units of the time in which a lasting error fades to 1/e.
    lasting_share
        The share of the variance that lasts, from 0 to under 1.
    knees : (reading,), optional
        The size beyond which each error grows in proportion to the true value. Without them, errors are Gaussian.
    zeros : float or (reading,)
        The value from which that size is counted.
    """

    values: np.ndarray
    errors: np.ndarray
    series: np.ndarray | None = None
    times: np.ndarray | None = None
    lasting_share: float = 0.5
    knees: np.ndarray | None = None
    zeros: np.ndarray | float = 0.0

    def __post_init__(self) -> None:
        check_shapes(
            **{name: (getattr(self, name), "reading") for name in ("values", "errors", "series", "times", "knees")}
        )
        require(self.series is None or self.times is not None, "readings in series need their times")
        check_finite(times=self.times, zeros=self.zeros)
        check_positive(knees=self.knees)
        is_finite = np.isfinite(self.errors + self.values).all()
        if not ((self.errors > 0).all() and is_finite and 0 <= self.lasting_share < 1):
            raise ArgumentError("errors must be positive, values finite, and the lasting share from 0 to under 1")

    @cached_property
    def _cholesky_factors(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Each series' rows, and the lower Cholesky factor of its errors' correlation matrix."""
        if self.series is None or self.times is None:
            return []
        factors = []
        for number in np.unique(self.series):
            rows = np.flatnonzero(self.series == number)
            time_apart = np.abs(self.times[rows, None] - self.times[rows])
            lasting = self.lasting_share * np.exp(-time_apart)
            correlation = lasting + (1 - self.lasting_share) * np.eye(rows.size)
            factors.append((rows, linalg.cholesky(correlation, lower=True)))
        return factors

    def whiten(self, columns: np.ndarray) -> np.ndarray:
        """Make errors over (reading, member) independent, with a variance of one."""
        check_shapes(values=(self.values, "reading"), columns=(columns, "reading member"))
        columns = columns / self.errors[:, None]
        for rows, factor in self._cholesky_factors:
            columns[rows] = linalg.solve_triangular(factor, columns[rows], lower=True)
        return columns

    def draw_errors(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draw `count` sets of Gaussian errors with these sizes and correlations, over (reading, set)."""
        noise = rng.standard_normal((self.values.size, count))
        for rows, factor in self._cholesky_factors:
            noise[rows] = factor @ noise[rows]
        return noise * self.errors[:, None]

    def residuals(self, predicted: np.ndarray) -> np.ndarray:
        """Compute the whitened differences of predictions from the observations.

        Parameters
        ----------
        predicted : (reading, member)
            The members' predictions, in the readings' units.

        Returns
        -------
        (reading, member)
            Predicted less observed, in independent errors of unit variance.
        """
        check_shapes(values=(self.values, "reading"), predicted=(predicted, "reading member"))
        if self.knees is None:
            return self.whiten(predicted - self.values[:, None])
        # On this scale such an error is the same for any true value, and rates are nearer to linear in the rock.
        observed = (self.values - self.zeros)[:, None]
        predicted = (predicted.T - self.zeros).T
        knees = self.knees[:, None]
        difference = np.arcsinh(predicted / knees) - np.arcsinh(observed / knees)
        # The inverse of the scale's slope at the observation brings the difference back to the readings' units.
        return self.whiten(np.hypot(observed, knees) * difference)

    def log_likelihood(self, predicted: np.ndarray) -> np.ndarray:
        """Return each member's log likelihood, up to a constant, from predictions over (reading, member)."""
        return -0.5 * (self.residuals(predicted) ** 2).sum(axis=0)
