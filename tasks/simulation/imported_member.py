"""A member of an imported deck, and how either engine runs it."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from updip.datasets.ensemble import RunDataset
from updip.datasets.plan import DeckPlanDataset
from updip.datasets.rock import RockDataset
from updip.formats.decks.copying import write_with_rock
from updip.formats.decks.reading import Deck, read_deck
from updip.formats.notes import Notes
from updip.numerics.simulation.model import Model, Period
from updip.numerics.simulation.stepping import simulate
from updip.numerics.simulation.units import DAY
from updip.tasks.simulation.opm_flow import run_flow
from updip.tasks.simulation.summary_vectors import Vectors, in_metric_units, reported_vectors, vectors_from_flow


@dataclass(frozen=True)
class ImportedMember:
    """The user's deck with one member's porosity and permeability in place of its own."""

    rock: RockDataset
    plan: DeckPlanDataset

    def simulate(self, periods: int | None = None) -> RunDataset:
        """Run the whole schedule, or its first periods."""
        with self._temporary_deck() as (path, deck):
            schedule = deck.schedule[:periods]
            if self.plan.engine == "opm-flow":
                found, warnings = self._by_flow(path, deck, schedule)
            else:
                result = simulate(deck.model, deck.initial, schedule)
                found = result.vectors()
                warnings = result.warnings

        dates = self.plan.dates[: len(schedule) + 1]
        roles = zip(self.plan.well_names, self.plan.injects, strict=True)
        phases = {name: "water" if injects else None for name, injects in roles}
        values, units = in_metric_units(reported_vectors(found, dates, phases, has_gas=False))
        return RunDataset.build(values, dates, units, warnings)

    def write_deck(self, path: Path) -> None:
        """Write a deck that needs no other file."""
        write_with_rock(path, self.plan.text, self.rock.data)

    def flow_model(self) -> tuple[Model, Sequence[Period], float]:
        """Give the model, its schedule and its mean initial pressure in Pa."""
        with self._temporary_deck() as (_, deck):
            return deck.model, deck.schedule, deck.initial.pressure.mean()

    @contextmanager
    def _temporary_deck(self) -> Iterator[tuple[Path, Deck]]:
        with tempfile.TemporaryDirectory(prefix="updip-deck-") as folder:
            path = Path(folder) / "MEMBER.DATA"
            self.write_deck(path)
            yield path, read_deck(path, Notes())

    def _by_flow(self, path: Path, deck: Deck, schedule: Sequence[Period]) -> tuple[Vectors, list[str]]:
        summary, warnings = run_flow(path, self.plan.time_limit_minutes)
        # Flow may also report between the deck's dates.
        days = [period.end_time / DAY for period in schedule]
        nearest_reports = np.abs(summary["days"].values[:, None] - days).argmin(axis=0)
        return vectors_from_flow(summary[nearest_reports], deck.units, {}), warnings
