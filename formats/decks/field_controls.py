"""The schedule's keywords for groups, guide rates, economic limits, and the exchange of gas between the phases."""

from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Literal

import numpy as np

from updip.formats.decks.lift_tables import ratio_unit
from updip.formats.decks.records import Record
from updip.formats.decks.runspec import Runspec
from updip.formats.decks.unit_systems import UnitSystem
from updip.formats.decks.well_controls import MODES, rate_of
from updip.formats.eclipse.deck_text import DeckText, Keyword
from updip.formats.notes import Notes
from updip.numerics.simulation.black_oil.groups import FORMULA_RATIOS
from updip.numerics.simulation.black_oil.schedule import (
    FIELD,
    EconomicLimits,
    Exchange,
    Group,
    GuideFormula,
    GuideRate,
    Injection,
    Retest,
    Workover,
)
from updip.numerics.simulation.units import DAY

_GUIDE_PHASES = {"OIL": "oil", "WAT": "water", "GAS": "gas", "LIQ": "liquid", "RES": "reservoir"}
_WORKOVERS: dict[str, Workover] = {"NONE": "none", "CON": "connection", "+CON": "connection and below", "WELL": "well"}
_TEST_REASONS = {"P": "lift", "E": "economic", "G": "group", "C": "completion"}
_PRODUCTION_ITEMS = {"ORAT": 3, "WRAT": 4, "GRAT": 5, "LRAT": 6, "RESV": 14}
_PROCEDURE_ITEMS = {"WRAT": 11, "GRAT": 12, "LRAT": 13}
"""The items that say what happens when one limit is exceeded, in place of item 7."""
_INJECTION_ITEMS = {"RATE": 4, "RESV": 5, "REIN": 6, "VREP": 7}
_SOURCE_ITEMS = {6: 11, 7: 12}
"""The item that names the group whose production is reinjected, and whose voidage is replaced."""


