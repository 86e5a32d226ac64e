"""Writing a model as one self-contained deck."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from updip.formats.decks.case_start import BlackOil, InitialWater, Region, Regions, equilibrium_lines
from updip.formats.decks.deck_lines import Item, line, listed, record, tables
from updip.formats.decks.field_writing import group_lines, lift_table_lines, limit_lines, live_oil_tables
from updip.formats.decks.runspec import MONTHS
from updip.formats.decks.unit_systems import METRIC, UnitSystem
from updip.formats.decks.well_controls import MODES
from updip.formats.eclipse.deck_text import deck_name
from updip.formats.eclipse.grdecl import write_array, write_cells
from updip.formats.eclipse.grid_file import GridFile
from updip.numerics.simulation.black_oil.lift import LiftTable
from updip.numerics.simulation.black_oil.pvt import LiveOil
from updip.numerics.simulation.black_oil.schedule import FIELD, FieldPeriod, FieldWell
from updip.numerics.simulation.equilibration import Equilibrium
from updip.numerics.simulation.fluids import AnyPhase, Phase, TabulatedPhase
from updip.numerics.simulation.model import Model, Period, Well
from updip.numerics.simulation.units import CENTIPOISE, DAY


@dataclass(frozen=True)
class Case:
    """The model's cells are the grid's active ones, and it has their `ijk`."""

    grid: GridFile
    model: Model
    equilibrium: Equilibrium
    """The equilibrium of all cells, or of the first of the `regions` if there are any."""
    schedule: Sequence[Period]
    start: datetime.datetime
    black_oil: BlackOil | None = None
    regions: Regions | None = None
    initial_water: InitialWater | None = None

    @property
    def all_regions(self) -> Regions:
        """The `regions`, or else one that holds all cells."""
        return self.regions or Regions([Region(self.equilibrium)], np.zeros(self.model.size, int))

    @property
    def units(self) -> UnitSystem:
        return self.black_oil.units if self.black_oil else METRIC

    def deck_names(self) -> dict[str, str]:
        """Of the wells, as a deck allows them."""
        names = list({well.name: None for period in self.schedule for well in period.wells})
        safe = [deck_name(name) for name in names]
        safe = safe if len(set(safe)) == len(safe) else [f"W{number}" for number in range(1, len(safe) + 1)]
        return dict(zip(names, safe, strict=True))

    def _field_wells(self) -> list[FieldWell]:
        return [well for period in self.schedule for well in period.wells if isinstance(well, FieldWell)]

    def group_names(self) -> dict[str, str]:
        """Give the deck's name of each group below the field. The wells of no group are in G."""
        named = dict.fromkeys(well.group for well in self._field_wells() if well.group != FIELD)
        return {name: f"G{number}" for number, name in enumerate(named, start=1)}

    def lift_tables(self) -> list[tuple[LiftTable, bool]]:
        """List the lift tables in the order of their numbers, each with whether it is for producers."""
        return list(dict.fromkeys((well.tubing.table, not well.injects) for well in self._field_wells() if well.tubing))


def write_deck(path: Path, case: Case) -> None:
    """Write a case as a deck that needs no other file."""
    grid = case.grid.grid
    metres = case.units.length
    in_deck_units = replace(grid, pillars=grid.pillars / metres, corners=grid.corners / metres)
    phases = "OIL\nWATER\n"
    if case.black_oil:
        phases += "GAS\nDISGAS\nVAPOIL\n" if case.black_oil.has_wet_gas else "GAS\nDISGAS\n"
    with path.open("w", encoding="utf-8") as file:
        file.writelines(opening_lines(case, phases))
        file.write("\nGRID\n")
        write_cells(file, replace(case.grid, grid=in_deck_units))
        file.writelines(["\nPROPS\n", case.black_oil.props if case.black_oil else props_text(case.model), "\n"])
        for name, values in case.initial_water.arrays(bool(case.black_oil)).items() if case.initial_water else ():
            write_array(file, name, _on_grid(case, values), ".7f")
        if numbers := _region_numbers(case):
            file.write("\nREGIONS\n")
        for name, values in numbers.items():
            write_array(file, name, _on_grid(case, values) + 1, "d")
        file.writelines(_solution(case))
        file.write("\nSUMMARY\n" + summary_requests(has_gas=case.black_oil is not None))
        if "FIPNUM" in numbers:
            file.write("ROIP\n/\nRGIP\n/\n" if case.black_oil else "ROIP\n/\n")
        file.writelines(schedule_lines(case))


def _region_numbers(case: Case) -> dict[str, np.ndarray]:
    """Give the arrays of REGIONS that are needed, counted from 0. Fluids in place are reported by compartment."""
    model = case.model
    regions = case.all_regions
    numbers = {}
    if len(model.curves) > 1:
        numbers["SATNUM"] = np.broadcast_to(model.rock_region, model.size)
    if len(model.fluids) > 1:
        numbers["PVTNUM"] = np.broadcast_to(model.fluid_region, model.size)
    if len(regions.all) > 1:
        numbers["EQLNUM"] = regions.number
        numbers["FIPNUM"] = regions.number
    return numbers


