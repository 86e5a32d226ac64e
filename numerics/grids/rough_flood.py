"""A waterflood that is cheap enough for the geological grid: few steps, and fewer solutions for the pressure."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from updip.numerics.grids.global_upscaling import VISCOSITY, Network
from updip.numerics.jit import kernel
from updip.numerics.simulation.fluids import SaturationTable, properties_at
from updip.numerics.simulation.model import Model, State
from updip.numerics.simulation.units import GRAVITY

ROWS = 200
_STEPS, _PRESSURE_STEPS = 40, (4, 8, 12, 16, 22, 30)
_STEADY_RATIO = 4
"""If the total mobility varies less, the first flow serves throughout."""


def rough_flood(
    model: Model, initial: State, network: Network, seconds: float
) -> Iterator[tuple[float, tuple[np.ndarray, np.ndarray, np.ndarray], np.ndarray, np.ndarray]]:
    """After each step: its share of the time; each link's two ends and flow; the saturations; the water's shares."""
    shares, totals = np.array([mobilities(model, each, initial) for each in model.curves]).swapaxes(0, 1).copy()
    region, saturation = np.broadcast_to(model.rock_region, model.size).astype(np.int64), initial.saturation.copy()
    share = np.r_[shares[region, np.rint(saturation * ROWS).astype(int)], np.ones(network.storage.size - model.size)]
    above, below, pull = _buoyancy(model, initial)
    now, again = network, _PRESSURE_STEPS if totals.max() > _STEADY_RATIO * totals.min() else ()
    for n, step in enumerate(np.diff(np.linspace(0, 1, _STEPS + 1) ** 2)):
        if n in again:
            ends = np.where(now.flows(now.pressure) > 0, network.first, network.second)
            ends = np.where(ends < model.size, ends, network.first)
            mobility = totals[region, np.rint(saturation * ROWS).astype(int)][ends]
            now = replace(network, conductance=network.conductance * VISCOSITY * mobility)
        if n in (0, *again):
            flows = now.flows(now.pressure)
            upper, lower = np.where(flows > 0, [now.first, now.second], [now.second, now.first])
            order = np.lexsort((lower, -now.pressure[lower]))
            order = order[now.source[lower[order]] <= 0]  # An injector holds water, whatever crosses into it.
            links = upper[order], lower[order], np.abs(flows[order])
        _flood(links[0], links[1], links[2] * step * seconds, model.pore_volume, shares, region, saturation, share)
        _segregate(above, below, pull * step * seconds, model.pore_volume, shares * totals, totals, region, saturation)
        share[: model.size] = shares[region, np.rint(saturation * ROWS).astype(int)]
        yield step, links, saturation, share


def _buoyancy(model: Model, initial: State) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each sloping connection's upper and lower cell, and the flow that gravity drives for unit mobility."""
    fluids, fall = model.fluids[0], model.depth[model.second] - model.depth[model.first]
    water, oil = (
        each.surface_density * properties_at(each, initial.pressure.mean(keepdims=True))[0]
        for each in (fluids.wetting, fluids.non_wetting)
    )
    pull = model.transmissibility * GRAVITY * (water - oil) * fall
    above, below = np.where(pull > 0, [model.first, model.second], [model.second, model.first])[:, np.abs(fall) > 1e-6]
    return above, below, np.abs(pull[np.abs(fall) > 1e-6])


def mobilities(model: Model, curves: SaturationTable, initial: State) -> tuple[np.ndarray, np.ndarray]:
    """The water's share of the total one, and that, at even steps of saturation from 0 to 1."""
    fluids, steps = model.fluids[0], np.linspace(0, 1, ROWS + 1)
    water, oil = (
        np.interp(steps, curves.saturation, relative)
        / np.divide(*properties_at(phase, initial.pressure.mean(keepdims=True)))
        for phase, relative in ((fluids.wetting, curves.wetting), (fluids.non_wetting, curves.non_wetting))
    )
    return water / (water + oil), water + oil


@kernel
def _flood(
    upper: np.ndarray,
    lower: np.ndarray,
    volumes: np.ndarray,
    pores: np.ndarray,
    tables: np.ndarray,
    region: np.ndarray,
    saturation: np.ndarray,
    share: np.ndarray,
) -> None:
    """One implicit step. The links are sorted by the pressure that they lead to, so what feeds a node is done."""
    water = total = 0.0
    for n in range(lower.size):
        node = lower[n]
        water, total = water + volumes[n] * share[upper[n]], total + volumes[n]
        if n + 1 < lower.size and lower[n + 1] == node:
            continue
        if node >= pores.size:
            share[node] = water / total if total > 0 else share[node]
        elif abs(water - total * share[node]) > 1e-9 * pores[node]:
            table, held, row, above = tables[region[node]], pores[node] * saturation[node] + water, 0, ROWS
            while above - row > 1:
                middle = (row + above) // 2
                row, above = (
                    (middle, above) if pores[node] * middle / ROWS + total * table[middle] < held else (row, middle)
                )
            rise = table[row + 1] - table[row]
            part = (held - pores[node] * row / ROWS - total * table[row]) / (pores[node] / ROWS + total * rise)
            saturation[node], share[node] = min((row + part) / ROWS, 1), table[row] + part * rise
        water = total = 0.0


@kernel
def _segregate(
    above: np.ndarray,
    below: np.ndarray,
    pull: np.ndarray,
    pores: np.ndarray,
    water: np.ndarray,
    total: np.ndarray,
    region: np.ndarray,
    saturation: np.ndarray,
) -> None:
    """Water sinks and oil rises through each connection in turn, by as much as is implicit for its two cells."""
    for n in range(above.size):
        a, b, low, high = above[n], below[n], 0.0, np.inf
        for _ in range(6):
            moved = 0.0 if high == np.inf else (low + high) / 2
            upper = int((saturation[a] - moved / pores[a]) * ROWS + 1e-6)
            lower = int((saturation[b] + moved / pores[b]) * ROWS + 1 - 1e-6)
            sinking = water[region[a], max(upper, 0)]
            rising = total[region[b], min(lower, ROWS)] - water[region[b], min(lower, ROWS)]
            flow = pull[n] * sinking * rising / (sinking + rising + 1e-30)
            if high == np.inf:
                high = min(flow, saturation[a] * pores[a], (1 - saturation[b]) * pores[b])
            else:
                low, high = (moved, min(high, flow)) if flow > moved else (max(low, flow), moved)
            if high - low < 1e-4 * min(pores[a], pores[b]):
                break
        saturation[a] -= low / pores[a]
        saturation[b] += low / pores[b]
