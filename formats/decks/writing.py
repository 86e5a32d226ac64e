"""Writing a model of oil and water as one self-contained deck."""

import datetime
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from updip.formats.decks.runspec import MONTHS
from updip.formats.decks.unit_systems import METRIC, UnitSystem
from updip.formats.decks.well_controls import MODES
from updip.formats.eclipse.deck_text import deck_name
from updip.formats.eclipse.grdecl import write_array, write_cells
from updip.formats.eclipse.grid_file import GridFile
from updip.numerics.simulation.equilibration import Equilibrium
from updip.numerics.simulation.fluids import AnyPhase, Phase
from updip.numerics.simulation.model import Model, Period, Well
from updip.numerics.simulation.units import CENTIPOISE, DAY

Item = float | str | None


@dataclass(frozen=True)
class BlackOil:
    """Three phases, in place of the model's own fluids and curves."""

    props: str
    """The text of the PROPS section."""
    units: UnitSystem
    dissolved_gas: float
    """Surface gas over surface oil, at the start."""
    gas_contact_depth: float
    redissolves: bool


@dataclass(frozen=True)
class Case:
    """The model's cells are the grid's active ones, and it has their `ijk`."""

    grid: GridFile
    model: Model
    equilibrium: Equilibrium
    schedule: Sequence[Period]
    start: datetime.datetime
    black_oil: BlackOil | None = None

    @property
    def units(self) -> UnitSystem:
        return self.black_oil.units if self.black_oil else METRIC

    def deck_names(self) -> dict[str, str]:
        """Of the wells, as a deck allows them."""
        names = list({well.name: None for period in self.schedule for well in period.wells})
        safe = [deck_name(name) for name in names]
        safe = safe if len(set(safe)) == len(safe) else [f"W{number}" for number in range(1, len(safe) + 1)]
        return dict(zip(names, safe, strict=True))


def write_deck(path: Path, case: Case) -> None:
    grid, metres = case.grid.grid, case.units.length
    with path.open("w", encoding="utf-8") as file:
        file.writelines(opening_lines(case, "OIL\nWATER\n" + "GAS\nDISGAS\n" * bool(case.black_oil)))
        file.write("\nGRID\n")
        write_cells(
            file, replace(case.grid, grid=replace(grid, pillars=grid.pillars / metres, corners=grid.corners / metres))
        )
        file.writelines(["\nPROPS\n", case.black_oil.props, "\n"] if case.black_oil else _props(case.model))
        if len(case.model.curves) > 1:
            regions = np.ones(grid.shape, int)
            regions[grid.active] += case.model.rock_region
            file.write("\nREGIONS\n")
            write_array(file, "SATNUM", regions.ravel("F"), "d")
        file.writelines(_solution(case))
        file.write("\nSUMMARY\n" + summary_requests(has_gas=case.black_oil is not None))
        file.writelines(schedule_lines(case))


def summary_requests(has_gas: bool) -> str:
    """The lines of a SUMMARY section that ask for the field's and every well's vectors."""
    letters = "OWG" if has_gas else "OW"
    flows = [f"{phase}P{kind}" for phase in (*letters, "L") for kind in "RT"]
    flows += [*(f"{phase}I{kind}" for phase in letters[1:] for kind in "RT"), "WCT", *["GOR"] * has_gas]
    field = [*(f"F{name}\n" for name in (*flows, "PR")), *(f"F{phase}IP\n" for phase in letters)]
    return "".join([*field, *(f"W{name}\n/\n" for name in (*flows, "BHP"))])


def _line(items: Iterable[Item]) -> str:
    return " " + " ".join("1*" if x is None else f"'{x}'" if isinstance(x, str) else f"{x:.10g}" for x in items)


def record(name: str, *items: Item) -> str:
    return f"\n{name}\n{_line(items)} /\n"


def _list(name: str, records: Iterable[Iterable[Item]]) -> str:
    lines = "".join(f"{_line(each)} /\n" for each in records)
    return f"\n{name}\n{lines}/\n" if lines else ""


def tables(name: str, tables: Iterable[np.ndarray]) -> str:
    return f"\n{name}\n" + "".join("".join(f"{_line(row)}\n" for row in table) + "/\n" for table in tables)


def _date(date: datetime.datetime) -> list[Item]:
    return [date.day, MONTHS[date.month - 1], date.year, *[f"{date:%H:%M:%S}"] * (date.time() != datetime.time())]