class FieldControls:
    """What holds for the field and its groups, as far as the schedule has been read."""

    def __init__(self, runspec: Runspec) -> None:
        self._runspec = runspec
        self.groups: dict[str, Group] = {FIELD: Group()}
        self.guide_formula: GuideFormula | None = None
        self.exchange = Exchange()

    def take(self, deck: DeckText, keyword: Keyword) -> bool:
        """Read a keyword's data, or say that it is none of these."""
        if keyword.name == "GRUPTREE":
            for record in Record.read_all(deck, keyword):
                self._adopt(record)
        elif keyword.name in ("GCONPROD", "GCONINJE", "GEFAC", "GECON"):
            for record in Record.read_all(deck, keyword):
                for name in self._matching(record):
                    self.groups[name] = self._changed(name, record)
        elif keyword.name == "GUIDERAT":
            self.guide_formula = _guide_formula(Record.read(deck, keyword), self._runspec.units)
        elif keyword.name in ("DRSDT", "DRVDT", "VAPPARS"):
            self.exchange = self._exchange(Record.read(deck, keyword))
        else:
            return False
        return True

    def introduce(self, name: str) -> None:
        """Put a group under the field, unless it has a place."""
        self.groups.setdefault(name, Group())

    def _adopt(self, record: Record) -> None:
        child = record.text(1)
        ancestor = parent = record.text(2) or FIELD
        self.introduce(child)
        self.introduce(parent)
        while ancestor not in (FIELD, child):
            ancestor = self.groups[ancestor].parent
        if ancestor == child:
            raise record.refuse(f"makes {child} a part of itself")
        self.groups[child] = replace(self.groups[child], parent=parent)

    def _matching(self, record: Record) -> list[str]:
        pattern = record.text(1)
        names = [name for name in self.groups if name == pattern or (name != FIELD and fnmatchcase(name, pattern))]
        if not names:
            raise record.refuse(f"names {pattern!r}, which fits no group that WELSPECS or GRUPTREE has introduced")
        return names

    def _changed(self, name: str, record: Record) -> Group:
        group = self.groups[name]
        units = self._runspec.units
        if record.keyword.name == "GEFAC":
            return replace(group, efficiency=efficiency_of(record))
        if record.keyword.name == "GECON":
            return replace(group, economic_limits=economic_limits(record, units))
        if record.keyword.name == "GCONINJE":
            phase = record.choice(2, ["WATER", "OIL", "GAS"]).lower()
            return replace(group, injection={**group.injection, phase: self._injection(record, phase)})
        guide_rate = None
        if record.number(9, 0) > 0 or record.text(10):
            measure = _GUIDE_PHASES[record.choice(10, _GUIDE_PHASES)]
            guide_rate = GuideRate(measure, rate_of(record, 9, measure, units) or None)
        follows_parent = record.choice(8, ["YES", "NO"], "YES") == "YES"
        return replace(group, production=self._production(record), follows_parent=follows_parent, guide_rate=guide_rate)

    def _production(self, record: Record) -> dict[str, float]:
        """Read GCONPROD's target, and those of its other limits that are to be kept by cutting the rates."""
        mode = record.choice(2, ["NONE", "FLD", *_PRODUCTION_ITEMS], "NONE")
        limits = {}
        for name, item in _PRODUCTION_ITEMS.items():
            if name == mode:
                record.number(item)  # The target must be given.
            elif not _is_kept_by_cutting(record, name):
                continue
            limits[MODES[name]] = rate_of(record, item, MODES[name], self._runspec.units)
        return limits

    def _injection(self, record: Record, phase: str) -> Injection:
        mode = record.choice(3, ["NONE", "FLD", *_INJECTION_ITEMS], "NONE")
        if mode in _INJECTION_ITEMS:
            record.number(_INJECTION_ITEMS[mode])
        if record.optional(9) or record.text(10):
            raise record.keyword.unsupported("sets a guide rate of the group's own in item 9, which is not supported")
        follows_parent = record.choice(8, ["YES", "NO"], "YES") == "YES"
        own_name = record.text(1)
        sources = {record.text(source) or own_name for share, source in _SOURCE_ITEMS.items() if record.text(share)}
        source = min(sources, default=own_name)
        if len(sources) > 1 or (source != own_name and source not in self.groups):
            raise record.refuse("must take its reinjection and its voidage from one group that has been introduced")
        given = ((4, phase), (5, "reservoir"))
        rates = {name: rate_of(record, item, name, self._runspec.units) for item, name in given if record.text(item)}
        reinjection = record.number(6, least=0) if record.text(6) else None
        replacement = record.number(7, least=0) if record.text(7) else None
        return Injection(rates, reinjection, replacement, None if source == own_name else source, follows_parent)

    def _exchange(self, record: Record) -> Exchange:
        """Read a limit on Rs or Rv. VAPPARS and the other two replace each other."""
        gas_per_oil = ratio_unit("GOR", self._runspec.units)
        if record.keyword.name == "VAPPARS":
            return Exchange(exponents=(record.number(2, least=0), record.number(1, least=0)))
        exchange = replace(self.exchange, exponents=(0.0, 0.0))
        if record.keyword.name == "DRVDT":
            return replace(exchange, vaporisation=record.number(1, least=0) / gas_per_oil / DAY)
        only_beside_free_gas = record.choice(2, ["ALL", "FREE"], "ALL") == "FREE"
        dissolution = record.number(1, least=0) * gas_per_oil / DAY
        return replace(exchange, dissolution=dissolution, only_beside_free_gas=only_beside_free_gas)


