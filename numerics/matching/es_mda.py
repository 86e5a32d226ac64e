"""The ensemble smoother with multiple data assimilation (Emerick and Reynolds 2013), with localisation."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import linalg

from updip.numerics.matching.data_errors import Measurements

_ENTRIES_AT_ONCE, _KEPT_ENERGY, _INFLATION_RATIO = 4_000_000, 1 - 1e-6, 2.0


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
    """Of each reading."""
    radius: float

    def taper(self, rows: slice, well: int) -> np.ndarray:
        return gaspari_cohn(np.nan_to_num(np.linalg.norm(self.places[rows] - self.wells[well], axis=1)), self.radius)


def inflations(count: int) -> np.ndarray:
    """Their inverses sum to one. They fall, so that the first updates, far from the data, are gentle."""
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

    The inverses of the `inflation` must sum to one over all updates. The inversion is in the subspace of the ensemble,
    and the gain is never held whole. Adaptive localisation damps each entry of it by how well the ensemble knows that
    correlation (Furrer and Bengtsson 2007).
    """
    members = parameters.shape[1]
    if members < 2 or predicted.shape != (data.values.size, members) or not np.isfinite(predicted).all():
        raise ValueError(f"give finite predictions of shape ({data.values.size}, {members}), of two members or more")
    spread, noise = (each - each.mean(axis=1, keepdims=True) for each in (predicted, data.draw_errors(members, rng)))
    left, sizes, right = linalg.svd(data.whiten(spread), full_matrices=False)
    kept = slice(int(np.searchsorted(np.cumsum(sizes**2), _KEPT_ENERGY * (sizes @ sizes))) + 1)
    weights = (right.T * (sizes / (sizes**2 + inflation * (members - 1))))[:, kept] @ data.whiten_transposed(
        left[:, kept]
    ).T
    innovation = data.values[:, None] + np.sqrt(inflation) * noise - predicted
    well = localisation.well if isinstance(localisation, Nearness) else np.zeros(len(predicted), int)
    moves = {int(each): weights[:, well == each] @ innovation[well == each] for each in np.unique(well)}
    updated = parameters.astype(np.result_type(parameters, np.float32))
    for first in range(
        0, len(updated), count := _ENTRIES_AT_ONCE // (len(predicted) if localisation == "adaptive" else members) + 1
    ):
        own = updated[rows := slice(first, first + count)]
        anomalies = own - own.mean(axis=1, keepdims=True)
        if localisation == "adaptive":
            gain = anomalies @ weights.astype(own.dtype)
            gain *= _trust(anomalies, spread.astype(own.dtype))
            own += gain @ innovation.astype(own.dtype)
            continue
        for number, move in moves.items():
            taper = localisation.taper(rows, number) if isinstance(localisation, Nearness) else np.ones(len(own))
            own[taper > 0] += taper[taper > 0, None] * (anomalies[taper > 0] @ move.astype(own.dtype))
    return updated


def _trust(anomalies: np.ndarray, spread: np.ndarray) -> np.ndarray:
    first, second = (each / (np.linalg.norm(each, axis=1, keepdims=True) + 1e-30) for each in (anomalies, spread))
    squared, noise = np.square(first @ second.T), 1 / spread.shape[1]
    squared = np.maximum(squared - noise, 0)
    return squared / (squared + noise * (1 + squared))
