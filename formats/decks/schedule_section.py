"""The SCHEDULE section: the wells as they are in each report step."""

from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase

import numpy as np

from updip.formats.decks.completions import Cell, Perforation, completed, names_perforations, selected
from updip.formats.decks.grid_section import Rock
from updip.formats.decks.records import Record
from updip.formats.decks.runspec import Runspec, read_date
from updip.formats.decks.well_controls import CONTROLS, STATUSES, Control
from updip.formats.eclipse.deck_text import DeckText, Keyword
from updip.formats.notes import Notes
from updip.numerics.simulation.model import Period, Well
from updip.numerics.simulation.units import DAY

_WELL_CHANGES = (*CONTROLS, "COMPORD", "COMPDAT", "WELOPEN", "WPIMULT", "WEFAC")
KEYWORDS = ("TSTEP", "TIME", "DATES", "WELSPECS", *_WELL_CHANGES)
_MOST_STEPS = 100_000
_MOST_DAYS = 4e6


@dataclass
class _Well:
    """A well as the schedule has it so far."""

    name: str
    head: tuple[int, int] = (0, 0)
    reference_depth: float | None = None
    """If WELSPECS leaves it out, it is fixed when the well is next completed."""
    connection_order: str = "TRACK"
    crossflow: bool = True
    efficiency: float = 1.0
    control: Control | None = None
    lacked_connections: bool = False
    """Whether it was shut because it had no open connection, and not by the deck's own wish."""
    perforations: dict[Cell, Perforation] = field(default_factory=dict)
    scaling: float = 1.0
    """Of the whole well's index at the end of this report step; only the last WPIMULT in a step counts."""
    built: Well | None = None

    def run_by(self, control: Control) -> None:
        """Take a control whose status was just given. A well cannot open before it has any connection."""
        self.control = control
        self.lacked_connections = False
        if not self.perforations:
            self.shut_for_lack_of_connections()

    def shut_for_lack_of_connections(self) -> None:
        if self.control and self.control.status != "SHUT":
            self.control = replace(self.control, status="SHUT")
            self.lacked_connections = True

    def fix_reference_depth(self, depth: np.ndarray) -> None:
        """Take the depth of the first connection along the well, open or not, unless it has one."""
        if self.reference_depth is not None or not self.perforations:
            return
        cells = list(self.perforations)
        if self.connection_order != "INPUT":
            cells.sort(key=lambda cell: depth[cell])
        if self.connection_order == "TRACK":
            cells.sort(key=lambda cell: (cell[0] + 1 - self.head[0]) ** 2 + (cell[1] + 1 - self.head[1]) ** 2)
        self.reference_depth = float(depth[cells[0]])


