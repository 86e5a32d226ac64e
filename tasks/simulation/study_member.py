"""A member of a study that makes its own model, and how an engine runs it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from updip.datasets.ensemble import RunDataset
from updip.datasets.grid import CELLS, GridDataset
from updip.datasets.plan import StudyPlanDataset
from updip.datasets.rock import RockDataset
from updip.formats.decks.study_props import black_oil_at_rest
from updip.formats.decks.writing import Case, write_deck
from updip.formats.notes import Notes
from updip.numerics.simulation.black_oil.model import BlackOilModel, BlackOilState
from updip.numerics.simulation.black_oil.schedule import FieldPeriod
from updip.numerics.simulation.model import Model, Period, State
from updip.numerics.simulation.production import Production
from updip.numerics.simulation.units import DAY
from updip.tasks.simulation.engines import FlowDeck, Settings, run_case
from updip.tasks.simulation.initial_conditions import initial_state
from updip.tasks.simulation.member_case import member_case
from updip.tasks.simulation.simulation_parameters import Simulation
from updip.tasks.simulation.summary_vectors import in_metric_units, reported_vectors

_LONGEST_STEP_DAYS = 31  # The default of Updip's finite volumes, so that both engines smear the front alike.


@dataclass(frozen=True)
class StudyMember:
    """One member's rock on the study's grid, with the study's plan."""

    grid: GridDataset
    rock: RockDataset
    plan: StudyPlanDataset

    def simulate(self, periods: int | None = None) -> RunDataset:
        """Run the whole plan, or its first periods."""
        parameters = Simulation.model_validate(self.plan.parameters)
        case = member_case(self.grid, self.rock, self.plan, periods)
        longest_step_days = parameters.longest_step_days
        if parameters.engine == "opm-flow":
            longest_step_days = longest_step_days or _LONGEST_STEP_DAYS
        settings = Settings(parameters.engine, parameters.method, longest_step_days, 1.0, parameters.time_limit_minutes)
        run = run_case(_EngineInput(case, self.grid.for_member(self.rock.data), parameters), settings)

        dates = self.plan.dates[: len(case.schedule) + 1]
        phases = {well.name: well.injected_phase for well in parameters.wells}
        values, units = in_metric_units(reported_vectors(run.vectors, dates, phases, has_gas=bool(parameters.gas)))
        return RunDataset.build(values, dates, units, run.warnings, self._flow_paths(run.production))

    def write_deck(self, path: Path) -> None:
        """Write a deck that needs no other file."""
        write_deck(path, member_case(self.grid, self.rock, self.plan))

    def flow_model(self) -> tuple[Model, Sequence[Period], float]:
        """Give the model, its schedule and its initial pressure in Pa."""
        case = member_case(self.grid, self.rock, self.plan)
        return case.model, case.schedule, case.equilibrium.datum_pressure

    def _flow_paths(self, result: Production | None) -> xr.Dataset | None:
        """Gather what the streamlines show at the end, if any were traced."""
        if result is None or result.paths is None:
            return None
        wells = list(result.wells)
        allocation = xr.DataArray(result.paths.allocation * DAY, {"injector": wells, "producer": wells})
        # All members must have the same wells, also where one never flowed.
        names = np.array(self.plan.well_names)
        injects = self.plan.injects
        allocation = allocation.reindex(
            injector=names[injects].tolist(), producer=names[~injects].tolist(), fill_value=0
        )
        days = np.full(self.grid.shape, np.nan, np.float32)
        days[self.grid.active] = result.paths.from_injector / DAY
        return xr.Dataset(
            {"allocation": allocation.assign_attrs(units="m3/day"), "time_of_flight": (CELLS, days, {"units": "days"})}
        )


@dataclass(frozen=True)
class _EngineInput:
    """A member's case in the form that each engine takes."""

    case: Case
    grid: GridDataset
    parameters: Simulation

    @property
    def beyond_two_phases(self) -> str:
        return self.parameters.beyond_two_phases

    def for_two_phases(self) -> tuple[Model, State, Sequence[Period]]:
        return self.case.model, initial_state(self.grid, self.case.model, self.case.equilibrium), self.case.schedule

    def for_black_oil(self) -> tuple[BlackOilModel, BlackOilState, Sequence[FieldPeriod]]:
        case = self.case
        model, state = black_oil_at_rest(case, Notes())
        return model, state, [period for period in case.schedule if isinstance(period, FieldPeriod)]

    def for_flow(self, folder: Path) -> FlowDeck:
        case = self.case
        path = folder / "MEMBER.DATA"
        write_deck(path, case)
        # The PROPS section is the only text in the deck that a user wrote.
        origins: dict[int, str] = {}
        before = path.read_text(encoding="utf-8").split("\n").index("PROPS") + 1
        for source, text in case.black_oil.parts if case.black_oil else ():
            numbers = range(1, text.count("\n") + 2)
            origins |= {before + number: f"{source}, line {number}" for number in numbers if source}
            before += len(numbers)
        names = {in_deck: name for name, in_deck in case.deck_names().items()}
        end_times = [period.end_time for period in case.schedule]
        return FlowDeck(path, case.units, end_times, names, origins, self.parameters.may_close_wells)
