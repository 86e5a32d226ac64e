"""Relative permeabilities for coarse blocks, through which water fingers along the better rock.

A block's curves are those of its rock at a warped saturation, with one factor in the manner of Koval (1963). The factor
is fitted to a cheap flood of the fine grid, without gravity, whose flow is solved only a few times.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from updip.numerics.grids.global_upscaling import VISCOSITY, Network
from updip.numerics.jit import kernel
from updip.numerics.simulation.fluids import SaturationTable, properties_at
from updip.numerics.simulation.model import Model, State

FACTORS = 1.5 ** np.arange(-2, 8)
"""Those that a block may have. Below 1, they offset the smearing of a front by the coarse grid."""
_STEPS, _PRESSURE_STEPS, _ROWS = 40, (4, 8, 12, 16, 22, 30), 200
_STEADY_RATIO = 4
"""If the total mobility varies less, the first flow serves throughout."""
_RESTRAINT = 1e-5
"""Keeps the factor at 1 in a block that the water does not reach."""


def warped_curves(curves: SaturationTable, factor: float) -> SaturationTable:
    """The ends of the movable range stay, and so does the capillary pressure."""
    low, high = curves.saturation[curves.wetting == 0].max(), curves.saturation[curves.non_wetting == 0].min()
    share = np.clip((curves.saturation - low) / (high - low), 0, 1)
    saturation = curves.saturation + (high - low) * (share / (share + factor * (1 - share)) - share)
    capillary = np.interp(saturation, curves.saturation, curves.capillary_pressure)
    return replace(curves, saturation=saturation, capillary_pressure=capillary)


def with_fingering(model: Model, factors: np.ndarray) -> Model:
    """Each cell takes the nearest of `FACTORS`."""
    nearest = np.abs(np.log(factors[:, None] / FACTORS)).argmin(axis=1)
    kinds, region = np.unique(model.rock_region * FACTORS.size + nearest, return_inverse=True)
    curves = [warped_curves(model.curves[each // FACTORS.size], FACTORS[each % FACTORS.size]) for each in kinds]
    return replace(model, curves=curves, rock_region=region)


def fit_fingering(
    fine: Model, initial: State, network: Network, seconds: float, coarse: Model, block: np.ndarray
) -> np.ndarray:
    """For each coarse cell, the factor that best gives the water's share of its outflow from its mean saturation."""
    node, volume = (
        np.r_[block, np.full(network.storage.size - block.size, -1)],
        np.bincount(block, fine.pore_volume, coarse.size),
    )
    trials = np.array(
        [[_mobilities(fine, warped_curves(each, factor), initial)[0] for each in coarse.curves] for factor in FACTORS]
    )
    errors = np.tile(_RESTRAINT * np.log(FACTORS)[:, None] ** 2, coarse.size)
    for step, (upper, lower, flows), saturation, share in _flooding(fine, initial, network, seconds):
        leaves = (node[upper] != node[lower]) & (node[upper] >= 0)
        source, flows = upper[leaves], flows[leaves]
        outflow, water = (np.bincount(node[source], each, coarse.size) for each in (flows, flows * share[source]))
        mean = np.bincount(block, fine.pore_volume * saturation, coarse.size) / np.maximum(volume, 1e-300)
        tried = trials[:, coarse.rock_region, np.rint(mean * _ROWS).astype(int)]
        errors += step * (outflow > 0) * (tried - water / np.maximum(outflow, 1e-300)) ** 2
    return FACTORS[errors.argmin(axis=0)]


def _flooding(
    model: Model, initial: State, network: Network, seconds: float
) -> Iterator[tuple[float, tuple[np.ndarray, np.ndarray, np.ndarray], np.ndarray, np.ndarray]]:
    """After each step: its share of the time; each link's two ends and flow; the saturations; the water's shares."""
    shares, totals = np.array([_mobilities(model, each, initial) for each in model.curves]).swapaxes(0, 1).copy()
    region, saturation = np.broadcast_to(model.rock_region, model.size).astype(np.int64), initial.saturation.copy()
    share = np.r_[shares[region, np.rint(saturation * _ROWS).astype(int)], np.ones(network.storage.size - model.size)]
    now, again = network, _PRESSURE_STEPS if totals.max() > _STEADY_RATIO * totals.min() else ()
    for n, step in enumerate(np.diff(np.linspace(0, 1, _STEPS + 1) ** 2)):
        if n in again:
            ends = np.where(now.flows(now.pressure) > 0, network.first, network.second)
            ends = np.where(ends < model.size, ends, network.first)
            mobility = totals[region, np.rint(saturation * _ROWS).astype(int)][ends]
            now = replace(network, conductance=network.conductance * VISCOSITY * mobility)
        if n in (0, *again):
            flows = now.flows(now.pressure)
            upper, lower = np.where(flows > 0, [now.first, now.second], [now.second, now.first])
            order = np.lexsort((lower, -now.pressure[lower]))
            order = order[now.source[lower[order]] <= 0]  # An injector holds water, whatever crosses into it.
            links = upper[order], lower[order], np.abs(flows[order])
        _flood(links[0], links[1], links[2] * step * seconds, model.pore_volume, shares, region, saturation, share)
        yield step, links, saturation, share


def _mobilities(model: Model, curves: SaturationTable, initial: State) -> tuple[np.ndarray, np.ndarray]:
    """The water's share of the total one, and that, at even steps of saturation from 0 to 1."""
    fluids, steps = model.fluids[0], np.linspace(0, 1, _ROWS + 1)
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
            table, held, row, above = tables[region[node]], pores[node] * saturation[node] + water, 0, _ROWS
            while above - row > 1:
                middle = (row + above) // 2
                row, above = (
                    (middle, above) if pores[node] * middle / _ROWS + total * table[middle] < held else (row, middle)
                )
            rise = table[row + 1] - table[row]
            part = (held - pores[node] * row / _ROWS - total * table[row]) / (pores[node] / _ROWS + total * rise)
            saturation[node], share[node] = min((row + part) / _ROWS, 1), table[row] + part * rise
        water = total = 0.0