def opening_lines(case: Case, phases: str) -> Iterator[str]:
    """The RUNSPEC section."""
    model, names = case.model, case.deck_names()
    yield "-- Written by Updip.\n"
    yield from (f"-- {short} is the well {name!a:.80}.\n" for name, short in names.items() if short != name)
    yield "\nRUNSPEC\n" + record("DIMENS", *case.grid.grid.shape)
    yield f"\n{phases}{case.units.name}\nUNIFOUT\n"
    yield record("START", *_date(case.start)) + record("EQLDIMS", 1)
    rows = max([200, *(each.saturation.size for each in model.curves)])
    yield record("TABDIMS", len(model.curves), 1, rows, 200, None, 200)
    perforations = max((well.cells.size for period in case.schedule for well in period.wells), default=1)
    yield record("WELLDIMS", len(names), perforations, 1, len(names))
    if case.grid.faults is not None and case.grid.faults.any():
        yield record("FAULTDIM", int(np.count_nonzero(case.grid.faults)))
    if model.aquifers:
        yield record(
            "AQUDIMS", None, None, None, None, len(model.aquifers), max(each.cells.size for each in model.aquifers)
        )


def _props(model: Model) -> Iterator[str]:
    (fluids,), bar = model.fluids, METRIC.pressure
    yield "\nPROPS\n" + _phase("PVTW", fluids.wetting) + _phase("PVCDO", fluids.non_wetting)
    yield record("DENSITY", fluids.non_wetting.surface_density, fluids.wetting.surface_density, 1)
    yield record("ROCK", fluids.rock_reference_pressure / bar, fluids.rock_compressibility * bar)
    yield tables(
        "SWOF", (np.c_[x.saturation, x.wetting, x.non_wetting, x.capillary_pressure / bar] for x in model.curves)
    )


def _phase(keyword: str, phase: AnyPhase) -> str:
    bar = METRIC.pressure
    if not isinstance(phase, Phase):
        return tables("PVDO", [np.c_[phase.pressure / bar, phase.volume_factor, phase.viscosity / CENTIPOISE]])
    items = phase.volume_factor, phase.compressibility * bar, phase.viscosity / CENTIPOISE, phase.viscosibility * bar
    return record(keyword, phase.reference_pressure / bar, *items)


def _solution(case: Case) -> Iterator[str]:
    rest, model, gas, units = case.equilibrium, case.model, case.black_oil, case.units
    length, pressure = units.length, units.pressure
    water = rest.contact_depth / length, rest.contact_capillary_pressure / pressure
    upper = (gas.gas_contact_depth / length, 0, 1, 0) if gas else (None,) * 4
    yield "\nSOLUTION\n"
    yield record(
        "EQUIL", rest.datum_depth / length, rest.datum_pressure / pressure, *water, *upper, -(rest.slices // 2)
    )
    if gas:
        depths = np.array([model.depth.min() - 1000, model.depth.max() + 1000]) / length
        yield tables("RSVD", [np.c_[depths, [gas.dissolved_gas * units.liquid / units.gas] * 2]])
    assert model.ijk is not None
    tanks, faces, compressibility = list[list[Item]](), list[list[Item]](), 1e-9
    for number, each in enumerate(model.aquifers, start=1):
        start = None if each.pressure is None else each.pressure / pressure
        size = each.capacity / compressibility / units.liquid, compressibility * pressure
        tanks.append([number, each.depth / length, start, *size, each.productivity * DAY * pressure / units.liquid])
        for cell, share in zip(model.ijk[each.cells] + 1, each.share, strict=True):
            faces.append([number, *np.repeat(cell, 2), "K+", share, 1, "YES"])
    yield _list("AQUFETP", tanks) + _list("AQUANCON", faces)


def schedule_lines(case: Case) -> Iterator[str]:
    """A well keeps the perforations with which it first opens."""
    names, known, before = case.deck_names(), set[str](), dict[str, list[Item]]()
    yield "\nSCHEDULE\n" + record("DRSDT", 0) * bool(case.black_oil and not case.black_oil.redissolves)
    for period in case.schedule:
        yield from (_completion(case, names[well.name], well) for well in period.wells if well.name not in known)
        known |= {well.name for well in period.wells}
        now = {well.name: _control(case.units, names[well.name], well) for well in period.wells}
        yield _list("WELOPEN", ([names[name], "SHUT"] for name in before if name not in now))
        changed = [well for well in period.wells if now[well.name] != before.get(well.name)]
        yield _list("WCONPROD", (now[well.name] for well in changed if not well.injects))
        yield _list("WCONINJE", (now[well.name] for well in changed if well.injects))
        yield _list("DATES", [_date(case.start + datetime.timedelta(seconds=round(period.end_time)))])
        before = now
    yield "\nEND\n"


def _completion(case: Case, name: str, well: Well) -> str:
    assert case.model.ijk is not None
    cells, units, phase = case.model.ijk[well.cells] + 1, case.units, (well.injects or "oil").upper()
    head = name, "G", *cells[0, :2], well.reference_depth / units.length, phase, None, None, None
    rows = (
        [name, i, j, k, k, "OPEN", None, index / units.transmissibility, 0.01]
        for (i, j, k), index in zip(cells, well.index, strict=True)
    )
    specification = _list("WELSPECS", [[*head, "YES" if well.crossflow else "NO"]])
    return specification + _list("COMPORD", [[name, "INPUT"]]) + _list("COMPDAT", rows)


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
