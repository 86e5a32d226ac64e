"""Metropolis-Hastings for the edges and heights of a fault pattern, by moves that each touch a few of them.

A trace is a chain of faulted edges between tips, junctions and the border. Its direction and size of throw are
integrated out, so a state is the edges and the heights alone.
"""

from typing import NamedTuple

import numpy as np

from updip.numerics.jit import lane_function, lane_kernel
from updip.numerics.structure.hexagons import Hexagons
from updip.numerics.structure.pattern_evidence import LEVELS, Evidence

DRAWS = 5
"""Uniform random numbers for each move."""


class Weights(NamedTuple):
    """Those of `PatternPrior`, in levels."""

    cliques: np.ndarray
    edge_cost: float
    throw_per_edge: float
    throw_spread: float
    throw_scatter: float
    roughness: float


class State(NamedTuple):
    faulted: np.ndarray
    height: np.ndarray
    seen: np.ndarray
    """For each edge and then each pixel, the last sum that counted it; and at the end, the number of sums."""


@lane_function
def _step(image: Hexagons, evidence: Evidence, state: State, edge: int) -> int:
    return state.height[image.edge_pixels[edge, 1]] - state.height[image.edge_pixels[edge, 0]] - evidence.expected[edge]


@lane_function
def _onward(image: Hexagons, state: State, edge: int, vertex: int) -> int:
    """The trace's next edge; -1 at a tip, and -2 at a junction or the border."""
    found, count = -1, 0
    for n in range(3):
        other = image.vertex_edges[vertex, n]
        if other < 0:
            return -2
        if other != edge and state.faulted[other]:
            found, count = other, count + 1
    return found if count < 2 else -2


@lane_function
def _trace(image: Hexagons, evidence: Evidence, weights: Weights, state: State, seed: int) -> float:
    """The log density of the steps along the trace through an edge, about the profiles of the paper's eq. 5."""
    edge, vertex, count = seed, image.edge_vertices[seed, 0], 1
    onward = _onward(image, state, edge, vertex)
    while onward >= 0 and onward != seed:
        edge, vertex = onward, image.edge_vertices[onward, 0] + image.edge_vertices[onward, 1] - vertex
        onward = _onward(image, state, edge, vertex)
    first, start, tapers_in = edge, vertex, onward == -1
    while True:
        vertex = image.edge_vertices[edge, 0] + image.edge_vertices[edge, 1] - vertex
        onward = _onward(image, state, edge, vertex)
        if onward < 0 or onward == first:
            break
        edge, count = onward, count + 1
    edge, vertex, tapers_out, squares, cross, norm = first, start, onward == -1, 0.0, 0.0, 0.0
    for n in range(count):
        x, state.seen[edge] = (n + 0.5) / count, state.seen[-1]
        profile = 4 * x * (1 - x) if (tapers_in if x < 0.5 else tapers_out) else 1.0
        throw = _step(image, evidence, state, edge) * (1 if image.edge_vertices[edge, 0] == vertex else -1)
        squares, cross, norm = squares + throw * throw, cross + throw * profile, norm + profile * profile
        vertex = image.edge_vertices[edge, 0] + image.edge_vertices[edge, 1] - vertex
        edge = _onward(image, state, edge, vertex)
    variance, mean, spread = weights.throw_scatter**2, weights.throw_per_edge * count, weights.throw_spread**2
    alpha, beta = norm / variance, abs(cross) / variance
    widening = 1 + spread * alpha
    directions = np.log((1 + np.exp(-2 * mean * beta / widening)) / 2)
    fitted = (beta * beta * spread + 2 * mean * beta - mean * mean * alpha) / (2 * widening)
    return fitted + directions - (squares / variance + count * np.log(variance) + np.log(widening)) / 2


