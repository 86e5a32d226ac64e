"""The ensemble smoother with multiple data assimilation (Emerick and Reynolds 2013), with distance localisation."""

from collections.abc import Callable

import numpy as np
from scipy import linalg

_ROWS_AT_ONCE = 20_000


def gaspari_cohn(distance: np.ndarray, radius: float) -> np.ndarray:
    """A smooth correlation that falls from 1 to exactly 0 at `radius` (Gaspari and Cohn 1999, eq. 4.10)."""
    r = np.clip(2 * np.abs(distance) / radius, 1e-12, 2)
    near = 1 + r**2 * (-5 / 3 + r * (5 / 8 + r * (1 / 2 - r / 4)))
    far = 4 - 2 / (3 * r) + r * (-5 + r * (5 / 3 + r * (5 / 8 + r * (-1 / 2 + r / 12))))
    return np.where(r <= 1, near, np.where(r < 2, np.maximum(far, 0), 0))


def es_mda_update(
    parameters: np.ndarray,
    predicted: np.ndarray,
    observed: np.ndarray,
    error: np.ndarray,
    inflation: float,
    rng: np.random.Generator,
    taper: Callable[[slice], np.ndarray] | None = None,
) -> np.ndarray:
    """One update of `parameters` (parameter, member), given what the members `predicted` (observation, member).

    The inverses of the `inflation` must sum to one over all updates: n updates may each use n.
    `error` holds the standard deviations of independent observations.
    `taper(rows)` gives the localisation weights over (those parameters, observation); they multiply the gain.
    """
    members = parameters.shape[1]
    if members < 2 or predicted.shape != (observed.size, members):
        raise ValueError(f"predictions must have shape ({observed.size}, {members}), with two members or more")
    if not ((error > 0).all() and np.isfinite(predicted).all() and np.isfinite(observed).all()):
        raise ValueError("errors must be positive, and predictions and observations finite")
    spread = (predicted - predicted.mean(axis=1, keepdims=True)) / error[:, None]
    noise = rng.standard_normal(predicted.shape)
    noise = (noise - noise.mean(axis=1, keepdims=True)) * np.sqrt(inflation)
    innovation = (observed[:, None] - predicted) / error[:, None] + noise
    # S'(SS' + aI)^-1 = (S'S + aI)^-1 S', which needs only a system the size of the ensemble.
    weights = linalg.solve(spread.T @ spread + inflation * (members - 1) * np.eye(members), spread.T, assume_a="pos")
    updated = parameters.astype(float)
    for first in range(0, len(updated), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        gain = (updated[rows] - updated[rows].mean(axis=1, keepdims=True)) @ weights
        updated[rows] += (gain if taper is None else gain * taper(rows)) @ innovation
    return updated


def normalised_misfit(predicted: np.ndarray, observed: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Each member's mean squared difference from the observations, in errors; near 1 is a match."""
    return (((predicted - observed[:, None]) / error[:, None]) ** 2).mean(axis=0)