def _is_kept_by_cutting(record: Record, limit: str) -> bool:
    """Tell whether GCONPROD gives a limit beside its target, and has the rates cut when that is exceeded."""
    if not record.text(_PRODUCTION_ITEMS[limit]):
        return False
    if limit == "RESV":
        return True
    has_own_procedure = limit in _PROCEDURE_ITEMS and record.text(_PROCEDURE_ITEMS[limit])
    procedure_item = _PROCEDURE_ITEMS[limit] if has_own_procedure else 7
    return record.choice(procedure_item, ["NONE", "RATE"], "NONE") == "RATE"


def efficiency_of(record: Record) -> float:
    """Read WEFAC or GEFAC."""
    if (efficiency := record.positive(2, 1)) > 1:
        raise record.refuse(f"gives {record.text(1)} an efficiency above 1")
    return efficiency


def economic_limits(record: Record, units: UnitSystem) -> EconomicLimits | None:
    """Read WECON or GECON. A limit of zero is none."""
    record.choice(8, ["NO"], "NO")
    rate_items = {"oil": 2, "gas": 3}
    ratio_items = {"WCT": 4, "GOR": 5, "WGR": 6}
    if record.keyword.name == "WECON":
        rate_items["liquid"] = 14
        ratio_items["GLR"] = 13
        record.choice(10, ["RATE"], "RATE")
        record.forbid(11, "a second limit on the water cut")
        record.forbid(16, "a limit on the reservoir rate")
        if record.text(9).strip("'"):
            raise record.keyword.unsupported("names a well to open in item 9, which is not supported")
    else:
        record.forbid(9, "a limit on the number of wells")
    least = {
        name: rate_of(record, item, name, units) for name, item in rate_items.items() if record.number(item, 0) > 0
    }
    most = {
        name: record.number(item) * ratio_unit(name, units)
        for name, item in ratio_items.items()
        if record.number(item, 0) > 0
    }
    return EconomicLimits(least, most, _WORKOVERS[record.choice(7, _WORKOVERS, "NONE")]) if least or most else None


def retest_of(record: Record, notes: Notes) -> Retest | None:
    """Read WTEST."""
    letters = record.text(3).upper()
    if set(letters) - {*_TEST_REASONS, "D"}:
        raise record.refuse(f"has {letters!r} as item 3, which must be made of the letters P, E, G, D and C")
    if record.optional(5):
        notes.warn(
            f"{record.keyword.place}: WTEST's start-up time is ignored. A well that passes opens at its full rate."
        )
    reasons = frozenset(reason for letter, reason in _TEST_REASONS.items() if letter in letters)
    return Retest(record.positive(2) * DAY, reasons, record.whole(4, 0) or np.inf) if reasons else None


def guide_rate_of(record: Record, injects: str | None, units: UnitSystem) -> GuideRate:
    """Read a well's guide rate from WGRUPCON."""
    factor = record.number(5, 1, least=0)
    if record.number(3, -1) <= 0:
        return GuideRate("oil", None, factor)
    measure = (_GUIDE_PHASES | {"RAT": injects or "water"})[record.choice(4, [*_GUIDE_PHASES, "RAT"])]
    return GuideRate(measure, rate_of(record, 3, measure, units), factor)


def _guide_formula(record: Record, units: UnitSystem) -> GuideFormula | None:
    measures: dict[str, Literal["oil", "liquid", "gas"]] = {"OIL": "oil", "LIQ": "liquid", "GAS": "gas"}
    phase = record.choice(2, [*measures, "NONE"], "NONE")
    if phase == "NONE":
        return None
    a, b, c, d, e, f = (record.number(item, 0) for item in range(3, 9))
    water_ratio, gas_ratio = FORMULA_RATIOS[measures[phase]]
    return GuideFormula(
        measures[phase],
        (a, b, c, d, e, f),
        (units.volume(measures[phase]) / DAY, ratio_unit(water_ratio, units), ratio_unit(gas_ratio, units)),
        interval=record.number(1, 0, least=0) * DAY,
        may_rise=record.choice(9, ["YES", "NO"], "YES") == "YES",
        damping=record.positive(10, 1),
    )
