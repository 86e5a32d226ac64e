"""The PROPS section: fluids, rock and saturation functions."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from updip.formats.decks.records import Record
from updip.formats.decks.runspec import Runspec
from updip.formats.eclipse.deck_text import DeckText, Keyword
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.simulation.black_oil.model import ThreePhaseOil
from updip.numerics.simulation.fluids import AnyPhase, Fluids, Phase, SaturationTable, TabulatedPhase
from updip.numerics.simulation.units import CENTIPOISE

_CURVES = {
    "SWOF": ("water", "krw", "krow", "pcow"),
    "SGOF": ("gas", "krg", "krog", "pcog"),
    "SWFN": ("water", "krw", "pcow"),
    "SGFN": ("gas", "krg", "pcog"),
    "SGWFN": ("gas", "krg", "krw", "pcog"),
    "SOF2": ("oil", "kro"),
    "SOF3": ("oil", "krow", "krog"),
}
_SOURCES = {"water": ("PVTW",), "oil": ("PVDO", "PVCDO"), "gas": ("PVDG",)}
_RECORDS = {"PVTW": 5, "PVCDO": 5, "ROCK": 6, "DENSITY": 3, "GRAVITY": 3}
_THREE_PHASE_OIL: dict[str, ThreePhaseOil] = {"STONE1": "stone1", "STONE2": "stone2", "STONE": "stone2"}
_MOST_BRANCHES = 1000
_WATER_DENSITY = 999.014
_AIR_DENSITY = 1.2232
_MOST_VALUES = 100_000


@dataclass(frozen=True)
class _Curve:
    keyword: Keyword
    phase: str
    """Whose saturation it is given at."""
    saturation: np.ndarray
    values: np.ndarray


class PropsSection:
    """The section as far as it has been read, without its arrays."""

    def __init__(self, path: Path, runspec: Runspec, notes: Notes) -> None:
        self._path = path
        self._runspec = runspec
        self._notes = notes
        self._records: dict[str, list[Record]] = {}
        self.tables: dict[str, tuple[Keyword, list[np.ndarray]]] = {}
        self.branches: dict[str, tuple[Keyword, list[list[np.ndarray]]]] = {}
        """The records of each table of PVTO and PVTG."""
        self.three_phase_oil: ThreePhaseOil = "default"

    def take(self, deck: DeckText, keyword: Keyword) -> bool:
        """Read a keyword's data, or say that it is none of these. An empty table or record repeats the one before."""
        name = keyword.name
        runspec = self._runspec
        if name in _RECORDS:
            records = self._records[name] = []
            for _ in range(self._rock_tables if name == "ROCK" else runspec.pvt_tables):
                (record := Record.read(deck, keyword)).end_at(_RECORDS[name])
                records.append(record if record.items or not records else records[-1])
        elif name in _CURVES:
            self.tables[name] = keyword, read_tables(deck, keyword, runspec.saturation_tables, len(_CURVES[name]))
        elif name in ("PVDO", "PVDG", "ROCKTAB"):
            count = self._rock_tables if name == "ROCKTAB" else runspec.pvt_tables
            self.tables[name] = keyword, read_tables(deck, keyword, count, width=3)
        elif name == "AQUTAB":
            self.tables[name] = keyword, read_tables(deck, keyword, runspec.influence_tables - 1, width=2)
        elif name in ("PVTO", "PVTG"):
            self.branches[name] = keyword, _read_branches(deck, keyword, runspec.pvt_tables)
        elif name in ("ROCKOPTS", "SCALECRS", "EHYSTR"):
            self._records[name] = [Record.read(deck, keyword)]
        elif name in _THREE_PHASE_OIL:
            self.three_phase_oil = _THREE_PHASE_OIL[name]
        elif name == "TRACER":
            for record in Record.read_all(deck, keyword):
                record.choice(2, ["WAT"])
                runspec.tracers.append(record.text(1))
        else:
            return False
        return True

    def single(self, name: str) -> Record:
        """Give a keyword's one record, which has only defaults if the keyword is missing."""
        return self._records[name][0] if name in self._records else Record(Keyword(name, str(self._path)), [])

    @property
    def has_three_points(self) -> bool:
        """Whether the relative permeabilities are scaled through three points."""
        return self.single("SCALECRS").choice(1, ["YES", "NO"], "NO") == "YES"

    @property
    def rock_regions(self) -> str:
        """The region array that gives each cell its table of ROCK or ROCKTAB."""
        options = self.single("ROCKOPTS")
        options.choice(1, ["PRESSURE"], "PRESSURE")
        options.choice(2, ["NOSTORE"], "NOSTORE")
        default = "ROCKNUM" if "ROCKCOMP" in self._runspec.options else "PVTNUM"
        return options.choice(3, ["PVTNUM", "SATNUM", "ROCKNUM"], default)

    @property
    def _rock_tables(self) -> int:
        runspec = self._runspec
        counts = {"SATNUM": runspec.saturation_tables, "ROCKNUM": runspec.rock_tables}
        return counts.get(self.rock_regions) or runspec.pvt_tables

    def rock_compressibilities(self) -> list[tuple[float, float]]:
        """Give each table's compressibility and its reference pressure, from ROCK."""
        if "ROCK" not in self._records:
            self._notes.assume(f"{self._path.name}: has no ROCK, so its rock is incompressible.")
        unit = self._runspec.units.pressure
        records = self._records.get("ROCK", [self.single("ROCK")] * self._rock_tables)
        return [(each.number(2, 0, least=0) / unit, each.number(1, 101_325 / unit) * unit) for each in records]

    def sources_of(self, name: str) -> list[str]:
        """List the keywords that describe a phase with nothing in solution."""
        return [each for each in _SOURCES[name] if each in self._records or each in self.tables]

    def has_curve(self, name: str) -> bool:
        """Tell whether a table gives the curve of this name, such as "krw" or "pcog"."""
        return bool(self._find(name, 0))

    def phase(self, name: str, region: int) -> AnyPhase:
        """Give a phase that has nothing in solution."""
        units = self._runspec.units
        density = self.density(name, region)
        given = self.sources_of(name)
        if len(given) != 1:
            raise InputError(f"{self._path}: its {name} needs just one of {', '.join(_SOURCES[name])} in PROPS.")
        if given[0] in self._records:
            record = self._records[given[0]][region]
            return Phase(
                name,
                density,
                viscosity=record.positive(4, 0.5 if name == "water" else None) * CENTIPOISE,
                volume_factor=record.positive(2, 1),
                compressibility=record.number(3, 4e-10 * units.pressure if name == "water" else None, 0)
                / units.pressure,
                reference_pressure=record.number(1) * units.pressure,
                viscosibility=record.number(5, 0) / units.pressure,
            )
        keyword, tables = self.tables[given[0]]
        with refusing(keyword, region):
            scaled = tables[region] * [units.pressure, units.liquid / units.volume(name), CENTIPOISE]
            return TabulatedPhase(name, density, *scaled.T)

    def fluids(self, pair: tuple[str, str], has_connate: bool) -> list[Fluids]:
        """Give each region's fluids for the two-phase engine."""
        fluids = []
        for region, rock in enumerate(self.rock_compressibilities()):
            connate = self.phase("water", region) if has_connate else None
            fluids.append(Fluids(self.phase(pair[0], region), self.phase(pair[1], region), *rock, connate))
        return fluids

    def connate_water(self) -> np.ndarray:
        """The lowest water saturation of each table."""
        return np.array([self.curve("krw", n).saturation[0] for n in range(self._runspec.saturation_tables)])

    def curves(self, pair: tuple[str, str], connate: np.ndarray | None = None) -> list[SaturationTable]:
        """Saturations become shares of the pores that `connate` water, by table, leaves."""
        count = self._runspec.saturation_tables
        return [self._pair(pair, n, 0 if connate is None else connate[n]) for n in range(count)]

    def _pair(self, pair: tuple[str, str], region: int, connate: float) -> SaturationTable:
        wetting, other = ({"water": "krw", "gas": "krg"}.get(name) for name in pair)
        curves = [self.curve(wetting or "krog", region), self.curve(other or "krow", region)]
        pressures = [name for name, phase in (("pcow", "water"), ("pcog", "gas")) if phase in pair]
        curves += [curve for name in pressures for curve in self._find(name, region)]
        knots = [each.saturation / (1 - connate) for each in curves]
        knots = [(own if each.phase == pair[0] else 1 - own).round(12) for own, each in zip(knots, curves, strict=True)]
        # The table of the water, or else that of the gas, decides the saturations on either side of a contact.
        ends = knots[0 if pair[0] == "water" else 1]
        saturation = np.unique(np.concatenate(knots).clip(max(ends.min(), 0), min(ends.max(), 1)))
        first, second, *capillary = (
            np.interp(saturation, np.sort(own), each.values[np.argsort(own)])
            for own, each in zip(knots, curves, strict=True)
        )
        with refusing(curves[0].keyword, region):
            return SaturationTable(saturation, first, second, np.sum(capillary, axis=0) * self._runspec.units.pressure)

    def _find(self, name: str, region: int) -> list[_Curve]:
        return [
            _Curve(keyword, columns[0], tables[region][:, 0], tables[region][:, n])
            for keyword, tables in self.tables.values()
            for columns in [_CURVES.get(keyword.name, ())]
            for n, column in enumerate(columns)
            if n and name.startswith(column)
        ]

    def curve(self, name: str, region: int) -> _Curve:
        """Find the one column that gives a curve."""
        if len(found := self._find(name, region)) != 1:
            sources = [keyword for keyword, columns in _CURVES.items() if any(map(name.startswith, columns[1:]))]
            raise InputError(f"{self._path}: PROPS must give {name} in just one of {', '.join(sources)}.")
        return found[0]

    def density(self, name: str, region: int) -> float:
        """Give a phase's density at the surface."""
        item = ("oil", "water", "gas").index(name) + 1
        if "DENSITY" in self._records:
            unit = self._runspec.units.density
            return self._records["DENSITY"][region].positive(item, (600, _WATER_DENSITY, 1)[item - 1] / unit) * unit
        if "GRAVITY" not in self._records:
            raise InputError(f"{self._path}: PROPS has neither DENSITY nor GRAVITY. Add one.")
        gravity = self._records["GRAVITY"][region].positive(item, (45.5, 1, 0.7773)[item - 1])
        return (_WATER_DENSITY * 141.5 / (131.5 + gravity), _WATER_DENSITY * gravity, _AIR_DENSITY * gravity)[item - 1]


