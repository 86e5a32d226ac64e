"""Reading a deck, section by section, into what the simulator takes."""

import datetime
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from updip.formats.decks.grid_section import GridSection, Rock, take_array
from updip.formats.decks.harmless import skip_if_harmless
from updip.formats.decks.initial_state import REGIONS, STATES, Start
from updip.formats.decks.props_section import PropsSection
from updip.formats.decks.runspec import Runspec
from updip.formats.decks.schedule_section import ScheduleSection
from updip.formats.decks.solution_section import SolutionSection
from updip.formats.decks.unit_systems import UnitSystem
from updip.formats.decks.unsupported import SECTIONS, with_all_that_is_unsupported
from updip.formats.eclipse.cell_values import CellValues
from updip.formats.eclipse.deck_text import DeckText, Keyword
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.simulation.fluids import SaturationTable
from updip.numerics.simulation.model import Model, Period, State

Taker = Callable[[DeckText, Keyword], bool]


@dataclass(frozen=True)
class Deck:
    """A deck is a model, its state at the start and its schedule, in SI units."""

    model: Model
    initial: State
    schedule: list[Period]
    start: datetime.datetime
    units: UnitSystem
    rock: Rock
    well_names: list[str]
    """Also of those that never open."""
    connate_curves: list[SaturationTable]
    """Of water and oil, if the water was dropped."""


def read_deck(path: Path, notes: Notes, stand_ins: Mapping[Path, Path] | None = None) -> Deck:
    """Read a deck, with `stand_ins` in place of some included files. A refusal lists all that is not supported."""
    try:
        return _read_sections(path, notes, stand_ins)
    except InputError as error:
        raise with_all_that_is_unsupported(path, stand_ins, error) from None


def _read_sections(path: Path, notes: Notes, stand_ins: Mapping[Path, Path] | None) -> Deck:
    sections = _Sections(path, DeckText(path, notes, stand_ins))
    runspec = Runspec()
    grid = GridSection(path, runspec, notes)
    props = PropsSection(path, runspec, notes)
    solution = SolutionSection(runspec, notes)
    sections.read("RUNSPEC", runspec.take, grid.take)
    sections.read("GRID", grid.take, solution.take)
    if sections.current == "EDIT":
        grid.begin_edits()
        sections.read("EDIT", grid.take_edit)
    rock = grid.finish()
    sections.read("PROPS", props.take)
    regions = CellValues(rock.grid.shape)
    states = CellValues(rock.grid.shape)
    if sections.current == "REGIONS":
        sections.read("REGIONS", lambda deck, keyword: take_array(deck, keyword, regions, (*REGIONS, "FIPNUM")))
    sections.read("SOLUTION", solution.take, lambda deck, keyword: take_array(deck, keyword, states, STATES))
    if sections.current == "SUMMARY":
        sections.skip_summary()
    schedule = ScheduleSection(runspec, rock, regions.arrays.get("SATNUM"), notes)
    sections.read("SCHEDULE", schedule.take)
    if not schedule.periods:
        raise InputError(f"{path}: its SCHEDULE has no TSTEP or DATES, so there is nothing to simulate.")
    arrays = regions.arrays | states.arrays
    start = Start(path, runspec, rock, props, arrays, solution.equilibria, solution.aquifers(rock), notes)
    model, initial = start.build({well.injects for each in schedule.periods for well in each.wells if well.injects})
    connate = props.curves(("water", "oil")) if model.fluids[0].connate_water else []
    return Deck(model, initial, schedule.periods, runspec.start, runspec.units, rock, schedule.well_names, connate)


class _Sections:
    def __init__(self, path: Path, deck: DeckText) -> None:
        self._path = path
        self._deck = deck
        self._keywords: Iterator[Keyword] = iter(self._deck)
        self.current: str | None = None
        self._take_until_a_section("the start of the deck", ())

    def read(self, section: str, *takers: Taker) -> None:
        if self.current != section:
            found = f"has {self.current}" if self.current else "ends"
            raise InputError(f"{self._path}: {found} where its {section} section should begin. Is it a whole deck?")
        self._take_until_a_section(section, takers)

    def skip_summary(self) -> None:
        """Every vector is written, whichever ones the deck asks for."""
        self._deck.is_skimming = True
        self.current = next((each.name for each in self._keywords if each.name == "SCHEDULE"), None)
        self._deck.is_skimming = False

    def _take_until_a_section(self, section: str, takers: tuple[Taker, ...]) -> None:
        self.current = None
        for keyword in self._keywords:
            if keyword.name in SECTIONS:
                if section == "SCHEDULE":
                    raise keyword.refuse("comes after SCHEDULE")
                self.current = keyword.name
                return
            if not (any(take(self._deck, keyword) for take in takers) or skip_if_harmless(self._deck, keyword)):
                raise keyword.unsupported(f"is not supported in {section}")