def _on_grid(case: Case, values: np.ndarray) -> np.ndarray:
    """Lay the active cells' values out in a deck's order. An inactive cell repeats the first, and so is valid too."""
    cells = np.full(case.grid.grid.shape, values[0])
    cells[case.grid.grid.active] = values
    return cells.ravel("F")


def summary_requests(has_gas: bool) -> str:
    """The lines of a SUMMARY section that ask for the field's and every well's vectors."""
    letters = "OWG" if has_gas else "OW"
    flows = [f"{phase}P{kind}" for phase in (*letters, "L") for kind in "RT"]
    flows += [*(f"{phase}I{kind}" for phase in letters[1:] for kind in "RT"), "WCT", *["GOR"] * has_gas]
    field = [*(f"F{name}\n" for name in (*flows, "PR")), *(f"F{phase}IP\n" for phase in letters)]
    return "".join([*field, *(f"W{name}\n/\n" for name in (*flows, "BHP"))])


def _date(date: datetime.datetime) -> list[Item]:
    return [date.day, MONTHS[date.month - 1], date.year, *[f"{date:%H:%M:%S}"] * (date.time() != datetime.time())]


def opening_lines(case: Case, phases: str) -> Iterator[str]:
    """The RUNSPEC section."""
    model = case.model
    names = case.deck_names()
    regions = len(case.all_regions.all)
    yield "-- Written by Updip.\n"
    yield from (f"-- {short} is the well {name!a:.80}.\n" for name, short in names.items() if short != name)
    yield "\nRUNSPEC\n" + record("DIMENS", *case.grid.grid.shape)
    yield f"\n{phases}{case.units.name}\nUNIFOUT\n"
    yield record("START", *_date(case.start)) + record("EQLDIMS", regions)
    if regions > 1:
        yield record("REGDIMS", regions) + record("EQLOPTS", "THPRES")
    if case.initial_water:
        yield "\nENDSCALE\n/\n"
    rows = max([200, *(each.saturation.size for each in model.curves)])
    yield record("TABDIMS", len(model.curves), len(model.fluids), rows, 200, regions, 200)
    perforations = max((well.cells.size for period in case.schedule for well in period.wells), default=1)
    yield record(
        "WELLDIMS", len(names), perforations, len(case.group_names()) + 1, len(names) + len(case.group_names())
    )
    if lifts := [table for table, _ in case.lift_tables()]:
        axes = np.max([table.pressures.shape for table in lifts], axis=0)
        yield record("VFPPDIMS", axes[4], axes[3], *axes[:3], len(lifts)) + record(
            "VFPIDIMS", axes[4], axes[3], len(lifts)
        )
    if case.grid.faults is not None and case.grid.faults.any():
        yield record("FAULTDIM", int(np.count_nonzero(case.grid.faults)))
    if model.aquifers:
        yield record(
            "AQUDIMS", None, None, None, None, len(model.aquifers), max(each.cells.size for each in model.aquifers)
        )


def props_text(
    model: Model, hydrocarbons: tuple[LiveOil, TabulatedPhase] | None = None, gas_curves: Sequence[np.ndarray] = ()
) -> str:
    """Write a model's PROPS section in metric units, perhaps with live oil, its gas and SGOF in place of its oil."""
    bar = METRIC.pressure
    parts = [_phases("PVTW", [each.wetting for each in model.fluids])]
    densities = [[each.non_wetting.surface_density, each.wetting.surface_density, 1] for each in model.fluids]
    if hydrocarbons:
        oil, gas = hydrocarbons
        parts.append(live_oil_tables(oil, gas) + tables("SGOF", gas_curves))
        densities = [[oil.surface_density, model.fluids[0].wetting.surface_density, gas.surface_density]]
    else:
        parts.append(_phases("PVCDO", [each.non_wetting for each in model.fluids]))
    parts.append(_records("DENSITY", densities))
    rocks = [[each.rock_reference_pressure / bar, each.rock_compressibility * bar] for each in model.fluids]
    parts.append(_records("ROCK", rocks))
    rows = (
        np.c_[each.saturation, each.wetting, each.non_wetting, each.capillary_pressure / bar] for each in model.curves
    )
    return "".join([*parts, tables("SWOF", rows)])


def _records(keyword: str, rows: Sequence[Sequence[Item]]) -> str:
    """Write a keyword with one record for each fluid region."""
    return f"\n{keyword}\n" + "".join(f"{line(row)} /\n" for row in rows)


def _phases(keyword: str, phases: Sequence[AnyPhase]) -> str:
    """Write one phase of each fluid region. They all have tables, or none does."""
    bar = METRIC.pressure
    tabulated = [each for each in phases if isinstance(each, TabulatedPhase)]
    if tabulated:
        return tables(
            "PVDO", [np.c_[each.pressure / bar, each.volume_factor, each.viscosity / CENTIPOISE] for each in tabulated]
        )
    rows = [
        [
            each.reference_pressure / bar,
            each.volume_factor,
            each.compressibility * bar,
            each.viscosity / CENTIPOISE,
            each.viscosibility * bar,
        ]
        for each in phases
        if isinstance(each, Phase)
    ]
    return _records(keyword, rows)


