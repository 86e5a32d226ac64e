"""A well's connection rates, solved exactly for the present state of its cells.

A connection that produces takes each phase by its mobility. One that injects gives the bore's mixture, at the cell's
total mobility. The well flows as fast as all of its limits allow, so no control is ever switched by a rule.
"""

from typing import NamedTuple

import numpy as np

from updip.numerics.jit import lane_function, lane_kernel, lane_routine
from updip.numerics.simulation.black_oil.assembly import WellTerms
from updip.numerics.simulation.black_oil.bore_friction import Pipes, linearise_friction
from updip.numerics.simulation.black_oil.bores import (
    ON_PRESSURE,
    ON_TUBING_PRESSURE,
    PRODUCER,
    SHUT,
    STOPPED,
    Bores,
    Connections,
)
from updip.numerics.simulation.black_oil.cells import CONDUCTANCE, PRESSURE, RATIO, SHRINKAGE
from updip.numerics.simulation.black_oil.duals import Dual, chain, constant, load, store, value
from updip.numerics.simulation.black_oil.pvt import GAS, OIL, WATER

_ROUGH_VOLUME = (1.0, 1.0, 0.005)  # Formation volume factors that are good enough to tell which way a well flows.
_MOST_ROOT_ITERATIONS = 80
_MOST_FRICTION_ITERATIONS = 30
_FRICTION_TOLERANCE = 1.0  # In Pa.

Rates = tuple[float, float, float]


class _Well(NamedTuple):
    """One well, with all that its rates follow from."""

    number: int
    bores: Bores
    connections: Connections
    phases: np.ndarray


@lane_kernel
def solve_wells(bores: Bores, connections: Connections, pipes: Pipes, phases: np.ndarray, terms: WellTerms) -> None:
    """Find each well's pressure, control and rates, and write what it adds to the equations."""
    for number in range(bores.mode.size):
        first = bores.start[number]
        last = bores.start[number + 1]
        well = _Well(number, bores, connections, phases)
        for connection in range(first, last):
            cell = connections.cell[connection]
            index = connections.factor[connection]
            conductance = _component_conductances(phases, cell)
            for component in range(3):
                connections.productivity[connection, component] = index * value(conductance[component])
            connections.injectivity[connection] = index * value(_total_mobility(phases, cell))
            connections.cell_pressure[connection] = phases[OIL, cell, PRESSURE, 0]
        if bores.mode[number] != SHUT:
            for _ in range(_MOST_FRICTION_ITERATIONS):
                if pipes.has_friction[number]:
                    linearise_friction(pipes, bores, connections, number)
                _find_control(well)
                if _settle(well) < _FRICTION_TOLERANCE or not pipes.has_friction[number]:
                    break
        _write_terms(well, terms)


@lane_function
def _component_conductances(phases: np.ndarray, cell: int) -> tuple[Dual, Dual, Dual]:
    oil = load(phases, (OIL, cell, CONDUCTANCE))
    gas = load(phases, (GAS, cell, CONDUCTANCE))
    with_vaporised = oil + gas * load(phases, (GAS, cell, RATIO))
    with_dissolved = gas + oil * load(phases, (OIL, cell, RATIO))
    return load(phases, (WATER, cell, CONDUCTANCE)), with_vaporised, with_dissolved


@lane_function
def _total_mobility(phases: np.ndarray, cell: int) -> Dual:
    total = constant(0.0)
    for phase in range(3):
        total = total + load(phases, (phase, cell, CONDUCTANCE)) / load(phases, (phase, cell, SHRINKAGE))
    return total


@lane_function
def _volume_in_cell(phases: np.ndarray, cell: int, stream: Rates) -> Dual:
    """Give the volume that surface volumes take up in a cell, whose phases they join."""
    dissolved_gas = load(phases, (OIL, cell, RATIO))
    vaporised_oil = load(phases, (GAS, cell, RATIO))
    free_oil = (stream[OIL] - vaporised_oil * stream[GAS]) / (1 - dissolved_gas * vaporised_oil)
    free_gas = (stream[GAS] - dissolved_gas * stream[OIL]) / (1 - dissolved_gas * vaporised_oil)
    if value(free_gas) <= 0:
        free_oil = constant(stream[OIL])
        free_gas = constant(0.0)
    elif value(free_oil) <= 0:
        free_oil = constant(0.0)
        free_gas = constant(stream[GAS])
    volume = stream[WATER] / load(phases, (WATER, cell, SHRINKAGE))
    return volume + free_oil / load(phases, (OIL, cell, SHRINKAGE)) + free_gas / load(phases, (GAS, cell, SHRINKAGE))


