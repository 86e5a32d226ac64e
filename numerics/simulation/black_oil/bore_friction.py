"""The pressure that a flow loses along the segments of a bore, and through its valves.

The phases move together. Friction follows Fanning's factor, which is laminar below a Reynolds number of 2,000, and
Haaland's (1983) above 4,000. A valve loses density x velocity² / (2 Cv²) in its constriction.
"""

from typing import NamedTuple

import numpy as np

from updip.numerics.jit import lane_function, lane_routine
from updip.numerics.simulation.black_oil.bores import PRODUCER, Bores, Connections

_LAMINAR_BELOW = 2000.0
_TURBULENT_ABOVE = 4000.0

# The columns of `Pipes.shape`.
LENGTH = 0
DIAMETER = 1
ROUGHNESS = 2
AREA = 3
VALVE = 4

# The columns of `Pipes.work`. The flow of a segment and of all beyond it is `_SUPPLY - _CONDUCTANCE * its pressure`.
_MASS_RATE = 0
_SUPPLY = 1
_CONDUCTANCE = 2
_FEEDERS = 3
_DROP = 4
_SLOPE = 5
_OFFSET = 6
_GAIN = 7
_RESISTANCE = 8
_MASS_IN = 9
_STREAM = 10  # This and the next two are the surface rates that enter a segment from beyond it and from the rock.
WORK_COLUMNS = 13


class Pipes(NamedTuple):
    """The segments of all wells. Each well's top comes first, and each other segment follows its outlet."""

    start: np.ndarray
    """Each well's first segment."""
    has_friction: np.ndarray
    has_acceleration: np.ndarray
    outlet: np.ndarray
    shape: np.ndarray
    density: np.ndarray
    viscosity: np.ndarray
    of_connection: np.ndarray
    work: np.ndarray


@lane_routine
def linearise_friction(pipes: Pipes, bores: Bores, connections: Connections, well: int) -> None:
    """Make one Newton step on a well's tree, which gives each connection its `offset`, `gain` and `resistance`.

    Pressures here are without the hydrostatic head.
    """
    work = pipes.work
    top = pipes.start[well]
    end = pipes.start[well + 1]
    for segment in range(top, end):
        for column in range(WORK_COLUMNS):
            work[segment, column] = 0
    for connection in range(bores.start[well], bores.start[well + 1]):
        if connections.factor[connection] > 0:
            segment = pipes.of_connection[connection]
            productivity = connections.mass_productivity[connection]
            work[segment, _MASS_RATE] += productivity * connections.drawdown[connection]
            work[segment, _SUPPLY] += productivity * (
                connections.cell_pressure[connection] - connections.head[connection]
            )
            work[segment, _CONDUCTANCE] += productivity
            work[segment, _FEEDERS] += 1

    for segment in range(end - 1, top, -1):
        outlet = pipes.outlet[segment]
        mass_rate = work[segment, _MASS_RATE]
        drop, slope = _pressure_drop(pipes, segment, mass_rate)
        if pipes.has_acceleration[well]:
            # The flow gains momentum between a segment's inlets and its outlet.
            momentum = mass_rate**2 / pipes.density[segment]
            drop += momentum / pipes.shape[segment, AREA] ** 2
            work[outlet, _DROP] -= momentum / max(pipes.shape[segment, AREA], pipes.shape[outlet, AREA]) ** 2
        work[segment, _DROP] += drop - slope * mass_rate
        work[segment, _SLOPE] = slope
        passed = 1 / (1 + slope * work[segment, _CONDUCTANCE])
        work[outlet, _MASS_RATE] += mass_rate
        work[outlet, _SUPPLY] += passed * (work[segment, _SUPPLY] - work[segment, _CONDUCTANCE] * work[segment, _DROP])
        work[outlet, _CONDUCTANCE] += passed * work[segment, _CONDUCTANCE]
        work[outlet, _FEEDERS] += work[segment, _FEEDERS]

    work[top, _GAIN] = 1
    for segment in range(top + 1, end):
        outlet = pipes.outlet[segment]
        slope = work[segment, _SLOPE]
        passed = 1 / (1 + slope * work[segment, _CONDUCTANCE])
        work[segment, _OFFSET] = passed * (
            work[outlet, _OFFSET] + work[segment, _DROP] + slope * work[segment, _SUPPLY]
        )
        work[segment, _GAIN] = passed * work[outlet, _GAIN]
        if work[segment, _FEEDERS] == 1:
            work[segment, _RESISTANCE] = work[outlet, _RESISTANCE] + slope
    for connection in range(bores.start[well], bores.start[well + 1]):
        segment = pipes.of_connection[connection]
        connections.offset[connection] = work[segment, _OFFSET]
        connections.gain[connection] = work[segment, _GAIN]
        connections.resistance[connection] = work[segment, _RESISTANCE]
    if bores.injects[well] == PRODUCER:
        _follow_streams(pipes, bores, connections, well)


