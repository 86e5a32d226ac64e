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
KEYWORDS = (*_RECORDS, *_CURVES, "PVDO", "PVDG")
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
    def __init__(self, path: Path, runspec: Runspec, notes: Notes) -> None:
        self._path, self._runspec, self._notes = path, runspec, notes
        self._tables: dict[str, tuple[Keyword, list[np.ndarray]]] = {}
        self._records: dict[str, list[Record]] = {}

    def take(self, deck: DeckText, keyword: Keyword) -> bool:
        """An empty table or record repeats the one before it."""
        name = keyword.name
        if name in _RECORDS:
            records = self._records[name] = []
            for _ in range(self._runspec.pvt_tables):
                (record := Record.read(deck, keyword)).end_at(_RECORDS[name])
                records.append(record if record.items or not records else records[-1])
        elif name in (*_CURVES, "PVDO", "PVDG"):
            tables: list[np.ndarray] = []
            for _ in range(self._runspec.saturation_tables if name in _CURVES else self._runspec.pvt_tables):
                values = deck.array(keyword, _MOST_VALUES)
                tables.append(tables[-1] if tables and not values.size else _table(keyword, len(tables) + 1, values))
            self._tables[name] = keyword, tables
        else:
            return False
        return True

    def phase(self, name: str, region: int) -> AnyPhase:
        units, density = self._runspec.units, self._density(name, region)
        given = [each for each in _SOURCES[name] if each in self._records or each in self._tables]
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
        keyword, tables = self._tables[given[0]]
        with _refusing(keyword, region):
            scaled = tables[region] * [units.pressure, units.liquid / units.volume(name), CENTIPOISE]
            return TabulatedPhase(name, density, *scaled.T)

    def fluids(self, pair: tuple[str, str], has_connate: bool) -> list[Fluids]:
        if "ROCK" not in self._records:
            self._notes.assume(f"{self._path.name}: has no ROCK, so its rock is incompressible.")
        fluids, unit = [], self._runspec.units.pressure
        for region in range(self._runspec.pvt_tables):
            rock = self._records["ROCK"][region] if "ROCK" in self._records else Record(Keyword("ROCK", ""), [])
            squeeze = rock.number(2, 0, least=0) / unit, rock.number(1, 101_325 / unit) * unit
            connate = self.phase("water", region) if has_connate else None
            fluids.append(Fluids(self.phase(pair[0], region), self.phase(pair[1], region), *squeeze, connate))
        return fluids

    def connate_water(self) -> np.ndarray:
        """The lowest water saturation of each table."""
        return np.array([self._curve("krw", n).saturation[0] for n in range(self._runspec.saturation_tables)])

    def curves(self, pair: tuple[str, str], connate: np.ndarray | None = None) -> list[SaturationTable]:
        """Saturations become shares of the pores that `connate` water, by table, leaves."""
        count = self._runspec.saturation_tables
        return [self._pair(pair, n, 0 if connate is None else connate[n]) for n in range(count)]

    def _pair(self, pair: tuple[str, str], region: int, connate: float) -> SaturationTable:
        wetting, other = ({"water": "krw", "gas": "krg"}.get(name) for name in pair)
        curves = [self._curve(wetting or "krog", region), self._curve(other or "krow", region)]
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
        with _refusing(curves[0].keyword, region):
            return SaturationTable(saturation, first, second, np.sum(capillary, axis=0) * self._runspec.units.pressure)

    def _find(self, name: str, region: int) -> list[_Curve]:
        return [
            _Curve(keyword, columns[0], tables[region][:, 0], tables[region][:, n])
            for keyword, tables in self._tables.values()
            for columns in [_CURVES.get(keyword.name, ())]
            for n, column in enumerate(columns)
            if n and name.startswith(column)
        ]

    def _curve(self, name: str, region: int) -> _Curve:
        if len(found := self._find(name, region)) != 1:
            sources = [keyword for keyword, columns in _CURVES.items() if any(map(name.startswith, columns[1:]))]
            raise InputError(f"{self._path}: PROPS must give {name} in just one of {', '.join(sources)}.")
        return found[0]

    def _density(self, name: str, region: int) -> float:
        item = ("oil", "water", "gas").index(name) + 1
        if "DENSITY" in self._records:
            unit = self._runspec.units.density
            return self._records["DENSITY"][region].positive(item, (600, _WATER_DENSITY, 1)[item - 1] / unit) * unit
        if "GRAVITY" not in self._records:
            raise InputError(f"{self._path}: PROPS has neither DENSITY nor GRAVITY. Add one.")
        gravity = self._records["GRAVITY"][region].positive(item, (45.5, 1, 0.7773)[item - 1])
        return (_WATER_DENSITY * 141.5 / (131.5 + gravity), _WATER_DENSITY * gravity, _AIR_DENSITY * gravity)[item - 1]


def _table(keyword: Keyword, number: int, values: np.ndarray) -> np.ndarray:
    """Check a table. A default is interpolated down its column, and at an end it repeats the nearest value."""
    width = len(_CURVES.get(keyword.name, "PBV"))
    if values.size % width or values.size < 2 * width:
        raise keyword.refuse(f"has a table of {values.size} values, which is not two or more rows of {width}")
    table = values.reshape(-1, width)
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
def _refusing(keyword: Keyword, region: int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise keyword.refuse(f"table {region + 1} {error}") from None
