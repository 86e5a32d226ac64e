"""Metropolis sampling of facies given seismic, by adaptive spatial resampling (Jeong 2014, chapter 3).

The thesis resimulates the whole model around a subset of kept cells, which is hardly ever accepted in 3D. Here a
proposal resimulates one small window (Hansen, Cordua and Mosegaard 2012). The adaptive part, favouring places that
fit badly, is not an exact sampler, so it is used only in the burn-in, as §3.3.4 suggests.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft, linalg
from scipy.special import logit

from updip.numerics.geostats.direct_sampling import UNKNOWN, Sampler, fill_cells, simulate_facies
from updip.numerics.inversion.zone_seismic import ZoneSeismic
from updip.numerics.jit import kernel

_WHITE_NOISE_SHARE = 0.05
_GUIDED_STRICTNESS = 0.5
_SERVO_GAIN = 15.0
_WELL_PULL = 0.4
"""The power of the kriged odds at which sand continues away from a well as it does in a training image."""


@dataclass(frozen=True)
class InversionProblem:
    """The prior and the data of one chain."""

    seismic: ZoneSeismic
    training_image: np.ndarray
    well_facies: np.ndarray
    """Over (i, j, k), -1 where unknown."""
    sand_fraction: float
    """Proposals lean towards it. Resimulating over and over would otherwise let the larger facies eat the smaller."""
    window: tuple[int, int, int] = (5, 5, 4)
    """The largest window, in cells."""
    noise_inflation: float = 1.5
    """Multiplies the noise variance, because neighbouring columns share their noise but are counted separately."""
    neighbours: int = 24

    @cached_property
    def well_odds(self) -> np.ndarray:
        """A factor on the odds of sand around the wells, from simple kriging within each layer.

        A well is one neighbour among many, so resimulation alone would wear its sands down to a single column.
        """
        image, known = self.training_image - self.training_image.mean(), self.well_facies != UNKNOWN
        padded = [size + max(size, other) for size, other in zip(image.shape[:2], known.shape, strict=False)]
        covariance = fft.irfft2((np.abs(fft.rfft2(image.astype(np.float32), padded, (0, 1))) ** 2).sum(axis=2), padded)
        covariance /= max(covariance[0, 0], 1e-30)
        i, j = np.indices(known.shape[:2])[..., None]
        sand = np.full(known.shape, self.sand_fraction)
        for k in np.flatnonzero(known.any(axis=(0, 1))):
            a, b = np.nonzero(known[:, :, k])
            between = covariance[a[:, None] - a, b[:, None] - b] + 0.05 * np.eye(a.size)
            sand[:, :, k] += covariance[i - a, j - b] @ linalg.solve(
                between, self.well_facies[a, b, k] - self.sand_fraction
            )
        return np.exp(_WELL_PULL * (logit(np.clip(sand, 0.02, 0.98)) - logit(self.sand_fraction)))


@dataclass(frozen=True)
class Likelihood:
    """What the burn-in estimated besides facies. It is held fixed afterwards."""

    target: np.ndarray
    """The data less the background, over (i, j, level)."""
    covariance: np.ndarray
    """Of the noise, between levels."""


class _Fit(NamedTuple):
    """The operator and the residual, both whitened."""

    operator: np.ndarray
    residual: np.ndarray


def burn_in(
    problem: InversionProblem, sweeps: int, rng: np.random.Generator
) -> tuple[np.ndarray, Likelihood, np.ndarray]:
    """Start a chain, and return its facies, its likelihood and its correlation with the data after each sweep.

    A sweep resimulates as many cells as the model has. The start and the first half of the sweeps are steered by a
    linear estimate of the sand. The noise is estimated from the residual, so it starts high and tempers the chain.
    """
    seismic = problem.seismic
    preference = _linear_preference(problem)
    plain = Sampler.of(problem.training_image, problem.neighbours)
    guided = plain.with_strictness(_GUIDED_STRICTNESS)
    facies = simulate_facies(guided, problem.well_facies, rng, preference)
    history = [seismic.correlation(facies)]
    for sweep in range(sweeps):
        fit = _whiten(seismic, _estimate_likelihood(problem, facies), facies)
        rank = np.argsort(np.argsort((fit.residual**2).sum(axis=2), axis=None, kind="stable")) + 1.0
        # Eq. 3.6 keeps cells in proportion to the rank of their fit; windows go where that is worst.
        chances = np.where(seismic.reliable.ravel(), rank, rank.mean())
        steered = 2 * sweep < sweeps
        _sweep(problem, guided if steered else plain, facies, fit, preference if steered else None, chances, rng)
        history.append(seismic.correlation(facies))
    return facies, _estimate_likelihood(problem, facies), np.array(history)


def continue_chain(
    problem: InversionProblem, facies: np.ndarray, likelihood: Likelihood, sweeps: int, rng: np.random.Generator
) -> tuple[np.ndarray, float]:
    """Continue a chain with windows placed at random. Also returns the share accepted of proposals that differed."""
    facies = np.array(facies, np.int8, order="C")
    sampler, fit = Sampler.of(problem.training_image, problem.neighbours), _whiten(problem.seismic, likelihood, facies)
    counts = [_sweep(problem, sampler, facies, fit, None, None, rng) for _ in range(sweeps)]
    accepted, proposed = np.sum(counts, axis=0)
    return facies, float(accepted / max(proposed, 1))


def _estimate_likelihood(problem: InversionProblem, facies: np.ndarray) -> Likelihood:
    seismic = problem.seismic
    predicted = seismic.predict(facies)
    residual = seismic.anomaly(seismic.amplitude - predicted)
    rows = residual[seismic.reliable]
    # The well tie's error keeps the estimate from shrinking as the chain begins to fit noise.
    covariance = (rows.T @ rows / len(rows) + seismic.noise_rms**2 * seismic.noise_correlation) / 2
    covariance += _WHITE_NOISE_SHARE * np.diag(covariance).mean() * np.eye(len(covariance))
    return Likelihood(predicted + residual, problem.noise_inflation * covariance)


def _whiten(seismic: ZoneSeismic, likelihood: Likelihood, facies: np.ndarray) -> _Fit:
    whitener = linalg.inv(linalg.cholesky(likelihood.covariance, lower=True))
    operator = np.swapaxes(seismic.operator, 2, 3) @ whitener.T.astype(np.float32)
    residual = (likelihood.target - seismic.predict(facies)) @ whitener.T
    mask = seismic.reliable[:, :, None]
    return _Fit(np.ascontiguousarray(operator * mask[..., None]), np.ascontiguousarray(residual * mask, float))


def _linear_preference(problem: InversionProblem) -> np.ndarray:
    """The odds of sand from a linear Bayesian estimate in each column, over the prior odds."""
    seismic, proportion = problem.seismic, problem.sand_fraction
    image = problem.training_image - problem.training_image.mean()
    lags = np.minimum(np.arange(seismic.layers), image.shape[2])
    vertical = [(image[:, :, lag:] * image[:, :, : image.shape[2] - lag]).sum() / image.size for lag in lags]
    prior = linalg.toeplitz(vertical)
    operator = seismic.operator[seismic.reliable].mean(axis=0)
    noise = seismic.noise_rms**2 * (seismic.noise_correlation + _WHITE_NOISE_SHARE * np.eye(len(operator)))
    gain = linalg.solve(operator @ prior @ operator.T + noise, operator @ prior, assume_a="sym")
    sand = np.clip(proportion + seismic.observed @ gain, 0.02, 0.98)
    return np.stack([(1 - sand) / (1 - proportion), sand / proportion], axis=-1).astype(np.float32) ** 2


def _sweep(
    problem: InversionProblem,
    sampler: Sampler,
    facies: np.ndarray,
    fit: _Fit,
    preference: np.ndarray | None,
    chances: np.ndarray | None,
    rng: np.random.Generator,
) -> tuple[int, int]:
    largest, shape = np.array(problem.window), np.array(facies.shape)
    count = int(np.ceil(facies.size / np.prod((largest + np.minimum(largest, 2)) / 2)))
    sizes = rng.integers(np.minimum(largest, 2), largest + 1, (count, 3))
    starts = rng.integers(1 - sizes, shape)
    if chances is not None:
        columns = np.unravel_index(rng.choice(chances.size, count, p=chances / chances.sum()), facies.shape[:2])
        starts[:, :2] = np.column_stack(columns) - rng.integers(0, sizes[:, :2])
    windows = np.stack([np.maximum(starts, 0), np.minimum(starts + sizes, shape)], axis=1)
    preference = np.ones((*facies.shape, 2), np.float32) if preference is None else preference.copy()
    preference[..., 1] *= problem.well_odds * np.exp(
        np.clip(_SERVO_GAIN * (problem.sand_fraction - facies.mean()), -1.5, 1.5)
    )
    return _propose(sampler, facies, problem.well_facies == UNKNOWN, fit, preference, windows, rng)


@kernel
def _propose(
    sampler: Sampler,
    facies: np.ndarray,
    free: np.ndarray,
    fit: _Fit,
    preference: np.ndarray,
    windows: np.ndarray,
    rng: np.random.Generator,
) -> tuple[int, int]:
    """Resimulate each window in turn, and keep it with the Metropolis probability (algorithm 2, step d)."""
    path, before = np.empty((facies.size, 3), np.int64), np.empty_like(facies)
    accepted = proposed = 0
    for window in windows:
        count = 0
        for i in range(window[0, 0], window[1, 0]):
            for j in range(window[0, 1], window[1, 1]):
                for k in range(window[0, 2], window[1, 2]):
                    if free[i, j, k]:
                        path[count, 0], path[count, 1], path[count, 2] = i, j, k
                        before[i, j, k], facies[i, j, k] = facies[i, j, k], UNKNOWN
                        count += 1
        cells = path[:count]
        fill_cells(sampler, facies, cells, preference, rng)
        changed, growth = _update(fit, cells, before, facies)
        if changed:
            proposed += 1
            if np.log(rng.random()) < -0.5 * growth:
                accepted += 1
            else:
                _update(fit, cells, facies, before)
                for n in range(count):
                    facies[cells[n, 0], cells[n, 1], cells[n, 2]] = before[cells[n, 0], cells[n, 1], cells[n, 2]]
    return accepted, proposed


@kernel
def _update(fit: _Fit, cells: np.ndarray, old: np.ndarray, new: np.ndarray) -> tuple[bool, float]:
    """Move the residual from old to new facies. Returns whether any differ, and the growth of its sum of squares."""
    changed, growth = False, 0.0
    for n in range(len(cells)):
        i, j, k = cells[n, 0], cells[n, 1], cells[n, 2]
        if old[i, j, k] != new[i, j, k]:
            changed = True
            for level in range(fit.residual.shape[2]):
                value = fit.residual[i, j, level] - (new[i, j, k] - old[i, j, k]) * fit.operator[i, j, k, level]
                growth += value**2 - fit.residual[i, j, level] ** 2
                fit.residual[i, j, level] = value
    return changed, growth
