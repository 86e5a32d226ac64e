"""Reading a deck, section by section, into what one of the two engines takes."""

import datetime
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from updip.formats.decks import keywords
from updip.formats.decks.arrays import take_array
from updip.formats.decks.black_oil_start import black_oil_start
from updip.formats.decks.field_controls import FieldControls
from updip.formats.decks.grid_section import GridSection
from updip.formats.decks.initial_state import Start
from updip.formats.decks.output_requests import OutputRequests
from updip.formats.decks.props_section import PropsSection
from updip.formats.decks.restart import History, Restart, read_restart
from updip.formats.decks.rock import Rock
from updip.formats.decks.runspec import Runspec
from updip.formats.decks.schedule_section import ScheduleSection
from updip.formats.decks.solution_section import SolutionSection
from updip.formats.decks.unit_systems import UnitSystem
from updip.formats.decks.unsupported import with_all_that_is_unsupported
from updip.formats.eclipse.cell_values import CellValues
from updip.formats.eclipse.deck_text import DeckText, Keyword
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.simulation.black_oil.model import BlackOilModel, BlackOilState
from updip.numerics.simulation.black_oil.schedule import FieldPeriod
from updip.numerics.simulation.fluids import SaturationTable
from updip.numerics.simulation.model import Model, State

Taker = Callable[[DeckText, Keyword], bool]


@dataclass(frozen=True)
class _AnyDeck:
    """What a deck has for either engine, in SI units."""

    path: Path
    schedule: list[FieldPeriod]
    start: datetime.datetime
    units: UnitSystem
    rock: Rock
    well_names: list[str]
    """The wells' names, also of those that never open."""
    regions: Mapping[str, np.ndarray]
    """The arrays of the REGIONS section, over (i, j, k)."""
    output: OutputRequests


@dataclass(frozen=True)
class TwoPhaseDeck(_AnyDeck):
    """A deck that the two-phase engine can run."""

    model: Model
    initial: State
    connate_curves: list[SaturationTable]
    """The curves of water and oil, if the water was dropped."""


@dataclass(frozen=True)
class BlackOilDeck(_AnyDeck):
    """A deck for the fully implicit engine."""

    model: BlackOilModel
    initial: BlackOilState
    reason: str
    """What in the deck the two-phase engine lacks, or nothing if the caller asked for this one."""
    aquifer_numbers: Sequence[int]
    restart: Restart | None
    history: History
    """What a later restart needs of this deck's text."""


Deck = TwoPhaseDeck | BlackOilDeck


def read_deck(
    path: Path, notes: Notes, stand_ins: Mapping[Path, Path] | None = None, fully_implicit: bool = False
) -> Deck:
    """Read a deck for the two-phase engine if that can run it, and else for the fully implicit one.

    `stand_ins` are read in place of some included files. A refusal lists all that is not supported.
    """
    try:
        return _Reader(path, notes, stand_ins).deck(fully_implicit)
    except InputError as error:
        raise with_all_that_is_unsupported(path, stand_ins, error) from None


def read_section(deck: DeckText, found: Iterator[Keyword], section: str, takers: Sequence[Taker]) -> Iterator[Keyword]:
    """Hand each keyword to the first that takes it, and yield it once it is read. The last may start a section."""
    for keyword in found:
        if keyword.name in keywords.SECTIONS:
            yield keyword
            return
        entry = keywords.entry_of(keyword.name, section)
        if entry and entry.use in ("harmless", "ignored"):
            keywords.skip(deck, keyword, entry)
        elif entry and any(take(deck, keyword) for take in takers):
            yield keyword
        else:
            raise keywords.refusal(keyword, section)


