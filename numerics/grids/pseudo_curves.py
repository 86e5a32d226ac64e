"""Relative permeabilities for coarse blocks, through which water fingers along the better rock.

A block's curves are those of its rock at a warped saturation, with one factor in the manner of Koval (1963). The factor
is fitted to a `rough_flood` of the fine grid.
"""

from dataclasses import replace

import numpy as np

from updip.numerics.grids.global_upscaling import Network
from updip.numerics.grids.rough_flood import mobilities, rough_flood, table_row
from updip.numerics.simulation.fluids import SaturationTable
from updip.numerics.simulation.model import Model, State

FACTORS = 1.5 ** np.arange(-2, 8)
"""The Koval factors that a block may have. Below 1, they offset the smearing of a front by the coarse grid."""
_RESTRAINT = 1e-5
"""A small penalty that keeps the factor at 1 in a block that the water does not reach."""
_GOLDEN_STRIDE = 0.618034  # Its multiples fill the interval from 0 to 1 evenly.


def warped_curves(curves: SaturationTable, factor: float) -> SaturationTable:
    """Warp a table's saturations by a Koval factor. The ends of the movable range stay, as does capillary pressure."""
    low = curves.saturation[curves.wetting == 0].max()
    high = curves.saturation[curves.non_wetting == 0].min()
    movable = np.clip((curves.saturation - low) / (high - low), 0, 1)
    warped = movable / (movable + factor * (1 - movable))
    saturation = curves.saturation + (high - low) * (warped - movable)
    capillary_pressure = np.interp(saturation, curves.saturation, curves.capillary_pressure)
    return replace(curves, saturation=saturation, capillary_pressure=capillary_pressure)


def with_fingering(model: Model, factors: np.ndarray) -> Model:
    """Return a model whose curves are warped by `factors`, over (cell,), each rounded to the nearest of `FACTORS`."""
    factor_number = np.searchsorted(FACTORS, _nearest(factors))
    # Each pair of a rock region and a factor that occurs becomes a rock region.
    pairs, region = np.unique(model.rock_region * FACTORS.size + factor_number, return_inverse=True)
    curves = [warped_curves(model.curves[pair // FACTORS.size], FACTORS[pair % FACTORS.size]) for pair in pairs]
    return replace(model, curves=curves, rock_region=region)


def fit_fingering(
    fine: Model, initial: State, coarse: Model, networks: tuple[Network, Network], block: np.ndarray, seconds: float
) -> np.ndarray:
    """Fit each coarse cell's Koval factor to a rough flood of the fine grid.

    A cell first gets the factor that best gives the water's share of its outflow from its mean saturation. All are
    then scaled alike, until the same flood of the coarse grid has displaced as much oil.

    Parameters
    ----------
    fine, initial
        The fine model and its initial state.
    coarse
        The coarse model, with the rock's own curves.
    networks
        The fine network and the calibrated coarse one.
    block : (fine cell,)
        The coarse cell of each fine one.
    seconds
        The length of the flood.

    Returns
    -------
    (coarse cell,)
        One of `FACTORS` for each cell, as `with_fingering` takes them.
    """
    fine_network, coarse_network = networks
    factors, fine_water = _local_factors(fine, initial, fine_network, seconds, coarse, block)
    pore_volume = np.maximum(np.bincount(block, fine.pore_volume, coarse.size), 1e-300)
    water_volume = np.bincount(block, fine.pore_volume * initial.saturation, coarse.size)
    start = State(np.full(coarse.size, initial.pressure.mean()), water_volume / pore_volume)

    log_step = np.log(FACTORS[1] / FACTORS[0])
    # Blocks that share a factor take the next one at different scales, which makes the response smooth.
    dither = (_GOLDEN_STRIDE * np.arange(coarse.size)) % 1 - 0.5
    factors = factors * np.exp(log_step * dither)

    def excess_water(log_scale: float) -> float:
        flood = rough_flood(with_fingering(coarse, factors * np.exp(log_scale)), start, coarse_network, seconds)
        water = sum(time_share * coarse.pore_volume @ saturation for time_share, _, saturation, _ in flood)
        return float(water - fine_water)

    # One step of the secant method, if more fingering leaves less water in place, as it should.
    unscaled = excess_water(0)
    scaled = excess_water(log_step / 2)
    log_scale = 0.0
    if unscaled > scaled:
        log_scale = np.clip(log_step / 2 * unscaled / (unscaled - scaled), -log_step, log_step)
    return _nearest(factors * np.exp(log_scale))


def _nearest(factors: np.ndarray) -> np.ndarray:
    return FACTORS[np.abs(np.log(factors[:, None] / FACTORS)).argmin(axis=1)]


def _local_factors(
    fine: Model, initial: State, network: Network, seconds: float, coarse: Model, block: np.ndarray
) -> tuple[np.ndarray, float]:
    """Return the factor that best fits each block's outflow, and the fine grid's volume of water as a mean in time."""
    block_of_node = np.r_[block, np.full(network.storage.size - block.size, -1)]  # A well is in no block.
    pore_volume = np.bincount(block, fine.pore_volume, coarse.size)
    # The fractional flow over (factor, rock region, saturation).
    tables = np.array(
        [[mobilities(fine, warped_curves(rock, factor), initial)[0] for rock in coarse.curves] for factor in FACTORS]
    )
    errors = np.tile(_RESTRAINT * np.log(FACTORS)[:, None] ** 2, coarse.size)
    mean_water = 0.0
    for time_share, links, saturation, fractional_flow in rough_flood(fine, initial, network, seconds):
        upstream, downstream, flows = links
        leaves_block = (block_of_node[upstream] != block_of_node[downstream]) & (block_of_node[upstream] >= 0)
        source = upstream[leaves_block]
        flows = flows[leaves_block]
        outflow = np.bincount(block_of_node[source], flows, coarse.size)
        water_outflow = np.bincount(block_of_node[source], flows * fractional_flow[source], coarse.size)
        observed = water_outflow / np.maximum(outflow, 1e-300)

        mean_saturation = np.bincount(block, fine.pore_volume * saturation, coarse.size) / np.maximum(
            pore_volume, 1e-300
        )
        predicted = tables[:, coarse.rock_region, table_row(mean_saturation)]
        errors += time_share * (outflow > 0) * (predicted - observed) ** 2
        mean_water += time_share * float(pore_volume @ mean_saturation)
    return FACTORS[errors.argmin(axis=0)], mean_water
