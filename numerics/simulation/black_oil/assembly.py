"""The material balance of each component in each cell, and its derivatives (Farmer 2005, §2).

The residual is (amount - amount at the start) / time step + outflow. Fluxes are two-point, with the mobility of the
cell upstream and the mean of the two densities.
"""

from typing import NamedTuple

import numpy as np

from updip.numerics.jit import lane_function, lane_kernel
from updip.numerics.simulation.black_oil.cells import CONDUCTANCE, CONTENT, DENSITY, PRESSURE, RATIO, SHRINKAGE, Cells
from updip.numerics.simulation.black_oil.duals import Dual, chain, constant, derivative, load, store, unknown, value
from updip.numerics.simulation.black_oil.jacobian import Edges, Jacobian, Layout
from updip.numerics.simulation.black_oil.pvt import GAS, OIL, WATER

_LEAST_COMPRESSIBILITY = 1e-12  # In 1/Pa. It keeps the pressure equation solvable, and changes no residual.


class Sources(NamedTuple):
    """Water that enters some cells at the rate `inflow - productivity * the water's pressure`."""

    cell: np.ndarray
    inflow: np.ndarray
    productivity: np.ndarray


class WellTerms(NamedTuple):
    """What the wells add to the equations, with a row for each connection that any well ever has."""

    start: np.ndarray
    """Each well's first connection."""
    cell: np.ndarray
    edge: np.ndarray
    flow: np.ndarray
    """The surface rates out of the cell as duals, over (connection, component, 4)."""
    by_well_pressure: np.ndarray
    """Their derivatives by the bottom-hole pressure."""
    control: np.ndarray
    """The weight of each component in the rate that a well holds, over (well, component)."""
    stiffness: np.ndarray
    """The rise in that rate for a unit rise in the bottom-hole pressure. It is infinite if the pressure is held."""


@lane_kernel
def assemble_cells(
    jacobian: Jacobian, layout: Layout, edges: Edges, cells: Cells, before: np.ndarray, time_step: float
) -> None:
    """Start the equations with the accumulation since the amounts `before`, and add the flow between the cells."""
    for cell in range(cells.pore_volume.size):
        _accumulate(jacobian, cells, before, 1 / time_step, cell, layout.entry[cell], layout.is_mixed[cell])
    for block in range(layout.block_edges.size):
        edge = layout.block_edges[block]
        if edges.second[edge] < cells.pore_volume.size:
            _mixed_flux(jacobian, edges, cells.phases, layout.entry, edge, block)
    for number in range(layout.water_edges.size):
        _water_flux(jacobian, layout, edges, cells.phases, number)


@lane_function
def _water_flux(jacobian: Jacobian, layout: Layout, edges: Edges, phases: np.ndarray, number: int) -> None:
    """Add the flow along a water edge. Only its derivatives by the pressures count, on both sides alike."""
    edge = layout.water_edges[number]
    first = layout.water_entries[number, 0]
    second = layout.water_entries[number, 1]
    by_first, by_second = _phase_flux(edges, phases, edge, WATER)[:2]
    slope_first = derivative(by_first, 0)
    slope_second = derivative(by_second, 0)
    jacobian.rows[first, 0] += value(by_first)
    jacobian.rows[first, 1] += slope_first
    jacobian.rows[second, 0] -= value(by_first)
    jacobian.rows[second, 1] -= slope_second
    jacobian.water[number, 0] = slope_second
    jacobian.water[number, 1] = -slope_first
    jacobian.forward[edge] = min(jacobian.weights[first] * slope_second, 0.0)
    jacobian.backward[edge] = min(-jacobian.weights[second] * slope_first, 0.0)
    jacobian.water_flux[edge] = value(by_first)


