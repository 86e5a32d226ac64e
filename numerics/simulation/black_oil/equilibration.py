"""Three phases at rest: hydrostatic pressures, and the saturations at which the capillary pressures match them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from updip.numerics.simulation.black_oil.cells import CONDUCTANCE, DENSITY, PRESSURE, pack_cells
from updip.numerics.simulation.black_oil.model import BlackOilModel, BlackOilState
from updip.numerics.simulation.black_oil.pvt import GAS, OIL, WATER, PvtTables, fluid_state, pack_pvt
from updip.numerics.simulation.black_oil.saturation_functions import (
    PCGO,
    PCOW,
    CellCurves,
    bisect,
    curve_values,
    pack_curves,
)
from updip.numerics.simulation.black_oil.tables import Table
from updip.numerics.simulation.units import GRAVITY

_DEPTHS = 1000  # The pressures are integrated over so many points.
_PICARD_ITERATIONS = 12
_AT_END_POINT = 1e-6
_LEAST_CAPILLARY_PRESSURE = 1.0  # In Pa. A curve that is lower at a given saturation is not scaled to honour it.


@dataclass(frozen=True)
class Contacts:
    """The equilibrium of one region, as in EQUIL. The datum's pressure is that of the phase in whose zone it lies."""

    datum_depth: float
    datum_pressure: float
    water_contact: float = np.inf
    water_contact_pressure: float = 0.0
    """The capillary pressure at the water contact."""
    gas_contact: float = -np.inf
    gas_contact_pressure: float = 0.0
    dissolved_gas: Table | None = None
    """Rs by depth, where the pressure can hold that much. By default it is the saturated one at the datum."""
    vaporised_oil: Table | None = None
    """Rv by depth, likewise."""
    slices: int = 1
    """A cell's state is the mean over so many depths within it."""
    is_tilted: bool = False
    """Whether those depths are weighted by the cell's true shape, and not as in a level box."""


class _Column:
    """The pressures of the three phases by depth, in one region."""

    def __init__(self, pvt: PvtTables, region: int, contacts: Contacts, top: float, base: float) -> None:
        self._pvt = pvt
        self._region = region
        self._contacts = contacts
        marks = np.array([contacts.datum_depth, contacts.water_contact, contacts.gas_contact])
        marks = marks[np.isfinite(marks)]
        # A contact that is far outside the cells is reached in coarser steps.
        reach = np.linspace(min(top, marks.min()) - 1, max(base, marks.max()) + 1, _DEPTHS)
        self._depths = np.unique(np.r_[reach, np.linspace(top, base, _DEPTHS), marks])
        self._pressures: dict[int, np.ndarray] = {}

        water = contacts.water_contact
        gas = contacts.gas_contact
        if contacts.datum_depth > water:
            first = WATER
        elif contacts.datum_depth < gas:
            first = GAS
        else:
            first = OIL
        self._integrate(first, contacts.datum_depth, contacts.datum_pressure)
        if first == WATER:
            self._continue(WATER, OIL, water, contacts.water_contact_pressure)
        elif first == GAS:
            self._continue(GAS, OIL, gas, -contacts.gas_contact_pressure)
        if first != WATER:
            self._continue(OIL, WATER, water, -contacts.water_contact_pressure)
        if first != GAS:
            self._continue(OIL, GAS, gas, contacts.gas_contact_pressure)

    def pressure(self, phase: int, depth: np.ndarray) -> np.ndarray:
        """Give a phase's pressure at some depths. It is -inf for one that has no contact."""
        if phase not in self._pressures:
            return np.full(depth.shape, -np.inf)
        return np.asarray(np.interp(depth, self._depths, self._pressures[phase]))

    def ratio(self, phase: int, depth: np.ndarray) -> np.ndarray:
        """Give the Rs or the Rv at some depths, before the pressure there bounds it."""
        contacts = self._contacts
        if table := (None, contacts.dissolved_gas, contacts.vaporised_oil)[phase]:
            return np.asarray(np.interp(depth, *table))
        pressure = contacts.datum_pressure + contacts.gas_contact_pressure * (phase == GAS)
        return np.full(depth.shape, fluid_state(self._pvt, self._region, phase, pressure).ratio[0])

    def _continue(self, known: int, phase: int, contact: float, step: float) -> None:
        if np.isfinite(contact):
            self._integrate(phase, contact, float(self.pressure(known, np.array(contact))) + step)

    def _integrate(self, phase: int, depth: float, pressure: float) -> None:
        ratio = self.ratio(phase, self._depths)
        pressures = np.full(self._depths.size, pressure)
        for _ in range(_PICARD_ITERATIONS):
            density = fluid_state(self._pvt, self._region, phase, pressures, ratio).density
            head = GRAVITY * cumulative_trapezoid(density, self._depths, initial=0)
            pressures = pressure + head - np.interp(depth, self._depths, head)
        self._pressures[phase] = pressures