@lane_function
def _drawdown(connections: Connections, connection: int, pressure: float) -> float:
    in_bore = connections.head[connection] + connections.offset[connection] + connections.gain[connection] * pressure
    return connections.cell_pressure[connection] - in_bore


@lane_routine
def _share_lost(well: _Well, pressure: float, stream: Rates) -> float:
    """Give the share of a stream in the bore that the connections which inject take."""
    connections = well.connections
    share = 0.0
    for connection in range(well.bores.start[well.number], well.bores.start[well.number + 1]):
        outflow = -connections.injectivity[connection] * _drawdown(connections, connection, pressure)
        if outflow > 0 and _rough_volume(_passing_stream(connections, connection)) <= 0:
            share += outflow / value(_volume_in_cell(well.phases, connections.cell[connection], stream))
    return share


@lane_function
def _passing_stream(connections: Connections, connection: int) -> Rates:
    stream = connections.passing_stream[connection]
    return stream[WATER], stream[OIL], stream[GAS]


@lane_function
def _with_injected(inflow: Rates, component: int, rate: float) -> Rates:
    water, oil, gas = inflow
    return water + rate * (component == WATER), oil + rate * (component == OIL), gas + rate * (component == GAS)


@lane_routine
def _net_rates(well: _Well, pressure: float) -> Rates:
    """Give the surface rates out of the rock at a bottom-hole pressure, and note the mixture in the bore."""
    bores = well.bores
    connections = well.connections
    injects = bores.injects[well.number]
    water = oil = gas = 0.0
    if injects == PRODUCER or bores.crossflow[well.number]:
        for connection in range(bores.start[well.number], bores.start[well.number + 1]):
            drawdown = _drawdown(connections, connection, pressure)
            passing = _passing_stream(connections, connection)
            if drawdown > 0:
                water += connections.productivity[connection, WATER] * drawdown
                oil += connections.productivity[connection, OIL] * drawdown
                gas += connections.productivity[connection, GAS] * drawdown
            elif bores.crossflow[well.number] and _rough_volume(passing) > 0:
                volume = value(_volume_in_cell(well.phases, connections.cell[connection], passing))
                taken = -connections.injectivity[connection] * drawdown / volume
                water -= taken * passing[WATER]
                oil -= taken * passing[OIL]
                gas -= taken * passing[GAS]
    inflow = (max(water, 0.0), max(oil, 0.0), max(gas, 0.0))
    has_inflow = _rough_volume(inflow) > 0
    # A producer without inflow has no mixture. Any will do to show that it would flow the wrong way.
    stream = inflow if has_inflow else _with_injected(inflow, max(injects, WATER), 1.0)
    lost = 0.0
    if injects != PRODUCER or bores.crossflow[well.number]:
        lost = _share_lost(well, pressure, stream)

    if has_inflow and injects != PRODUCER and lost > 1:
        # The surface must supply the rest. The secant method finds how much, since 1 / lost is nearly linear in it.
        earlier_rate = 0.0
        earlier_excess = 1 / lost - 1
        rate = (lost - 1) * _rough_volume(inflow) / _ROUGH_VOLUME[injects]
        for _ in range(_MOST_ROOT_ITERATIONS):
            stream = _with_injected(inflow, injects, rate)
            lost = _share_lost(well, pressure, stream)
            excess = 1 / lost - 1
            if abs(excess) < 1e-12 or excess == earlier_excess:
                break
            step = excess * (rate - earlier_rate) / (excess - earlier_excess)
            earlier_rate = rate
            earlier_excess = excess
            rate = max(rate - step, 0.1 * rate)
    for component in range(3):
        bores.mixture[well.number, component] = stream[component]
    return water - lost * stream[WATER], oil - lost * stream[OIL], gas - lost * stream[GAS]


