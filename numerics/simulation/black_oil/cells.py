"""Each cell's unknowns, and the properties of its fluids with their derivatives.

A cell's unknowns are the oil's pressure, the water saturation, and a third that depends on the phases in it: the gas
saturation while both hydrocarbons are saturated, Rs once the gas has vanished, and Rv once the oil has.
"""

from typing import NamedTuple

import numpy as np

from updip.numerics.jit import lane_function, lane_kernel
from updip.numerics.simulation.black_oil.duals import DUAL_LENGTH, Dual, chain, constant, store, unknown, value
from updip.numerics.simulation.black_oil.model import BlackOilModel, BlackOilState
from updip.numerics.simulation.black_oil.pvt import (
    GAS,
    OIL,
    WATER,
    PvtTables,
    hydrocarbon_properties,
    pack_pvt,
    saturated_ratio,
    water_properties,
)
from updip.numerics.simulation.black_oil.relative_permeability import (
    Permeabilities,
    gas_permeability,
    oil_permeability,
    pack_permeabilities,
    water_permeability,
)
from updip.numerics.simulation.black_oil.saturation_functions import PCGO, PCOW, curve_value
from updip.numerics.simulation.black_oil.tables import Tables, look_up, pack

# What a cell's third unknown is.
GAS_SATURATION = 0
DISSOLVED_GAS = 1
VAPORISED_OIL = 2

# The properties of a phase in a cell. A conductance is kr / (B mu), and a content a volume at the surface.
PRESSURE = 0
DENSITY = 1
CONDUCTANCE = 2
RATIO = 3
SHRINKAGE = 4
CONTENT = 5

_TRACE = 1e-6  # A phase with a lower saturation than this has no composition of its own.
_LARGEST_SATURATION_CHANGE = 0.2  # In one Newton iteration (Appleyard's chop).
_SHARE_ON_TURNING_BACK = 0.7
_LEAST_BOUND = 0.02
_BOUND_GROWTH = 3.0
_LARGEST_PRESSURE_CHANGE = 0.3  # As a share of the pressure.
_LOWEST_SATURATION = -0.01  # What one time step leaves unbalanced passes to the next, and may be a slight deficit.


class Fluids(NamedTuple):
    """The cells' fluids, and how fast they may take up each other."""

    pvt: PvtTables
    region: np.ndarray
    exchanges: tuple[bool, bool]
    """Whether gas dissolves in the oil, and whether oil vaporises in the gas."""
    most_ratio: np.ndarray
    """The most Rs and Rv that this time step allows, over (cell, oil or gas), as with DRSDT and DRVDT."""
    most_oil: np.ndarray
    """The highest oil saturation that each cell has had."""
    exponents: np.ndarray
    """The powers of the oil saturation over that, by which the saturated Rs and Rv are reduced, as with VAPPARS."""


class Pores(NamedTuple):
    """The cells' pore volumes, and how they yield to pressure."""

    reference_volume: np.ndarray
    compaction: Tables
    """Each region's factor on the pore volume, and then that on the transmissibility."""
    region: np.ndarray
    lowest_pressure: np.ndarray
    """The pressure above which a rock no longer rebounds. It is infinite for one that is reversible."""


class Cells(NamedTuple):
    """The unknowns, and what follows from them."""

    unknowns: np.ndarray
    third_unknown: np.ndarray
    """What each cell's third unknown is."""
    phases: np.ndarray
    """The properties as duals, over (phase, cell, property, 4)."""
    pore_volume: np.ndarray

    def values(self, which: int) -> np.ndarray:
        """Give one property without its derivatives, over (phase, cell)."""
        return self.phases[:, :, which, 0]

    def saturations(self) -> np.ndarray:
        """Give the saturations over (phase, cell)."""
        water = self.unknowns[:, 1]
        gas = np.where(self.third_unknown == GAS_SATURATION, self.unknowns[:, 2], 0)
        gas = np.where(self.third_unknown == VAPORISED_OIL, 1 - water, gas)
        return np.stack([water, 1 - water - gas, gas])

    def amounts(self) -> np.ndarray:
        """Give the surface volume of each component, in whichever phase it is, over (cell, component)."""
        water, oil, gas = self.values(CONTENT)
        _, dissolved_gas, vaporised_oil = self.values(RATIO)
        return np.column_stack([water, oil + vaporised_oil * gas, gas + dissolved_gas * oil])