class ScheduleSection:
    """The section as far as it has been read. Where Eclipse and OPM Flow may differ, it follows Flow."""

    def __init__(self, runspec: Runspec, rock: Rock, rock_region: np.ndarray | None, notes: Notes) -> None:
        self._runspec = runspec
        self._rock = rock
        self._rock_region = rock_region
        self._notes = notes
        self._number = rock.number
        self._wells: dict[str, _Well] = {}
        self.periods: list[Period] = []

    @property
    def well_names(self) -> list[str]:
        return list(self._wells)

    def take(self, deck: DeckText, keyword: Keyword) -> bool:
        name = keyword.name
        if name == "TSTEP":
            for days in deck.array(keyword, _MOST_STEPS):
                self._report(keyword, self._now() + days * DAY)
        elif name == "TIME":
            for days in deck.array(keyword, _MOST_STEPS):
                self._report(keyword, days * DAY)
        elif name == "DATES":
            for record in Record.read_all(deck, keyword):
                # Decks often open with their own start date.
                if (seconds := (read_date(record) - self._runspec.start).total_seconds()) or self.periods:
                    self._report(record.keyword, seconds)
        elif name == "WELSPECS":
            for record in Record.read_all(deck, keyword):
                self._specify(record)
        elif name in _WELL_CHANGES:
            for record in Record.read_all(deck, keyword):
                for well in self._matching(record):
                    self._change(well, record)
        else:
            return False
        if name in ("WELSPECS", "COMPDAT"):
            for well in self._wells.values():
                well.fix_reference_depth(self._rock.depth)
        return True

    def _now(self) -> float:
        return self.periods[-1].end_time if self.periods else 0.0

    def _matching(self, record: Record) -> list[_Well]:
        pattern = (record.text(1) or "*").lstrip("\\")
        if pattern in self._wells:
            return [self._wells[pattern]]
        if not (wells := [well for name, well in self._wells.items() if fnmatchcase(name, pattern)]):
            raise record.refuse(f"names {pattern!r}, which fits no well that WELSPECS has introduced")
        return wells

    def _specify(self, record: Record) -> None:
        name = record.text(1)
        shape = self._rock.grid.shape
        if not name or set(name) & set("*?"):
            raise record.refuse("needs each well's own name")
        record.choice(8, ["STD", "NO"], "STD")
        if self._runspec.pvt_tables > 1:
            record.forbid(11, "a PVT table of the well's own")
        record.choice(12, ["SEG", "AVG"], "SEG")
        well = self._wells.setdefault(name, _Well(name))
        depth = record.optional(5)
        well.head = record.whole(3, 0, 0, shape[0]), record.whole(4, 0, 0, shape[1])
        well.reference_depth = None if depth is None or depth < 0 else depth * self._runspec.units.length
        well.crossflow = record.choice(10, ["YES", "NO"], "YES") == "YES"
        well.built = None

    def _change(self, well: _Well, record: Record) -> None:
        name = record.keyword.name
        well.built = None
        if name in CONTROLS:
            control = CONTROLS[name](record, self._runspec.units, well.control, self._notes)
            if control.injects not in (None, *self._runspec.phases):
                raise record.refuse(f"injects {control.injects}, which RUNSPEC does not declare")
            if name == "WELTARG":
                well.control = control
            else:
                well.run_by(control)
        elif name == "COMPORD":
            well.connection_order = record.choice(2, ["TRACK", "DEPTH", "INPUT"], "TRACK")
        elif name == "COMPDAT":
            self._complete(well, record)
        elif name == "WEFAC":
            if (efficiency := record.positive(2, 1)) > 1:
                raise record.refuse(f"gives {well.name} an efficiency above 1")
            well.efficiency = efficiency
        elif not names_perforations(record):
            if name == "WPIMULT":
                well.scaling = record.number(2, 1, least=0)
            elif well.control:
                well.run_by(replace(well.control, status=record.choice(2, STATUSES, "OPEN")))
        else:
            for perforation in selected(record, well.perforations):
                if name == "WPIMULT":
                    perforation.index *= record.number(2, 1, least=0)
                else:
                    perforation.is_open = record.choice(2, STATUSES, "OPEN") == "OPEN"

    def _complete(self, well: _Well, record: Record) -> None:
        for cell, perforation in completed(record, well.head, self._rock, self._runspec.units).items():
            if perforation is None:
                self._notes.warn(f"{well.name} is completed in inactive cells, which are left out.")
                continue
            own = 1 if self._rock_region is None else np.nan_to_num(self._rock_region[cell], nan=1)
            if record.whole(7, 0) not in (0, own):
                raise record.keyword.unsupported(
                    "gives a connection another saturation table than its cell's, which is not supported"
                )
            well.perforations[cell] = perforation

    def _report(self, keyword: Keyword, end: float) -> None:
        if not self._now() < end < _MOST_DAYS * DAY:
            raise keyword.refuse(f"goes from day {self._now() / DAY:g} to day {end / DAY:g}. Time must run forwards")
        for well in self._wells.values():
            well.built = well.built or self._build(well)
        self.periods.append(Period(float(end), tuple(well.built for well in self._wells.values() if well.built)))

    def _build(self, well: _Well) -> Well | None:
        for perforation in well.perforations.values():
            perforation.index *= well.scaling
        well.scaling = 1.0
        cells = sorted(well.perforations, key=lambda cell: self._rock.depth[cell])
        opened = [cell for cell in cells if well.perforations[cell].is_open]
        if not opened:
            well.shut_for_lack_of_connections()
        elif well.lacked_connections:
            self._notes.warn(
                f"{well.name} was shut for lack of an open connection, and stays shut although it has one again, as in "
                "OPM Flow. To let it flow, open the well itself with WELOPEN or with its controls."
            )
        control = well.control
        if control is None or control.status == "SHUT":
            return None
        assert well.reference_depth is not None
        return Well(
            well.name,
            np.array([self._number[cell] for cell in opened]),
            np.array([well.perforations[cell].index for cell in opened]),
            well.reference_depth,
            control.pressure_limit,
            {"reservoir": 0.0} if control.status == "STOP" else control.rates,
            control.injects,
            control.voidage_of,
            well.crossflow,
            well.efficiency,
        )
