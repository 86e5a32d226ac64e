"""The ensemble smoother with multiple data assimilation (Emerick and Reynolds 2013), with localisation."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import linalg

from updip.numerics.checks import ArgumentError, check_choice, check_positive, check_shapes, check_whole, require
from updip.numerics.matching.data_errors import Measurements

_ENTRIES_AT_ONCE, _STEPS_IN_A_RADIUS, _INFLATION_RATIO = 4_000_000, 40, 1.3


def gaspari_cohn(distance: np.ndarray, radius: float) -> np.ndarray:
    """A smooth correlation that falls from 1 to exactly 0 at `radius` (Gaspari and Cohn 1999, eq. 4.10)."""
    r = np.clip(2 * np.abs(distance) / radius, 1e-12, 2)
    near = 1 + r**2 * (-5 / 3 + r * (5 / 8 + r * (1 / 2 - r / 4)))
    far = 4 - 2 / (3 * r) + r * (-5 + r * (5 / 3 + r * (5 / 8 + r * (-1 / 2 + r / 12))))
    return np.where(r <= 1, near, np.where(r < 2, np.maximum(far, 0), 0))


@dataclass(frozen=True)
class Nearness:
    """Localisation by distance."""

    places: np.ndarray
    """Over (parameter, coordinate); NaN for one that has no place."""
    wells: np.ndarray
    """Over (well, coordinate); NaN for the whole field."""
    well: np.ndarray
    """Of each reading. A series of readings belongs to one."""
    radius: float
    leave_one_out: bool = False
    """Whether each member is moved by a gain from the others alone. That keeps a wider range, and fits less well."""

    def __post_init__(self) -> None:
        check_shapes(
            places=(self.places, "parameter axis"), wells=(self.wells, "well axis"), well=(self.well, "reading")
        )
        check_whole(-len(self.wells), len(self.wells) - 1, well=self.well)
        require(self.radius > 0, "the radius must be above 0")

    def neighbourhoods(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Parameters that lie close together, and the weight of each well's readings for them."""
        step = self.radius / _STEPS_IN_A_RADIUS
        spots = np.nan_to_num(np.round(self.places / step), nan=-1e9)
        order = np.lexsort(spots.T)
        for rows in np.split(order, np.flatnonzero(np.diff(spots[order], axis=0).any(axis=1)) + 1):
            away = np.linalg.norm(self.places[rows].mean(axis=0) - self.wells, axis=1)
            yield rows, gaspari_cohn(np.nan_to_num(away), self.radius)


def inflations(count: int) -> np.ndarray:
    """For ES-MDA. Their inverses sum to one. They fall, so that the first updates, far from the data, are gentle."""
    check_whole(0, count=count)
    shares = _INFLATION_RATIO ** np.arange(count)
    return shares.sum() / shares


def es_mda_update(
    parameters: np.ndarray,
    predicted: np.ndarray,
    data: Measurements,
    inflation: float,
    rng: np.random.Generator,
    localisation: Nearness | Literal["adaptive"] | None = None,
) -> np.ndarray:
    """One update of `parameters` (parameter, member), given what the members `predicted` (reading, member).

    The inverses of the `inflation` must sum to one over all updates. Every inversion is in the subspace of the
    ensemble, and the gain is never held whole.
    """
    check_shapes(parameters=(parameters, "parameter member"))
    check_positive(inflation=inflation)
    members = parameters.shape[1]
    if members < 2 or predicted.shape != (data.values.size, members) or not np.isfinite(predicted).all():
        raise ArgumentError(f"give finite predictions of shape ({data.values.size}, {members}), of two members or more")
    residuals, noise = data.residuals(predicted) / np.sqrt(inflation), rng.standard_normal(predicted.shape)
    spread, innovation = _centred(residuals), _centred(noise) - residuals
    updated = parameters.astype(np.result_type(parameters, np.float32))
    if isinstance(localisation, Nearness):
        fits = len(localisation.places) == len(parameters) and localisation.well.size == len(predicted)
        require(fits, "the localisation needs a place for each parameter, and a well for each reading")
        _update_locally(updated, spread, innovation, localisation)
        return updated
    check_choice(("adaptive", None), localisation=localisation)
    left, sizes, right = linalg.svd(spread, full_matrices=False)
    weights = (right.T * (sizes / (sizes**2 + members - 1))) @ left.T
    count = _ENTRIES_AT_ONCE // (len(predicted) if localisation else members) + 1
    move, weights, spread, innovation = (
        each.astype(updated.dtype) for each in (weights @ innovation, weights, spread, innovation)
    )
    for own in np.split(updated, range(count, len(updated), count)):
        anomalies = _centred(own)
        own += (anomalies @ weights * _trust(anomalies, spread)) @ innovation if localisation else anomalies @ move
    return updated


def _centred(rows: np.ndarray) -> np.ndarray:
    return rows - rows.mean(axis=1, keepdims=True)


def _update_locally(parameters: np.ndarray, spread: np.ndarray, innovation: np.ndarray, near: Nearness) -> None:
    """A local analysis (Hunt et al. 2007): a reading's variance is divided by its weight."""
    numbers = np.unique(near.well)
    both = np.hstack([spread, innovation])
    products = np.array([spread[near.well == each].T @ both[near.well == each] for each in numbers])
    for rows, weights in near.neighbourhoods():
        if (felt := weights[numbers] > 0).any():
            curvature, pull = np.hsplit(np.tensordot(weights[numbers][felt], products[felt], 1), 2)
            if near.leave_one_out:
                move = _moves_by_others(curvature, pull)
            else:
                move = np.linalg.solve(curvature + (len(pull) - 1) * np.eye(len(pull)), pull)
            parameters[rows] += _centred(parameters[rows]) @ move.astype(parameters.dtype)


def _moves_by_others(curvature: np.ndarray, pull: np.ndarray) -> np.ndarray:
    """Each member's, as weights on the others alone.

    A gain that has seen a member draws it in too far, and so narrows the range (Houtekamer and Mitchell 1998).
    """
    members = len(pull)
    inverse = np.linalg.inv(curvature + max(members - 2, 1) * np.eye(members))
    moves, towards = inverse @ pull, _centred(inverse)
    return moves - towards * moves.diagonal() / towards.diagonal()


def _trust(anomalies: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """How well the ensemble knows each correlation, from 0 to 1 (Furrer and Bengtsson 2007)."""
    first, second = (each / (np.linalg.norm(each, axis=1, keepdims=True) + 1e-30) for each in (anomalies, spread))
    squared, noise = np.square(first @ second.T), 1 / spread.shape[1]
    squared = np.maximum(squared - noise, 0)
    return squared / (squared + noise * (1 + squared))
