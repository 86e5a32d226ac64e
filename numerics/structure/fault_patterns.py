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

_MOVES_PER_PIXEL, _REWEIGHTINGS, _CLEAR, _LIFTS = 6, 12, 2, 40


@dataclass(frozen=True)
class Patterns:
    """Each is over the draws first."""

    faulted: np.ndarray
    """Of each edge."""
    height: np.ndarray
    """Of each pixel, in samples down from their mean."""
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
    """Fault patterns with their horizons, drawn from the second half of one chain.

    It starts from the clearest faults and the edges of `start`, and from any `surface` over the pixels, in samples.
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
    is_clear = np.diff(evidence.seismic.max(axis=2))[:, 0] > prior.edge_cost + _CLEAR
    faulted = (is_clear if start is None else is_clear | start).astype(np.int64)
    height = _first_heights(image, evidence, faulted, surface, rng)
    state = State(faulted, height, np.zeros(faulted.size + height.size + 1, np.int64))
    scales = prior.throw_per_edge, prior.throw_spread, prior.throw_scatter, prior.roughness * image.spacing
    weights = Weights(prior.clique_table(), float(prior.edge_cost), *(float(LEVELS * each) for each in scales))
    kept, room, every = [], np.zeros(6, np.int64), np.arange(faulted.size)
    patch, rim = np.zeros((2, faulted.size + height.size), np.int64)
    for count in (sweeps // 2, *[max(sweeps // 2 // draws, 1)] * draws):
        for _ in range(count):
            move(image, evidence, weights, state, rng.random((_MOVES_PER_PIXEL * height.size, DRAWS)), room)
            lift(image, evidence, weights, state, rng.random((_LIFTS, DRAWS)), patch, rim)
        kept.append(
            (faulted > 0, (height - height.mean()) / LEVELS, log_density(image, evidence, weights, state, every))
        )
    return Patterns(*map(np.array, zip(*kept[1:], strict=True)))


def fit_heights(image: Hexagons, steps: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The surface whose steps across the edges are nearest to these (eq. 12)."""
    rows = np.repeat(np.arange(steps.size), 2)
    across = coo_array((np.tile([-1.0, 1.0], steps.size), (rows, image.edge_pixels.ravel()))).tocsr()
    normal = across.T @ diags_array(weights) @ across + 1e-9 * eye_array(len(image.centres))
    return spsolve(normal.tocsc(), across.T @ (weights * steps))


def _first_heights(
    image: Hexagons, evidence: Evidence, faulted: np.ndarray, surface: np.ndarray | None, rng: np.random.Generator
) -> np.ndarray:
    """Moves seldom lift a fault block by a whole period, so chains start from robust fits, each with other weights."""
    reach = evidence.seismic.shape[2] // 2
    steps = np.arange(-reach, reach + 1)
    likely = 0 if surface is None else np.diff(LEVELS * surface[image.edge_pixels]) - evidence.expected[:, None]
    tables = evidence.seismic.max(axis=1) - np.abs(steps - likely) / LEVELS * np.where(faulted, 0.1, 0.5)[:, None]
    best = evidence.expected + steps[tables.argmax(axis=1)]
    trust = (rng.exponential(size=faulted.size) + 0.1) * (np.ptp(evidence.seismic[:, 1], axis=1) + 0.01)
    weights = trust = trust * np.where(faulted, 0.5, 1)
    for _ in range(_REWEIGHTINGS):
        height = fit_heights(image, best, weights)
        weights = trust / (1 + np.abs(np.diff(height[image.edge_pixels])[:, 0] - best))
    for _ in range(_REWEIGHTINGS * 10):
        rounded = np.rint(height).astype(np.int64)
        found = np.diff(rounded[image.edge_pixels])[:, 0] - evidence.expected
        if (np.abs(found) <= reach).all():
            return rounded
        weights = np.where(np.abs(found) > 0.9 * reach, 3 * weights, weights)
        best = evidence.expected + np.clip(best - evidence.expected, -0.8 * reach, 0.8 * reach)
        height = fit_heights(image, best, weights)
    raise ArgumentError("no surface has steps that are all below the largest throw")
