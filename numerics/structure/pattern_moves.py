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
# Why a trace ends at a vertex.
_TIP = -1
_JUNCTION_OR_BORDER = -2


class Weights(NamedTuple):
    """The weights are those of `PatternPrior`, with heights in levels."""

    cliques: np.ndarray
    edge_cost: float
    throw_per_edge: float
    throw_spread: float
    throw_scatter: float
    roughness: float


class State(NamedTuple):
    """A chain's state is 1 or 0 for each edge, and each pixel's height in levels."""

    faulted: np.ndarray
    height: np.ndarray
    seen: np.ndarray
    """For each edge and then each pixel, the last sum that counted it; and at the end, the number of sums."""


@lane_function
def _step(image: Hexagons, evidence: Evidence, state: State, edge: int) -> int:
    """Return the step across an edge beyond that of the local dip, in levels."""
    second = state.height[image.edge_pixels[edge, 1]]
    first = state.height[image.edge_pixels[edge, 0]]
    return second - first - evidence.expected[edge]


@lane_function
def _onward(image: Hexagons, state: State, edge: int, vertex: int) -> int:
    """Return the trace's next edge beyond a vertex, or else `_TIP` or `_JUNCTION_OR_BORDER`."""
    found = _TIP
    count = 0
    for n in range(3):
        other = image.vertex_edges[vertex, n]
        if other < 0:
            return _JUNCTION_OR_BORDER
        if other != edge and state.faulted[other]:
            found = other
            count += 1
    return found if count < 2 else _JUNCTION_OR_BORDER


@lane_function
def _other_end(image: Hexagons, edge: int, vertex: int) -> int:
    return image.edge_vertices[edge, 0] + image.edge_vertices[edge, 1] - vertex


@lane_function
def _trace(image: Hexagons, evidence: Evidence, weights: Weights, state: State, seed: int) -> float:
    """Return the log density of the steps along the trace through an edge, about the throw profiles of eq. 5."""
    # Walk back to the trace's start, or once round if it is a ring.
    edge = seed
    vertex = image.edge_vertices[seed, 0]
    onward = _onward(image, state, edge, vertex)
    while onward >= 0 and onward != seed:
        edge = onward
        vertex = _other_end(image, edge, vertex)
        onward = _onward(image, state, edge, vertex)
    first_edge = edge
    first_vertex = vertex
    tapers_in = onward == _TIP

    # Walk forward to count its edges.
    count = 1
    while True:
        vertex = _other_end(image, edge, vertex)
        onward = _onward(image, state, edge, vertex)
        if onward < 0 or onward == first_edge:
            break
        edge = onward
        count += 1
    tapers_out = onward == _TIP

    # Walk it again to compare its throws with a profile that falls as a parabola to each tip.
    edge = first_edge
    vertex = first_vertex
    squares = cross = norm = 0.0
    for n in range(count):
        state.seen[edge] = state.seen[-1]
        x = (n + 0.5) / count
        tapers = tapers_in if x < 0.5 else tapers_out
        profile = 4 * x * (1 - x) if tapers else 1.0
        sign = 1 if image.edge_vertices[edge, 0] == vertex else -1
        throw = _step(image, evidence, state, edge) * sign
        squares += throw * throw
        cross += throw * profile
        norm += profile * profile
        vertex = _other_end(image, edge, vertex)
        edge = _onward(image, state, edge, vertex)

    # The largest throw is Gaussian about plus or minus `mean`, and is integrated out.
    variance = weights.throw_scatter**2
    mean = weights.throw_per_edge * count
    spread = weights.throw_spread**2
    alpha = norm / variance
    beta = abs(cross) / variance
    widening = 1 + spread * alpha
    directions = np.log((1 + np.exp(-2 * mean * beta / widening)) / 2)
    fitted = (beta * beta * spread + 2 * mean * beta - mean * mean * alpha) / (2 * widening)
    return fitted + directions - (squares / variance + count * np.log(variance) + np.log(widening)) / 2


