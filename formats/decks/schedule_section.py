"""The SCHEDULE section: the wells and the groups as they are in each report step."""

import datetime
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from updip.formats.decks.completions import completed, lumped, names_perforations, selected
from updip.formats.decks.field_controls import FieldControls, economic_limits, efficiency_of, retest_of
from updip.formats.decks.lift_tables import LIFT_KEYWORDS, read_lift_table
from updip.formats.decks.output_requests import OutputRequests
from updip.formats.decks.records import Record
from updip.formats.decks.rock import Rock
from updip.formats.decks.runspec import Runspec, read_date
from updip.formats.decks.scheduled_well import LiftTables, ScheduledWell
from updip.formats.decks.well_controls import CONTROLS, MODES, STATUSES
from updip.formats.decks.well_segments import SegmentedBore
from updip.formats.eclipse.deck_text import DeckText, Keyword
from updip.formats.notes import Notes
from updip.numerics.simulation.black_oil.schedule import FIELD, FieldPeriod
from updip.numerics.simulation.units import DAY

_MAY_FIT_NO_WELL = ("WRFT", "WRFTPLT", "WTEST")  # Without a well to act on, they change no rate.
_MOST_STEPS = 100_000
_MOST_DAYS = 4e6


class ScheduleSection:
    """The section as far as it has been read. Where Eclipse and OPM Flow may differ, it follows Flow."""

    def __init__(
        self,
        runspec: Runspec,
        rock: Rock,
        rock_region: np.ndarray | None,
        controls: FieldControls,
        output: OutputRequests,
        notes: Notes,
    ) -> None:
        self._runspec = runspec
        self._rock = rock
        self._rock_region = rock_region
        self._controls = controls
        self._output = output
        self._notes = notes
        self._number = rock.number
        self._wells: dict[str, ScheduledWell] = {}
        self._lists: dict[str, list[str]] = {}
        self._lift_tables: LiftTables = {}
        self._history_mode = "NONE"
        self._surveys_new_wells = False
        self.periods: list[FieldPeriod] = []
        self.stop_after: int | None = None
        """The number of report steps after which any more are passed over."""

    @property
    def well_names(self) -> list[str]:
        """The wells that WELSPECS has introduced."""
        return list(self._wells)

    @property
    def has_stopped(self) -> bool:
        """Whether the report step `stop_after` has been reached."""
        return self.stop_after is not None and len(self.periods) >= self.stop_after

    def take(self, deck: DeckText, keyword: Keyword) -> bool:
        """Read one of the section's keywords."""
        name = keyword.name
        if name in ("TSTEP", "TIME", "DATES"):
            self._take_reports(deck, keyword)
        elif name in LIFT_KEYWORDS:
            number, table = read_lift_table(deck, keyword, self._runspec.units)
            self._lift_tables[name, number] = table
            for well in self._wells.values():
                well.built = None
        elif name in ("WELSEGS", "COMPSEGS"):
            self._take_segments(deck, keyword)
        elif name == "WHISTCTL":
            record = Record.read(deck, keyword)
            record.choice(2, ["NO"], "NO")
            self._history_mode = record.choice(1, [*MODES, "BHP", "NONE"], "NONE")
        elif not self._controls.take(deck, keyword):
            self._surveys_new_wells |= name == "WRFT"
            for record in Record.read_all(deck, keyword):
                self._take_record(record)
        if name in ("WELSPECS", "COMPDAT", "COMPORD"):
            for well in self._wells.values():
                well.fix_reference_depth(self._rock.depth)
        return True

    def _take_reports(self, deck: DeckText, keyword: Keyword) -> None:
        if keyword.name == "DATES":
            for record in Record.read_all(deck, keyword):
                # Decks often open with their own start date.
                if (seconds := (read_date(record) - self._runspec.start).total_seconds()) or self.periods:
                    self._report(record.keyword, seconds)
            return
        for days in deck.array(keyword, _MOST_STEPS):
            self._report(keyword, days * DAY + (self._now() if keyword.name == "TSTEP" else 0))

    def _take_segments(self, deck: DeckText, keyword: Keyword) -> None:
        head = Record.read(deck, keyword)
        records = list(Record.read_all(deck, keyword))
        for well in self._matching(head, head.text(1)):
            well.built = None
            if keyword.name == "WELSEGS":
                well.bore = SegmentedBore(head, records, self._runspec.units.length)
                continue
            for record in records:
                well.segmented(record).place(record, self._rock.grid.shape)

    def _take_record(self, record: Record) -> None:
        if record.keyword.name == "WELSPECS":
            self._specify(record)
        elif record.keyword.name == "WLIST":
            self._change_list(record)
        else:
            for well in self._matching(record, record.text(1)):
                self._change(well, record)

    def _now(self) -> float:
        return self.periods[-1].end_time if self.periods else 0.0

    def _matching(self, record: Record, given: str) -> list[ScheduledWell]:
        if given in self._lists:
            return [self._wells[name] for name in self._lists[given]]
        pattern = (given or "*").lstrip("\\")
        if pattern in self._wells:
            return [self._wells[pattern]]
        if not (wells := [well for name, well in self._wells.items() if fnmatchcase(name, pattern)]):
            error = record.refuse(f"names {pattern!r}, which fits no well that WELSPECS has introduced")
            if record.keyword.name not in _MAY_FIT_NO_WELL:
                raise error
            self._notes.warn(str(error))
        return wells

    def _change_list(self, record: Record) -> None:
        name = record.text(1)
        action = record.choice(2, ["NEW", "ADD", "MOV", "DEL"])
        if not name.startswith("*") or (action != "NEW" and name not in self._lists):
            raise record.refuse(f"needs a list that starts with * and that NEW has made, not {name!r}")
        wells = [well.name for item in record.items[2:] if item for well in self._matching(record, item)]
        if action == "NEW":
            self._lists[name] = []
        for each in self._lists if action == "MOV" else [name]:
            self._lists[each] = [well for well in self._lists[each] if well not in wells]
        if action != "DEL":
            self._lists[name] += wells

    def _specify(self, record: Record) -> None:
        name = record.text(1)
        shape = self._rock.grid.shape
        if not name or set(name) & set("*?"):
            raise record.refuse("needs each well's own name")
        record.choice(8, ["STD", "NO"], "STD")
        if self._runspec.pvt_tables > 1:
            record.forbid(11, "a PVT table of the well's own")
        record.choice(12, ["SEG", "AVG"], "SEG")
        well = self._wells.setdefault(name, ScheduledWell(name))
        depth = record.optional(5)
        well.head = record.whole(3, 0, 0, shape[0]), record.whole(4, 0, 0, shape[1])
        well.reference_depth = None if depth is None or depth < 0 else depth * self._runspec.units.length
        well.is_depth_new = False
        well.group = record.text(2) or FIELD
        well.stops_when_closed = record.choice(9, ["SHUT", "STOP"], "SHUT") == "STOP"
        well.crossflow = record.choice(10, ["YES", "NO"], "YES") == "YES"
        well.built = None
        self._controls.introduce(well.group)

    def _change(self, well: ScheduledWell, record: Record) -> None:
        name = record.keyword.name
        well.built = None
        if name in CONTROLS:
            self._control(well, record)
        elif name == "COMPORD":
            well.connection_order = record.choice(2, ["TRACK", "DEPTH", "INPUT"], "TRACK")
            if well.is_depth_new:
                well.reference_depth = None
        elif name == "COMPDAT":
            self._complete(well, record)
        elif name == "COMPLUMP":
            for perforation in lumped(record, well.perforations):
                perforation.completion = record.whole(6, None, 1)
        elif name == "WSEGVALV":
            well.segmented(record).add_valve(record)
        elif name == "WEFAC":
            well.efficiency = efficiency_of(record)
        elif name == "WECON":
            well.economic_limits = economic_limits(record, self._runspec.units)
        elif name == "WTEST":
            well.retest = retest_of(record, self._notes)
        elif name == "WGRUPCON":
            well.group_control = record
        elif name == "WTRACER":
            if record.text(2) not in self._runspec.tracers:
                raise record.refuse(f"names {record.text(2)!r}, which TRACER does not")
            well.tracers = {**well.tracers, record.text(2): record.number(3, least=0)}
        elif name in ("WRFT", "WRFTPLT"):
            choices = ["YES", "REPT", "TIMESTEP", "FOPN", "NO"]
            well.survey = record.choice(2, choices, "NO") if name == "WRFTPLT" else "YES"
        else:
            self._open_or_multiply(well, record)

    def _control(self, well: ScheduledWell, record: Record) -> None:
        if record.keyword.name == "WCONHIST" and self._history_mode != "NONE":
            record = Record(record.keyword, [record.text(1), record.text(2), self._history_mode, *record.items[3:]])
        control = CONTROLS[record.keyword.name](record, self._runspec.units, well.control, self._notes)
        if control.injects not in (None, *self._runspec.phases):
            raise record.refuse(f"injects {control.injects}, which RUNSPEC does not declare")
        if control.tubing_limit and control.lift_table_key not in self._lift_tables:
            raise record.refuse(
                f"gives {well.name} a limit at the tubing head, and {control.lift_table_key[0]} has no table "
                f"{control.lift_table} before it"
            )
        if record.keyword.name == "WELTARG":
            well.control = control
        else:
            well.run_by(control)

    def _open_or_multiply(self, well: ScheduledWell, record: Record) -> None:
        """Read WELOPEN or WPIMULT, for a whole well or for some of its connections."""
        is_multiplier = record.keyword.name == "WPIMULT"
        if not names_perforations(record):
            if is_multiplier:
                well.scaling = record.number(2, 1, least=0)
            elif well.control:
                well.run_by(replace(well.control, status=record.choice(2, STATUSES, "OPEN")))
            return
        for perforation in selected(record, well.perforations):
            if is_multiplier:
                perforation.index *= record.number(2, 1, least=0)
            else:
                perforation.is_open = record.choice(2, STATUSES, "OPEN") == "OPEN"
                well.recompletions += perforation.is_open

    def _complete(self, well: ScheduledWell, record: Record) -> None:
        for cell, perforation in completed(record, well.head, self._rock, self._runspec.units).items():
            if perforation is None:
                self._notes.warn(f"{well.name} is completed in inactive cells, which are left out.")
                continue
            own = 1 if self._rock_region is None else np.nan_to_num(self._rock_region[cell], nan=1)
            if record.whole(7, 0) not in (0, own):
                raise record.keyword.unsupported(
                    "gives a connection another saturation table than its cell's, which is not supported"
                )
            before = well.perforations.get(cell)
            perforation.completion = before.completion if before else len(well.perforations) + 1
            well.perforations[cell] = perforation
            well.recompletions += perforation.is_open

    def _report(self, keyword: Keyword, end: float) -> None:
        if self.has_stopped:
            return
        if not self._now() < end < _MOST_DAYS * DAY:
            raise keyword.refuse(f"goes from day {self._now() / DAY:g} to day {end / DAY:g}. Time must run forwards")
        surveyed = {}
        for well in self._wells.values():
            well.built = well.built or well.build(
                self._rock.depth, self._number, self._lift_tables, self._runspec.units, self._notes
            )
            if well.is_surveyed(self._surveys_new_wells):
                surveyed[well.name] = np.array([self._number[cell] for cell in well.perforations], int)
        if surveyed:
            self._output.surveys[len(self.periods)] = surveyed
        controls = self._controls
        wells = tuple(well.built for well in self._wells.values() if well.built)
        self.periods.append(
            FieldPeriod(float(end), wells, dict(controls.groups), controls.guide_formula, controls.exchange)
        )
        start = self._runspec.start
        self._output.note_report(len(self.periods), start + datetime.timedelta(seconds=min(end, 2e10)), start)
