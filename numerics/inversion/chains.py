"""Starting and continuing a chain of facies models, by whichever method its problem names."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from updip.numerics.checks import check_shapes, check_whole
from updip.numerics.geostats.direct_sampling import simulate_facies
from updip.numerics.inversion.facies_problem import InversionProblem, Likelihood, Sweep
from updip.numerics.inversion.local_resampling import anneal, resample_locally
from updip.numerics.inversion.spatial_resampling import rejection_sample, resample_spatially

USUAL_SWEEPS = {"local": (12, 4), "rejection": (0, 200), "isr": (100, 20), "asr": (100, 20)}
"""Of the burn-in, and from one model to the next."""


def burn_in(
    problem: InversionProblem, sweeps: int, rng: np.random.Generator
) -> tuple[np.ndarray, Likelihood, np.ndarray]:
    """Start a chain: its facies and likelihood, and its correlation with the data at first and after each sweep."""
    check_whole(0, sweeps=sweeps)
    if problem.method == "local":
        history = []
        for facies in anneal(problem, sweeps, rng):
            history.append(problem.seismic.correlation(facies))
        return facies, Likelihood.of_model(problem, facies), np.array(history)
    facies, likelihood = simulate_facies(problem.sampler, problem.well_facies, rng), Likelihood.of_tie(problem)
    history = [problem.seismic.correlation(facies)]
    for sweep in continue_chain(problem, facies, likelihood, 0 if problem.method == "rejection" else sweeps, rng):
        history.append(problem.seismic.correlation(facies := sweep.facies))
    return facies, likelihood, np.array(history)


def continue_chain(
    problem: InversionProblem, facies: np.ndarray, likelihood: Likelihood, sweeps: int, rng: np.random.Generator
) -> Iterator[Sweep]:
    """The state after each sweep. Rejection tries a prior model a sweep, and gives one of those that it accepted."""
    check_shapes(well_facies=(problem.well_facies, "i j k"), facies=(facies, "i j k"))
    check_shapes(amplitude=(problem.seismic.amplitude, "i j level"), target=(likelihood.target, "i j level"))
    check_whole(0, problem.proportions.size - 1, facies=facies)
    check_whole(0, sweeps=sweeps)
    if problem.method != "rejection":
        resample = resample_locally if problem.method == "local" else resample_spatially
        yield from islice(resample(problem, facies, likelihood, rng), sweeps)
    elif accepted := rejection_sample(problem, likelihood, sweeps, rng):
        yield Sweep(accepted[rng.integers(len(accepted))], len(accepted), sweeps)