@lane_kernel
def log_density(image: Hexagons, evidence: Evidence, weights: Weights, state: State, edges: np.ndarray) -> float:
    """The terms that these edges, and the steps across them, enter. Of all edges, it is the whole but for the wells."""
    state.seen[-1] += 1
    total, reach, mark = 0.0, evidence.seismic.shape[2] // 2, state.seen[-1]
    for edge in edges:
        if edge < 0:
            continue
        step = _step(image, evidence, state, edge)
        if abs(step) > reach:
            return -np.inf
        total += evidence.seismic[edge, state.faulted[edge], reach + step]
        total -= (
            weights.edge_cost
            if state.faulted[edge]
            else (step / weights.roughness) ** 2 / 2 + np.log(weights.roughness)
        )
        for n in range(6):
            other = image.vertex_edges[image.edge_vertices[edge, n // 3], n % 3]
            if other >= 0 and state.faulted[other] and state.seen[other] != mark:
                total += _trace(image, evidence, weights, state, other)
        for n in range(4):
            pixel = image.edge_cliques[edge, n]
            if pixel >= 0 and state.seen[state.faulted.size + pixel] != mark:
                state.seen[state.faulted.size + pixel], bits = mark, 0
                for bit in range(12):
                    other = image.cliques[pixel, bit]
                    bits |= (state.faulted[other] if other >= 0 else 0) << bit
                total -= weights.cliques[bits]
    return total


@lane_function
def _of_wells(evidence: Evidence, state: State) -> float:
    total, reach = 0.0, evidence.wells.shape[1] // 2
    for n in range(len(evidence.wells)):
        step = state.height[evidence.well_pixels[n, 1]] - state.height[evidence.well_pixels[n, 0]]
        total += evidence.wells[n, reach + min(max(step, -reach), reach)]
    return total


@lane_function
def _toggle(state: State, edges: np.ndarray) -> None:
    for edge in edges:
        if edge >= 0:
            state.faulted[edge] = 1 - state.faulted[edge]


@lane_kernel
def move(
    image: Hexagons, evidence: Evidence, weights: Weights, state: State, draws: np.ndarray, room: np.ndarray
) -> None:
    """One move for each row of `draws`. Each is as likely to be proposed as its reverse.

    A move toggles an edge, or two in a row; raises a pixel; or takes one across a fault, by toggling its six edges and
    raising it by the step between two of its neighbours. `room` holds six edges.
    """
    for n in range(len(draws)):
        kind, pixel, side = draws[n, 0], int(draws[n, 1] * state.height.size), int(draws[n, 2] * 36)
        rise, toggles = int(draws[n, 3] * 7) - 3, not 0.3 <= kind < 0.8
        for k in range(6):
            room[k] = (
                image.cliques[pixel, k] if kind >= 0.3 or k == side % 6 or (kind < 0.1 and k == (side + 1) % 6) else -1
            )
        if kind < 0.3:
            rise = 0
        elif kind >= 0.75:
            a, b = image.neighbours[pixel, side % 6], image.neighbours[pixel, side // 6]
            rise += state.height[a] - state.height[b] if min(a, b) >= 0 else 0
        before = log_density(image, evidence, weights, state, room) + _of_wells(evidence, state)
        state.height[pixel] += rise
        if toggles:
            _toggle(state, room)
        after = log_density(image, evidence, weights, state, room) + _of_wells(evidence, state)
        if np.log(draws[n, 4]) < after - before:
            continue
        state.height[pixel] -= rise
        if toggles:
            _toggle(state, room)


@lane_kernel
def lift(
    image: Hexagons,
    evidence: Evidence,
    weights: Weights,
    state: State,
    draws: np.ndarray,
    patch: np.ndarray,
    rim: np.ndarray,
) -> None:
    """Moves that raise a patch of any size, grown from a pixel without crossing a fault, and so change whole throws."""
    first = state.faulted.size
    for n in range(len(draws)):
        state.seen[-1] += 1
        mark, wanted, size, edges = state.seen[-1], state.height.size ** draws[n, 0], 1, 0
        patch[0], done = int(draws[n, 1] * state.height.size), 0
        state.seen[first + patch[0]] = mark
        while done < size < wanted:
            for side in range(6):
                other = image.neighbours[patch[done], side]
                if (
                    other >= 0
                    and state.seen[first + other] != mark
                    and not state.faulted[image.cliques[patch[done], side]]
                ):
                    patch[size], state.seen[first + other], size = other, mark, size + 1
            done += 1
        for k in range(6 * size):
            other = image.neighbours[patch[k // 6], k % 6]
            if other >= 0 and state.seen[first + other] != mark:
                rim[edges], edges = image.cliques[patch[k // 6], k % 6], edges + 1
        rise = int((4 * LEVELS if done == size else 2) ** draws[n, 2]) * (1 if draws[n, 3] < 0.5 else -1)
        before = log_density(image, evidence, weights, state, rim[:edges]) + _of_wells(evidence, state)
        for k in range(size):
            state.height[patch[k]] += rise
        after = log_density(image, evidence, weights, state, rim[:edges]) + _of_wells(evidence, state)
        for k in range(0 if np.log(draws[n, 4]) < after - before else size):
            state.height[patch[k]] -= rise
