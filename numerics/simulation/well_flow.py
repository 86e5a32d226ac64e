"""What flows through the wells' perforations, and the pressure at which each well meets its limits.

Flows are positive from the rock into the well. What a perforation gives back to the rock is the mixture in the bore.
"""

from typing import NamedTuple

import numpy as np

from updip.numerics.jit import inner_kernel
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
from updip.numerics.simulation.v_cycle import Matrix

# A well's mode. One from 0 up is the number of the rate limit that holds the well back.
ON_PRESSURE = -1
STOPPED = -2  # Closed at the surface; its perforations may still flow to each other.
SHUT = -3

PRODUCER = -1  # In place of the number of an injected phase.
_MAX_ROOT_ITERATIONS = 100


class Bores(NamedTuple):
    """All wells of a schedule, with all the perforations that each ever has."""

    start: np.ndarray
    """The number of each well's first perforation, and then the count of all."""
    cell: np.ndarray
    depth_below_reference: np.ndarray
    well_index: np.ndarray
    """Peaceman's index, times the well's efficiency; 0 where the perforation is closed."""
    head: np.ndarray
    """The pressure in the bore at each perforation, less the bottom-hole pressure."""
    injects: np.ndarray
    """The injected phase's number, or `PRODUCER`."""
    crossflow: np.ndarray
    limit: np.ndarray
    """Each well's limit on its bottom-hole pressure."""
    weight: np.ndarray
    """Over (well, rate limit, phase): what a surface volume counts towards the limit."""
    target: np.ndarray
    """Over (well, rate limit): the rate allowed, or infinity."""
    mode: np.ndarray
    pressure: np.ndarray
    """Each well's bottom-hole pressure."""
    volume: np.ndarray
    """Each perforation's rate in the reservoir."""
    surface: np.ndarray
    """The rates at the surface, over (perforation, phase)."""


@inner_kernel
def split_into_phases(bores: Bores, well: int, cells: Cells) -> tuple[float, float]:
    """Split the perforations' volumes into phases, and return the well's net surface rates."""
    flow = cells.flow
    # In surface volumes of the wetting (w) and the non-wetting (n) fluid: what enters the bore, and what would leave
    # it for the rock if that fluid were alone in it.
    inflow_w = inflow_n = outflow_w = outflow_n = 0.0
    for n in range(bores.start[well], bores.start[well + 1]):
        cell = bores.cell[n]
        volume = bores.volume[n]
        if volume > 0:
            per_mobility = volume / (flow[cell, MOBILITY] + flow[cell, MOBILITY + 1])
            for phase in range(2):
                bores.surface[n, phase] = per_mobility * flow[cell, MOBILITY + phase] * flow[cell, SHRINKAGE + phase]
            inflow_w += bores.surface[n, 0]
            inflow_n += bores.surface[n, 1]
        else:
            outflow_w -= volume * flow[cell, SHRINKAGE]
            outflow_n -= volume * flow[cell, SHRINKAGE + 1]
    # The mixture that goes back to the rock. A stopped well returns just what it took; an injector tops that up with
    # its own fluid; a producer returns some of its mixture.
    share_w, share_n = (inflow_w / outflow_w, inflow_n / outflow_n) if outflow_w > 0 else (0.0, 0.0)
    if bores.mode[well] != STOPPED:
        if bores.injects[well] == 0:
            share_w = 1 - share_n
        elif bores.injects[well] == 1:
            share_n = 1 - share_w
        elif share_w + share_n > 0:
            total = share_w + share_n
            share_w /= total
            share_n /= total
        else:
            share_w = 1.0
    for n in range(bores.start[well], bores.start[well + 1]):
        if bores.volume[n] <= 0:
            bores.surface[n, 0] = bores.volume[n] * share_w * flow[bores.cell[n], SHRINKAGE]
            bores.surface[n, 1] = bores.volume[n] * share_n * flow[bores.cell[n], SHRINKAGE + 1]
    return inflow_w - share_w * outflow_w, inflow_n - share_n * outflow_n


