"""Passive tracers in the water, carried by the fluxes of each converged time step.

The scheme is implicit and upstream, like that of the flow. A well is one more node, which mixes what enters its bore.
"""

from collections.abc import Mapping

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from updip.numerics.jit import lane_kernel
from updip.numerics.simulation.black_oil.jacobian import Edges

_TOLERANCE = 1e-7  # As a share of the highest concentration.
_MOST_SWEEPS = 2000


def carry_tracers(
    concentrations: Mapping[str, np.ndarray],
    edges: Edges,
    moved: np.ndarray,
    water_before: np.ndarray,
    water_added: np.ndarray,
    tracer_added: Mapping[str, np.ndarray],
) -> None:
    """Update each tracer's concentration in every node through a time step.

    Parameters
    ----------
    concentrations
        Each tracer's amount per m³ of water, over (node).
    edges, moved
        The graph, and the surface volume of water that went along each edge.
    water_before, water_added : (node,)
        The water at the start, and what came from the surface or from an aquifer.
    tracer_added
        The amount of each tracer in that.
    """
    present = [name for name, values in concentrations.items() if values.any() or tracer_added[name].any()]
    if not present:
        return
    is_forward = moved > 0
    downstream = np.where(is_forward, edges.second, edges.first).astype(np.int32)
    upstream = np.where(is_forward, edges.first, edges.second).astype(np.int32)
    inflow = sparse.csr_array((np.abs(moved), (downstream, upstream)), (water_before.size,) * 2)
    # SciPy numbers the strong components from upstream down, so that one sweep solves all but the flow in circles.
    order = np.argsort(connected_components(inflow, connection="strong")[1], kind="stable")
    held = np.maximum(water_before, 0)
    # What a node held and received is either still in it, or has left at its new concentration.
    passed = np.maximum(held + water_added + inflow.sum(axis=1), 1e-300)
    for name in present:
        values = concentrations[name]
        _sweep(values, held * values + tracer_added[name], passed, order, inflow.indptr, inflow.indices, inflow.data)


@lane_kernel
def _sweep(
    concentration: np.ndarray,
    supply: np.ndarray,
    passed: np.ndarray,
    order: np.ndarray,
    start: np.ndarray,
    upstream: np.ndarray,
    inflow: np.ndarray,
) -> None:
    """Solve the balances by Gauss-Seidel sweeps."""
    for _ in range(_MOST_SWEEPS):
        largest_change = 0.0
        highest = 0.0
        for node in order:
            received = supply[node]
            for place in range(start[node], start[node + 1]):
                received += inflow[place] * concentration[upstream[place]]
            largest_change = max(largest_change, abs(received / passed[node] - concentration[node]))
            concentration[node] = received / passed[node]
            highest = max(highest, concentration[node])
        if largest_change <= _TOLERANCE * highest:
            return