@lane_function
def _rough_volume(rates: Rates) -> float:
    return rates[WATER] * _ROUGH_VOLUME[WATER] + rates[OIL] * _ROUGH_VOLUME[OIL] + rates[GAS] * _ROUGH_VOLUME[GAS]


@lane_function
def _weighted(weights: np.ndarray, rates: Rates) -> float:
    return weights[WATER] * rates[WATER] + weights[OIL] * rates[OIL] + weights[GAS] * rates[GAS]


@lane_function
def _lift_pressure(bores: Bores, number: int, rate: float) -> tuple[float, float]:
    """Give the bottom-hole pressure that a rate needs at the tubing-head limit, and its slope."""
    curve = bores.lift_curve[number]
    piece = 0
    while piece + 2 < bores.lift_points[number] and rate > curve[piece + 1, 0]:
        piece += 1
    slope = (curve[piece + 1, 1] - curve[piece, 1]) / (curve[piece + 1, 0] - curve[piece, 0])
    return curve[piece, 1] + slope * (rate - curve[piece, 0]), slope


@lane_routine
def _excess(well: _Well, limit: int, pressure: float) -> float:
    """Tell by how much a well would exceed a limit at a bottom-hole pressure. It falls as the well is choked."""
    bores = well.bores
    direction = 1.0 if bores.injects[well.number] == PRODUCER else -1.0
    rates = _net_rates(well, pressure)
    if limit == STOPPED:
        return direction * _rough_volume(rates)
    if limit == ON_TUBING_PRESSURE:
        rate = direction * _weighted(bores.lift_weight[well.number], rates)
        return direction * (_lift_pressure(bores, well.number, max(rate, 0.0))[0] - pressure)
    return direction * _weighted(bores.weight[well.number, limit], rates) - bores.target[well.number, limit]


@lane_routine
def _choke(well: _Well, limit: int, too_open: float, too_closed: float) -> float:
    """Find the bottom-hole pressure between two others at which a limit is just met, by the Illinois method."""
    open_excess = _excess(well, limit, too_open)
    closed_excess = _excess(well, limit, too_closed)
    if closed_excess >= 0:
        return too_closed
    pressure = too_open
    side = 0
    for _ in range(_MOST_ROOT_ITERATIONS if open_excess > 0 else 0):
        earlier = pressure
        pressure = too_open + (too_closed - too_open) * open_excess / (open_excess - closed_excess)
        excess = _excess(well, limit, pressure)
        if excess == 0 or abs(pressure - earlier) < 1e-14 * abs(pressure):
            break
        if excess > 0:
            too_open = pressure
            open_excess = excess
            closed_excess *= 0.5 if side > 0 else 1.0
            side = 1
        else:
            too_closed = pressure
            closed_excess = excess
            open_excess *= 0.5 if side < 0 else 1.0
            side = -1
    return pressure


@lane_routine
def _find_control(well: _Well) -> None:
    """Open a well to its pressure limit, and choke it for each other limit that it then exceeds."""
    bores = well.bores
    connections = well.connections
    number = well.number
    lowest = np.inf
    highest = -np.inf
    for connection in range(bores.start[number], bores.start[number + 1]):
        if connections.factor[connection] > 0:
            balance = _drawdown(connections, connection, 0.0) / connections.gain[connection]
            lowest = min(lowest, balance)
            highest = max(highest, balance)
    is_producer = bores.injects[number] == PRODUCER
    all_open = lowest if is_producer else highest
    all_closed = highest if is_producer else lowest

    pressure = bores.pressure_limit[number]
    mode = ON_PRESSURE
    for limit in range(bores.target.shape[1] + 1):
        own = limit if limit < bores.target.shape[1] else ON_TUBING_PRESSURE
        is_set = bores.lift_points[number] > 0 if own == ON_TUBING_PRESSURE else bores.target[number, own] < np.inf
        if own != ON_TUBING_PRESSURE and bores.target[number, own] <= 0:
            mode = STOPPED
        if is_set and mode != STOPPED and _excess(well, own, pressure) > 0:
            pressure = _choke(well, own, pressure, all_closed)
            mode = own
    if mode == STOPPED or _excess(well, STOPPED, pressure) <= 0:
        bores.cannot_lift[number] = mode == ON_TUBING_PRESSURE
        pressure = _choke(well, STOPPED, all_open, all_closed)
        mode = STOPPED
    else:
        bores.cannot_lift[number] = False
    bores.pressure[number] = pressure
    bores.mode[number] = mode


