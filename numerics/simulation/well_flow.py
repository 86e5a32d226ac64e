"""What flows through the wells' perforations, and the pressure at which each well meets its limits.

Flows are positive from the rock into the well. What a perforation gives back to the rock is the mixture in the bore.
"""

from typing import NamedTuple

import numpy as np

from updip.numerics.jit import inner_kernel
from updip.numerics.simulation.multigrid import Matrix
from updip.numerics.simulation.properties import (
    COMPRESSIBILITY,
    FLOW_SLOPE,
    MOBILITY,
    SHRINKAGE,
    VOLUME_FACTOR,
    Cells,
    Tables,
    phase_at,
)
from updip.numerics.simulation.units import GRAVITY

ON_PRESSURE, STOPPED, SHUT = -1, -2, -3
"""Modes. One from 0 up is the number of the rate limit that holds the well back."""
PRODUCER = -1


class Bores(NamedTuple):
    """All wells of a schedule, with all the perforations that each ever has."""

    start: np.ndarray
    cell: np.ndarray
    below: np.ndarray
    """The depth of each perforation below its well's reference."""
    factor: np.ndarray
    """Peaceman's index, times the well's efficiency; 0 where the bore is closed."""
    head: np.ndarray
    injects: np.ndarray
    """The phase's number, or `PRODUCER`."""
    crossflow: np.ndarray
    limit: np.ndarray
    weight: np.ndarray
    """Over (well, rate limit, phase): what a surface volume counts towards the limit."""
    target: np.ndarray
    mode: np.ndarray
    pressure: np.ndarray
    volume: np.ndarray
    """Each perforation's rate in the reservoir."""
    surface: np.ndarray
    """Over (perforation, phase)."""


@inner_kernel
def share_out(bores: Bores, well: int, cells: Cells) -> tuple[float, float]:
    """Split the perforations' volumes into phases, and return the well's net surface rates."""
    flow, taken_0, taken_1, room_0, room_1 = cells.flow, 0.0, 0.0, 0.0, 0.0
    for n in range(bores.start[well], bores.start[well + 1]):
        cell, volume = bores.cell[n], bores.volume[n]
        if volume > 0:
            drawn = volume / (flow[cell, MOBILITY] + flow[cell, MOBILITY + 1])
            for phase in range(2):
                bores.surface[n, phase] = drawn * flow[cell, MOBILITY + phase] * flow[cell, SHRINKAGE + phase]
            taken_0, taken_1 = taken_0 + bores.surface[n, 0], taken_1 + bores.surface[n, 1]
        else:
            room_0, room_1 = room_0 - volume * flow[cell, SHRINKAGE], room_1 - volume * flow[cell, SHRINKAGE + 1]
    share_0, share_1 = (taken_0 / room_0, taken_1 / room_1) if room_0 > 0 else (0.0, 0.0)
    if bores.mode[well] != STOPPED:
        if bores.injects[well] == 0:
            share_0 = 1 - share_1
        elif bores.injects[well] == 1:
            share_1 = 1 - share_0
        elif share_0 + share_1 > 0:
            share_0, share_1 = share_0 / (share_0 + share_1), share_1 / (share_0 + share_1)
        else:
            share_0 = 1.0
    for n in range(bores.start[well], bores.start[well + 1]):
        if bores.volume[n] <= 0:
            bores.surface[n, 0] = bores.volume[n] * share_0 * flow[bores.cell[n], SHRINKAGE]
            bores.surface[n, 1] = bores.volume[n] * share_1 * flow[bores.cell[n], SHRINKAGE + 1]
    return taken_0 - share_0 * room_0, taken_1 - share_1 * room_1


@inner_kernel
def _excess(bores: Bores, well: int, cells: Cells, pressure: np.ndarray, bottom_hole: float, limit: int) -> float:
    """Flow the well at a pressure, and return by how much it passes a rate limit, or for `STOPPED` its net volume."""
    sign, net = 1.0 if bores.injects[well] == PRODUCER else -1.0, 0.0
    bores.pressure[well] = bottom_hole
    for n in range(bores.start[well], bores.start[well + 1]):
        cell = bores.cell[n]
        drop = pressure[cell] - bottom_hole - bores.head[n]
        is_open = bores.crossflow[well] or sign * drop > 0
        bores.volume[n] = (
            is_open * bores.factor[n] * (cells.flow[cell, MOBILITY] + cells.flow[cell, MOBILITY + 1]) * drop
        )
        net += bores.volume[n]
    first, second = share_out(bores, well, cells)
    if limit == STOPPED:
        return sign * net
    weighed = bores.weight[well, limit, 0] * first + bores.weight[well, limit, 1] * second
    return sign * weighed - bores.target[well, limit]


@inner_kernel
def _meet(bores: Bores, well: int, cells: Cells, pressure: np.ndarray, ends: tuple[float, float], limit: int) -> None:
    """Find the pressure between two at which the excess vanishes, by false position in its Illinois form."""
    a, b = ends
    at_a, at_b = _excess(bores, well, cells, pressure, a, limit), _excess(bores, well, cells, pressure, b, limit)
    small = 1e-11 * min(abs(at_a), abs(at_b))
    for _ in range(100):
        if abs(at_b) <= small or at_a * at_b > 0 or abs(b - a) < 1e-15 * abs(b):
            break
        new = b - at_b * (b - a) / (at_b - at_a)
        at_new = _excess(bores, well, cells, pressure, new, limit)
        a, at_a = (b, at_b) if at_new * at_b < 0 else (a, at_a / 2)
        b, at_b = new, at_new