@inner_kernel
def _excess(bores: Bores, well: int, cells: Cells, pressure: np.ndarray, bottom_hole: float, limit: int) -> float:
    """Flow a well at a bottom-hole pressure, and return by how much it passes a rate limit.

    With `STOPPED` for the limit, return its net reservoir rate, positive in the direction that the well is meant for.
    """
    sign = 1.0 if bores.injects[well] == PRODUCER else -1.0
    net = 0.0
    bores.pressure[well] = bottom_hole
    for n in range(bores.start[well], bores.start[well + 1]):
        cell = bores.cell[n]
        drawdown = pressure[cell] - bottom_hole - bores.head[n]
        is_open = bores.crossflow[well] or sign * drawdown > 0
        open_index = is_open * bores.well_index[n]
        bores.volume[n] = open_index * (cells.flow[cell, MOBILITY] + cells.flow[cell, MOBILITY + 1]) * drawdown
        net += bores.volume[n]
    wetting, non_wetting = split_into_phases(bores, well, cells)
    if limit == STOPPED:
        return sign * net
    limited = bores.weight[well, limit, 0] * wetting + bores.weight[well, limit, 1] * non_wetting
    return sign * limited - bores.target[well, limit]


@inner_kernel
def _meet_limit(
    bores: Bores, well: int, cells: Cells, pressure: np.ndarray, ends: tuple[float, float], limit: int
) -> None:
    """Find the pressure between two at which the excess vanishes, by false position in its Illinois form."""
    a, b = ends
    excess_a = _excess(bores, well, cells, pressure, a, limit)
    excess_b = _excess(bores, well, cells, pressure, b, limit)
    tolerance = 1e-11 * min(abs(excess_a), abs(excess_b))
    for _ in range(_MAX_ROOT_ITERATIONS):
        if abs(excess_b) <= tolerance or excess_a * excess_b > 0 or abs(b - a) < 1e-15 * abs(b):
            break
        trial = b - excess_b * (b - a) / (excess_b - excess_a)
        excess = _excess(bores, well, cells, pressure, trial, limit)
        if excess * excess_b < 0:
            a = b
            excess_a = excess_b
        else:
            excess_a /= 2  # Illinois: an end that stays counts for less each time.
        b = trial
        excess_b = excess


@inner_kernel
def settle(bores: Bores, cells: Cells, pressure: np.ndarray, on_limit: np.ndarray) -> None:
    """Give each well the mode, bottom-hole pressure and flows that these cell pressures imply.

    A well that is `on_limit` stays on its pressure limit, whatever its rates.
    """
    for well in range(bores.mode.size):
        if bores.mode[well] == SHUT:
            continue
        # The range of the bottom-hole pressures at which single perforations would stop flowing.
        lowest = np.inf
        highest = -np.inf
        is_stopped = False
        for n in range(bores.start[well], bores.start[well + 1]):
            if bores.well_index[n] > 0:
                level = pressure[bores.cell[n]] - bores.head[n]
                lowest = min(lowest, level)
                highest = max(highest, level)
        # At `all_flow` every perforation flows as the well is meant to, and at `none_flow` none does.
        all_flow, none_flow = (lowest, highest) if bores.injects[well] == PRODUCER else (highest, lowest)
        for limit in range(bores.target.shape[1]):
            is_stopped |= bores.target[well, limit] == 0
        bores.mode[well] = ON_PRESSURE
        forward = _excess(bores, well, cells, pressure, bores.limit[well], STOPPED)
        if on_limit[well]:
            continue
        if is_stopped or forward <= 0:
            bores.mode[well] = STOPPED
            start = all_flow if bores.crossflow[well] else none_flow
            _meet_limit(bores, well, cells, pressure, (start, none_flow), STOPPED)
            if not bores.crossflow[well]:
                for n in range(bores.start[well], bores.start[well + 1]):
                    bores.volume[n] = bores.surface[n, 0] = bores.surface[n, 1] = 0.0
            continue
        for limit in range(bores.target.shape[1]):
            now = bores.pressure[well]
            if bores.target[well, limit] < np.inf and _excess(bores, well, cells, pressure, now, limit) > 0:
                bores.mode[well] = limit
                _meet_limit(bores, well, cells, pressure, (now, none_flow), limit)