class _Reader:
    """The sections of one deck."""

    def __init__(self, path: Path, notes: Notes, stand_ins: Mapping[Path, Path] | None) -> None:
        self._path = path
        self._notes = notes
        self._text = DeckText(path, notes, stand_ins)
        self._keywords = iter(self._text)
        self._black_oil_keywords: list[str] = []
        self._runspec = Runspec()
        self._output = OutputRequests()
        self._controls = FieldControls(self._runspec)
        self._solution = SolutionSection(self._runspec, notes)
        self._props = PropsSection(path, self._runspec, notes)
        self._arrays: dict[str, np.ndarray] = {}
        first = next(self._keywords, None)
        while first and first.name not in keywords.SECTIONS:
            entry = keywords.entry_of(first.name, "RUNSPEC")
            if not entry or entry.use != "harmless":
                raise keywords.refusal(first, "the start of the deck")
            keywords.skip(self._text, first, entry)
            first = next(self._keywords, None)
        self._section = first.name if first else None

    def deck(self, fully_implicit: bool) -> Deck:
        """Read all sections, and build the model."""
        runspec = self._runspec
        rock = self._read_grid()
        self._read("PROPS", self._props.take, self._solution.take, self._array_taker("PROPS", rock))
        before_regions = set(self._arrays)
        if self._section == "REGIONS":
            self._read("REGIONS", self._array_taker("REGIONS", rock))
        regions = {name: values for name, values in self._arrays.items() if name not in before_regions}
        self._text.is_transcribing = True
        self._read("SOLUTION", *self._solution_takers(rock))
        solution_text = "\n".join(self._text.transcript[:-1])  # The last line starts the next section.
        if self._section == "SUMMARY":
            self._section = "SCHEDULE" if self._output.read_summary(self._text, self._keywords) else None
        restart = read_restart(self._solution.restart, self._path) if self._solution.restart else None
        self._text.transcript = []
        schedule = self._read_schedule(rock, restart)

        start = Start(self._path, runspec, rock, self._props, self._arrays, self._solution, self._notes)
        shared = (
            self._path,
            schedule.periods,
            runspec.start,
            runspec.units,
            rock,
            schedule.well_names,
            regions,
            self._output,
        )
        injected = {well.injects for each in schedule.periods for well in each.wells if well.injects}
        reason = self._first_black_oil_keyword()
        if not reason and not fully_implicit:
            reason = start.beyond_two_phases(injected)
        if reason or fully_implicit:
            aquifers = self._solution.aquifer_numbers
            earlier = restart.history if restart else History(solution_text, [])
            history = earlier.followed_by("\n".join(self._text.transcript), runspec.repeats_schedule)
            return BlackOilDeck(*shared, *black_oil_start(start), reason, aquifers, restart, history)
        model, initial = start.build(injected)
        connate = self._props.curves(("water", "oil")) if model.fluids[0].connate_water else []
        return TwoPhaseDeck(*shared, model, initial, connate)

    def _first_black_oil_keyword(self) -> str:
        """Name the first keyword that the two-phase engine lacks, as in "has DISGAS", or give nothing."""
        named = [*self._black_oil_keywords, *(name for name in self._arrays if _is_for_black_oil(name))]
        return f"has {named[0]}" if named else ""

    def _read_grid(self) -> Rock:
        grid = GridSection(self._path, self._runspec, self._notes)
        self._read("RUNSPEC", grid.take)
        self._read("GRID", self._solution.take, grid.take)
        if self._section == "EDIT":
            grid.begin_edits()
            self._read("EDIT", grid.take_edit)
        return grid.finish()

    def _array_taker(self, section: str, rock: Rock) -> Taker:
        """Give what takes a section's arrays. They may use those of the sections before."""
        cells = CellValues(rock.grid.shape, {**rock.arrays, **self._arrays})

        def take(deck: DeckText, keyword: Keyword) -> bool:
            take_array(deck, keyword, cells, section, self._runspec.default_regions)
            self._arrays |= cells.arrays
            return True

        return take

    def _solution_takers(self, rock: Rock) -> list[Taker]:
        return [self._solution.take, self._controls.take, self._array_taker("SOLUTION", rock)]

    def _read_schedule(self, rock: Rock, restart: Restart | None) -> ScheduleSection:
        """Read the schedule. That of a restart follows the earlier runs', unless it repeats them after SKIPREST."""
        schedule = ScheduleSection(
            self._runspec, rock, self._arrays.get("SATNUM"), self._controls, self._output, self._notes
        )
        if restart:
            self._read_stored(restart, restart.history.solution, "SOLUTION", self._solution_takers(rock), lambda: False)
            self._runspec.repeats_schedule |= self._text.has_line("SKIPREST")
        if restart and not self._runspec.repeats_schedule:
            for text, until in restart.history.schedules:
                schedule.stop_after = until
                self._read_stored(restart, text, "SCHEDULE", [schedule.take], lambda: schedule.has_stopped)
            schedule.stop_after = None
        self._read("SCHEDULE", schedule.take)
        if len(schedule.periods) <= (restart.step if restart else 0):
            raise InputError(f"{self._path}: its SCHEDULE has no TSTEP or DATES left, so there is nothing to simulate.")
        return schedule

    def _read_stored(
        self, restart: Restart, text: str, section: str, takers: Sequence[Taker], is_done: Callable[[], bool]
    ) -> None:
        stored = DeckText(restart.path, self._notes, text=text)
        if not is_done():
            for _ in read_section(stored, iter(stored), section, [self._runspec.take, self._output.take, *takers]):
                if is_done():
                    break

    def _read(self, section: str, *takers: Taker) -> None:
        if self._section != section:
            found = f"has {self._section}" if self._section else "ends"
            raise InputError(f"{self._path}: {found} where its {section} section should begin. Is it a whole deck?")
        self._section = None
        all_takers = [self._runspec.take, self._output.take, *takers]
        for keyword in read_section(self._text, self._keywords, section, all_takers):
            if keyword.name in keywords.SECTIONS:
                if section == "SCHEDULE":
                    raise keyword.refuse("comes after SCHEDULE")
                self._section = keyword.name
            elif _is_for_black_oil(keyword.name):
                self._black_oil_keywords.append(keyword.name)


def _is_for_black_oil(name: str) -> bool:
    entries = (keywords.entry_of(name, section) for section in keywords.SECTIONS)
    return any(entry and entry.use == "black oil" for entry in entries)