def pack_cells(model: BlackOilModel, state: BlackOilState) -> tuple[Cells, Fluids, Permeabilities, Pores]:
    """Pack a model and its state for the kernels, and evaluate every cell."""
    fluids = Fluids(
        pack_pvt(model.fluids, model.has_dissolved_gas, model.has_vaporised_oil),
        model.fluid_region.astype(np.uint32),
        (model.has_dissolved_gas, model.has_vaporised_oil),
        np.full((model.size, 2), np.inf),
        state.oil,
        np.zeros(2),
    )
    factors = [table for rock in model.compaction for table in (rock.pore_volume, rock.transmissibility)]
    is_reversible = np.array([rock.is_reversible for rock in model.compaction])[model.compaction_region]
    pores = Pores(
        np.array(model.pore_volume, float),
        pack(factors),
        model.compaction_region.astype(np.uint32),
        np.where(is_reversible, np.inf, state.pressure),
    )

    third_unknown = np.full(model.size, GAS_SATURATION, np.uint8)
    third_unknown[model.has_dissolved_gas & (state.gas <= 0) & (state.oil > _TRACE)] = DISSOLVED_GAS
    third_unknown[model.has_vaporised_oil & (state.oil <= 1e-12) & (state.gas > _TRACE)] = VAPORISED_OIL
    third = np.choose(third_unknown, [state.gas, state.dissolved_gas, state.vaporised_oil])
    unknowns = np.column_stack([state.pressure, state.water, third]).astype(float)
    cells = Cells(unknowns, third_unknown, np.zeros((3, model.size, CONTENT + 1, DUAL_LENGTH)), np.zeros(model.size))
    rock = pack_permeabilities(model)
    evaluate(cells, fluids, rock, pores, np.ones(model.size, bool))
    return cells, fluids, rock, pores


@lane_kernel
def evaluate(cells: Cells, fluids: Fluids, rock: Permeabilities, pores: Pores, is_mixed: np.ndarray) -> None:
    """Compute the cells' properties. A cell that is not mixed holds water alone, and only that is evaluated."""
    for cell in range(cells.pore_volume.size):
        pressure = unknown(cells.unknowns[cell, 0], 0)
        pore_volume, openness = _compacted(pores, cell, pressure)
        cells.pore_volume[cell] = value(pore_volume)
        if is_mixed[cell]:
            water = unknown(cells.unknowns[cell, 1], 1)
            water_pressure = pressure - curve_value(rock.curves, cell, PCOW, water)
            krw = water_permeability(rock, cell, water)
        else:
            water = constant(1.0)
            water_pressure = pressure - rock.flooded[cell, 0]
            krw = constant(rock.flooded[cell, 1])

        region = fluids.region[cell]
        shrinkage, fluidity = water_properties(fluids.pvt, region, water_pressure)
        store(cells.phases, (WATER, cell, PRESSURE), water_pressure)
        store(cells.phases, (WATER, cell, DENSITY), shrinkage * fluids.pvt.surface_density[region, WATER])
        store(cells.phases, (WATER, cell, CONDUCTANCE), krw * fluidity * openness)
        store(cells.phases, (WATER, cell, SHRINKAGE), shrinkage)
        store(cells.phases, (WATER, cell, CONTENT), pore_volume * water * shrinkage)
        if not is_mixed[cell]:
            continue

        third = unknown(cells.unknowns[cell, 2], 2)
        gas = _gas_saturation(cells.third_unknown[cell], water, third)
        oil = 1 - water - gas
        krg = gas_permeability(rock, cell, gas)
        kro = oil_permeability(rock, cell, water, gas, krw, krg)
        gas_pressure = pressure + curve_value(rock.curves, cell, PCGO, gas)
        for phase in range(OIL, GAS + 1):
            own_pressure = pressure if phase == OIL else gas_pressure
            saturated = saturated_ratio(fluids.pvt, region, phase, own_pressure)
            is_undersaturated = cells.third_unknown[cell] == DISSOLVED_GAS + phase - OIL
            ratio = third if is_undersaturated else _attainable(fluids, cell, phase, saturated, oil)
            shrinkage, fluidity = hydrocarbon_properties(fluids.pvt, region, phase, own_pressure, ratio, saturated)
            densities = fluids.pvt.surface_density
            density = shrinkage * (densities[region, phase] + ratio * densities[region, OIL + GAS - phase])
            store(cells.phases, (phase, cell, PRESSURE), own_pressure)
            store(cells.phases, (phase, cell, DENSITY), density)
            store(cells.phases, (phase, cell, CONDUCTANCE), (kro if phase == OIL else krg) * fluidity * openness)
            store(cells.phases, (phase, cell, RATIO), ratio)
            store(cells.phases, (phase, cell, SHRINKAGE), shrinkage)
            store(cells.phases, (phase, cell, CONTENT), pore_volume * (oil if phase == OIL else gas) * shrinkage)


@lane_function
def _compacted(pores: Pores, cell: int, pressure: Dual) -> tuple[Dual, Dual]:
    """Give a cell's pore volume, and the factor on its transmissibilities."""
    if value(pressure) > pores.lowest_pressure[cell]:
        pressure = constant(pores.lowest_pressure[cell])
    first = 2 * pores.region[cell]
    pore_volume = pores.reference_volume[cell] * look_up(pores.compaction, first, pressure)
    return pore_volume, look_up(pores.compaction, first + 1, pressure)


@lane_function
def _gas_saturation(third_unknown: int, water: Dual, third: Dual) -> Dual:
    if third_unknown == GAS_SATURATION:
        return third
    if third_unknown == DISSOLVED_GAS:
        return constant(0.0)
    return 1 - water


