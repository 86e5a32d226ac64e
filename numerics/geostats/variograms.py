"""Variograms: their models, their estimation from data, and fitting one to the other (Farmer 2005, §4.4)."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from scipy.spatial.distance import pdist

from updip.numerics.checks import ArgumentError, check_between, check_choice, check_finite, check_shapes

VariogramKind = Literal["spherical", "exponential", "gaussian", "matern"]
"""Matérn's has a smoothness of 3/2: its fields are smooth, and yet can pass through close data that differ."""

MATERN_SCALE = 4.744  # With this, the correlation is 5% at the range.


@dataclass(frozen=True)
class Variogram:
    """A model of spatial correlation. At its range, a spherical one has fallen to 0, and the other kinds to 5%."""

    ranges: tuple[float, ...]
    """The range along each axis of the coordinates, in their unit."""
    kind: VariogramKind = "spherical"
    sill: float = 1.0
    """The whole variance, the nugget included."""
    nugget: float = 0.0
    """The part of the sill that is uncorrelated at any distance."""

    def __post_init__(self) -> None:
        check_shapes(ranges=(self.ranges, "axis"))
        check_choice(get_args(VariogramKind), kind=self.kind)
        if not (np.min(self.ranges) > 0 and 0 <= self.nugget <= self.sill > 0):
            raise ArgumentError("a variogram needs ranges and a sill above 0, and a nugget within the sill")

    def covariance(self, distance: np.ndarray) -> np.ndarray:
        """Compute the covariance at distances that are measured in ranges."""
        if self.kind == "spherical":
            near = np.minimum(distance, 1)
            correlation = 1 - near * (1.5 - 0.5 * near * near)
        elif self.kind == "exponential":
            correlation = np.exp(-3 * distance)
        elif self.kind == "matern":
            scaled = MATERN_SCALE * distance
            correlation = (1 + scaled) * np.exp(-scaled)
        else:
            correlation = np.exp(-3 * (distance * distance))
        return np.where(distance == 0, self.sill, (self.sill - self.nugget) * correlation)


def estimate_variogram(
    points: np.ndarray, values: np.ndarray, edges: np.ndarray, groups: np.ndarray | None = None
) -> np.ndarray:
    """Compute the experimental variogram: half the mean squared difference of pairs, in bins of their distance.

    Parameters
    ----------
    points : (point, axis) array
    values : (point,) array
    edges : (edge,) array
        The bins' rising edges, in the points' unit.
    groups : (point,) array, optional
        Pairs are formed only within a group, such as a well or a layer.

    Returns
    -------
    (bin, 3) array
        The mean distance, the semivariance and the number of pairs, for each bin that has any.
    """
    check_shapes(
        points=(points, "point axis"), values=(values, "point"), groups=(groups, "point"), edges=(edges, "edge")
    )
    check_finite(points=points, values=values)
    if groups is None:
        groups = np.zeros(len(values))
    distance_sum, semivariance_sum, pairs = np.zeros((3, len(edges) - 1))
    for group in np.unique(groups):
        members = groups == group
        distance = pdist(points[members])
        semivariance = pdist(values[members, None], "sqeuclidean") / 2
        distance_sum += np.histogram(distance, edges, weights=distance)[0]
        semivariance_sum += np.histogram(distance, edges, weights=semivariance)[0]
        pairs += np.histogram(distance, edges)[0]
    used = pairs > 0
    return np.column_stack([distance_sum[used] / pairs[used], semivariance_sum[used] / pairs[used], pairs[used]])


def fit_variogram(estimate: np.ndarray, kind: VariogramKind = "spherical", sill: float | None = None) -> Variogram:
    """Fit a variogram of one axis by least squares, in which near bins with many pairs count most.

    Parameters
    ----------
    estimate : (bin, 3) array
        As `estimate_variogram` gives it.
    kind : {"spherical", "exponential", "gaussian", "matern"}
    sill : float, optional
        If it is given, only the range is fitted, and there is no nugget.

    Returns
    -------
    Variogram
    """
    from scipy.optimize import nnls

    check_shapes(estimate=(estimate, "bin 3"))
    check_between(0, estimate=estimate)
    distance, semivariance, pairs = estimate[estimate[:, 0] > 0].T
    if distance.size < 2 or not semivariance.any():
        raise ArgumentError("fitting a variogram takes two distances, and values that differ")
    weight = np.sqrt(pairs) / distance
    observed = weight * semivariance
    # For a given range, the model is linear in its structured variance and its nugget.
    trials = []
    for trial_range in np.geomspace(distance.min() / 2, 3 * distance.max(), 300):
        rise = 1 - Variogram((trial_range,), kind).covariance(distance / trial_range)
        design = weight[:, None] * np.column_stack([rise, np.ones_like(rise)])
        variances = np.array([sill, 0]) if sill else nnls(design, observed)[0]
        misfit = float(np.linalg.norm(design @ variances - observed))
        trials.append((misfit, float(trial_range), variances.tolist()))
    _, best_range, (structured, nugget) = min(trials)
    return Variogram((best_range,), kind, structured + nugget, nugget)


def turned_steps(steps: np.ndarray, azimuth_degrees: float) -> np.ndarray:
    """Turn rows of (east, north, down) to a variogram's axes, which run along an azimuth, across it, and down."""
    sin = np.sin(np.radians(azimuth_degrees))
    cos = np.cos(np.radians(azimuth_degrees))
    return steps @ [[sin, cos, 0], [cos, -sin, 0], [0, 0, 1]]