class _Rock(NamedTuple):
    """The capillary curves of some cells."""

    curves: CellCurves
    cells: np.ndarray
    end_points: Mapping[str, np.ndarray]

    def end(self, name: str) -> np.ndarray:
        return np.asarray(self.end_points[name][self.cells])

    def capillary_pressure(
        self, curve: int, saturation: np.ndarray, points: np.ndarray | slice = slice(None)
    ) -> np.ndarray:
        return curve_values(self.curves, self.cells[points], curve, saturation)


def equilibrate(
    model: BlackOilModel,
    regions: Sequence[Contacts],
    region: np.ndarray,
    corner_depths: np.ndarray,
    water_saturation: np.ndarray | None = None,
) -> tuple[BlackOilModel, BlackOilState]:
    """Put a model in hydrostatic equilibrium.

    Parameters
    ----------
    model
        The model.
    regions, region
        The equilibria, and each cell's index into them.
    corner_depths : (cell, 2, 2, 2)
        The depths of each cell's corners, with the top and the base along the last axis.
    water_saturation : (cell,), optional
        The saturations to keep above the water contact, as with SWATINIT.

    Returns
    -------
    model
        The same, with its capillary pressures scaled to hold that water.
    state
        The state at rest.
    """
    pvt = pack_pvt(model.fluids, model.has_dissolved_gas, model.has_vaporised_oil)
    members = {number: np.flatnonzero(region == number) for number in np.unique(region).tolist()}
    columns = {}
    for number, cells in members.items():
        depths = np.r_[corner_depths[cells].ravel(), model.depth[cells]]
        columns[number] = _Column(pvt, int(model.fluid_region[cells[0]]), regions[number], depths.min(), depths.max())

    end_points = model.curves.scaled_end_points()
    curves = pack_curves(model.curves)
    if water_saturation is not None:
        water_saturation = np.clip(water_saturation, end_points["SWL"], end_points["SWU"])
        highest = end_points["PCW"].copy()
        for number, cells in members.items():
            rock = _Rock(curves, cells, end_points)
            highest[cells] *= _holding_factor(rock, columns[number], model.depth[cells], water_saturation[cells])
        model = replace(model, curves=replace(model.curves, end_points={**model.curves.end_points, "PCW": highest}))
        curves = pack_curves(model.curves)

    state = np.zeros((5, model.size))
    for number, cells in members.items():
        rock = _Rock(curves, cells, end_points)
        given = None if water_saturation is None else water_saturation[cells]
        for depth, weight in _slices(regions[number], model.depth[cells], corner_depths[cells]):
            state[:3, cells] += weight * _at_depth(model.phases, rock, columns[number], regions[number], depth, given)
        pressure = state[0, cells]
        gas = state[2, cells]
        gas_pressure = pressure + rock.capillary_pressure(PCGO, gas)
        for phase, own_pressure in ((OIL, pressure), (GAS, gas_pressure)):
            ratio = columns[number].ratio(phase, model.depth[cells])
            state[2 + phase, cells] = fluid_state(pvt, model.fluid_region[cells], phase, own_pressure, ratio).ratio
    # The mean of slices that all hold only water must be exactly 1.
    state[1, np.abs(state[1] - 1) < 1e-12] = 1
    return model, BlackOilState(*state)


def _holding_factor(rock: _Rock, column: _Column, depth: np.ndarray, water: np.ndarray) -> np.ndarray:
    """Give the factor on each cell's capillary pressure at which it holds this water at rest."""
    needed = column.pressure(OIL, depth) - column.pressure(WATER, depth)
    # Where gas fills all that the water leaves, the water is in equilibrium with the gas.
    beside_gas = column.pressure(GAS, depth) - column.pressure(WATER, depth) - rock.capillary_pressure(PCGO, 1 - water)
    needed = np.maximum(needed, beside_gas)
    present = rock.capillary_pressure(PCOW, water)
    is_scaled = (needed > 0) & (present > _LEAST_CAPILLARY_PRESSURE)
    return np.divide(needed, present, out=np.ones_like(needed), where=is_scaled)


