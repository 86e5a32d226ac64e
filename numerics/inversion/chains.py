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
"""For each method, the sweeps of the burn-in, and those from one kept model to the next."""


def burn_in(
    problem: InversionProblem, sweeps: int, rng: np.random.Generator
) -> tuple[np.ndarray, Likelihood, np.ndarray]:
    """Start a Markov chain of facies models, and run it through its burn-in.

    Parameters
    ----------
    problem : InversionProblem
    sweeps : int
        The length of the burn-in. The method `rejection` has none.
    rng : numpy.random.Generator

    Returns
    -------
    facies : (i, j, k) array
        The chain's last model.
    likelihood : Likelihood
        The one to continue the chain with.
    history : array
        The correlation of synthetic and observed seismic, at the start and after each sweep.
    """
    check_whole(0, sweeps=sweeps)
    if problem.method == "local":
        history = []
        for facies in anneal(problem, sweeps, rng):
            history.append(problem.seismic.correlation(facies))
        return facies, Likelihood.of_model(problem, facies), np.array(history)

    facies = simulate_facies(problem.sampler, problem.well_facies, rng)
    likelihood = Likelihood.of_tie(problem)
    history = [problem.seismic.correlation(facies)]
    if problem.method == "rejection":
        sweeps = 0
    for sweep in continue_chain(problem, facies, likelihood, sweeps, rng):
        facies = sweep.facies
        history.append(problem.seismic.correlation(facies))
    return facies, likelihood, np.array(history)


def continue_chain(
    problem: InversionProblem, facies: np.ndarray, likelihood: Likelihood, sweeps: int, rng: np.random.Generator
) -> Iterator[Sweep]:
    """Continue a Markov chain of facies models, and yield its state after each sweep.

    Parameters
    ----------
    problem : InversionProblem
    facies : (i, j, k) integer array
        The chain's present model.
    likelihood : Likelihood
        As `burn_in` gave it.
    sweeps : int
    rng : numpy.random.Generator

    Yields
    ------
    Sweep
        The facies, and the numbers of accepted and of proposed changes. The method `rejection` tries one prior model
        for each sweep, and yields only once: one of the models that it accepted.
    """
    check_shapes(well_facies=(problem.well_facies, "i j k"), facies=(facies, "i j k"))
    check_shapes(amplitude=(problem.seismic.amplitude, "i j level"), target=(likelihood.target, "i j level"))
    check_whole(0, problem.proportions.size - 1, facies=facies)
    check_whole(0, sweeps=sweeps)
    if problem.method != "rejection":
        resample = resample_locally if problem.method == "local" else resample_spatially
        yield from islice(resample(problem, facies, likelihood, rng), sweeps)
        return
    accepted = rejection_sample(problem, likelihood, sweeps, rng)
    if accepted:
        yield Sweep(accepted[rng.integers(len(accepted))], len(accepted), sweeps)
