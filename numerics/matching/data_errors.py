"""Measurements with errors that are correlated in time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from updip.numerics.checks import ArgumentError, check_finite, check_positive, check_shapes, require


@dataclass(frozen=True)
class Measurements:
    """Readings. A share of each error's variance lasts, and fades exponentially; the rest is new at each one."""

    values: np.ndarray
    errors: np.ndarray
    """Standard deviations."""
    series: np.ndarray | None = None
    """A number that the readings of one gauge share. Without it, all errors are independent."""
    times: np.ndarray | None = None
    """In units of the time in which a lasting error fades to 1/e."""
    lasting_share: float = 0.5
    knees: np.ndarray | None = None
    """The size beyond which each error grows in proportion to the true value. Without them, errors are Gaussian."""
    zeros: np.ndarray | float = 0.0
    """From where that size is counted."""

    def __post_init__(self) -> None:
        check_shapes(
            **{name: (getattr(self, name), "reading") for name in ("values", "errors", "series", "times", "knees")}
        )
        require(self.series is None or self.times is not None, "readings in series need their times")
        check_finite(times=self.times, zeros=self.zeros)
        check_positive(knees=self.knees)
        if not (
            (self.errors > 0).all() and np.isfinite(self.errors + self.values).all() and 0 <= self.lasting_share < 1
        ):
            raise ArgumentError("errors must be positive, values finite, and the lasting share from 0 to under 1")

    @cached_property
    def _roots(self) -> list[tuple[np.ndarray, np.ndarray]]:
        if self.series is None or self.times is None:
            return []
        roots = []
        for rows in (np.flatnonzero(self.series == each) for each in np.unique(self.series)):
            alike = self.lasting_share * np.exp(-np.abs(self.times[rows, None] - self.times[rows]))
            roots.append((rows, linalg.cholesky(alike + (1 - self.lasting_share) * np.eye(rows.size), lower=True)))
        return roots

    def whiten(self, columns: np.ndarray) -> np.ndarray:
        """Make errors over (reading, member) independent, with a variance of one."""
        check_shapes(values=(self.values, "reading"), columns=(columns, "reading member"))
        columns = columns / self.errors[:, None]
        for rows, root in self._roots:
            columns[rows] = linalg.solve_triangular(root, columns[rows], lower=True)
        return columns

    def draw_errors(self, count: int, rng: np.random.Generator) -> np.ndarray:
        noise = rng.standard_normal((self.values.size, count))
        for rows, root in self._roots:
            noise[rows] = root @ noise[rows]
        return noise * self.errors[:, None]

    def residuals(self, predicted: np.ndarray) -> np.ndarray:
        """Whitened, of predictions over (reading, member)."""
        check_shapes(values=(self.values, "reading"), predicted=(predicted, "reading member"))
        if self.knees is None:
            return self.whiten(predicted - self.values[:, None])
        # On this scale such an error is the same for any true value, and rates are nearer to linear in the rock.
        values, predicted = (self.values - self.zeros)[:, None], (predicted.T - self.zeros).T
        knees = self.knees[:, None]
        return self.whiten(np.hypot(values, knees) * (np.arcsinh(predicted / knees) - np.arcsinh(values / knees)))

    def log_likelihood(self, predicted: np.ndarray) -> np.ndarray:
        """Of each member, up to a constant."""
        return -0.5 * (self.residuals(predicted) ** 2).sum(axis=0)
