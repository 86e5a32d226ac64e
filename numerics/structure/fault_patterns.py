"""Chains of fault patterns and faulted horizons, given seismic and wells (Borgos, Omre and Townsend 2000)."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, diags_array, eye_array
from scipy.sparse.linalg import spsolve

from updip.numerics.checks import ArgumentError, check_finite, check_masks, check_shapes, check_whole
from updip.numerics.structure.hexagons import Hexagons
from updip.numerics.structure.pattern_evidence import LEVELS, Evidence
from updip.numerics.structure.pattern_moves import DRAWS, State, Weights, lift, log_density, move
from updip.numerics.structure.pattern_prior import PatternPrior

# What one sweep of the chain proposes.
_MOVES_PER_PIXEL = 6
_LIFTS = 40
_REWEIGHTINGS = 12  # Of the robust fit that a chain starts from.
_CLEAR = 2  # An edge starts as a fault if that gains this much log likelihood beyond the edge's cost.


@dataclass(frozen=True)
class Patterns:
    """The patterns are the draws of one chain. Each array has the draws on its first axis."""

    faulted: np.ndarray
    """Over (draw, edge): whether the edge is part of a fault."""
    height: np.ndarray
    """Over (draw, pixel): the horizon, in samples down from its mean."""
    log_density: np.ndarray


def sample_patterns(
    image: Hexagons,
    evidence: Evidence,
    prior: PatternPrior,
    rng: np.random.Generator,
    sweeps: int = 600,
    draws: int = 25,
    start: np.ndarray | None = None,
    surface: np.ndarray | None = None,
) -> Patterns:
    """Draw fault patterns with their horizons from the posterior, by Markov chain Monte Carlo.

    The model is that of Borgos, Omre and Townsend (2000).

    Parameters
    ----------
    image : Hexagons
    evidence : Evidence
        What `weigh_evidence` gives for that image.
    prior : PatternPrior
    rng : numpy.random.Generator
    sweeps : int
        The chain's length. Its first half is burn-in.
    draws : int
        How many states are kept, at even steps through the second half.
    start : (edge,) array of bool, optional
        Edges that start as faults, besides those that the seismic shows clearly.
    surface : (pixel,) array, optional
        A horizon in samples, which guides the first heights.

    Returns
    -------
    Patterns
        Faulted edges over (draw, edge), heights in samples over (draw, pixel), and each draw's log density.
    """
    check_shapes(
        edges=(image.edge_pixels, "edge 2"),
        evidence=(evidence.seismic, "edge 2 step"),
        start=(start, "edge"),
        surface=(surface, str(len(image.centres))),
    )
    check_whole(0, len(image.centres) - 1, well_pixels=evidence.well_pixels)
    check_masks(start=start)
    check_finite(surface=surface)
    check_whole(1, sweeps=sweeps, draws=draws)
    best_unfaulted, best_faulted = evidence.seismic.max(axis=2).T
    is_clear = best_faulted - best_unfaulted > prior.edge_cost + _CLEAR
    faulted = (is_clear if start is None else is_clear | start).astype(np.int64)
    height = _first_heights(image, evidence, faulted, surface, rng)
    state = State(faulted, height, np.zeros(faulted.size + height.size + 1, np.int64))
    scales = prior.throw_per_edge, prior.throw_spread, prior.throw_scatter, prior.roughness * image.spacing
    weights = Weights(prior.clique_table(), float(prior.edge_cost), *(float(LEVELS * each) for each in scales))
    # The kernels cannot allocate, so they are lent these.
    scratch = np.zeros(6, np.int64)
    patch, rim = np.zeros((2, faulted.size + height.size), np.int64)
    every_edge = np.arange(faulted.size)

    def advance(count: int) -> float:
        """Make so many sweeps, which change `faulted` and `height` in place, and return the log density."""
        for _ in range(count):
            move(image, evidence, weights, state, rng.random((_MOVES_PER_PIXEL * height.size, DRAWS)), scratch)
            lift(image, evidence, weights, state, rng.random((_LIFTS, DRAWS)), patch, rim)
        return log_density(image, evidence, weights, state, every_edge)

    burn_in = sweeps // 2
    advance(burn_in)
    patterns = Patterns(np.empty((draws, faulted.size), bool), np.empty((draws, height.size)), np.empty(draws))
    for draw in range(draws):
        patterns.log_density[draw] = advance(max(burn_in // draws, 1))
        patterns.faulted[draw] = faulted > 0
        patterns.height[draw] = (height - height.mean()) / LEVELS
    return patterns


def fit_heights(image: Hexagons, steps: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Fit the pixels' heights to the steps across the edges, by weighted least squares (eq. 12)."""
    rows = np.repeat(np.arange(steps.size), 2)
    signs = np.tile([-1.0, 1.0], steps.size)
    difference = coo_array((signs, (rows, image.edge_pixels.ravel()))).tocsr()
    # Steps leave the mean height free, and the small diagonal fixes it.
    normal = difference.T @ diags_array(weights) @ difference + 1e-9 * eye_array(len(image.centres))
    return spsolve(normal.tocsc(), difference.T @ (weights * steps))


def _first_heights(
    image: Hexagons, evidence: Evidence, faulted: np.ndarray, surface: np.ndarray | None, rng: np.random.Generator
) -> np.ndarray:
    """Fit the heights, in levels, that a chain starts from.

    Moves seldom lift a fault block by a whole period, so chains start from robust fits, each with other weights.
    """

    def steps_of(heights: np.ndarray) -> np.ndarray:
        return np.diff(heights[image.edge_pixels])[:, 0]

    # Each edge chooses its likeliest step, with a penalty for leaving that of the given surface or of the local dip.
    reach = evidence.seismic.shape[2] // 2
    steps = np.arange(-reach, reach + 1)
    guide = 0 if surface is None else (steps_of(LEVELS * surface) - evidence.expected)[:, None]
    penalty = np.abs(steps - guide) / LEVELS * np.where(faulted, 0.1, 0.5)[:, None]
    scores = evidence.seismic.max(axis=1) - penalty
    best = evidence.expected + steps[scores.argmax(axis=1)]

    chance = rng.exponential(size=faulted.size) + 0.1
    contrast = np.ptp(evidence.seismic[:, 1], axis=1) + 0.01
    trust = chance * contrast * np.where(faulted, 0.5, 1)
    weights = trust
    for _ in range(_REWEIGHTINGS):
        height = fit_heights(image, best, weights)
        weights = trust / (1 + np.abs(steps_of(height) - best))

    # Steps beyond the tables have no likelihood, so their edges are pulled in until none is left.
    for _ in range(_REWEIGHTINGS * 10):
        rounded = np.rint(height).astype(np.int64)
        beyond_dip = np.abs(steps_of(rounded) - evidence.expected)
        if (beyond_dip <= reach).all():
            return rounded
        weights = np.where(beyond_dip > 0.9 * reach, 3 * weights, weights)
        best = evidence.expected + np.clip(best - evidence.expected, -0.8 * reach, 0.8 * reach)
        height = fit_heights(image, best, weights)
    raise ArgumentError("no surface has steps that are all below the largest throw")
