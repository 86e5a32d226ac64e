"""The samplers of Jeong (2014, §3.3) as published. Each proposal is a whole model."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from updip.numerics.geostats.direct_sampling import simulate_facies
from updip.numerics.geostats.neighbourhoods import UNKNOWN
from updip.numerics.inversion.facies_problem import InversionProblem, Likelihood, Sweep


def rejection_sample(
    problem: InversionProblem, likelihood: Likelihood, trials: int, rng: np.random.Generator
) -> list[np.ndarray]:
    """Draw facies models from the prior, and keep those that rejection sampling accepts (Jeong 2014, eq. 3.5).

    Parameters
    ----------
    problem : InversionProblem
    likelihood : Likelihood
    trials : int
        The number of prior models to draw.
    rng : numpy.random.Generator

    Returns
    -------
    list of (i, j, k) arrays
        The best trial sets the bound on the likelihood, and so is always among them.
    """
    kept: list[tuple[float, np.ndarray]] = []
    least_misfit = np.inf
    for _ in range(trials):
        facies = simulate_facies(problem.sampler, problem.well_facies, rng)
        misfit = likelihood.misfit(problem.seismic, facies)
        least_misfit = min(least_misfit, misfit)
        # A model passes with the chance exp(least_misfit - misfit). A better trial may yet put it out.
        kept.append((misfit - rng.exponential(), facies))
        kept = [(score, model) for score, model in kept if score <= least_misfit]
    return [facies for _, facies in kept]


def resample_spatially(
    problem: InversionProblem, facies: np.ndarray, likelihood: Likelihood, rng: np.random.Generator
) -> Iterator[Sweep]:
    """Run Jeong's algorithm 1 or 2 without end: keep a subset of the cells, and simulate all others again."""
    misfit = likelihood.misfit(problem.seismic, facies)
    while True:
        kept = kept_cells(problem, facies, likelihood, rng) | (problem.well_facies != UNKNOWN)
        proposal = simulate_facies(problem.sampler, np.where(kept, facies, UNKNOWN), rng)
        proposed = likelihood.misfit(problem.seismic, proposal)
        accepted = proposed - misfit < rng.exponential()  # Metropolis's rule.
        if accepted:
            facies = proposal
            misfit = proposed
        yield Sweep(facies, int(accepted), 1)


def kept_cells(
    problem: InversionProblem, facies: np.ndarray, likelihood: Likelihood, rng: np.random.Generator
) -> np.ndarray:
    """Choose the mask of cells to keep: at random for `isr`; for `asr`, more often where impedance or trace fits."""
    seismic = problem.seismic
    chances = np.ones(facies.shape)
    if problem.method == "asr" and problem.kept_trace_share is None:
        error = np.abs(likelihood.target - seismic.synthetic(facies)) * seismic.reliable[:, :, None]
        centres = (seismic.cell_boundaries_ms[:, :, 1:] + seismic.cell_boundaries_ms[:, :, :-1]) / 2
        first = seismic.level_ms[:, :, :1]
        last = seismic.level_ms[:, :, -1:]
        levels = (centres - first) / (last - first) * (error.shape[2] - 1)
        error = ndimage.map_coordinates(error, [*np.indices(facies.shape)[:2], levels], order=1, mode="nearest")
        chances *= facies.size - np.argsort(np.argsort(error, axis=None)).reshape(facies.shape)  # Eq. 3.6.
    elif problem.method == "asr" and problem.kept_trace_share:
        observed = likelihood.target
        predicted = seismic.synthetic(facies)
        strength = np.linalg.norm(observed, axis=2) * np.linalg.norm(predicted, axis=2)
        alike = (observed * predicted).sum(axis=2) / np.maximum(strength, 1e-30)  # Eq. 3.7.
        chances *= _chosen(np.maximum(alike, 1e-6), problem.kept_trace_share, rng)[:, :, None]
    return _chosen(chances, problem.kept_share, rng)


def _chosen(chances: np.ndarray, share: float, rng: np.random.Generator) -> np.ndarray:
    """Draw a mask of this share of the places, at least one, in proportion to their chances."""
    wanted = max(round(share * chances.size), 1)
    count = min(wanted, int((chances > 0).sum()))
    mask = np.zeros(chances.shape, bool)
    mask.flat[rng.choice(chances.size, count, replace=False, p=chances.ravel() / chances.sum())] = True
    return mask
