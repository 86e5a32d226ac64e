"""A member of an imported deck, and how an engine runs it."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from updip.datasets.ensemble import RunDataset
from updip.datasets.plan import DeckPlanDataset
from updip.datasets.rock import RockDataset
from updip.formats.decks.copying import write_with_rock
from updip.formats.decks.reading import BlackOilDeck, Deck, TwoPhaseDeck, read_deck
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.simulation.black_oil.model import BlackOilModel, BlackOilState
from updip.numerics.simulation.black_oil.schedule import FieldPeriod
from updip.numerics.simulation.model import Model, Period, State
from updip.tasks.simulation.engines import FlowDeck, Settings, run_case
from updip.tasks.simulation.summary_vectors import in_metric_units, reported_vectors


@dataclass(frozen=True)
class ImportedMember:
    """The user's deck with one member's porosity and permeability in place of its own."""

    rock: RockDataset
    plan: DeckPlanDataset

    def simulate(self, periods: int | None = None) -> RunDataset:
        """Run the whole schedule, or its first periods."""
        with self._temporary_deck() as deck:
            schedule = deck.schedule[:periods]
            run = run_case(
                _EngineInput(deck, schedule),
                Settings(self.plan.engine, time_limit_minutes=self.plan.time_limit_minutes),
            )

        dates = self.plan.dates[: len(schedule) + 1]
        roles = zip(self.plan.well_names, self.plan.injects, strict=True)
        phases = {name: "water" if injects else None for name, injects in roles}
        values, units = in_metric_units(reported_vectors(run.vectors, dates, phases, has_gas=False))
        return RunDataset.build(values, dates, units, run.warnings)

    def write_deck(self, path: Path) -> None:
        """Write a deck that needs no other file."""
        write_with_rock(path, self.plan.text, self.rock.data)

    def flow_model(self) -> tuple[Model, Sequence[Period], float]:
        """Give the model, its schedule and its mean initial pressure in Pa."""
        with self._temporary_deck() as deck:
            if isinstance(deck, BlackOilDeck):
                raise InputError(f"The study's deck {deck.reason}, and this needs a plain model of oil and water.")
            return deck.model, deck.schedule, deck.initial.pressure.mean()

    @contextmanager
    def _temporary_deck(self) -> Iterator[Deck]:
        with tempfile.TemporaryDirectory(prefix="updip-deck-") as folder:
            path = Path(folder) / "MEMBER.DATA"
            self.write_deck(path)
            yield read_deck(path, Notes())


@dataclass(frozen=True)
class _EngineInput:
    """A member's deck in the form that each engine takes."""

    deck: Deck
    schedule: Sequence[FieldPeriod]

    @property
    def beyond_two_phases(self) -> str:
        return self.deck.reason if isinstance(self.deck, BlackOilDeck) else ""

    def for_two_phases(self) -> tuple[Model, State, Sequence[Period]]:
        assert isinstance(self.deck, TwoPhaseDeck)
        return self.deck.model, self.deck.initial, self.schedule

    def for_black_oil(self) -> tuple[BlackOilModel, BlackOilState, Sequence[FieldPeriod]]:
        assert isinstance(self.deck, BlackOilDeck)
        return self.deck.model, self.deck.initial, self.schedule

    def for_flow(self, _folder: Path) -> FlowDeck:
        return FlowDeck(self.deck.path, self.deck.units, [period.end_time for period in self.schedule])
