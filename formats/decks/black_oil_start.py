"""A deck's model and its state at the start, for the black-oil engine."""

from dataclasses import replace

import numpy as np

from updip.formats.decks.black_oil_props import BlackOilProps, Network
from updip.formats.decks.initial_state import Start
from updip.formats.decks.records import Record
from updip.numerics.errors import InputError
from updip.numerics.simulation.black_oil.equilibration import Contacts, equilibrate, initial_imbalance
from updip.numerics.simulation.black_oil.model import BlackOilModel, BlackOilState
from updip.numerics.simulation.black_oil.pvt import GAS, OIL, fluid_state, pack_pvt
from updip.numerics.simulation.black_oil.tables import Table

_BY_DEPTH = {OIL: ("RSVD", "PBVD", "DISGAS", 7), GAS: ("RVVD", "PDVD", "VAPOIL", 8)}
"""The tables that give a phase's composition, the option that lets it have one, and EQUIL's item for them."""


def black_oil_start(start: Start) -> tuple[BlackOilModel, BlackOilState]:
    """Build the model and its initial state."""
    start.check()
    rock = start.rock
    active = rock.grid.active
    number = rock.number.ravel()
    network = Network(
        rock.pore_volume[active],
        rock.depth[active],
        number[rock.first],
        number[rock.second],
        rock.transmissibility,
        np.argwhere(active).astype(np.int32),
    )
    arrays = {name: values[active] for name, values in start.arrays.items()}
    model = BlackOilProps(start.path, start.runspec, start.props, start.notes).model(network, start.region, arrays)
    model = replace(model, aquifers=start.solution.aquifers(rock, start.props))
    if start.solution.equilibria:
        model, state = _at_rest(start, model, arrays.get("SWATINIT"))
    else:
        state = _as_given(start, model)
    if not (state.pressure > 0).all():
        raise InputError(
            f"{start.path}: the pressure at the start is not above 0 in {model.place(int(state.pressure.argmin()))}."
        )
    state = replace(state, tracers={name: _tracer(start, model, name) for name in start.runspec.tracers})
    return replace(model, threshold_pressure=_thresholds(start, model, state)), state


def _at_rest(start: Start, model: BlackOilModel, water: np.ndarray | None) -> tuple[BlackOilModel, BlackOilState]:
    rock = start.rock
    region = start.region("EQLNUM", start.runspec.equilibria)
    contacts = [
        _contacts(start, model, record, number, int(model.fluid_region[region == number][:1].sum()))
        for number, record in enumerate(start.solution.equilibria)
    ]
    if "QUIESC" in start.runspec.options and any(each.slices > 1 for each in contacts):
        start.notes.warn(
            f"{start.path.name}: QUIESC is ignored, as in OPM Flow. Cells that are averaged over slices, as item 9 of "
            "EQUIL asks, are not quite at rest."
        )
    if water is not None and not ((water >= 0) & (water <= 1 + 1e-6)).all():
        raise InputError(f"{start.path}: SWATINIT is missing or out of range in some active cells. Correct it.")
    corners = rock.grid.corners[rock.grid.active]
    aquifer_cells = {int(rock.number[each.ijk]): each.pressure for each in rock.aquifer_cells}
    for cell in aquifer_cells:
        corners[cell] = model.depth[cell]
    model, state = equilibrate(model, contacts, region, corners, water)
    for cell, pressure in aquifer_cells.items():
        if state.water[cell] < 1:
            start.notes.warn(f"{start.path.name}: the aquifer in {model.place(cell)} is not wholly below the contact.")
        state.water[cell] = 1
        state.gas[cell] = 0
        state.pressure[cell] = pressure or state.pressure[cell]
    return model, state


def _contacts(start: Start, model: BlackOilModel, record: Record, number: int, fluid_region: int) -> Contacts:
    units = start.runspec.units
    accuracy = record.whole(9, -5, -20, 20)
    contacts = Contacts(
        record.number(1, 0) * units.length,
        record.positive(2) * units.pressure,
        slices=max(2 * abs(accuracy), 1),
        is_tilted=accuracy > 0,
    )
    water_contact = record.number(3, 0) * units.length
    water_step = record.number(4, 0) * units.pressure
    if "oil" not in model.phases:
        return replace(
            contacts, water_contact=water_contact, gas_contact=water_contact, gas_contact_pressure=water_step
        )
    if "water" in model.phases:
        contacts = replace(contacts, water_contact=water_contact, water_contact_pressure=water_step)
    if "gas" in model.phases:
        gas_step = record.number(6, 0) * units.pressure
        contacts = replace(contacts, gas_contact=record.number(5, 0) * units.length, gas_contact_pressure=gas_step)
    if contacts.gas_contact > contacts.water_contact:
        raise record.refuse("puts the gas contact below the water contact")
    dissolved_gas, vaporised_oil = (
        _ratio_by_depth(start, model, record, number, fluid_region, phase) for phase in (OIL, GAS)
    )
    return replace(contacts, dissolved_gas=dissolved_gas, vaporised_oil=vaporised_oil)


