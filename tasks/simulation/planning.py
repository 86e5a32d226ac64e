"""The plan of a study: its wells, their perforations and their controls."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from updip.formats.eclipse.deck_text import DeckText
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.tasks.runtime.datasets import Source
from updip.tasks.simulation.member_case import aquifers_of, plan_dataset, with_initial_state
from updip.tasks.simulation.opm_flow import flow_version
from updip.tasks.simulation.simulation_parameters import PlannedWell, Simulation
from updip.tasks.simulation.well_completions import as_logged, completion
from updip.tasks.simulation.well_controls import controls, report_dates, wells_to_simulate


def make_plans(parameters: Simulation, inputs: Mapping[str, Source]) -> tuple[xr.Dataset, xr.Dataset, list[str]]:
    """On the simulation grid and on the geological one."""
    fine, grid = inputs["grid"].load(), inputs["coarse_grid"].load()
    zone = inputs["zone"].open() if "zone" in inputs else fine  # A voxel grid knows where the wells cross it.
    production = inputs["production"].load() if "production" in inputs else None
    parameters, warnings = with_initial_state(parameters, fine), list[str]()
    assert parameters.initial_pressure_bar
    if parameters.oil_water_contact_m is None:
        warnings.append("The study gives no simulation.oil_water_contact_m, so the whole zone is taken to hold oil.")
    logs = inputs["wells"].open()
    wells = [
        well if well.points else as_logged(well, zone, logs, fine)
        for well in wells_to_simulate(parameters, production, logs["well"].values.tolist())
    ]
    if not wells:
        wells = _five_spot(fine)
        warnings.append(
            "The study plans no wells, so the forecast is for a what-if five-spot. Add [[simulation.wells]]."
        )
    dates = report_dates(parameters, production)
    limits = controls(wells, dates, production, parameters.initial_pressure_bar, warnings)
    parameters = parameters.model_copy(update={"start_date": dates[0].date(), "wells": tuple(wells)})
    completions = [
        [completion(well, fine, each, own) for well in wells] for each, own in ((grid, warnings), (fine, []))
    ]
    aquifers_of(parameters, grid)
    attributes = {"props": read_props(parameters.black_oil.props)} if parameters.black_oil else {}
    attributes |= {"engine": flow_version()} if parameters.engine == "opm-flow" else {}
    past = 0 if production is None else production.sizes["date"]
    plan, fine_plan = (plan_dataset(parameters, each, dates, limits, past, attributes) for each in completions)
    return plan, fine_plan, warnings


def read_props(path: Path) -> str:
    """The cache knows the file by its own contents alone, so it may include no other."""
    if DeckText(path, Notes()).included():
        raise InputError(f"{path}: includes other files. Put the whole PROPS section into this one.")
    return "\n".join(line for line in DeckText(path, Notes()).lines() if line.split()[0].upper() != "PROPS")


def _five_spot(grid: xr.Dataset) -> list[PlannedWell]:
    """An injector in the middle of the active area and four producers around it, all at their pressure limits."""
    active, wells = np.argwhere(grid["active"].values.any(axis=2)), []
    for n, share in enumerate([(0.5, 0.5), (0.2, 0.2), (0.2, 0.8), (0.8, 0.2), (0.8, 0.8)]):
        wanted = active.min(axis=0) + np.ptp(active, axis=0) * share
        i, j = active[np.linalg.norm(active - wanted, axis=1).argmin()]
        x, y = float(grid["x"][i, j]), float(grid["y"][i, j])
        wells.append(PlannedWell(name=f"P{n}" if n else "I1", role="producer" if n else "injector", x_m=x, y_m=y))
    return wells
