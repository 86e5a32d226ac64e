"""The ensemble smoother with multiple data assimilation (Emerick and Reynolds 2013), with localisation."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import linalg

from updip.numerics.checks import ArgumentError, check_choice, check_positive, check_shapes, check_whole, require
from updip.numerics.matching.data_errors import Measurements

_ENTRIES_AT_ONCE = 4_000_000  # Parameters are updated in blocks of about so many matrix entries, to bound the memory.
_STEPS_IN_A_RADIUS = 40  # Parameters within one such step of each other share a local analysis.
_INFLATION_RATIO = 1.3  # Between one update's inflation and the next.


def gaspari_cohn(distance: np.ndarray, radius: float) -> np.ndarray:
    """Return a smooth correlation that falls from 1 to exactly 0 at `radius` (Gaspari and Cohn 1999, eq. 4.10)."""
    r = np.clip(2 * np.abs(distance) / radius, 1e-12, 2)
    near = 1 + r**2 * (-5 / 3 + r * (5 / 8 + r * (1 / 2 - r / 4)))
    far = 4 - 2 / (3 * r) + r * (-5 + r * (5 / 3 + r * (5 / 8 + r * (-1 / 2 + r / 12))))
    return np.where(r <= 1, near, np.where(r < 2, np.maximum(far, 0), 0))


@dataclass(frozen=True)
class Nearness:
    """Localisation by distance: a well's readings move only the parameters near it.

    Attributes
    ----------
    places : (parameter, coordinate)
        Where each parameter lies; NaN for one that has no place.
    wells : (well, coordinate)
        Where each well lies; NaN for the whole field.
    well : (reading,)
        Each reading's index into `wells`. All readings of a series belong to one well.
    radius
        The distance at which a reading's weight reaches 0, in the coordinates' unit.
    leave_one_out
        Whether each member is moved by a gain from the others alone. That keeps a wider range, and fits less well.
    """

    places: np.ndarray
    wells: np.ndarray
    well: np.ndarray
    radius: float
    leave_one_out: bool = False

    def __post_init__(self) -> None:
        check_shapes(
            places=(self.places, "parameter axis"), wells=(self.wells, "well axis"), well=(self.well, "reading")
        )
        check_whole(-len(self.wells), len(self.wells) - 1, well=self.well)
        require(self.radius > 0, "the radius must be above 0")

    def neighbourhoods(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the rows of parameters that lie close together, and the weight of each well's readings for them."""
        step = self.radius / _STEPS_IN_A_RADIUS
        bins = np.nan_to_num(np.round(self.places / step), nan=-1e9)
        order = np.lexsort(bins.T)
        bin_starts = np.flatnonzero(np.diff(bins[order], axis=0).any(axis=1)) + 1
        for rows in np.split(order, bin_starts):
            distance = np.linalg.norm(self.places[rows].mean(axis=0) - self.wells, axis=1)
            # What has no place is at no distance from anything.
            yield rows, gaspari_cohn(np.nan_to_num(distance), self.radius)


def inflations(count: int) -> np.ndarray:
    """Choose the factors by which ES-MDA inflates the errors' covariance in each of its updates.

    Parameters
    ----------
    count
        The number of updates.

    Returns
    -------
    (count,)
        Factors whose inverses sum to one. They fall, so that the first updates, far from the data, are gentle.
    """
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
    """Update an ensemble once by ES-MDA (Emerick and Reynolds 2013).

    Every inversion is in the subspace of the ensemble, and the Kalman gain is never held whole.

    Parameters
    ----------
    parameters : (parameter, member)
        The ensemble, which is left unchanged. A member is one realization.
    predicted : (reading, member)
        What each member predicts for the readings. All must be finite.
    data
        The observations and their errors.
    inflation
        The factor on the errors' covariance. Its inverses must sum to one over all updates; see `inflations`.
    rng
        The source of the perturbations of the observations.
    localisation
        A `Nearness` tapers by distance, and "adaptive" by how well the ensemble knows each correlation.

    Returns
    -------
    (parameter, member)
        The updated ensemble. Single precision stays single.
    """
    check_shapes(parameters=(parameters, "parameter member"))
    check_positive(inflation=inflation)
    members = parameters.shape[1]
    if members < 2 or predicted.shape != (data.values.size, members) or not np.isfinite(predicted).all():
        raise ArgumentError(f"give finite predictions of shape ({data.values.size}, {members}), of two members or more")
    residuals = data.residuals(predicted) / np.sqrt(inflation)
    perturbations = rng.standard_normal(predicted.shape)
    data_anomalies = _centred(residuals)
    innovation = _centred(perturbations) - residuals
    updated = parameters.astype(np.result_type(parameters, np.float32))
    if isinstance(localisation, Nearness):
        fits = len(localisation.places) == len(parameters) and localisation.well.size == len(predicted)
        require(fits, "the localisation needs a place for each parameter, and a well for each reading")
        _update_locally(updated, data_anomalies, innovation, localisation)
        return updated
    check_choice(("adaptive", None), localisation=localisation)
    _update_globally(updated, data_anomalies, innovation, is_adaptive=localisation == "adaptive")
    return updated


