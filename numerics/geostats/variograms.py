"""Variograms: their models, their estimation from data, and fitting one to the other (Farmer 2005, §4.4)."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from scipy.spatial.distance import pdist

from updip.numerics.checks import ArgumentError, check_between, check_choice, check_finite, check_shapes

VariogramKind = Literal["spherical", "exponential", "gaussian"]


@dataclass(frozen=True)
class Variogram:
    """A model of spatial correlation. At its range, that is 0 if it is spherical, and else 5%."""

    ranges: tuple[float, ...]
    """Along each axis of the coordinates."""
    kind: VariogramKind = "spherical"
    sill: float = 1.0
    nugget: float = 0.0
    """The part of the sill that is uncorrelated at any distance."""

    def __post_init__(self) -> None:
        check_shapes(ranges=(self.ranges, "axis"))
        check_choice(get_args(VariogramKind), kind=self.kind)
        if not (np.min(self.ranges) > 0 and 0 <= self.nugget <= self.sill > 0):
            raise ArgumentError("a variogram needs ranges and a sill above 0, and a nugget within the sill")

    def covariance(self, distance: np.ndarray) -> np.ndarray:
        """`distance` is in ranges."""
        if self.kind == "spherical":
            near = np.minimum(distance, 1)
            alike = 1 - near * (1.5 - 0.5 * near * near)
        else:
            alike = np.exp(-3 * (distance if self.kind == "exponential" else distance * distance))
        return np.where(distance == 0, self.sill, (self.sill - self.nugget) * alike)


def estimate_variogram(
    points: np.ndarray, values: np.ndarray, edges: np.ndarray, groups: np.ndarray | None = None
) -> np.ndarray:
    """Rows of the mean distance, the semivariance and the number of pairs, for each bin that has any.

    `points` are rows of coordinates. Pairs are formed only within `groups`, such as wells or layers.
    """
    check_shapes(
        points=(points, "point axis"), values=(values, "point"), groups=(groups, "point"), edges=(edges, "edge")
    )
    check_finite(points=points, values=values)
    groups, sums = np.zeros(len(values)) if groups is None else groups, np.zeros((3, len(edges) - 1))
    for own in (groups == each for each in np.unique(groups)):
        distance, half = pdist(points[own]), pdist(values[own, None], "sqeuclidean") / 2
        sums += [np.histogram(distance, edges, weights=each)[0] for each in (distance, half, None)]
    sums = sums[:, sums[2] > 0]
    return np.column_stack([*(sums[:2] / sums[2]), sums[2]])


def fit_variogram(estimate: np.ndarray, kind: VariogramKind = "spherical", sill: float | None = None) -> Variogram:
    """A variogram of one axis for the rows of `estimate_variogram`. A given `sill` allows no nugget.

    It is fitted by least squares, in which near bins with many pairs count most.
    """
    from scipy.optimize import nnls

    check_shapes(estimate=(estimate, "bin 3"))
    check_between(0, estimate=estimate)
    distance, half, pairs = estimate[estimate[:, 0] > 0].T
    if distance.size < 2 or not half.any():
        raise ArgumentError("fitting a variogram takes two distances, and values that differ")
    weight, trials = np.sqrt(pairs) / distance, list[tuple[float, ...]]()
    for reach in np.geomspace(distance.min() / 2, 3 * distance.max(), 300):
        rise = 1 - Variogram((reach,), kind).covariance(distance / reach)
        design = weight[:, None] * np.column_stack([rise, np.ones_like(rise)])
        parts = np.array([sill, 0]) if sill else nnls(design, weight * half)[0]
        trials.append((float(np.linalg.norm(design @ parts - weight * half)), float(reach), *parts.tolist()))
    _, reach, structured, nugget = min(trials)
    return Variogram((reach,), kind, structured + nugget, nugget)
