"""The plan of a study: its wells, their perforations and their controls."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from updip.datasets.coarse_grid import CoarseGridDataset
from updip.datasets.grid import GridDataset
from updip.datasets.plan import Completion, Controls, PlanWells, StudyPlanDataset
from updip.datasets.production import ProductionDataset
from updip.datasets.rock import RockDataset
from updip.datasets.wells import WellsDataset
from updip.formats.decks.study_props import lift_table_of
from updip.formats.eclipse.deck_text import DeckText
from updip.formats.notes import Notes
from updip.formats.text import read_text
from updip.numerics.errors import InputError
from updip.tasks.runtime.datasets import Source
from updip.tasks.simulation.five_spot import five_spot
from updip.tasks.simulation.flow_program import flow_version
from updip.tasks.simulation.history_wells import wells_to_simulate
from updip.tasks.simulation.initial_conditions import aquifers_of, contact_warnings, with_initial_state
from updip.tasks.simulation.planned_wells import PlannedWell
from updip.tasks.simulation.simulation_parameters import Simulation
from updip.tasks.simulation.study_gas import bubble_point_warnings, read_props
from updip.tasks.simulation.study_regions import find_regions, on_blocks
from updip.tasks.simulation.well_completions import as_logged, completion, perforated_completion
from updip.tasks.simulation.well_controls import controls, report_dates


class Plans(NamedTuple):
    """The same wells and controls on both grids."""

    coarse: StudyPlanDataset
    fine: StudyPlanDataset
    warnings: list[str]


def make_plans(parameters: Simulation, inputs: Mapping[str, Source]) -> Plans:
    """Settle all that `[simulation]` leaves open, and place the wells in the simulation and the geological grid."""
    # The geological grid is also a simulation grid, in which each cell is a block of its own.
    fine = CoarseGridDataset(inputs["grid"].load())
    coarse = CoarseGridDataset(inputs["coarse_grid"].load())
    production = ProductionDataset(inputs["production"].load()) if "production" in inputs else None
    warnings: list[str] = []

    parameters = with_initial_state(parameters, fine)
    warnings += contact_warnings(parameters) + bubble_point_warnings(parameters)
    regions = find_regions(parameters, fine, inputs, [])  # The stage `volumes` gives its warnings.
    parameters = parameters.model_copy(update={"saturation_height": bool(regions.saturation_height)})

    logs = WellsDataset(inputs["wells"].open())
    simulated = wells_to_simulate(parameters, production, logs.names)
    production = simulated.production
    warnings += simulated.warnings
    # A voxel model has no zone, and its grid knows where the wells cross it.
    crossings = inputs["zone"].open() if "zone" in inputs else fine.data
    wells = [well if well.points else as_logged(well, crossings, logs, fine) for well in simulated.wells]
    if not wells:
        rock = RockDataset(inputs["rock"].open().isel(member=0).load())
        wells = five_spot(fine.for_member(rock.data), rock, parameters, regions)
        warnings.append(
            "The study plans no wells, so the forecast is for a what-if five-spot. Add [[simulation.wells]]."
        )
    dates = report_dates(parameters, production)
    assert parameters.initial_pressure_bar
    well_controls = controls(wells, dates, production, parameters.initial_pressure_bar, warnings)
    parameters = parameters.model_copy(update={"start_date": dates[0].date(), "wells": tuple(wells)})

    on_coarse = _completions(wells, logs, fine, coarse, warnings)
    on_fine = _completions(wells, logs, fine, fine, [])  # Its warnings would repeat those.
    aquifers_of(parameters, coarse)  # An aquifer that touches no face is refused here, and not by every member.

    history_periods = production.dates.size if production else 0
    engine_version = flow_version() if parameters.engine == "opm-flow" else None

    def plan_on(grid: CoarseGridDataset, completions: Sequence[Completion]) -> StudyPlanDataset:
        plan = plan_dataset(parameters, completions, dates, well_controls, history_periods, engine_version)
        return StudyPlanDataset(plan.data.assign(on_blocks(regions, grid).data_vars))

    return Plans(plan_on(coarse, on_coarse), plan_on(fine, on_fine), warnings)


def plan_dataset(
    parameters: Simulation,
    completions: Sequence[Completion],
    dates: pd.DatetimeIndex,
    well_controls: Controls,
    history_periods: int = 0,
    engine_version: str | None = None,
) -> StudyPlanDataset:
    """Gather a plan on one grid, from parameters that have no blanks left and a completion for each of their wells."""
    x, y = np.array([np.mean(well.points, axis=0) for well in parameters.wells]).T
    names = [well.name for well in parameters.wells]
    injects = [well.role == "injector" for well in parameters.wells]
    return StudyPlanDataset.build(
        PlanWells(names, x, y, injects),
        completions,
        dates,
        well_controls,
        parameters.model_dump(mode="json"),
        history_periods=history_periods,
        props=read_props(parameters),
        engine_version=engine_version,
        lift_tables=read_lift_tables(parameters),
    )


def read_lift_tables(parameters: Simulation) -> dict[str, str]:
    """Read the text of each well's lift table, and check it."""
    texts = {}
    for well in parameters.wells:
        if well.lift_table:
            if DeckText(well.lift_table, Notes()).included():
                raise InputError(f"{well.lift_table}: includes other files. Put the whole table into this one.")
            texts[well.name] = read_text(well.lift_table, Notes())
            lift_table_of(well.lift_table, texts[well.name], well.role == "producer")
    return texts


def _completions(
    wells: Sequence[PlannedWell],
    logs: WellsDataset,
    fine: GridDataset,
    grid: CoarseGridDataset,
    warnings: list[str],
) -> list[Completion]:
    completions = []
    for well in wells:
        if intervals := logs.perforations(well.bore or ""):
            completions.append(perforated_completion(well.name, intervals, fine, grid, warnings))
        else:
            completions.append(completion(well, fine, grid, warnings))
    return completions