@lane_kernel
def log_density(image: Hexagons, evidence: Evidence, weights: Weights, state: State, edges: np.ndarray) -> float:
    """Sum the terms that these edges, and the steps across them, enter. For all edges, that is all but the wells."""
    state.seen[-1] += 1
    mark = state.seen[-1]
    reach = evidence.seismic.shape[2] // 2
    total = 0.0
    for edge in edges:
        if edge < 0:
            continue
        step = _step(image, evidence, state, edge)
        if abs(step) > reach:
            return -np.inf
        total += evidence.seismic[edge, state.faulted[edge], reach + step]
        if state.faulted[edge]:
            total -= weights.edge_cost
        else:
            total -= (step / weights.roughness) ** 2 / 2 + np.log(weights.roughness)
        # Each trace that touches either end of the edge counts once, and so does each clique that holds it.
        for n in range(6):
            other = image.vertex_edges[image.edge_vertices[edge, n // 3], n % 3]
            if other >= 0 and state.faulted[other] and state.seen[other] != mark:
                total += _trace(image, evidence, weights, state, other)
        for n in range(4):
            pixel = image.edge_cliques[edge, n]
            if pixel >= 0 and state.seen[state.faulted.size + pixel] != mark:
                state.seen[state.faulted.size + pixel] = mark
                bits = 0
                for bit in range(12):
                    other = image.cliques[pixel, bit]
                    bits |= (state.faulted[other] if other >= 0 else 0) << bit
                total -= weights.cliques[bits]
    return total


@lane_function
def _of_wells(evidence: Evidence, state: State) -> float:
    """Return the log likelihood of the steps between the wells."""
    reach = evidence.wells.shape[1] // 2
    total = 0.0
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
    image: Hexagons, evidence: Evidence, weights: Weights, state: State, draws: np.ndarray, edges: np.ndarray
) -> None:
    """Propose one move for each row of `draws`. Each is as likely to be proposed as its reverse.

    The first draw chooses the kind of move:

    - below 0.1, toggle two edges in a row, and below 0.3 one edge;
    - below 0.75, raise a pixel a little, and below 0.8 also by the step between two of its neighbours;
    - otherwise take a pixel across a fault, by toggling its six edges and raising it by such a step.

    `edges` is space for six.
    """
    for n in range(len(draws)):
        kind = draws[n, 0]
        pixel = int(draws[n, 1] * state.height.size)
        two_sides = int(draws[n, 2] * 36)
        side = two_sides % 6
        other_side = two_sides // 6
        rise = int(draws[n, 3] * 7) - 3
        toggles = not 0.3 <= kind < 0.8
        for k in range(6):
            is_touched = kind >= 0.3 or k == side or (kind < 0.1 and k == (side + 1) % 6)
            edges[k] = image.cliques[pixel, k] if is_touched else -1
        if kind < 0.3:
            rise = 0
        elif kind >= 0.75:
            one = image.neighbours[pixel, side]
            other = image.neighbours[pixel, other_side]
            if min(one, other) >= 0:
                rise += state.height[one] - state.height[other]
        before = log_density(image, evidence, weights, state, edges) + _of_wells(evidence, state)
        state.height[pixel] += rise
        if toggles:
            _toggle(state, edges)
        after = log_density(image, evidence, weights, state, edges) + _of_wells(evidence, state)
        if np.log(draws[n, 4]) < after - before:
            continue
        state.height[pixel] -= rise
        if toggles:
            _toggle(state, edges)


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
    """Propose moves that raise a patch of any size, and so change whole throws.

    The patch grows from a pixel without crossing a fault. `patch` and `rim` are space for its pixels and outer edges.
    """
    first_pixel = state.faulted.size  # In `state.seen`.
    for n in range(len(draws)):
        state.seen[-1] += 1
        mark = state.seen[-1]
        wanted_size = state.height.size ** draws[n, 0]
        patch[0] = int(draws[n, 1] * state.height.size)
        state.seen[first_pixel + patch[0]] = mark
        size = 1
        done = 0
        while done < size < wanted_size:
            for side in range(6):
                other = image.neighbours[patch[done], side]
                is_new = other >= 0 and state.seen[first_pixel + other] != mark
                if is_new and not state.faulted[image.cliques[patch[done], side]]:
                    patch[size] = other
                    state.seen[first_pixel + other] = mark
                    size += 1
            done += 1
        rim_size = 0
        for k in range(6 * size):
            other = image.neighbours[patch[k // 6], k % 6]
            if other >= 0 and state.seen[first_pixel + other] != mark:
                rim[rim_size] = image.cliques[patch[k // 6], k % 6]
                rim_size += 1
        # A whole fault block may move by up to four samples, and a part of one by a single level.
        rise_limit = 4 * LEVELS if done == size else 2
        sign = 1 if draws[n, 3] < 0.5 else -1
        rise = int(rise_limit ** draws[n, 2]) * sign
        before = log_density(image, evidence, weights, state, rim[:rim_size]) + _of_wells(evidence, state)
        for k in range(size):
            state.height[patch[k]] += rise
        after = log_density(image, evidence, weights, state, rim[:rim_size]) + _of_wells(evidence, state)
        if np.log(draws[n, 4]) < after - before:
            continue
        for k in range(size):
            state.height[patch[k]] -= rise
