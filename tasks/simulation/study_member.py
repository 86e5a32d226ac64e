"""A member of a study that makes its own model, and how either engine runs it."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from updip.datasets.ensemble import RunDataset
from updip.datasets.grid import CELLS, GridDataset
from updip.datasets.plan import StudyPlanDataset
from updip.datasets.rock import RockDataset
from updip.formats.decks.writing import Case, write_deck
from updip.numerics.errors import InputError
from updip.numerics.simulation.model import Model, Period
from updip.numerics.simulation.production import Production
from updip.numerics.simulation.stepping import simulate
from updip.numerics.simulation.units import DAY
from updip.tasks.simulation.initial_conditions import initial_state
from updip.tasks.simulation.member_case import member_case
from updip.tasks.simulation.opm_flow import FlowError, FlowRefusalError, run_flow
from updip.tasks.simulation.simulation_parameters import Simulation
from updip.tasks.simulation.summary_vectors import Vectors, in_metric_units, reported_vectors, vectors_from_flow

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
        if parameters.engine == "opm-flow":
            found = _by_flow(case, parameters)
            warnings = []
            flow_paths = None
        else:
            result = self._by_updip(case, parameters)
            found = result.vectors()
            warnings = result.warnings
            flow_paths = self._flow_paths(result)

        dates = self.plan.dates[: len(case.schedule) + 1]
        phases = {well.name: well.injected_phase for well in parameters.wells}
        values, units = in_metric_units(reported_vectors(found, dates, phases, has_gas=bool(parameters.black_oil)))
        return RunDataset.build(values, dates, units, warnings, flow_paths)

    def write_deck(self, path: Path) -> None:
        """Write a deck that needs no other file."""
        write_deck(path, member_case(self.grid, self.rock, self.plan))

    def flow_model(self) -> tuple[Model, Sequence[Period], float]:
        """Give the model, its schedule and its initial pressure in Pa."""
        case = member_case(self.grid, self.rock, self.plan)
        return case.model, case.schedule, case.equilibrium.datum_pressure

    def _by_updip(self, case: Case, parameters: Simulation) -> Production:
        initial = initial_state(self.grid.for_member(self.rock.data), case.model, case.equilibrium)
        longest_step = parameters.longest_step_days * DAY if parameters.longest_step_days else None
        return simulate(case.model, initial, case.schedule, parameters.method, longest_step)

    def _flow_paths(self, result: Production) -> xr.Dataset | None:
        """Gather what the streamlines show at the end, if any were traced."""
        if result.paths is None:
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


def _by_flow(case: Case, parameters: Simulation) -> Vectors:
    longest_step_days = parameters.longest_step_days or _LONGEST_STEP_DAYS
    options = [f"--solver-max-time-step-in-days={longest_step_days}", "--enable-tuning=false"]
    with tempfile.TemporaryDirectory(prefix="updip-flow-") as folder:
        deck = Path(folder) / "MEMBER.DATA"
        write_deck(deck, case)
        try:
            summary, closures = run_flow(deck, parameters.time_limit_minutes, *options)
        except FlowRefusalError as error:
            # The PROPS section is the only text in the deck that a user wrote.
            key = "simulation.black_oil.props" if case.black_oil else "simulation"
            raise InputError(f"{key}: {error}") from None
    if closures:
        raise FlowError(f"A well was closed that the plan keeps open. {closures[0]}")
    if summary.sizes["date"] != len(case.schedule):
        raise FlowError(f"OPM Flow reported {summary.sizes['date']} of {len(case.schedule)} periods.")
    study_names = {in_deck: name for name, in_deck in case.deck_names().items()}
    return vectors_from_flow(summary, case.units, study_names)
