"""The records that say how a well is run."""

from dataclasses import dataclass, field, replace

from updip.formats.decks.records import Record
from updip.formats.decks.unit_systems import UnitSystem
from updip.formats.notes import Notes
from updip.numerics.simulation.units import BAR, DAY

MODES = {"ORAT": "oil", "WRAT": "water", "GRAT": "gas", "LRAT": "liquid", "RESV": "reservoir"}
_OTHER_MODES = ("BHP", "THP", "GRUP")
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
    tubing_limit: float | None = None
    lift_table: int = 0
    artificial_lift: float = 0.0
    observed: dict[str, float] = field(default_factory=dict)
    """The measured rates by phase, and the measured pressures as "bhp" and "thp"."""

    @property
    def lift_table_key(self) -> tuple[str, int]:
        """The keyword and the number of its lift table."""
        return "VFPINJ" if self.injects else "VFPPROD", self.lift_table


def producer(record: Record, units: UnitSystem, _before: Control | None, _notes: Notes) -> Control:
    """Read WCONPROD."""
    status = record.choice(2, STATUSES, "OPEN")
    rates = {
        name: rate_of(record, item, name, units) for item, name in enumerate(MODES.values(), 4) if record.text(item)
    }
    if status == "OPEN" or record.text(3):
        _require_target(record, MODES.get(record.choice(3, [*MODES, *_OTHER_MODES])), rates)
    control = Control(status, None, record.number(9, 0, least=0) * units.pressure or _LOWEST_PRESSURE, rates)
    return replace(_with_tubing(control, record, units, 3, 10), artificial_lift=record.number(12, 0))


def injector(record: Record, units: UnitSystem, _before: Control | None, _notes: Notes) -> Control:
    """Read WCONINJE."""
    phase, status = _phase(record), record.choice(3, STATUSES, "OPEN")
    rates = {
        name: rate_of(record, item, name, units) for item, name in ((5, phase), (6, "reservoir")) if record.text(item)
    }
    if status == "OPEN" or record.text(4):
        mode = record.choice(4, ["RATE", "RESV", *_OTHER_MODES])
        _require_target(record, {"RATE": phase, "RESV": "reservoir"}.get(mode), rates)
    record.forbid(10, "a dissolved fluid")
    control = Control(status, phase, record.positive(7, _HIGHEST_PRESSURE / units.pressure) * units.pressure, rates)
    return _with_tubing(control, record, units, 4, 8)


def past_producer(record: Record, units: UnitSystem, before: Control | None, _notes: Notes) -> Control:
    """Read WCONHIST. A pressure limit that WELTARG gave to the history stays."""
    status = record.choice(2, STATUSES, "OPEN")
    mode = record.choice(3, [*MODES, "BHP"], "" if status == "OPEN" else "LRAT")
    seen = {name: rate_of(record, item, name, units) for item, name in enumerate(("oil", "water", "gas"), 4)}
    limit = before.pressure_limit if before and before.is_history and not before.injects else _LOWEST_PRESSURE
    control = Control(
        status,
        None,
        limit,
        is_history=mode != "BHP",
        lift_table=record.whole(7, before.lift_table if before and not before.injects else 0),
        artificial_lift=record.number(8, before.artificial_lift if before else 0),
        observed={**seen, "thp": record.number(9, 0) * units.pressure, "bhp": record.number(10, 0) * units.pressure},
    )
    if mode == "BHP":
        return replace(control, pressure_limit=record.positive(10) * units.pressure)
    if mode == "RESV":
        return replace(control, voidage_of=seen)
    return replace(control, rates={MODES[mode]: (seen | {"liquid": seen["oil"] + seen["water"]})[MODES[mode]]})


def past_injector(record: Record, units: UnitSystem, before: Control | None, _notes: Notes) -> Control:
    """Read WCONINJH."""
    phase = _phase(record)
    rates = {phase: rate_of(record, 4, phase, units)}
    control = Control(
        record.choice(3, STATUSES, "OPEN"),
        phase,
        before.pressure_limit if before and before.is_history and before.injects else _HIGHEST_PRESSURE,
        lift_table=record.whole(7, before.lift_table if before and before.injects else 0),
        observed={**rates, "bhp": record.number(5, 0) * units.pressure, "thp": record.number(6, 0) * units.pressure},
    )
    if record.choice(12, ["RATE", "BHP"], "RATE") == "BHP":
        return replace(control, pressure_limit=record.positive(5) * units.pressure)
    return replace(control, rates=rates, is_history=True)


def retargeted(record: Record, units: UnitSystem, before: Control | None, notes: Notes) -> Control:
    """Read WELTARG."""
    mode = record.choice(2, [*MODES, "BHP", "THP", "VFP", "LIFT"])
    well = record.text(1)
    if before is None:
        raise record.refuse(f"changes a target of {well}, which has no controls yet")
    if mode == "BHP":
        return replace(before, pressure_limit=record.positive(3) * units.pressure)
    if mode == "THP":
        return replace(before, tubing_limit=record.positive(3) * units.pressure)
    if mode == "VFP":
        return replace(before, lift_table=record.whole(3))
    if mode == "LIFT":
        return replace(before, artificial_lift=record.number(3))
    name = MODES[mode]
    if before.injects and name not in (before.injects, "reservoir"):
        raise record.refuse(f"gives {mode} to a well that injects {before.injects}")
    record.number(3)
    rate = rate_of(record, 3, name, units)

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


def rate_of(record: Record, item: int, name: str, units: UnitSystem) -> float:
    """Read a rate of the measure `name`, which is zero by default."""
    return record.number(item, 0, least=0) * units.volume(name) / DAY


def _phase(record: Record) -> str:
    return record.choice(2, ["WATER", "OIL", "GAS"]).lower()


def _require_target(record: Record, name: str | None, rates: dict[str, float]) -> None:
    if name and name not in rates:
        raise record.refuse(f"controls {record.text(1)} by its {name} rate, and gives none")


def _with_tubing(control: Control, record: Record, units: UnitSystem, mode_item: int, limit_item: int) -> Control:
    """Add the limit at the tubing head, and the lift table in the item after it. Without a table, a limit is none."""
    table = record.whole(limit_item + 1, 0)
    limit = record.number(limit_item, 0, least=0) * units.pressure if table else 0
    if record.text(mode_item).upper() == "THP" and not limit:
        raise record.refuse(f"controls {record.text(1)} by its tubing-head pressure, and lacks that or a lift table")
    return replace(control, tubing_limit=limit or None, lift_table=table)