@inner_kernel
def settle(bores: Bores, cells: Cells, pressure: np.ndarray, held: np.ndarray) -> None:
    """Give each well the mode, pressure and flows that these cell pressures imply. One `held` stays on its limit."""
    for well in range(bores.mode.size):
        if bores.mode[well] == SHUT:
            continue
        lowest, highest, is_stopped = np.inf, -np.inf, False
        for n in range(bores.start[well], bores.start[well + 1]):
            if bores.factor[n] > 0:
                level = pressure[bores.cell[n]] - bores.head[n]
                lowest, highest = min(lowest, level), max(highest, level)
        lively, idle = (lowest, highest) if bores.injects[well] == PRODUCER else (highest, lowest)
        for limit in range(bores.target.shape[1]):
            is_stopped |= bores.target[well, limit] == 0
        bores.mode[well] = ON_PRESSURE
        forward = _excess(bores, well, cells, pressure, bores.limit[well], STOPPED)
        if held[well]:
            continue
        if is_stopped or forward <= 0:
            bores.mode[well] = STOPPED
            _meet(bores, well, cells, pressure, (lively if bores.crossflow[well] else idle, idle), STOPPED)
            if not bores.crossflow[well]:
                for n in range(bores.start[well], bores.start[well + 1]):
                    bores.volume[n] = bores.surface[n, 0] = bores.surface[n, 1] = 0.0
            continue
        for limit in range(bores.target.shape[1]):
            now = bores.pressure[well]
            if bores.target[well, limit] < np.inf and _excess(bores, well, cells, pressure, now, limit) > 0:
                bores.mode[well] = limit
                _meet(bores, well, cells, pressure, (now, idle), limit)


@inner_kernel
def add_wells(bores: Bores, cells: Cells, pressure: np.ndarray, left: np.ndarray, matrix: Matrix) -> None:
    """Take the settled flows from what is `left` in the cells, and fill the wells' nodes and edges, the last ones."""
    flow, drive, size, first_edge = cells.flow, cells.drive, len(left), matrix.forward.size - bores.cell.size
    for well in range(bores.mode.size):
        mode, total, weighed = bores.mode[well], 0.0, 0.0
        for n in range(bores.start[well], bores.start[well + 1]):
            cell, volume = bores.cell[n], bores.volume[n]
            mobility = flow[cell, MOBILITY] + flow[cell, MOBILITY + 1]
            conductance = bores.factor[n] * mobility * (volume != 0 or bores.crossflow[well])
            coupling = 0.0
            for phase in range(2):
                rate, factor = bores.surface[n, phase], drive[cell, VOLUME_FACTOR + phase]
                left[cell, phase] -= rate
                slope = rate * drive[cell, COMPRESSIBILITY + phase]
                if volume > 0:
                    slope = volume / mobility * drive[cell, FLOW_SLOPE + phase]
                matrix.diagonal[cell] += slope * factor
                if mode >= 0 and volume != 0:
                    weighed += bores.weight[well, mode, phase] * conductance * rate / volume
                    coupling += bores.weight[well, mode, phase] * (conductance * rate / volume + slope)
            total += conductance
            matrix.diagonal[cell] += conductance
            matrix.forward[first_edge + n] = -conductance * (mode != ON_PRESSURE)
            matrix.backward[first_edge + n] = -coupling if mode >= 0 else -conductance * (mode == STOPPED)
        matrix.diagonal[size + well] = total if total > 0 else 1e-12
        if mode >= 0 and weighed > 0:
            for n in range(bores.start[well], bores.start[well + 1]):
                matrix.backward[first_edge + n] *= total / weighed


@inner_kernel
def weigh_columns(bores: Bores, tables: Tables, cells: Cells, pressure: np.ndarray, density: np.ndarray) -> None:
    """The head down to each perforation, under the mixture that last passed along the bore there."""
    for well in range(bores.mode.size):
        first, last = bores.start[well], bores.start[well + 1]
        is_flowing, mixed_0, mixed_1 = bores.mode[well] >= ON_PRESSURE and bores.pressure[well] > 0, 0.0, 0.0
        for n in range(last - 1, first - 1, -1):
            cell, flow = bores.cell[n], cells.flow
            own_0, own_1 = (
                flow[cell, MOBILITY] * flow[cell, SHRINKAGE],
                flow[cell, MOBILITY + 1] * flow[cell, SHRINKAGE + 1],
            )
            if is_flowing:
                mixed_0, mixed_1 = mixed_0 + bores.surface[n, 0], mixed_1 + bores.surface[n, 1]
            else:
                mixed_0, mixed_1 = mixed_0 + bores.factor[n] * own_0, mixed_1 + bores.factor[n] * own_1
            a, b = (abs(mixed_0), abs(mixed_1)) if mixed_0 or mixed_1 else (own_0, own_1)
            if bores.injects[well] != PRODUCER:
                a, b = 1.0 - bores.injects[well], 1.0 * bores.injects[well]
            number, inside = (
                3 * cells.region[cell],
                bores.pressure[well] + bores.head[n] if is_flowing else pressure[cell],
            )
            volume = a / phase_at(tables, number, inside)[0] + b / phase_at(tables, number + 1, inside)[0]
            density[n] = (a * tables.density[number] + b * tables.density[number + 1]) / volume
        head = above = 0.0
        for n in range(first, last):
            if bores.factor[n] > 0:
                head, above = head + GRAVITY * density[n] * (bores.below[n] - above), bores.below[n]
            bores.head[n] = head