@lane_function
def _attainable(fluids: Fluids, cell: int, phase: int, saturated: Dual, oil: Dual) -> Dual:
    """Give the Rs or the Rv that a phase has beside the other, which is less than the saturated one if it lags."""
    exponent = fluids.exponents[phase - OIL]
    if exponent > 0 and fluids.most_oil[cell] > 0.01 and value(oil) < fluids.most_oil[cell]:
        share = max(value(oil), _TRACE) / fluids.most_oil[cell]
        factor = share**exponent
        if factor > 1e-3:
            saturated = saturated * chain(oil, factor, exponent * factor / (share * fluids.most_oil[cell]))
        else:
            saturated = saturated * 1e-3
    if value(saturated) > fluids.most_ratio[cell, phase - OIL]:
        return constant(fluids.most_ratio[cell, phase - OIL])
    return saturated


@lane_kernel
def update(
    cells: Cells,
    fluids: Fluids,
    is_mixed: np.ndarray,
    entry: np.ndarray,
    change: np.ndarray,
    share: float,
    last_steps: np.ndarray,
) -> None:
    """Add a share of a Newton update to the unknowns, and let phases appear and vanish.

    A cell's unknowns start at its `entry` in `change`. One that is not mixed has its pressure alone.
    `last_steps` is for `_chop`, and comes from `no_steps_yet` at the start of a time step.
    """
    for cell in range(cells.pore_volume.size):
        pressure = cells.unknowns[cell, 0]
        largest = _LARGEST_PRESSURE_CHANGE * abs(pressure)
        cells.unknowns[cell, 0] += min(max(share * change[entry[cell]], -largest), largest)
        if not is_mixed[cell]:
            continue
        water_change = share * change[entry[cell] + 1]
        third_change = share * change[entry[cell] + 2]
        gas_change = third_change if cells.third_unknown[cell] == GAS_SATURATION else 0.0
        chop = _chop(last_steps[cell], water_change, gas_change)
        water = cells.unknowns[cell, 1] + chop * water_change
        cells.unknowns[cell, 1] = min(max(water, _LOWEST_SATURATION), 1 - _LOWEST_SATURATION)
        cells.unknowns[cell, 2] += chop * third_change
        _switch_unknown(cells, fluids, cell)


def no_steps_yet(cells: int) -> np.ndarray:
    """Give each cell its last change of the water and the gas saturation, which are none, and its bound on those."""
    return np.tile([0.0, 0.0, _LARGEST_SATURATION_CHANGE], (cells, 1))


@lane_function
def _chop(last_step: np.ndarray, water_change: float, gas_change: float) -> float:
    """Give the share of its update that a cell takes, and note that step.

    A cell whose saturations turn back takes a shorter step than its last, so that it closes in on a kink of its curves.
    """
    last_water = last_step[0]
    last_gas = last_step[1]
    bound = min(_BOUND_GROWTH * last_step[2], _LARGEST_SATURATION_CHANGE)
    if water_change * last_water + gas_change * last_gas < 0:
        bound = min(bound, max(_SHARE_ON_TURNING_BACK * _largest_change(last_water, last_gas), _LEAST_BOUND))
    chop = bound / max(_largest_change(water_change, gas_change), bound)
    last_step[0] = chop * water_change
    last_step[1] = chop * gas_change
    last_step[2] = bound
    return chop


@lane_function
def _largest_change(water_change: float, gas_change: float) -> float:
    """Give the largest change of any saturation. The oil's makes up for the other two."""
    return max(abs(water_change), abs(gas_change), abs(water_change + gas_change))


@lane_function
def _switch_unknown(cells: Cells, fluids: Fluids, cell: int) -> None:
    """Change a cell's third unknown if a phase has appeared or vanished."""
    hydrocarbons = 1 - cells.unknowns[cell, 1]
    third = cells.unknowns[cell, 2]
    meaning = cells.third_unknown[cell]
    if meaning == GAS_SATURATION:
        if hydrocarbons > _TRACE and third < 0 and fluids.exchanges[0]:
            meaning = DISSOLVED_GAS
        elif hydrocarbons > _TRACE and third > hydrocarbons and fluids.exchanges[1]:
            meaning = VAPORISED_OIL
        else:
            cells.unknowns[cell, 2] = max(min(third, hydrocarbons - _LOWEST_SATURATION), _LOWEST_SATURATION)
            return

    phase = OIL + meaning - DISSOLVED_GAS
    # The capillary pressure is that of the last iteration.
    capillary_pressure = cells.phases[phase, cell, PRESSURE, 0] - cells.phases[OIL, cell, PRESSURE, 0]
    pressure = constant(cells.unknowns[cell, 0] + capillary_pressure)
    saturated = saturated_ratio(fluids.pvt, fluids.region[cell], phase, pressure)
    oil = constant(hydrocarbons if phase == OIL else 0.0)
    most = value(_attainable(fluids, cell, phase, saturated, oil))
    if meaning != cells.third_unknown[cell]:
        third = most
    elif third > most * (1 + 1e-9) or hydrocarbons <= _TRACE:
        meaning = GAS_SATURATION
        third = 0.0 if phase == OIL else hydrocarbons
    else:
        third = max(third, 0.0)
    cells.third_unknown[cell] = meaning
    cells.unknowns[cell, 2] = third