@lane_routine
def _unit_rates(well: _Well, connection: int, drawdown: float) -> tuple[Dual, Dual, Dual]:
    """Give a connection's surface rates for each unit of drawdown, which depend on the way that it flows."""
    bores = well.bores
    cell = well.connections.cell[connection]
    index = well.connections.factor[connection]
    is_producer = bores.injects[well.number] == PRODUCER
    is_producing = drawdown > 0 or (drawdown == 0 and is_producer)
    is_blocked = not bores.crossflow[well.number] and (
        is_producing != is_producer or bores.mode[well.number] == STOPPED
    )
    if is_blocked or index == 0 or bores.mode[well.number] == SHUT:
        return constant(0.0), constant(0.0), constant(0.0)
    if is_producing:
        water, oil, gas = _component_conductances(well.phases, cell)
        return water * index, oil * index, gas * index
    mixture = _passing_stream(well.connections, connection)
    if _rough_volume(mixture) <= 0:
        mixture = (bores.mixture[well.number, WATER], bores.mixture[well.number, OIL], bores.mixture[well.number, GAS])
    streams = index * _total_mobility(well.phases, cell) / _volume_in_cell(well.phases, cell, mixture)
    return streams * mixture[WATER], streams * mixture[OIL], streams * mixture[GAS]


@lane_function
def _settle(well: _Well) -> float:
    """Note each connection's flow at the well's pressure, and return the largest change in a drawdown."""
    connections = well.connections
    pressure = well.bores.pressure[well.number]
    _net_rates(well, pressure)
    largest = 0.0
    for connection in range(well.bores.start[well.number], well.bores.start[well.number + 1]):
        drawdown = _drawdown(connections, connection, pressure)
        largest = max(largest, abs(drawdown - connections.drawdown[connection]))
        connections.drawdown[connection] = drawdown
        unit_rates = _unit_rates(well, connection, drawdown)
        mass = 0.0
        for component in range(3):
            mass += value(unit_rates[component]) * connections.surface_density[connection, component]
        connections.mass_productivity[connection] = mass
    return largest


@lane_function
def _write_terms(well: _Well, terms: WellTerms) -> None:
    """Write a well's rates with their derivatives. Those hold the bore's mixture and its shared friction constant."""
    bores = well.bores
    connections = well.connections
    number = well.number
    lift_rate = 0.0
    for connection in range(bores.start[number], bores.start[number + 1]):
        cell_pressure = load(well.phases, (OIL, connections.cell[connection], PRESSURE))
        drawdown = chain(cell_pressure, connections.drawdown[connection], 1.0)
        unit_rates = _unit_rates(well, connection, value(drawdown))
        mass = constant(0.0)
        for component in range(3):
            mass = mass + unit_rates[component] * drawdown * connections.surface_density[connection, component]
        # A valve of the connection's own takes back a part of any change in its rate.
        passed = 1 / (1 + connections.resistance[connection] * connections.mass_productivity[connection])
        drawdown = drawdown - chain(mass, 0.0, connections.resistance[connection] * passed)
        for component in range(3):
            flow = unit_rates[component] * drawdown * bores.efficiency[number]
            store(terms.flow, (connection, component), flow)
            slope = -value(unit_rates[component]) * passed * bores.efficiency[number]
            terms.by_well_pressure[connection, component] = slope
            lift_rate += value(flow) * bores.lift_weight[number, component] / bores.efficiency[number]

    mode = bores.mode[number]
    terms.stiffness[number] = 0.0 if mode >= 0 or mode == STOPPED else np.inf
    for component in range(3):
        terms.control[number, component] = (
            bores.weight[number, mode, component] if mode >= 0 else _ROUGH_VOLUME[component]
        )
    if mode == ON_TUBING_PRESSURE:
        direction = 1.0 if bores.injects[number] == PRODUCER else -1.0
        slope = direction * _lift_pressure(bores, number, abs(lift_rate))[1]
        if slope > 0:
            terms.stiffness[number] = bores.efficiency[number] / slope
        for component in range(3):
            terms.control[number, component] = bores.lift_weight[number, component]
