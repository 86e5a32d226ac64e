"""Relative permeabilities for coarse blocks, through which water fingers along the better rock.

A block's curves are those of its rock at a warped saturation, with one factor in the manner of Koval (1963). The factor
is fitted to a `rough_flood` of the fine grid.
"""

from dataclasses import replace

import numpy as np

from updip.numerics.grids.global_upscaling import Network
from updip.numerics.grids.rough_flood import ROWS, mobilities, rough_flood
from updip.numerics.simulation.fluids import SaturationTable
from updip.numerics.simulation.model import Model, State

FACTORS = 1.5 ** np.arange(-2, 8)
"""Those that a block may have. Below 1, they offset the smearing of a front by the coarse grid."""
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
    nearest = np.searchsorted(FACTORS, _nearest(factors))
    kinds, region = np.unique(model.rock_region * FACTORS.size + nearest, return_inverse=True)
    curves = [warped_curves(model.curves[each // FACTORS.size], FACTORS[each % FACTORS.size]) for each in kinds]
    return replace(model, curves=curves, rock_region=region)


def fit_fingering(
    fine: Model, initial: State, coarse: Model, networks: tuple[Network, Network], block: np.ndarray, seconds: float
) -> np.ndarray:
    """For each coarse cell, the factor that best gives the water's share of its outflow from its mean saturation.

    All are then scaled alike, until the same flood of the coarse grid has displaced as much oil. `networks` are the
    fine and the calibrated coarse one.
    """
    factors, wanted = _local_factors(fine, initial, networks[0], seconds, coarse, block)
    volume = np.maximum(np.bincount(block, fine.pore_volume, coarse.size), 1e-300)
    start = State(
        np.full(coarse.size, initial.pressure.mean()),
        np.bincount(block, fine.pore_volume * initial.saturation, coarse.size) / volume,
    )
    steps = np.log(FACTORS[1] / FACTORS[0])
    # Blocks that share a factor take the next one at different scales, which makes the response smooth.
    factors = factors * np.exp(steps * ((0.618034 * np.arange(coarse.size)) % 1 - 0.5))

    def excess(scale: float) -> float:
        flood = rough_flood(with_fingering(coarse, factors * np.exp(scale)), start, networks[1], seconds)
        return float(sum(step * coarse.pore_volume @ saturation for step, _, saturation, _ in flood) - wanted)

    here, further = excess(0), excess(steps / 2)
    scale = np.clip(steps / 2 * here / (here - further), -steps, steps) if here > further else 0
    return _nearest(factors * np.exp(scale))


def _nearest(factors: np.ndarray) -> np.ndarray:
    return FACTORS[np.abs(np.log(factors[:, None] / FACTORS)).argmin(axis=1)]


def _local_factors(
    fine: Model, initial: State, network: Network, seconds: float, coarse: Model, block: np.ndarray
) -> tuple[np.ndarray, float]:
    """Also the mean volume of water in the fine grid."""
    node = np.r_[block, np.full(network.storage.size - block.size, -1)]
    volume = np.bincount(block, fine.pore_volume, coarse.size)
    trials = np.array(
        [[mobilities(fine, warped_curves(each, factor), initial)[0] for each in coarse.curves] for factor in FACTORS]
    )
    errors = np.tile(_RESTRAINT * np.log(FACTORS)[:, None] ** 2, coarse.size)
    held = 0.0
    for step, (upper, lower, flows), saturation, share in rough_flood(fine, initial, network, seconds):
        leaves = (node[upper] != node[lower]) & (node[upper] >= 0)
        source, flows = upper[leaves], flows[leaves]
        outflow, water = (np.bincount(node[source], each, coarse.size) for each in (flows, flows * share[source]))
        mean = np.bincount(block, fine.pore_volume * saturation, coarse.size) / np.maximum(volume, 1e-300)
        tried = trials[:, coarse.rock_region, np.rint(mean * ROWS).astype(int)]
        errors += step * (outflow > 0) * (tried - water / np.maximum(outflow, 1e-300)) ** 2
        held += step * float(volume @ mean)
    return FACTORS[errors.argmin(axis=0)], held
