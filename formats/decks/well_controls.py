"""The records that say how a well is run."""

from dataclasses import dataclass, field, replace

from updip.formats.decks.records import Record
from updip.formats.decks.unit_systems import UnitSystem
from updip.formats.notes import Notes
from updip.numerics.simulation.units import BAR, DAY

MODES = {"ORAT": "oil", "WRAT": "water", "GRAT": "gas", "LRAT": "liquid", "RESV": "reservoir"}
STATUSES = ("OPEN", "STOP", "SHUT")
_LOWEST_PRESSURE = 1.01325 * BAR
_HIGHEST_PRESSURE = 6895 * BAR


@dataclass(frozen=True)
class Control:
    """A control is a well's status and limits, in SI units."""

    status: str
    injects: str | None
    pressure_limit: float
    rates: dict[str, float] = field(default_factory=dict)
    voidage_of: dict[str, float] = field(default_factory=dict)
    is_history: bool = False


def producer(record: Record, units: UnitSystem, _before: Control | None, _notes: Notes) -> Control:
    """Read WCONPROD."""
    status = record.choice(2, STATUSES, "OPEN")
    rates = {name: _rate(record, item, name, units) for item, name in enumerate(MODES.values(), 4) if record.text(item)}
    if status == "OPEN" or record.text(3):
        _require_target(record, MODES.get(record.choice(3, [*MODES, "BHP"])), rates)
    _refuse_tubing(record, 10)
    return Control(status, None, max(record.number(9, 0, least=0) * units.pressure, 0) or _LOWEST_PRESSURE, rates)


def injector(record: Record, units: UnitSystem, _before: Control | None, _notes: Notes) -> Control:
    """Read WCONINJE."""
    phase, status = _phase(record), record.choice(3, STATUSES, "OPEN")
    rates = {
        name: _rate(record, item, name, units) for item, name in ((5, phase), (6, "reservoir")) if record.text(item)
    }
    if status == "OPEN" or record.text(4):
        _require_target(
            record, {"RATE": phase, "RESV": "reservoir"}.get(record.choice(4, ["RATE", "RESV", "BHP"])), rates
        )
    _refuse_tubing(record, 8)
    record.forbid(10, "a dissolved fluid")
    return Control(status, phase, record.positive(7, _HIGHEST_PRESSURE / units.pressure) * units.pressure, rates)


def past_producer(record: Record, units: UnitSystem, before: Control | None, _notes: Notes) -> Control:
    """Read WCONHIST. A pressure limit that WELTARG gave to the history stays."""
    status = record.choice(2, STATUSES, "OPEN")
    mode = record.choice(3, [*MODES, "BHP"], "" if status == "OPEN" else "LRAT")
    seen = {name: _rate(record, item, name, units) for item, name in enumerate(("oil", "water", "gas"), 4)}
    limit = before.pressure_limit if before and before.is_history and not before.injects else _LOWEST_PRESSURE
    if mode == "BHP":
        return Control(status, None, record.positive(10) * units.pressure)
    if mode == "RESV":
        return Control(status, None, limit, voidage_of=seen, is_history=True)
    rate = (seen | {"liquid": seen["oil"] + seen["water"]})[MODES[mode]]
    return Control(status, None, limit, {MODES[mode]: rate}, is_history=True)


def past_injector(record: Record, units: UnitSystem, before: Control | None, _notes: Notes) -> Control:
    """Read WCONINJH."""
    phase, status = _phase(record), record.choice(3, STATUSES, "OPEN")
    if record.choice(12, ["RATE", "BHP"], "RATE") == "BHP":
        return Control(status, phase, record.positive(5) * units.pressure)
    limit = before.pressure_limit if before and before.is_history and before.injects else _HIGHEST_PRESSURE
    return Control(status, phase, limit, {phase: _rate(record, 4, phase, units)}, is_history=True)


def retargeted(record: Record, units: UnitSystem, before: Control | None, notes: Notes) -> Control:
    """Read WELTARG."""
    mode = record.choice(2, [*MODES, "BHP"])
    well = record.text(1)
    if before is None:
        raise record.refuse(f"changes a target of {well}, which has no controls yet")
    if mode == "BHP":
        return replace(before, pressure_limit=record.positive(3) * units.pressure)
    name = MODES[mode]
    if before.injects and name not in (before.injects, "reservoir"):
        raise record.refuse(f"gives {mode} to a well that injects {before.injects}")
    record.number(3)
    rate = _rate(record, 3, name, units)

    place = record.keyword.place
    if before.is_history and name == "reservoir":
        notes.warn(
            f"{place}: WELTARG RESV is ignored, since {well} follows its history. OPM Flow ignores its value too."
        )
        return before
    # In a history it also changes the observed rate, from which a target of voidage comes.
    voidage_of = before.voidage_of | {name: rate} if name in before.voidage_of else before.voidage_of
    return replace(before, rates=before.rates | {name: rate}, voidage_of=voidage_of)


CONTROLS = {
    "WCONPROD": producer,
    "WCONINJE": injector,
    "WCONHIST": past_producer,
    "WCONINJH": past_injector,
    "WELTARG": retargeted,
}


def _rate(record: Record, item: int, name: str, units: UnitSystem) -> float:
    return record.number(item, 0, least=0) * units.volume(name) / DAY


def _phase(record: Record) -> str:
    return record.choice(2, ["WATER", "OIL", "GAS"]).lower()


def _require_target(record: Record, name: str | None, rates: dict[str, float]) -> None:
    if name and name not in rates:
        raise record.refuse(f"controls {record.text(1)} by its {name} rate, and gives none")


def _refuse_tubing(record: Record, item: int) -> None:
    if record.optional(item + 1):
        record.forbid(item, "a limit at the tubing head")
