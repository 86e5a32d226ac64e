"""The plan of a study: its wells, their perforations and their controls."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from updip.datasets.coarse_grid import CoarseGridDataset
from updip.datasets.grid import GridDataset
from updip.datasets.plan import Completion, Controls, PlanWells, StudyPlanDataset
from updip.datasets.production import ProductionDataset
from updip.datasets.wells import WellsDataset
from updip.formats.decks.study_props import lift_table_of
from updip.formats.eclipse.deck_text import DeckText
from updip.formats.notes import Notes
from updip.formats.text import read_text
from updip.numerics.errors import InputError
from updip.tasks.runtime.datasets import Source
from updip.tasks.simulation.flow_program import flow_version
from updip.tasks.simulation.history_wells import wells_to_simulate
from updip.tasks.simulation.initial_conditions import aquifers_of, with_initial_state
from updip.tasks.simulation.simulation_parameters import PlannedWell, Simulation
from updip.tasks.simulation.study_gas import bubble_point_warnings
from updip.tasks.simulation.well_completions import as_logged, completion, perforated_completion
from updip.tasks.simulation.well_controls import controls, report_dates

_FIVE_SPOT = {"I1": (0.5, 0.5), "P1": (0.2, 0.2), "P2": (0.2, 0.8), "P3": (0.8, 0.2), "P4": (0.8, 0.8)}
"""The place of each well, as shares of the active area's extent along i and j."""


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
    assert parameters.initial_pressure_bar
    if parameters.oil_water_contact_m is None:
        warnings.append("The study gives no simulation.oil_water_contact_m, so the whole zone is taken to hold oil.")

    warnings += bubble_point_warnings(parameters)

    logs = WellsDataset(inputs["wells"].open())
    simulated = wells_to_simulate(parameters, production, logs.names)
    production = simulated.production
    warnings += simulated.warnings
    # A voxel model has no zone, and its grid knows where the wells cross it.
    crossings = inputs["zone"].open() if "zone" in inputs else fine.data
    wells = [well if well.points else as_logged(well, crossings, logs, fine) for well in simulated.wells]
    if not wells:
        wells = _five_spot(fine)
        warnings.append(
            "The study plans no wells, so the forecast is for a what-if five-spot. Add [[simulation.wells]]."
        )
    dates = report_dates(parameters, production)
    well_controls = controls(wells, dates, production, parameters.initial_pressure_bar, warnings)
    parameters = parameters.model_copy(update={"start_date": dates[0].date(), "wells": tuple(wells)})

    on_coarse = _completions(wells, logs, fine, coarse, warnings)
    on_fine = _completions(wells, logs, fine, fine, [])  # Its warnings would repeat those.
    aquifers_of(parameters, coarse)  # An aquifer that touches no face is refused here, and not by every member.

    history_periods = production.dates.size if production else 0
    engine_version = flow_version() if parameters.engine == "opm-flow" else None
    return Plans(
        plan_dataset(parameters, on_coarse, dates, well_controls, history_periods, engine_version),
        plan_dataset(parameters, on_fine, dates, well_controls, history_periods, engine_version),
        warnings,
    )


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
        props=read_props(parameters.black_oil.props) if parameters.black_oil else None,
        engine_version=engine_version,
        lift_tables=read_lift_tables(parameters),
    )


def read_props(path: Path) -> str:
    """Read a PROPS section without its heading. The cache knows only this file, so it may include no other."""
    if DeckText(path, Notes()).included():
        raise InputError(f"{path}: includes other files. Put the whole PROPS section into this one.")
    # Each line keeps its number, so that a message can name it.
    lines = read_text(path, Notes()).split("\n")
    return "\n".join("" if line.upper().split()[:1] == ["PROPS"] else line for line in lines)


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


def _five_spot(grid: GridDataset) -> list[PlannedWell]:
    """Put an injector in the middle of the active area and four producers around it, all at their pressure limits."""
    columns = np.argwhere(grid.active.any(axis=2))
    wells = []
    for name, shares in _FIVE_SPOT.items():
        wanted = columns.min(axis=0) + np.ptp(columns, axis=0) * shares
        i, j = columns[np.linalg.norm(columns - wanted, axis=1).argmin()]
        well = PlannedWell(
            name=name,
            role="injector" if name.startswith("I") else "producer",
            x_m=float(grid.data["x"][i, j]),
            y_m=float(grid.data["y"][i, j]),
        )
        wells.append(well)
    return wells
