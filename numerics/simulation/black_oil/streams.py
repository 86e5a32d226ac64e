"""What a stream of surface rates becomes underground."""

from typing import NamedTuple

import numpy as np

from updip.numerics.simulation.black_oil.cells import PRESSURE, RATIO, Cells
from updip.numerics.simulation.black_oil.pvt import GAS, OIL, WATER, PvtTables, fluid_state


class Conditions(NamedTuple):
    """A pressure, and the most Rs and Rv that the fluids hold there if they do not reach saturation first."""

    pressure: np.ndarray | float
    dissolved_gas: float = np.inf
    vaporised_oil: float = np.inf


def mean_conditions(cells: Cells) -> Conditions:
    """Average the field's conditions over its hydrocarbon pore volume, or over all pores if it has none."""
    weights = cells.pore_volume * np.maximum(1 - cells.unknowns[:, 1], 1e-12)
    weights /= weights.sum()
    return Conditions(*(float(weights @ each) for each in (cells.values(PRESSURE)[OIL], *cells.values(RATIO)[OIL:])))


class Underground(NamedTuple):
    """Streams at some conditions."""

    volume_factors: np.ndarray
    """The weights that turn each stream's surface rates into its volume, over (stream, component)."""
    density: np.ndarray
    viscosity: np.ndarray
    """The mean of the phases' viscosities, by their volumes."""


def underground(pvt: PvtTables, region: np.ndarray, streams: np.ndarray, conditions: Conditions) -> Underground:
    """Split streams over (stream, component) into phases. An empty stream counts as a trace of each."""
    streams = np.maximum(streams, 1e-30)
    gas_oil_ratio = streams[:, GAS] / streams[:, OIL]
    water = fluid_state(pvt, region, WATER, conditions.pressure)
    oil = fluid_state(pvt, region, OIL, conditions.pressure, np.minimum(gas_oil_ratio, conditions.dissolved_gas))
    gas = fluid_state(pvt, region, GAS, conditions.pressure, np.minimum(1 / gas_oil_ratio, conditions.vaporised_oil))
    determinant = np.maximum(1 - oil.ratio * gas.ratio, 1e-6)
    oil_factor = 1 / (oil.shrinkage * determinant)
    gas_factor = 1 / (gas.shrinkage * determinant)
    volume_factors = np.column_stack(
        [1 / water.shrinkage, oil_factor - oil.ratio * gas_factor, gas_factor - gas.ratio * oil_factor]
    )
    water_volume = streams[:, WATER] / water.shrinkage
    oil_volume = (streams[:, OIL] - gas.ratio * streams[:, GAS]) * oil_factor
    gas_volume = (streams[:, GAS] - oil.ratio * streams[:, OIL]) * gas_factor
    volume = water_volume + oil_volume + gas_volume
    mass = (streams * pvt.surface_density[region]).sum(axis=1)
    viscosity = water_volume * water.viscosity + oil_volume * oil.viscosity + gas_volume * gas.viscosity
    return Underground(volume_factors, mass / volume, viscosity / volume)