@lane_function
def _follow_streams(pipes: Pipes, bores: Bores, connections: Connections, well: int) -> None:
    """Carry a producer's inflows towards its top, and give each connection the stream that passes it."""
    work = pipes.work
    top = pipes.start[well]
    for connection in range(bores.start[well], bores.start[well + 1]):
        drawdown = connections.drawdown[connection]
        if connections.factor[connection] > 0 and drawdown > 0:
            segment = pipes.of_connection[connection]
            work[segment, _MASS_IN] += connections.mass_productivity[connection] * drawdown
            for component in range(3):
                work[segment, _STREAM + component] += connections.productivity[connection, component] * drawdown
    for segment in range(pipes.start[well + 1] - 1, top, -1):
        if work[segment, _MASS_RATE] > 0:
            outlet = pipes.outlet[segment]
            work[outlet, _MASS_IN] += work[segment, _MASS_RATE]
            for column in range(_STREAM, _STREAM + 3):
                work[outlet, column] += work[segment, column] * work[segment, _MASS_RATE] / work[segment, _MASS_IN]
    for column in range(_STREAM, _STREAM + 3):
        work[top, column] = 0
        # A segment whose flow runs away from the top is fed by its outlet.
        for segment in range(top + 1, pipes.start[well + 1]):
            if work[segment, _MASS_RATE] <= 0:
                work[segment, column] = work[pipes.outlet[segment], column]
        for connection in range(bores.start[well], bores.start[well + 1]):
            is_open = connections.factor[connection] > 0
            connections.passing_stream[connection, column - _STREAM] = (
                work[pipes.of_connection[connection], column] * is_open
            )


@lane_function
def _pressure_drop(pipes: Pipes, segment: int, mass_rate: float) -> tuple[float, float]:
    """Give the pressure that a mass rate towards the top loses in a segment, and its slope by that rate."""
    shape = pipes.shape[segment]
    density = pipes.density[segment]
    per_reynolds = shape[AREA] * pipes.viscosity[segment] / shape[DIAMETER]
    reynolds = abs(mass_rate) / per_reynolds
    pipe = 2 * shape[LENGTH] / (shape[AREA] ** 2 * shape[DIAMETER] * density)
    valve = shape[VALVE] * abs(mass_rate) / density
    if reynolds < _LAMINAR_BELOW:
        friction = 16 * per_reynolds * pipe
        return (friction + valve) * mass_rate, friction + 2 * valve
    relative_roughness = shape[ROUGHNESS] / (3.7 * shape[DIAMETER])
    factor = (3.6 * np.log10(6.9 / max(reynolds, _TURBULENT_ABOVE) + relative_roughness ** (10 / 9))) ** -2.0
    rise = 0.0
    if reynolds < _TURBULENT_ABOVE:
        rise = (factor - 16 / _LAMINAR_BELOW) / (_TURBULENT_ABOVE - _LAMINAR_BELOW)
        factor -= rise * (_TURBULENT_ABOVE - reynolds)
    friction = factor * pipe * abs(mass_rate)
    return (friction + valve) * mass_rate, (2 + rise * reynolds / factor) * friction + 2 * valve