@inner_kernel
def add_wells(bores: Bores, cells: Cells, pressure: np.ndarray, remaining: np.ndarray, matrix: Matrix) -> None:
    """Take the settled flows from what remains in the cells, and fill the wells' nodes and edges, the matrix's last."""
    flow = cells.flow
    drive = cells.drive
    size = len(remaining)
    first_edge = matrix.forward.size - bores.cell.size
    for well in range(bores.mode.size):
        mode = bores.mode[well]
        total = 0.0  # The slope of the well's reservoir rate by its bottom-hole pressure,
        limited = 0.0  # and that of the rate that limits it.
        for n in range(bores.start[well], bores.start[well + 1]):
            cell = bores.cell[n]
            volume = bores.volume[n]
            mobility = flow[cell, MOBILITY] + flow[cell, MOBILITY + 1]
            conductance = bores.well_index[n] * mobility * (volume != 0 or bores.crossflow[well])
            coupling = 0.0
            for phase in range(2):
                rate = bores.surface[n, phase]
                volume_factor = drive[cell, VOLUME_FACTOR + phase]
                remaining[cell, phase] -= rate
                slope = rate * drive[cell, COMPRESSIBILITY + phase]
                if volume > 0:
                    slope = volume / mobility * drive[cell, FLOW_SLOPE + phase]
                matrix.diagonal[cell] += slope * volume_factor
                if mode >= 0 and volume != 0:
                    limited += bores.weight[well, mode, phase] * conductance * rate / volume
                    coupling += bores.weight[well, mode, phase] * (conductance * rate / volume + slope)
            total += conductance
            matrix.diagonal[cell] += conductance
            matrix.forward[first_edge + n] = -conductance * (mode != ON_PRESSURE)
            matrix.backward[first_edge + n] = -coupling if mode >= 0 else -conductance * (mode == STOPPED)
        matrix.diagonal[size + well] = total if total > 0 else 1e-12
        # A rate limit's equation is scaled to reservoir volumes, like those of the cells.
        if mode >= 0 and limited > 0:
            for n in range(bores.start[well], bores.start[well + 1]):
                matrix.backward[first_edge + n] *= total / limited


@inner_kernel
def update_heads(bores: Bores, tables: Tables, cells: Cells, pressure: np.ndarray, density: np.ndarray) -> None:
    """Fill the head down to each perforation, under the mixture that last passed along the bore there.

    `density` is working space, with a place for each perforation.
    """
    flow = cells.flow
    for well in range(bores.mode.size):
        first = bores.start[well]
        last = bores.start[well + 1]
        is_flowing = bores.mode[well] >= ON_PRESSURE and bores.pressure[well] > 0
        # From the toe up, sum each fluid's surface rate. A well that has not flowed yet assumes an even drawdown.
        rate_w = rate_n = 0.0
        for n in range(last - 1, first - 1, -1):
            cell = bores.cell[n]
            mobility_w = flow[cell, MOBILITY] * flow[cell, SHRINKAGE]
            mobility_n = flow[cell, MOBILITY + 1] * flow[cell, SHRINKAGE + 1]
            if is_flowing:
                rate_w += bores.surface[n, 0]
                rate_n += bores.surface[n, 1]
            else:
                rate_w += bores.well_index[n] * mobility_w
                rate_n += bores.well_index[n] * mobility_n
            wetting, non_wetting = (abs(rate_w), abs(rate_n)) if rate_w or rate_n else (mobility_w, mobility_n)
            if bores.injects[well] != PRODUCER:
                wetting = 1.0 - bores.injects[well]
                non_wetting = 1.0 * bores.injects[well]
            number = 3 * cells.region[cell]
            in_bore = bores.pressure[well] + bores.head[n] if is_flowing else pressure[cell]
            volume = wetting / phase_at(tables, number, in_bore)[0]
            volume += non_wetting / phase_at(tables, number + 1, in_bore)[0]
            density[n] = (wetting * tables.density[number] + non_wetting * tables.density[number + 1]) / volume
        head = depth_above = 0.0
        for n in range(first, last):
            if bores.well_index[n] > 0:
                head += GRAVITY * density[n] * (bores.depth_below_reference[n] - depth_above)
                depth_above = bores.depth_below_reference[n]
            bores.head[n] = head
