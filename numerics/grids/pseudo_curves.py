"""Relative permeabilities for coarse blocks, through which water fingers along the better rock.

A block's curves are those of its rock at a warped saturation, with one factor in the manner of Koval (1963). The factor
is fitted to a cheap flood of the fine grid, in which the flow of `global_upscaling` is held fixed.
"""

from dataclasses import replace

import numpy as np

from updip.numerics.grids.global_upscaling import Network
from updip.numerics.jit import kernel
from updip.numerics.simulation.fluids import SaturationTable, properties_at
from updip.numerics.simulation.model import Model, State

FACTORS = 1.5 ** np.arange(-2, 8)
"""Those that a block may have. Below 1, they offset the smearing of a front by the coarse grid."""
_STEPS, _ROWS = 40, 200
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
    pressure, size = network.pressure, network.storage.size
    flows = network.flows(pressure)
    upper, lower = np.where(flows > 0, [network.first, network.second], [network.second, network.first])
    order = np.lexsort((lower, -pressure[lower]))
    order = order[network.source[lower[order]] <= 0]  # An injector holds water, whatever crosses into it.
    upper, lower, flows = upper[order], lower[order], np.abs(flows[order])
    node = np.r_[block, np.full(size - block.size, -1)]
    leaves = (node[upper] != node[lower]) & (node[upper] >= 0)
    outflow, volume = (
        np.bincount(node[upper[leaves]], flows[leaves], coarse.size),
        np.bincount(block, fine.pore_volume, coarse.size),
    )
    own = np.array([_water_share(fine, each, initial) for each in fine.curves])
    trials = np.array(
        [[_water_share(fine, warped_curves(each, factor), initial) for each in coarse.curves] for factor in FACTORS]
    )
    region, saturation = np.broadcast_to(fine.rock_region, fine.size).astype(np.int64), initial.saturation.copy()
    share = np.r_[own[region, np.rint(saturation * _ROWS).astype(int)], np.ones(size - fine.size)]
    errors = np.tile(_RESTRAINT * np.log(FACTORS)[:, None] ** 2, coarse.size)
    for step in np.diff(np.linspace(0, 1, _STEPS + 1) ** 2):
        _flood(upper, lower, flows * step * seconds, fine.pore_volume, own, region, saturation, share)
        seen = np.bincount(node[upper[leaves]], (flows * share[upper])[leaves], coarse.size) / np.maximum(
            outflow, 1e-300
        )
        mean = np.bincount(block, fine.pore_volume * saturation, coarse.size) / np.maximum(volume, 1e-300)
        miss = (outflow > 0) * (trials[:, coarse.rock_region, np.rint(mean * _ROWS).astype(int)] - seen)
        errors += step * miss**2
    return FACTORS[errors.argmin(axis=0)]


def _water_share(model: Model, curves: SaturationTable, initial: State) -> np.ndarray:
    """Of the flow, at even steps of saturation from 0 to 1."""
    fluids, steps = model.fluids[0], np.linspace(0, 1, _ROWS + 1)
    water, oil = (
        np.interp(steps, curves.saturation, relative)
        / np.divide(*properties_at(phase, initial.pressure.mean(keepdims=True)))
        for phase, relative in ((fluids.wetting, curves.wetting), (fluids.non_wetting, curves.non_wetting))
    )
    return water / (water + oil)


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
