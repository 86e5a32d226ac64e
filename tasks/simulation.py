"""Stage `simulation`: the waterflood of every member, before any matching."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from updip.numerics.errors import InputError
from updip.numerics.lattice import Lattice
from updip.numerics.matching.percentiles import p90_p50_p10
from updip.tasks.member_simulation import plan_dataset, simulate_member
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source, stack
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.simulation_parameters import PlannedWell, Simulation
from updip.tasks.well_controls import controls, report_dates, wells_to_simulate
from updip.tasks.well_placement import is_inside, trace_indices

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
    return Outcome({"plan": plan, "prior": prior}, figures, warnings + _idle_wells(dataset, value), derived)


def spread_in_millions(values: xr.DataArray) -> str:
    """The low, middle and high case of one value for each member."""
    return " / ".join(f"{each / 1e6:.3g}" for each in p90_p50_p10(values.values))


def _plan(parameters: Simulation, inputs: Mapping[str, Source]) -> tuple[xr.Dataset, list[str]]:
    zone, grid = inputs["zone"].open(), inputs["coarse_grid"].load()
    production = inputs["production"].load() if "production" in inputs else None
    logged = dict(
        zip(zone["well"].values.tolist(), zip(zone["well_x"].values, zone["well_y"].values, strict=True), strict=True)
    )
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
    wells = [
        well
        if well.x_m is not None
        else well.model_copy(update=dict(zip(("x_m", "y_m"), logged[well.name], strict=True)))
        for well in wells_to_simulate(parameters, production, logged)
    ]
    placed = {well.name for well in parameters.wells if well.x_m is not None}
    for name, reach in zip(logged, zone["well_reach"].values, strict=True):
        if name in {well.name for well in wells} - placed and reach > grid["cell_size"][:2].mean():
            warnings.append(f"{name} runs {reach:.0f} m sideways through the zone, but is simulated as vertical.")
    if not wells:
        wells = _five_spot(grid if "imported" in grid.attrs else zone)
        warnings.append(
            "The study plans no wells, so the forecast is for a what-if five-spot. Add [[simulation.wells]]."
        )
    dates = report_dates(parameters, production)
    rate, limit = controls(wells, dates.size - 1, production, pressure, warnings)
    blanks = {
        "start_date": dates[0].date(),
        "datum_depth_m": datum,
        "initial_pressure_bar": pressure,
        "wells": tuple(wells),
    }
    columns = [_column(well, zone, grid, warnings) for well in wells]
    return plan_dataset(parameters.model_copy(update=blanks), columns, dates, rate, limit), warnings


def _five_spot(zone: xr.Dataset) -> list[PlannedWell]:
    """An injector in the middle of the active area and four producers around it, all at their pressure limits."""
    active, wells = np.argwhere(np.atleast_3d(zone["active"].values).any(axis=2)), []
    for n, share in enumerate([(0.5, 0.5), (0.2, 0.2), (0.2, 0.8), (0.8, 0.2), (0.8, 0.8)]):
        wanted = active.min(axis=0) + np.ptp(active, axis=0) * share
        i, j = active[np.linalg.norm(active - wanted, axis=1).argmin()]
        x, y = float(zone["x"][i, j]), float(zone["y"][i, j])
        wells.append(PlannedWell(name=f"P{n}" if n else "I1", role="producer" if n else "injector", x_m=x, y_m=y))
    return wells


def _column(well: PlannedWell, zone: xr.Dataset, grid: xr.Dataset, warnings: list[str]) -> tuple[int, int]:
    if "imported" in grid.attrs:
        return _nearest_column(well, grid)
    lattice, x, y = Lattice.fit(zone["x"], zone["y"]), np.array(well.x_m), np.array(well.y_m)
    i, j = trace_indices(lattice, x, y, zone["x"].shape)
    if not (is_inside(lattice, x, y, zone["x"].shape) and zone["active"].values[i, j]):
        raise InputError(f"Well {well.name}, at x {x:.0f} and y {y:.0f}, lies outside the live seismic. Move it.")
    if grid["displaced"].values[i, j]:
        warnings.append(
            f"{well.name} is so near a fault that upscaling puts it on the other side. Lower upscaling.block_columns."
        )
    return int(grid["edges_i"].values.searchsorted(i, "right") - 1), int(
        grid["edges_j"].values.searchsorted(j, "right") - 1
    )


def _nearest_column(well: PlannedWell, grid: xr.Dataset) -> tuple[int, int]:
    active = grid["active"].values
    distance = np.where(active.any(axis=2), np.hypot(grid["x"].values - well.x_m, grid["y"].values - well.y_m), np.inf)
    i, j = np.unravel_index(distance.argmin(), distance.shape)
    if distance[i, j] > 0.6 * np.hypot(*grid["cell_size"].values[:2, i, j, active[i, j]].max(axis=1)):
        raise InputError(
            f"Well {well.name}, at x {well.x_m:.0f} and y {well.y_m:.0f}, lies {distance[i, j]:.0f} m from the "
            "imported grid's nearest active column. Move it, or check the grid's MAPAXES and crs."
        )
    return int(i), int(j)


def _idle_wells(plan: xr.Dataset, value: xr.DataArray) -> list[str]:
    """Name the wells that mostly deliver under half of their target."""
    days, warnings = np.diff(plan["date"].values) / np.timedelta64(1, "D"), []
    for n, name in enumerate(plan["well"].values):
        keywords = ["WWIT"] if plan["injects"][n] else ["WOPT", "WWPT"]
        delivered = float(value.sel(vector=[f"{each}:{name}" for each in keywords])[:, -1].sum("vector").median())
        target = float(plan["rate"].values[:, n] @ days)
        if delivered < 0.5 * target < np.inf:
            warnings.append(
                f"Before matching, {name} reaches only {delivered / target:.0%} of its rate within its pressure limit."
            )
    return warnings


STAGE = Stage("simulation", run, needs=("zone", "upscaling"), uses_if_present=("import_production",))
