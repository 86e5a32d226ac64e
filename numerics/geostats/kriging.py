"""Simple, ordinary, universal and collocated kriging (Farmer 2005, §4.4; Werther 2005, §6)."""

from typing import Literal, get_args

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from updip.numerics.checks import ArgumentError, check_choice, check_finite, check_shapes, require
from updip.numerics.geostats.variograms import Variogram

Trend = Literal["simple", "ordinary", "universal"]
JITTER = 1e-9
"""Of the sill. It keeps the system solvable when points almost coincide."""
_ENTRIES_AT_ONCE = 2_000_000


def merge_duplicates(points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Values at one point are averaged."""
    if (
        points.ndim != 2
        or values.shape != (len(points),)
        or not (np.isfinite(points).all() and np.isfinite(values).all())
    ):
        raise ArgumentError("give a row of finite coordinates for each finite value")
    distinct, which = np.unique(points, axis=0, return_inverse=True)
    return distinct, np.bincount(which, values) / np.bincount(which)


def krige(
    points: np.ndarray,
    values: np.ndarray,
    targets: np.ndarray,
    variogram: Variogram,
    trend: Trend = "ordinary",
    mean: float = 0.0,
) -> tuple[np.ndarray, np.ndarray]:
    """The kriged estimate and its variance at rows of coordinates.

    The mean is known for `simple`, constant for `ordinary`, and for `universal` linear in each direction that the
    points span.
    """
    check_shapes(points=(points, "point axis"), targets=(targets, "target axis"))
    require(len(variogram.ranges) in (1, points.shape[1]), "the variogram needs one range, or one for each axis")
    check_finite(targets=targets, mean=mean)
    check_choice(get_args(Trend), trend=trend)
    points, values = merge_duplicates(points, values)
    if not values.size:
        raise ArgumentError("kriging needs at least one value")
    points, targets = ((each - points.mean(axis=0)) / variogram.ranges for each in (points, targets))
    _, spreads, directions = linalg.svd(points, full_matrices=False)
    slopes = directions[(spreads > 1e-6 * spreads[0]) & (trend == "universal")].T

    def terms(rows: np.ndarray) -> np.ndarray:
        constant = np.ones((len(rows), int(trend != "simple")))
        return np.hstack([variogram.covariance(cdist(rows, points)) / variogram.sill, constant, rows @ slopes])

    upper = terms(points)
    upper[:, : values.size] += JITTER * np.eye(values.size)
    extra = upper.shape[1] - values.size
    factors = linalg.lu_factor(np.vstack([upper, np.pad(upper[:, values.size :].T, ((0, 0), (0, extra)))]))
    estimate, variance = np.empty((2, len(targets)))
    for first in range(0, len(targets), count := _ENTRIES_AT_ONCE // values.size + 1):
        rows = slice(first, first + count)
        weights = linalg.lu_solve(factors, right := terms(targets[rows]).T)
        estimate[rows] = mean + (values - mean) @ weights[: values.size]
        variance[rows] = 1 - (weights * right).sum(axis=0)
    return estimate, variogram.sill * np.maximum(variance, 0)


def collocate(
    estimate: np.ndarray, variance: np.ndarray, secondary: np.ndarray, correlation: float
) -> tuple[np.ndarray, np.ndarray]:
    """Turn simple kriging into collocated cokriging (Doyen, den Boer and Pillet 1996).

    Both variables have a mean of 0 and a variance of 1, and `secondary` is known at the targets.
    """
    same = np.shape(estimate) == np.shape(variance) and np.shape(secondary) in ((), np.shape(estimate))
    require(same, "the estimate, its variance and the secondary variable must have one shape")
    if not abs(correlation) < 1:
        raise ArgumentError("the correlation must lie between -1 and 1")
    rest = 1 - correlation**2
    scale = rest + correlation**2 * variance
    return (correlation * variance * secondary + rest * estimate) / scale, rest * variance / scale


def kriging_weights(wells: np.ndarray, points: np.ndarray, range_m: float | None = None) -> np.ndarray:
    """Over (well, point), from rows of x and y. They sum to one; or, with a range, fade to nothing over it."""
    between, away = (np.linalg.norm(wells[:, None] - each, axis=2) for each in (wells, points))
    if range_m:
        return np.linalg.solve(np.exp(-3 * between / range_m) + 1e-6 * np.eye(len(wells)), np.exp(-3 * away / range_m))
    system = np.block([[between, np.ones((len(wells), 1))], [np.ones(len(wells)), 0]])
    return (np.linalg.pinv(system) @ np.vstack([away, np.ones(len(points))]))[:-1]
