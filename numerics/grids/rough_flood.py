"""A waterflood that is cheap enough for the geological grid: few steps, and fewer solutions for the pressure."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from updip.numerics.grids.global_upscaling import VISCOSITY, Network
from updip.numerics.jit import kernel
from updip.numerics.simulation.fluids import AnyPhase, SaturationTable, properties_at
from updip.numerics.simulation.model import Model, State
from updip.numerics.simulation.units import GRAVITY

ROWS = 200  # The intervals of saturation in a table of mobilities.
_STEPS = 40
_PRESSURE_STEPS = (4, 8, 12, 16, 22, 30)  # The steps at which the pressure is solved again.
_SEGREGATION_ITERATIONS = 6
_STEADY_RATIO = 4
"""If the total mobility varies less, the first flow serves throughout."""


def rough_flood(
    model: Model, initial: State, network: Network, seconds: float
) -> Iterator[tuple[float, tuple[np.ndarray, np.ndarray, np.ndarray], np.ndarray, np.ndarray]]:
    """Flood a model with water, in time steps that lengthen evenly.

    Parameters
    ----------
    model, initial
        The model, with water and oil, and its initial state.
    network
        The model's network, which holds the wells.
    seconds
        The length of the flood.

    Yields
    ------
    time_share : float
        The step's share of `seconds`.
    links : three of (link,)
        Each link's upstream node, its downstream node and its flow, in m³/s.
    saturation : (cell,)
        The water saturation after the step. The next step changes this array and the following one in place.
    fractional_flow : (node,)
        The water's share of what leaves each node.
    """
    tables = np.array([mobilities(model, curves, initial) for curves in model.curves])
    fractions, totals = tables.swapaxes(0, 1).copy()  # Each over (rock region, row).
    region = np.broadcast_to(model.rock_region, model.size).astype(np.int64)
    saturation = initial.saturation.copy()
    fractional_flow = np.ones(network.storage.size)  # The wells start full of water.
    fractional_flow[: model.size] = fractions[region, table_row(saturation)]
    above, below, gravity_term = _gravity_terms(model, initial)
    pores = model.pore_volume
    pressure_steps = _PRESSURE_STEPS if totals.max() > _STEADY_RATIO * totals.min() else ()

    present = network
    links = _links_downstream(present)
    for step, time_share in enumerate(np.diff(np.linspace(0, 1, _STEPS + 1) ** 2)):
        if step in pressure_steps:
            upstream = np.where(present.flows(present.pressure) > 0, network.first, network.second)
            upstream = np.where(
                upstream < model.size, upstream, network.first
            )  # A well injects at its cell's mobility.
            mobility = totals[region, table_row(saturation)][upstream]
            present = replace(network, conductance=network.conductance * VISCOSITY * mobility)
            links = _links_downstream(present)
        upstream, downstream, flows = links
        _flood(
            upstream, downstream, flows * time_share * seconds, pores, fractions, region, saturation, fractional_flow
        )
        _segregate(
            above, below, gravity_term * time_share * seconds, pores, fractions * totals, totals, region, saturation
        )
        fractional_flow[: model.size] = fractions[region, table_row(saturation)]
        yield time_share, links, saturation, fractional_flow


def table_row(saturation: np.ndarray) -> np.ndarray:
    """Return the nearest row in the tables of `mobilities`."""
    return np.rint(saturation * ROWS).astype(int)


def _links_downstream(network: Network) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each link's upstream node, downstream node and flow, by the falling pressure of the downstream node."""
    flows = network.flows(network.pressure)
    upstream = np.where(flows > 0, network.first, network.second)
    downstream = np.where(flows > 0, network.second, network.first)
    order = np.lexsort((downstream, -network.pressure[downstream]))
    order = order[network.source[downstream[order]] <= 0]  # An injector holds water, whatever crosses into it.
    return upstream[order], downstream[order], np.abs(flows[order])


def _gravity_terms(model: Model, initial: State) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each sloping connection's upper and lower cell, and the flow that gravity drives for unit mobility."""
    fluids = model.fluids[0]
    pressure = initial.pressure.mean(keepdims=True)
    water_density = fluids.wetting.surface_density * properties_at(fluids.wetting, pressure)[0]
    oil_density = fluids.non_wetting.surface_density * properties_at(fluids.non_wetting, pressure)[0]
    fall = model.depth[model.second] - model.depth[model.first]
    gravity_term = model.transmissibility * GRAVITY * (water_density - oil_density) * fall
    slopes = np.abs(fall) > 1e-6
    above, below = np.where(gravity_term > 0, [model.first, model.second], [model.second, model.first])[:, slopes]
    return above, below, np.abs(gravity_term[slopes])