def _solution(case: Case) -> Iterator[str]:
    model = case.model
    units = case.units
    length = units.length
    pressure = units.pressure
    yield "\nSOLUTION\n"
    yield from equilibrium_lines(case.all_regions, model, units, case.black_oil)
    assert model.ijk is not None
    tanks, faces, compressibility = list[list[Item]](), list[list[Item]](), 1e-9
    for number, each in enumerate(model.aquifers, start=1):
        start = None if each.pressure is None else each.pressure / pressure
        size = each.capacity / compressibility / units.liquid, compressibility * pressure
        tanks.append([number, each.depth / length, start, *size, each.productivity * DAY * pressure / units.liquid])
        for cell, share in zip(model.ijk[each.cells] + 1, each.share, strict=True):
            faces.append([number, *np.repeat(cell, 2), "K+", share, 1, "YES"])
    yield listed("AQUFETP", tanks) + listed("AQUANCON", faces)


def schedule_lines(case: Case) -> Iterator[str]:
    """A well keeps the perforations with which it first opens."""
    names, known, before = case.deck_names(), set[str](), dict[str, list[Item]]()
    yield "\nSCHEDULE\n" + record("DRSDT", 0) * bool(case.black_oil and not case.black_oil.redissolves)
    lift_tables = case.lift_tables()
    for number, (table, is_for_producers) in enumerate(lift_tables, start=1):
        yield from lift_table_lines(number, table, case.units, is_for_producers)
    group_names = case.group_names() | {FIELD: FIELD}
    written_groups: dict[str, object] = {}
    limited: set[str] = set()
    for period in case.schedule:
        yield from (_completion(case, names[well.name], well) for well in period.wells if well.name not in known)
        known |= {well.name for well in period.wells}
        now = {
            well.name: _control(case.units, names[well.name], well) + _tubing(case.units, well, lift_tables)
            for well in period.wells
        }
        yield listed("WELOPEN", ([names[name], "SHUT"] for name in before if name not in now))
        changed = [well for well in period.wells if now[well.name] != before.get(well.name)]
        yield listed("WCONPROD", (now[well.name] for well in changed if not well.injects))
        yield listed("WCONINJE", (now[well.name] for well in changed if well.injects))
        with_limits = [well for well in period.wells if isinstance(well, FieldWell) and well.economic_limits]
        yield limit_lines([(names[well.name], well) for well in with_limits if well.name not in limited], case.units)
        limited |= {well.name for well in with_limits}
        for name, group in period.groups.items() if isinstance(period, FieldPeriod) else ():
            # A deck knows a group only once a well of it has been specified.
            has_wells = name == FIELD or any(getattr(well, "group", "") == name for well in period.wells)
            if has_wells and written_groups.get(name) != group:
                yield from group_lines(group_names[name], group, case.units)
                written_groups[name] = group
        yield listed("DATES", [_date(case.start + datetime.timedelta(seconds=round(period.end_time)))])
        before = now
    yield "\nEND\n"


def _completion(case: Case, name: str, well: Well) -> str:
    assert case.model.ijk is not None
    cells, units, phase = case.model.ijk[well.cells] + 1, case.units, (well.injects or "oil").upper()
    group = case.group_names().get(well.group, "G") if isinstance(well, FieldWell) else "G"
    head = name, group, *cells[0, :2], well.reference_depth / units.length, phase, None, None, None
    rows = (
        [name, i, j, k, k, "OPEN", None, index / units.transmissibility, 0.01]
        for (i, j, k), index in zip(cells, well.index, strict=True)
    )
    specification = listed("WELSPECS", [[*head, "YES" if well.crossflow else "NO"]])
    return specification + listed("COMPORD", [[name, "INPUT"]]) + listed("COMPDAT", rows)


def _control(units: UnitSystem, name: str, well: Well) -> list[Item]:
    rates, limit = {key: rate * DAY / units.volume(key) for key, rate in well.rates.items()}, well.pressure_limit
    if well.injects:
        mode = "RATE" if well.injects in rates else "RESV" if rates else "BHP"
        return [
            name,
            well.injects.upper(),
            "OPEN",
            mode,
            rates.get(well.injects),
            rates.get("reservoir"),
            limit / units.pressure,
        ]
    mode = next((mode for mode, key in MODES.items() if key in rates), "BHP")
    return [name, "OPEN", mode, *map(rates.get, MODES.values()), limit / units.pressure]


def _tubing(units: UnitSystem, well: Well, lift_tables: list[tuple[LiftTable, bool]]) -> list[Item]:
    """Give the items that follow a well's bottom-hole limit: its limit at the tubing head, and its table's number."""
    if not (isinstance(well, FieldWell) and well.tubing):
        return []
    limit = well.tubing.pressure_limit
    return [limit and limit / units.pressure, lift_tables.index((well.tubing.table, not well.injects)) + 1]
