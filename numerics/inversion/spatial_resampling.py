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
    """The prior's facies models that rejection accepts (eq. 3.5). The best trial sets the bound, and is one."""
    kept, least = list[tuple[float, np.ndarray]](), np.inf
    for _ in range(trials):
        facies = simulate_facies(problem.sampler, problem.well_facies, rng)
        misfit = likelihood.misfit(problem.seismic, facies)
        least = min(least, misfit)
        kept = [each for each in (*kept, (misfit - rng.exponential(), facies)) if each[0] <= least]
    return [facies for _, facies in kept]


def resample_spatially(
    problem: InversionProblem, facies: np.ndarray, likelihood: Likelihood, rng: np.random.Generator
) -> Iterator[Sweep]:
    """Algorithm 1 or 2, without end: keep a subset of the cells, and simulate all others again."""
    misfit = likelihood.misfit(problem.seismic, facies)
    while True:
        kept = kept_cells(problem, facies, likelihood, rng) | (problem.well_facies != UNKNOWN)
        proposal = simulate_facies(problem.sampler, np.where(kept, facies, UNKNOWN), rng)
        proposed = likelihood.misfit(problem.seismic, proposal)
        if accepted := proposed - misfit < rng.exponential():
            facies, misfit = proposal, proposed
        yield Sweep(facies, int(accepted), 1)


def kept_cells(
    problem: InversionProblem, facies: np.ndarray, likelihood: Likelihood, rng: np.random.Generator
) -> np.ndarray:
    """A mask: at random for `isr`; for `asr`, more often where the impedance or the trace fits."""
    seismic, chances = problem.seismic, np.ones(facies.shape)
    if problem.method == "asr" and problem.kept_trace_share is None:
        error = np.abs(likelihood.target - seismic.synthetic(facies)) * seismic.reliable[:, :, None]
        centres = seismic.thickness_ms[:, :, None] * (np.arange(seismic.layers) + 0.5) / seismic.layers
        first, last = seismic.level_ms[:, :, :1], seismic.level_ms[:, :, -1:]
        levels = (centres - first) / (last - first) * (error.shape[2] - 1)
        error = ndimage.map_coordinates(error, [*np.indices(facies.shape)[:2], levels], order=1, mode="nearest")
        chances *= facies.size - np.argsort(np.argsort(error, axis=None)).reshape(facies.shape)  # Eq. 3.6.
    elif problem.method == "asr" and problem.kept_trace_share:
        observed, predicted = likelihood.target, seismic.synthetic(facies)
        strength = np.linalg.norm(observed, axis=2) * np.linalg.norm(predicted, axis=2)
        alike = (observed * predicted).sum(axis=2) / np.maximum(strength, 1e-30)  # Eq. 3.7.
        chances *= _chosen(np.maximum(alike, 1e-6), problem.kept_trace_share, rng)[:, :, None]
    return _chosen(chances, problem.kept_share, rng)


def _chosen(chances: np.ndarray, share: float, rng: np.random.Generator) -> np.ndarray:
    count, mask = min(max(round(share * chances.size), 1), int((chances > 0).sum())), np.zeros(chances.shape, bool)
    mask.flat[rng.choice(chances.size, count, replace=False, p=chances.ravel() / chances.sum())] = True
    return mask
