"""Simple, ordinary, universal and collocated kriging (Farmer 2005, §4.4; Werther 2005, §6)."""

from typing import Literal, get_args

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from updip.numerics.checks import ArgumentError, check_choice, check_finite, check_shapes, require
from updip.numerics.geostats.variograms import Variogram

Trend = Literal["simple", "ordinary", "universal"]
JITTER = 1e-9
"""The share of the sill that is added to the diagonal. It keeps the system solvable when points almost coincide."""
_ENTRIES_AT_ONCE = 2_000_000


def merge_duplicates(points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the distinct rows of coordinates in sorted order, and the mean of the values at each."""
    is_paired = points.ndim == 2 and values.shape == (len(points),)
    if not (is_paired and np.isfinite(points).all() and np.isfinite(values).all()):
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
    """Estimate values at targets by simple, ordinary or universal kriging (Farmer 2005, §4.4).

    Parameters
    ----------
    points : (point, axis) array
        Coordinates, in the unit of the variogram's ranges.
    values : (point,) array
        Several values at one point are averaged.
    targets : (target, axis) array
    variogram : Variogram
        With one range, or one for each axis.
    trend : {"simple", "ordinary", "universal"}
        The mean is known, is an unknown constant, or is linear in each direction that the points span.
    mean : float
        The known mean of simple kriging.

    Returns
    -------
    estimate, variance : (target,) arrays
        In the values' unit, and in that of the sill.
    """
    check_shapes(points=(points, "point axis"), targets=(targets, "target axis"))
    require(len(variogram.ranges) in (1, points.shape[1]), "the variogram needs one range, or one for each axis")
    check_finite(targets=targets, mean=mean)
    check_choice(get_args(Trend), trend=trend)
    points, values = merge_duplicates(points, values)
    count = values.size
    if not count:
        raise ArgumentError("kriging needs at least one value")

    centre = points.mean(axis=0)
    points = (points - centre) / variogram.ranges
    targets = (targets - centre) / variogram.ranges
    # Points on one line say nothing of a trend across it.
    _, spreads, directions = linalg.svd(points, full_matrices=False)
    has_slope = (spreads > 1e-6 * spreads[0]) & (trend == "universal")
    slope_directions = directions[has_slope].T
    constants = 0 if trend == "simple" else 1

    def terms(rows: np.ndarray) -> np.ndarray:
        """Give each row's correlation with the points, and then its terms of the trend."""
        correlation = variogram.covariance(cdist(rows, points)) / variogram.sill
        return np.hstack([correlation, np.ones((len(rows), constants)), rows @ slope_directions])

    point_rows = terms(points)
    point_rows[:, :count] += JITTER * np.eye(count)
    trend_terms = point_rows[:, count:].T
    constraint_rows = np.pad(trend_terms, ((0, 0), (0, len(trend_terms))))
    factors = linalg.lu_factor(np.vstack([point_rows, constraint_rows]))

    estimate, variance = np.empty((2, len(targets)))
    batch = _ENTRIES_AT_ONCE // count + 1
    for first in range(0, len(targets), batch):
        rows = slice(first, first + batch)
        right_side = terms(targets[rows]).T
        weights = linalg.lu_solve(factors, right_side)
        estimate[rows] = mean + (values - mean) @ weights[:count]
        variance[rows] = 1 - (weights * right_side).sum(axis=0)
    return estimate, variogram.sill * np.maximum(variance, 0)


def collocate(
    estimate: np.ndarray, variance: np.ndarray, secondary: np.ndarray, correlation: float
) -> tuple[np.ndarray, np.ndarray]:
    """Turn simple kriging into collocated cokriging (Doyen, den Boer and Pillet 1996).

    Both variables have a mean of 0 and a variance of 1.

    Parameters
    ----------
    estimate, variance : arrays of one shape
        The result of simple kriging at the targets.
    secondary : array of that shape, or float
        The second variable at the targets.
    correlation : float
        Between the two variables at one place, strictly between -1 and 1.

    Returns
    -------
    estimate, variance : arrays of that shape
    """
    same = np.shape(estimate) == np.shape(variance) and np.shape(secondary) in ((), np.shape(estimate))
    require(same, "the estimate, its variance and the secondary variable must have one shape")
    if not abs(correlation) < 1:
        raise ArgumentError("the correlation must lie between -1 and 1")
    unexplained = 1 - correlation**2
    scale = unexplained + correlation**2 * variance
    new_estimate = (correlation * variance * secondary + unexplained * estimate) / scale
    return new_estimate, unexplained * variance / scale


def kriging_weights(wells: np.ndarray, points: np.ndarray, range_m: float | None = None) -> np.ndarray:
    """Compute the weights with which values at wells are spread over a map.

    Parameters
    ----------
    wells, points : (well, 2) and (point, 2) arrays
        x and y in metres.
    range_m : float, optional
        With it, simple kriging with an exponential variogram, whose weights fade over that range. Without it,
        ordinary kriging with a linear variogram, whose weights sum to one.

    Returns
    -------
    (well, point) array
    """
    between_wells = np.linalg.norm(wells[:, None] - wells, axis=2)
    to_points = np.linalg.norm(wells[:, None] - points, axis=2)
    if range_m:
        correlation = np.exp(-3 * between_wells / range_m) + 1e-6 * np.eye(len(wells))
        return np.linalg.solve(correlation, np.exp(-3 * to_points / range_m))
    system = np.block([[between_wells, np.ones((len(wells), 1))], [np.ones(len(wells)), 0]])
    # The pseudo-inverse allows two wells in one place. The solution's last row is the Lagrange multiplier.
    solution = np.linalg.pinv(system) @ np.vstack([to_points, np.ones(len(points))])
    return solution[:-1]