def _slices(contacts: Contacts, centre: np.ndarray, corners: np.ndarray) -> list[tuple[np.ndarray, np.ndarray | float]]:
    """List the depths at which the cells are sampled, each with its share of their volumes."""
    count = contacts.slices
    middles = (np.arange(count) + 0.5) / count
    if count == 1 or not contacts.is_tilted:
        thickness = np.diff(corners).mean(axis=(1, 2, 3))
        return [(centre + (share - 0.5) * thickness, 1 / count) for share in middles]
    # The volume above a depth is summed over 4 x 4 upright prisms.
    across = (np.arange(4) + 0.5) / 4
    weights = np.column_stack([1 - across, across])
    tops, bases = np.einsum("ia,jb,nabc->cnij", weights, weights, corners).reshape(2, centre.size, -1)
    highest = tops.min(axis=1)
    height = bases.max(axis=1) - highest
    bases = np.maximum(bases, tops + 1e-9)
    above = [(np.clip((highest + height * n / count)[:, None], tops, bases) - tops).sum(axis=1) for n in range(count)]
    volumes = np.diff([*above, (bases - tops).sum(axis=1)], axis=0)
    return [
        (highest + share * height, volume / volumes.sum(axis=0)) for share, volume in zip(middles, volumes, strict=True)
    ]


def _at_depth(
    phases: Sequence[str], rock: _Rock, column: _Column, contacts: Contacts, depth: np.ndarray, given: np.ndarray | None
) -> np.ndarray:
    """Give the oil's pressure and the saturations of water and gas that each cell would have at a depth."""
    water_pressure, oil_pressure, gas_pressure = (column.pressure(phase, depth) for phase in (WATER, OIL, GAS))
    oil_water = oil_pressure - water_pressure
    gas_oil = gas_pressure - oil_pressure
    if given is None:
        water = _saturation(rock, PCOW, oil_water, depth >= contacts.water_contact)
    else:
        water = np.where(oil_water < 0, rock.end("SWU"), given)
    gas = _saturation(rock, PCGO, gas_oil, depth < contacts.gas_contact)

    # Where the two transition zones overlap there is no oil, and the gas meets the water.
    is_without_oil = (water + gas > 1) | ("oil" not in phases)
    shared = np.flatnonzero(is_without_oil)
    if "water" in phases and shared.size:
        gas_water = (gas_pressure - water_pressure)[shared]

        def excess(points: np.ndarray, trial: np.ndarray) -> np.ndarray:
            own = shared[points]
            return (
                gas_water[points]
                - rock.capillary_pressure(PCOW, trial, own)
                - rock.capillary_pressure(PCGO, 1 - trial, own)
            )

        if given is None:
            water[shared] = bisect(excess, rock.end("SWL")[shared], rock.end("SWU")[shared])
        gas[shared] = 1 - water[shared]

    # The oil's pressure follows from that of the phase which fills the cell.
    is_flooded = (water >= rock.end("SWU") - _AT_END_POINT) & np.isfinite(water_pressure)
    is_gas_filled = (is_without_oil | (gas >= rock.end("SGU") - _AT_END_POINT)) & np.isfinite(gas_pressure)
    pressure = np.where(is_gas_filled, gas_pressure - rock.capillary_pressure(PCGO, gas), oil_pressure)
    pressure = np.where(is_flooded, water_pressure + rock.capillary_pressure(PCOW, water), pressure)
    return np.stack([pressure, water, gas])


def _saturation(rock: _Rock, curve: int, capillary_pressure: np.ndarray, is_in_own_zone: np.ndarray) -> np.ndarray:
    """Invert the water's or the gas's capillary curve. Where that is level, the contact is sharp."""
    lowest, highest = (rock.end(name) for name in (("SWL", "SWU") if curve == PCOW else ("SGL", "SGU")))
    direction = -1 if curve == PCOW else 1

    def excess(points: np.ndarray, trial: np.ndarray) -> np.ndarray:
        return direction * (rock.capillary_pressure(curve, trial, points) - capillary_pressure[points])

    is_level = rock.capillary_pressure(curve, lowest) == rock.capillary_pressure(curve, highest)
    return np.where(is_level, np.where(is_in_own_zone, highest, lowest), bisect(excess, lowest, highest))


def initial_imbalance(model: BlackOilModel, state: BlackOilState) -> np.ndarray:
    """Give the largest difference in potential across each connection, among the phases that it would move."""
    cells = pack_cells(model, state)[0]
    first = model.first
    second = model.second
    pressure = cells.values(PRESSURE)
    density = (cells.values(DENSITY)[:, first] + cells.values(DENSITY)[:, second]) / 2
    difference = (
        pressure[:, first] - pressure[:, second] - density * GRAVITY * (model.depth[first] - model.depth[second])
    )
    is_mobile = cells.values(CONDUCTANCE) > 0
    return np.asarray(
        (np.abs(difference) * np.where(difference > 0, is_mobile[:, first], is_mobile[:, second])).max(axis=0)
    )