@lane_function
def _accumulate(
    jacobian: Jacobian, cells: Cells, before: np.ndarray, per_time: float, cell: int, entry: int, is_mixed: bool
) -> None:
    """Write a cell's accumulation, and the weights that turn its equations into a pressure equation."""
    phases = cells.phases
    water = load(phases, (WATER, cell, CONTENT))
    store(jacobian.rows, (entry,), (water - before[cell, WATER]) * per_time)
    if is_mixed:
        free_oil = load(phases, (OIL, cell, CONTENT))
        free_gas = load(phases, (GAS, cell, CONTENT))
        oil = free_oil + free_gas * load(phases, (GAS, cell, RATIO))
        gas = free_gas + free_oil * load(phases, (OIL, cell, RATIO))
        store(jacobian.rows, (entry + OIL,), (oil - before[cell, OIL]) * per_time)
        store(jacobian.rows, (entry + GAS,), (gas - before[cell, GAS]) * per_time)
        # These weights cancel the other two unknowns from the accumulation, as in IMPES. They are a cross product.
        water_weight = derivative(oil, 1) * derivative(gas, 2) - derivative(gas, 1) * derivative(oil, 2)
        oil_weight = derivative(gas, 1) * derivative(water, 2) - derivative(water, 1) * derivative(gas, 2)
        gas_weight = derivative(water, 1) * derivative(oil, 2) - derivative(oil, 1) * derivative(water, 2)
        volume = water_weight * water + oil_weight * oil + gas_weight * gas
        scale = cells.pore_volume[cell] / value(volume)
        jacobian.weights[entry + WATER] = water_weight * scale
        jacobian.weights[entry + OIL] = oil_weight * scale
        jacobian.weights[entry + GAS] = gas_weight * scale
        storage = derivative(volume, 0) * scale
    else:
        jacobian.weights[entry] = 1 / phases[WATER, cell, SHRINKAGE, 0]
        storage = derivative(water, 0) * jacobian.weights[entry]
    jacobian.storage[cell] = max(storage, _LEAST_COMPRESSIBILITY * cells.pore_volume[cell]) * per_time


@lane_function
def _phase_flux(edges: Edges, phases: np.ndarray, edge: int, phase: int) -> tuple[Dual, Dual, Dual, Dual]:
    """Give a phase's surface rate from an edge's first cell to its second, and that of what is dissolved in it.

    Each rate comes twice: as a dual of the first cell's unknowns, and as one of the second's.
    """
    first = edges.first[edge]
    second = edges.second[edge]
    first_potential = load(phases, (phase, first, PRESSURE))
    second_potential = load(phases, (phase, second, PRESSURE))
    first_potential = first_potential - load(phases, (phase, first, DENSITY)) * edges.gravity_term[edge]
    second_potential = second_potential + load(phases, (phase, second, DENSITY)) * edges.gravity_term[edge]
    difference = value(first_potential) - value(second_potential)
    is_forward = difference >= 0
    transmissibility = edges.transmissibility[edge]
    if edges.has_threshold[edge]:
        threshold = edges.threshold_pressure[edge, 0] if is_forward else -edges.threshold_pressure[edge, 1]
        transmissibility *= abs(difference) >= abs(threshold)
        difference -= threshold
    drive = transmissibility * difference
    drive_by_first = chain(first_potential, drive, transmissibility)
    drive_by_second = chain(second_potential, drive, -transmissibility)

    upstream = first if is_forward else second
    conductance = load(phases, (phase, upstream, CONDUCTANCE))
    ratio = load(phases, (phase, upstream, RATIO)) if phase != WATER else constant(0.0)
    by_first = drive_by_first * _if_upstream(conductance, is_forward)
    by_second = drive_by_second * _if_upstream(conductance, not is_forward)
    return (
        by_first,
        by_second,
        by_first * _if_upstream(ratio, is_forward),
        by_second * _if_upstream(ratio, not is_forward),
    )


@lane_function
def _if_upstream(carried: Dual, is_upstream: bool) -> Dual:
    """Keep the derivatives of what the flow carries only for the cell that it comes from."""
    return chain(carried, value(carried), is_upstream)


