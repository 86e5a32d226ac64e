"""Metropolis sampling of facies given seismic, by a local form of adaptive spatial resampling (Jeong 2014, chapter 3).

The thesis resimulates the whole model around a subset of kept cells, which is hardly ever accepted in 3D. Here a
proposal resimulates one small window (Hansen, Cordua and Mosegaard 2012). The adaptive part, favouring places that
fit badly, is not an exact sampler, so it is used only in the burn-in, as §3.3.4 suggests.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from updip.numerics.geostats.direct_sampling import Search, simulate_facies
from updip.numerics.geostats.neighbourhoods import UNKNOWN
from updip.numerics.inversion.facies_problem import InversionProblem, Likelihood, Sweep
from updip.numerics.inversion.steering import linear_preference
from updip.numerics.inversion.window_moves import Model, redraw_misfits, resample_windows

_FIRST_TEMPERATURE = 4.0
_COOLING_SHARE = 0.75
"""The share of the burn-in over which the temperature falls to 1."""
_SCANNED_WORDS = 128
_REDRAWS_PER_SWEEP = 4
_LEAST_REDRAWN_GAIN = 0.5
"""A cell is drawn again only if another facies would raise the log-likelihood by more."""
# The chance of a facies that the image does not offer there. More fits the data sooner, with more ragged bodies.
_START_DOUBT = 5e-3
_REDRAW_DOUBT = 5e-5


def anneal(problem: InversionProblem, sweeps: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Yield a first model, which a linear estimate of the impedance steers, and then the facies after each sweep.

    The noise is estimated from the residual, so it starts high, and it is multiplied by a falling temperature.
    """
    reliable = problem.seismic.reliable
    search = _search(problem)
    yielding = search._replace(least_matches=3, doubt=_START_DOUBT)
    steered = replace(problem.sampler, search=yielding)
    facies = simulate_facies(steered, problem.well_facies, rng, linear_preference(problem, rng))
    yield facies
    for temperature in _FIRST_TEMPERATURE ** np.maximum(1 - np.arange(sweeps) / (_COOLING_SHARE * sweeps), 0):
        likelihood = Likelihood.of_model(problem, facies)
        model = _model(problem, replace(likelihood, covariance=temperature * likelihood.covariance), facies)
        for _ in range(_REDRAWS_PER_SWEEP):
            columns = rng.permutation(np.argwhere(reliable))
            redraw_misfits(search._replace(doubt=_REDRAW_DOUBT), model, columns, _LEAST_REDRAWN_GAIN, rng)
        # Eq. 3.6 keeps cells in proportion to the rank of their fit; windows go where that is worst.
        rank = np.argsort(np.argsort((model.residual**2).sum(axis=2), axis=None, kind="stable")) + 1.0
        windows = _windows(problem, np.where(reliable.ravel(), rank, rank.mean()), rng)
        resample_windows(search, model, windows, rng)
        facies = model.grid[problem.sampler.neighbourhood.cells]
        yield facies


def resample_locally(
    problem: InversionProblem, facies: np.ndarray, likelihood: Likelihood, rng: np.random.Generator
) -> Iterator[Sweep]:
    """Yield the chain's state after each sweep of windows placed at random, without end."""
    model = _model(problem, likelihood, facies)
    search = _search(problem)
    while True:
        accepted, proposed = resample_windows(search, model, _windows(problem, None, rng), rng)
        yield Sweep(model.grid[problem.sampler.neighbourhood.cells], accepted, proposed)


def _search(problem: InversionProblem) -> Search:
    return problem.sampler.search._replace(words=min(_SCANNED_WORDS, problem.sampler.search.words))


def _model(problem: InversionProblem, likelihood: Likelihood, facies: np.ndarray) -> Model:
    """Gather a chain's state for the kernels. Unreliable columns get an operator of zeros."""
    seismic = problem.seismic
    around = problem.sampler.neighbourhood
    operators = np.pad(seismic.operators @ likelihood.whitener, ((0, 1), (0, 0), (0, 0)))
    return Model(
        around.flattened(np.ascontiguousarray(facies, np.int8)),
        np.where(problem.well_facies == UNKNOWN, around.cells, -1),
        np.ascontiguousarray(likelihood.residual(seismic, facies)),
        np.ascontiguousarray(np.where(seismic.reliable, seismic.kind, len(operators) - 1)),
        operators,
        problem.contrasts,
        problem.sampler.tally(facies.astype(np.int8)),
    )


def _windows(problem: InversionProblem, chances: np.ndarray | None, rng: np.random.Generator) -> np.ndarray:
    """Draw one sweep's windows, over (window, first or past the last, axis). `chances` weighs the columns."""
    shape = np.array(problem.well_facies.shape)
    largest = np.minimum(problem.largest_window, shape)
    count = int(np.ceil(np.prod((shape + (largest - 1) / 2) / ((largest + 1) / 2))))
    sizes = rng.integers(1, largest + 1, (count, 3))
    starts = rng.integers(1 - sizes, shape)
    if chances is not None:
        columns = np.unravel_index(rng.choice(chances.size, count, p=chances / chances.sum()), tuple(shape[:2]))
        starts[:, :2] = np.column_stack(columns) - rng.integers(0, sizes[:, :2])
    return np.stack([np.maximum(starts, 0), np.minimum(starts + sizes, shape)], axis=1)