def read_tables(deck: DeckText, keyword: Keyword, count: int, width: int, least_rows: int = 2) -> list[np.ndarray]:
    """Read tables of so many columns. An empty one repeats the one before it."""
    tables: list[np.ndarray] = []
    for number in range(1, count + 1):
        values = deck.array(keyword, _MOST_VALUES)
        if tables and not values.size:
            tables.append(tables[-1])
        elif values.size % width or values.size < least_rows * width:
            rows = "two or more rows" if least_rows > 1 else "made of rows"
            raise keyword.refuse(f"has a table of {values.size} values, which is not {rows} of {width}")
        else:
            tables.append(_table(keyword, number, values.reshape(-1, width)))
    return tables


def _read_branches(deck: DeckText, keyword: Keyword, count: int) -> list[list[np.ndarray]]:
    """Read the tables of PVTO or PVTG, each of which has records up to an empty one."""
    tables: list[list[np.ndarray]] = []
    for _ in range(count):
        records: list[np.ndarray] = []
        while len(records) < _MOST_BRANCHES and (values := deck.array(keyword, _MOST_VALUES)).size:
            if values.size % 3 != 1 or values.size < 4 or np.isnan(values).any():
                raise Keyword(keyword.name, deck.place).refuse(
                    "needs one value and then rows of three, with no defaults"
                )
            records.append(values)
        tables.append(records if records or not tables else tables[-1])
    return tables


def _table(keyword: Keyword, number: int, table: np.ndarray) -> np.ndarray:
    """Check a table. A default is interpolated down its column, and at an end it repeats the nearest value."""
    rises = np.diff(table[:, 0], prepend=-np.inf) > 0
    if not rises.all():
        raise keyword.refuse(
            f"table {number} needs a first value in row {rises.argmin() + 1} above that in the row before"
        )
    if np.isnan(table).all(axis=0).any():
        raise keyword.refuse(f"table {number} has only defaults in column {np.isnan(table).all(axis=0).argmax() + 1}")
    if keyword.name in _CURVES and not 0 <= table[0, 0] < table[-1, 0] <= 1 + 1e-6:
        raise keyword.refuse("has a saturation outside 0 to 1")
    for column in table.T[1:]:
        known = ~np.isnan(column)
        column[:] = np.interp(table[:, 0], table[known, 0], column[known])
    return table


@contextmanager
def refusing(keyword: Keyword, region: int) -> Iterator[None]:
    """Turn what is wrong with a table's values into an error that names the table."""
    try:
        yield
    except ValueError as error:
        raise keyword.refuse(f"table {region + 1} {error}") from None