@lane_function
def _mixed_flux(jacobian: Jacobian, edges: Edges, phases: np.ndarray, entry: np.ndarray, edge: int, block: int) -> None:
    """Add the flow of all three components between two mixed cells."""
    water = _phase_flux(edges, phases, edge, WATER)
    oil = _phase_flux(edges, phases, edge, OIL)
    gas = _phase_flux(edges, phases, edge, GAS)
    by_first = (water[0], oil[0] + gas[2], gas[0] + oil[2])
    by_second = (water[1], oil[1] + gas[3], gas[1] + oil[3])
    first = entry[edges.first[edge]]
    second = entry[edges.second[edge]]
    forward = 0.0
    backward = 0.0
    for component in range(3):
        store(jacobian.rows, (first + component,), load(jacobian.rows, (first + component,)) + by_first[component])
        store(jacobian.rows, (second + component,), load(jacobian.rows, (second + component,)) - by_second[component])
        for which in range(3):
            jacobian.upper[block, component, which] = derivative(by_second[component], which)
            jacobian.lower[block, component, which] = -derivative(by_first[component], which)
        forward += jacobian.weights[first + component] * derivative(by_second[component], 0)
        backward -= jacobian.weights[second + component] * derivative(by_first[component], 0)
    jacobian.forward[edge] = min(forward, 0.0)
    jacobian.backward[edge] = min(backward, 0.0)
    jacobian.water_flux[edge] = value(water[0])


@lane_kernel
def assemble_sources(
    jacobian: Jacobian, layout: Layout, cells: Cells, sources: Sources, wells: WellTerms, well_blocks: np.ndarray
) -> None:
    """Add the aquifers and the wells. `well_blocks` has the place of each connection among the block edges."""
    for number in range(sources.cell.size):
        cell = sources.cell[number]
        entry = layout.entry[cell]
        outflow = sources.productivity[number] * load(cells.phases, (WATER, cell, PRESSURE)) - sources.inflow[number]
        store(jacobian.rows, (entry,), load(jacobian.rows, (entry,)) + outflow)
        jacobian.storage[cell] += jacobian.weights[entry] * sources.productivity[number]
    for well in range(wells.stiffness.size):
        _add_well(jacobian, layout.entry, wells, well_blocks, well, cells.pore_volume.size + well)


@lane_function
def _add_well(
    jacobian: Jacobian, entry: np.ndarray, wells: WellTerms, well_blocks: np.ndarray, well: int, node: int
) -> None:
    """Add a well's rates to its cells, and its own equation, which keeps it at its control.

    The well was solved for the present state of its cells, so that equation has no residual.
    """
    productivity = 0.0
    response = 0.0
    for connection in range(wells.start[well], wells.start[well + 1]):
        for component in range(3):
            slope = wells.by_well_pressure[connection, component]
            productivity -= jacobian.weights[entry[wells.cell[connection]] + component] * slope
            response -= wells.control[well, component] * slope
    is_free = wells.stiffness[well] < np.inf and productivity > 0 and response > 0
    # The well's equation is scaled to a reservoir volume, like the cells' pressure equations.
    scale = productivity / response if is_free else 0.0
    storage = scale * wells.stiffness[well] if is_free else 1.0
    for component in range(3):
        store(jacobian.rows, (entry[node] + component,), unknown(0.0, component))
        jacobian.weights[entry[node] + component] = component == 0
    jacobian.rows[entry[node], 1] = storage + productivity * is_free
    jacobian.storage[node] = storage

    for connection in range(wells.start[well], wells.start[well + 1]):
        cell = wells.cell[connection]
        block = well_blocks[connection]
        controlled = constant(0.0)
        forward = 0.0
        for component in range(3):
            row = entry[cell] + component
            flow = load(wells.flow, (connection, component))
            store(jacobian.rows, (row,), load(jacobian.rows, (row,)) + flow)
            controlled = controlled + flow * wells.control[well, component]
            forward += jacobian.weights[row] * wells.by_well_pressure[connection, component]
            for which in range(3):
                jacobian.upper[block, component, which] = 0
                jacobian.lower[block, component, which] = 0
            jacobian.upper[block, component, 0] = wells.by_well_pressure[connection, component] * is_free
        for which in range(3):
            jacobian.lower[block, 0, which] = -scale * derivative(controlled, which)
        jacobian.forward[wells.edge[connection]] = min(forward, 0.0) * is_free
        jacobian.backward[wells.edge[connection]] = min(jacobian.lower[block, 0, 0], 0.0)
        if not is_free:
            jacobian.storage[cell] -= min(forward, 0.0)