def mobilities(model: Model, curves: SaturationTable, initial: State) -> tuple[np.ndarray, np.ndarray]:
    """Tabulate the water's fractional flow and the total mobility, at `ROWS` even steps of saturation from 0 to 1.

    The viscosities are those of the model's first fluid region, at the mean initial pressure.
    """
    fluids = model.fluids[0]
    saturation = np.linspace(0, 1, ROWS + 1)
    pressure = initial.pressure.mean(keepdims=True)

    def mobility(phase: AnyPhase, relative_permeability: np.ndarray) -> np.ndarray:
        shrinkage, conductance = properties_at(phase, pressure)
        viscosity = shrinkage / conductance
        return np.interp(saturation, curves.saturation, relative_permeability) / viscosity

    water = mobility(fluids.wetting, curves.wetting)
    oil = mobility(fluids.non_wetting, curves.non_wetting)
    return water / (water + oil), water + oil


@kernel
def _flood(
    upstream: np.ndarray,
    downstream: np.ndarray,
    volumes: np.ndarray,
    pores: np.ndarray,
    tables: np.ndarray,
    region: np.ndarray,
    saturation: np.ndarray,
    fractional_flow: np.ndarray,
) -> None:
    """Take one implicit step. The links are sorted by the pressure that they lead to, so what feeds a node is done."""
    water = total = 0.0
    for n in range(downstream.size):
        node = downstream[n]
        water += volumes[n] * fractional_flow[upstream[n]]
        total += volumes[n]
        if n + 1 < downstream.size and downstream[n + 1] == node:
            continue
        if node >= pores.size:  # A well mixes what enters it.
            if total > 0:
                fractional_flow[node] = water / total
        elif abs(water - total * fractional_flow[node]) > 1e-9 * pores[node]:
            # The water that stays and that leaves must add up to what is available. Bisect for the row, and
            # solve exactly within it.
            table = tables[region[node]]
            available = pores[node] * saturation[node] + water
            row = 0
            end = ROWS
            while end - row > 1:
                middle = (row + end) // 2
                if pores[node] * middle / ROWS + total * table[middle] < available:
                    row = middle
                else:
                    end = middle
            rise = table[row + 1] - table[row]
            part = (available - pores[node] * row / ROWS - total * table[row]) / (pores[node] / ROWS + total * rise)
            saturation[node] = min((row + part) / ROWS, 1)
            fractional_flow[node] = table[row] + part * rise
        water = total = 0.0


@kernel
def _segregate(
    above: np.ndarray,
    below: np.ndarray,
    gravity_term: np.ndarray,
    pores: np.ndarray,
    water: np.ndarray,
    total: np.ndarray,
    region: np.ndarray,
    saturation: np.ndarray,
) -> None:
    """Let water sink and oil rise through each connection in turn, by as much as is implicit for its two cells.

    `water` and `total` are tables of mobility. The volume exchanged is bracketed between `low` and `high`.
    """
    for n in range(above.size):
        a, b = above[n], below[n]
        low = 0.0
        high = np.inf
        for _ in range(_SEGREGATION_ITERATIONS):
            moved = 0.0 if high == np.inf else (low + high) / 2
            # The rows are rounded towards less flow, so that no cell passes its end point.
            upper_row = int((saturation[a] - moved / pores[a]) * ROWS + 1e-6)
            lower_row = int((saturation[b] + moved / pores[b]) * ROWS + 1 - 1e-6)
            water_mobility = water[region[a], max(upper_row, 0)]
            oil_mobility = total[region[b], min(lower_row, ROWS)] - water[region[b], min(lower_row, ROWS)]
            flow = gravity_term[n] * water_mobility * oil_mobility / (water_mobility + oil_mobility + 1e-30)
            if high == np.inf:
                high = min(flow, saturation[a] * pores[a], (1 - saturation[b]) * pores[b])
            elif flow > moved:
                low = moved
                high = min(high, flow)
            else:
                low = max(low, flow)
                high = moved
            if high - low < 1e-4 * min(pores[a], pores[b]):
                break
        saturation[a] -= low / pores[a]
        saturation[b] += low / pores[b]