def _centred(rows: np.ndarray) -> np.ndarray:
    return rows - rows.mean(axis=1, keepdims=True)


def _update_globally(
    parameters: np.ndarray, data_anomalies: np.ndarray, innovation: np.ndarray, is_adaptive: bool
) -> None:
    """Update the parameters in place from all readings, a block of rows at a time."""
    readings, members = data_anomalies.shape
    left, singular_values, right = linalg.svd(data_anomalies, full_matrices=False)
    # The Kalman gain is the parameters' anomalies times this matrix over (member, reading).
    gain_weights = (right.T * (singular_values / (singular_values**2 + members - 1))) @ left.T
    transform = (gain_weights @ innovation).astype(parameters.dtype)
    gain_weights = gain_weights.astype(parameters.dtype)
    data_anomalies = data_anomalies.astype(parameters.dtype)
    innovation = innovation.astype(parameters.dtype)

    block_rows = _ENTRIES_AT_ONCE // (readings if is_adaptive else members) + 1
    for block in np.split(parameters, range(block_rows, len(parameters), block_rows)):
        anomalies = _centred(block)
        if is_adaptive:
            gain = anomalies @ gain_weights * _correlation_taper(anomalies, data_anomalies)
            block += gain @ innovation
        else:
            block += anomalies @ transform


def _update_locally(parameters: np.ndarray, data_anomalies: np.ndarray, innovation: np.ndarray, near: Nearness) -> None:
    """Update the parameters in place by local analyses (Hunt et al. 2007).

    In each, a reading's variance is divided by its weight.
    """
    members = parameters.shape[1]
    wells = np.unique(near.well)
    # An analysis needs only a weighted sum of each well's two products over (member, member).
    both = np.hstack([data_anomalies, innovation])
    products = np.array([data_anomalies[near.well == well].T @ both[near.well == well] for well in wells])
    for rows, weights in near.neighbourhoods():
        in_reach = weights[wells] > 0
        if not in_reach.any():
            continue
        summed = np.tensordot(weights[wells][in_reach], products[in_reach], 1)
        hessian, right_side = np.hsplit(summed, 2)
        if near.leave_one_out:
            transform = _leave_one_out_transform(hessian, right_side)
        else:
            transform = np.linalg.solve(hessian + (members - 1) * np.eye(members), right_side)
        parameters[rows] += _centred(parameters[rows]) @ transform.astype(parameters.dtype)


def _leave_one_out_transform(hessian: np.ndarray, right_side: np.ndarray) -> np.ndarray:
    """Express each member's update as weights on the other members alone.

    A gain that has seen a member draws it in too far, and so narrows the range (Houtekamer and Mitchell 1998).
    """
    members = len(right_side)
    inverse = np.linalg.inv(hessian + max(members - 2, 1) * np.eye(members))
    transform = inverse @ right_side
    # Each column is corrected along this direction until the member's weight on itself is 0.
    direction = _centred(inverse)
    return transform - direction * transform.diagonal() / direction.diagonal()


def _correlation_taper(anomalies: np.ndarray, data_anomalies: np.ndarray) -> np.ndarray:
    """Rate how well the ensemble knows each correlation, from 0 to 1 (Furrer and Bengtsson 2007)."""
    correlation = _unit_rows(anomalies) @ _unit_rows(data_anomalies).T
    sampling_variance = 1 / data_anomalies.shape[1]
    squared = np.maximum(np.square(correlation) - sampling_variance, 0)
    return squared / (squared + sampling_variance * (1 + squared))


def _unit_rows(rows: np.ndarray) -> np.ndarray:
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-30)
