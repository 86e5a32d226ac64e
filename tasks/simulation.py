"""Stage `simulation`: the production of every member, before any matching."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from updip.formats.eclipse.deck_text import DeckText
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.matching.percentiles import p90_p50_p10
from updip.tasks.member_case import aquifers_of, plan_dataset
from updip.tasks.member_simulation import member_warnings, simulate_member
from updip.tasks.opm_flow import flow_version
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source, stack
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.simulation_parameters import PlannedWell, Simulation
from updip.tasks.well_completions import as_logged, completion
from updip.tasks.well_controls import controls, report_dates, wells_to_simulate

_HYDROSTATIC_BAR_PER_M = 0.101


def run(parameters: Simulation, context: Context) -> Outcome:
    grid, rock = context.inputs["coarse_grid"], context.inputs["coarse_rock"]
    dataset, warnings = context.compute(_plan, parameters, dict(context.inputs))
    plan = context.scratch("plan", dataset)
    members = rock.open()["member"].values.tolist()
    arguments = {m: (grid, rock.member(m), plan) for m in members}
    finished = context.fan_out("member", simulate_member, arguments, context.least_members)
    prior = context.scratch("prior", stack(finished))
    value = prior.load()["value"]
    figures: dict[str, float | str] = {
        "Members": len(finished),
        "Oil in place, P90 / P50 / P10 (million m3)": spread_in_millions(value.sel(vector="FOIP")[:, 0]),
        "Oil produced in all, P90 / P50 / P10 (million m3)": spread_in_millions(value.sel(vector="FOPT")[:, -1]),
    }
    used = dataset.attrs["parameters"]
    derived = {key: used[key] for key in ("start_date", "datum_depth_m", "initial_pressure_bar", "wells")}
    figures |= {"Engine": dataset.attrs["engine"]} if "engine" in dataset.attrs else {}
    warnings += member_warnings(finished) + _idle_wells(dataset, value)
    return Outcome({"plan": plan, "prior": prior}, figures, warnings, derived)


def spread_in_millions(values: xr.DataArray) -> str:
    """The low, middle and high case of one value for each member."""
    return " / ".join(f"{each / 1e6:.3g}" for each in p90_p50_p10(values.values))


def _plan(parameters: Simulation, inputs: Mapping[str, Source]) -> tuple[xr.Dataset, list[str]]:
    zone, grid = inputs["zone"].open(), inputs["coarse_grid"].load()
    production = inputs["production"].load() if "production" in inputs else None
    depth, warnings = grid["corners"].values[grid["active"].values], list[str]()
    datum = round(float(depth.mean())) if parameters.datum_depth_m is None else parameters.datum_depth_m
    pressure = parameters.initial_pressure_bar or round(1 + _HYDROSTATIC_BAR_PER_M * datum, 1)
    if parameters.oil_water_contact_m is None:
        warnings.append("The study gives no simulation.oil_water_contact_m, so the whole zone is taken to hold oil.")
    elif parameters.oil_water_contact_m <= depth.min():
        raise InputError(
            f"simulation.oil_water_contact_m is {parameters.oil_water_contact_m:g}, above the whole grid "
            f"({depth.min():.0f} to {depth.max():.0f} m), which leaves no oil. Give a depth below sea level."
        )
    logs = inputs["wells"].open()
    wells = [
        well if well.points else as_logged(well, zone, logs, grid)
        for well in wells_to_simulate(parameters, production, logs["well"].values.tolist())
    ]
    if not wells:
        wells = _five_spot(grid if "imported" in grid.attrs else zone)
        warnings.append(
            "The study plans no wells, so the forecast is for a what-if five-spot. Add [[simulation.wells]]."
        )
    dates = report_dates(parameters, production)
    limits = controls(wells, dates, production, pressure, warnings)
    blanks = {
        "start_date": dates[0].date(),
        "datum_depth_m": datum,
        "initial_pressure_bar": pressure,
        "wells": tuple(wells),
    }
    completions = [completion(well, zone, grid, warnings) for well in wells]
    aquifers_of(parameters, grid)
    attributes = {"props": read_props(parameters.black_oil.props)} if parameters.black_oil else {}
    attributes |= {"engine": flow_version()} if parameters.engine == "opm-flow" else {}
    past = 0 if production is None else production.sizes["date"]
    return plan_dataset(parameters.model_copy(update=blanks), completions, dates, limits, past, attributes), warnings


def read_props(path: Path) -> str:
    """The cache knows the file by its own contents alone, so it may include no other."""
    if DeckText(path, Notes()).included():
        raise InputError(f"{path}: includes other files. Put the whole PROPS section into this one.")
    return "\n".join(line for line in DeckText(path, Notes()).lines() if line.split()[0].upper() != "PROPS")


def _five_spot(zone: xr.Dataset) -> list[PlannedWell]:
    """An injector in the middle of the active area and four producers around it, all at their pressure limits."""
    active, wells = np.argwhere(np.atleast_3d(zone["active"].values).any(axis=2)), []
    for n, share in enumerate([(0.5, 0.5), (0.2, 0.2), (0.2, 0.8), (0.8, 0.2), (0.8, 0.8)]):
        wanted = active.min(axis=0) + np.ptp(active, axis=0) * share
        i, j = active[np.linalg.norm(active - wanted, axis=1).argmin()]
        x, y = float(zone["x"][i, j]), float(zone["y"][i, j])
        wells.append(PlannedWell(name=f"P{n}" if n else "I1", role="producer" if n else "injector", x_m=x, y_m=y))
    return wells


def _idle_wells(plan: xr.Dataset, value: xr.DataArray) -> list[str]:
    """Name the wells that mostly deliver under half of their target."""
    days, warnings = np.diff(plan["date"].values) / np.timedelta64(1, "D"), []
    for n, well in enumerate(Simulation.model_validate(plan.attrs["parameters"]).wells):
        name, keywords = well.name, [f"W{well.injects[0].upper()}IT"] if well.role == "injector" else ["WOPT", "WWPT"]
        delivered = float(value.sel(vector=[f"{each}:{name}" for each in keywords])[:, -1].sum("vector").median())
        target = float(plan["rate"].values[:, n] @ days)
        if delivered < 0.5 * target < np.inf:
            warnings.append(
                f"Before matching, {name} reaches only {delivered / target:.0%} of its rate within its pressure limit."
            )
    return warnings


STAGE = Stage("simulation", run, needs=("import_wells", "zone", "upscaling"), uses_if_present=("import_production",))