def _ratio_by_depth(
    start: Start, model: BlackOilModel, record: Record, number: int, fluid_region: int, phase: int
) -> Table | None:
    """Give Rs or Rv by depth, or None if it is the saturated one at the gas contact."""
    ratios, saturation_pressures, option, item = _BY_DEPTH[phase]
    units = start.runspec.units
    tables = start.solution.by_depth
    if option not in start.runspec.options:
        return None
    if record.number(item, 0) <= 0:
        # Gas that is absent from the region at the start has no composition to get wrong.
        has_phase = phase == OIL or record.number(5, 0) * units.length > model.depth.min()
        if has_phase and abs(record.number(1, 0) - record.number(5, 0)) > 1e-6:
            raise record.refuse(f"needs its datum at the gas contact, or else item {item} above 0 and {ratios}")
        return None
    if ratios in tables:
        depth, ratio = tables[ratios][number].T
        return Table(depth * units.length, ratio * (units.gas / units.liquid) ** (1 if phase == OIL else -1))
    if saturation_pressures not in tables:
        raise record.refuse(f"asks for {ratios} or {saturation_pressures} in item {item}, and SOLUTION has neither")
    depth, pressure = tables[saturation_pressures][number].T
    depths = np.unique(np.r_[depth, np.linspace(depth[0], depth[-1], 200)])
    pvt = pack_pvt(model.fluids, model.has_dissolved_gas, model.has_vaporised_oil)
    saturated = fluid_state(pvt, fluid_region, phase, np.interp(depths, depth, pressure) * units.pressure)
    return Table(depths * units.length, saturated.ratio)


def _as_given(start: Start, model: BlackOilModel) -> BlackOilState:
    units = start.runspec.units
    none = np.zeros(model.size)
    water = start.given("SWAT") if "water" in model.phases else none
    if "oil" in model.phases:
        gas = start.given("SGAS") if "gas" in model.phases else none
    else:
        gas = 1 - water
    if (water + gas > 1 + 1e-6).any():
        raise InputError(
            f"{start.path}: SWAT and SGAS add up to more than 1 in {model.place(int((water + gas).argmax()))}."
        )
    dissolved_gas = start.given("RS") * units.gas / units.liquid if model.has_dissolved_gas else none
    vaporised_oil = start.given("RV") * units.liquid / units.gas if model.has_vaporised_oil else none
    pressure = start.given("PRESSURE") * units.pressure
    pvt = pack_pvt(model.fluids, model.has_dissolved_gas, model.has_vaporised_oil)
    dissolved_gas = fluid_state(pvt, model.fluid_region, OIL, pressure, dissolved_gas).ratio
    vaporised_oil = fluid_state(pvt, model.fluid_region, GAS, pressure, vaporised_oil).ratio
    return BlackOilState(pressure, water, np.minimum(gas, 1 - water), dissolved_gas, vaporised_oil)


def _tracer(start: Start, model: BlackOilModel, name: str) -> np.ndarray:
    if f"TBLKF{name}" in start.arrays:
        return start.given(f"TBLKF{name}")
    if f"TVDPF{name}" not in start.solution.by_depth:
        start.notes.assume(f"{start.path.name}: gives the tracer {name} no concentration, so it starts with none.")
        return np.zeros(model.size)
    depth, concentration = start.solution.by_depth[f"TVDPF{name}"][0].T
    return np.asarray(np.interp(model.depth, depth * start.runspec.units.length, concentration))


def _thresholds(start: Start, model: BlackOilModel, state: BlackOilState) -> np.ndarray | None:
    """Give each connection the thresholds of its regions. One left to its default just holds the initial state."""
    records = start.solution.thresholds
    if not records:
        return None
    if "THPRES" not in start.runspec.options:
        raise records[0].refuse("needs THPRES among the EQLOPTS of RUNSPEC")
    count = start.runspec.equilibria
    region = start.region("EQLNUM", count)
    first = region[model.first]
    second = region[model.second]
    at_rest = np.zeros((count, count))
    if not all(record.text(3) for record in records):
        np.maximum.at(at_rest, (first, second), initial_imbalance(model, state))
    thresholds = np.zeros((count, count))
    for record in records:
        one, other = (record.whole(item, None, 1, count) - 1 for item in (1, 2))
        default = max(at_rest[one, other], at_rest[other, one]) / start.runspec.units.pressure
        thresholds[one, other] = record.number(3, default, least=0) * start.runspec.units.pressure
        if "IRREVERS" not in start.runspec.options:
            thresholds[other, one] = thresholds[one, other]
    np.fill_diagonal(thresholds, 0)
    return np.column_stack([thresholds[first, second], thresholds[second, first]])
