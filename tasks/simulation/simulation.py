"""Stage `simulation`: the production of every member, before any matching."""

from typing import Any

import numpy as np
import xarray as xr

from updip.datasets.typed import Datasets
from updip.formats.figures import spread_in_millions
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.imports.survey_checks import check_is_inside
from updip.tasks.imports.well_parameters import Well
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import stack
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.simulation.exports import export_decks, export_fine_decks, export_prior, export_simulated_rock
from updip.tasks.simulation.member_calibration import BothGrids, prepare_member
from updip.tasks.simulation.member_simulation import member_warnings, simulate_member
from updip.tasks.simulation.opm_flow import find_flow
from updip.tasks.simulation.planning import make_plans, read_props
from updip.tasks.simulation.simulation_parameters import Simulation
from updip.tasks.simulation.well_controls import report_dates, wells_to_simulate

_LARGEST_UPSCALING_ERROR = 0.05
_CHECK = -1


def run(parameters: Simulation, context: Context) -> Outcome:
    inputs, grid = context.inputs, context.inputs["coarse_grid"]
    dataset, on_fine_grid, warnings = context.compute(make_plans, parameters, dict(inputs))
    plan, fine_plan = context.scratch("plan", dataset), context.scratch("fine_plan", on_fine_grid)
    rock, upscaling = inputs["coarse_rock"], grid.open().attrs.get("upscaling", {})
    rocks = {m: rock.member(m) for m in rock.open()["member"].values.tolist()}
    grids = BothGrids(inputs["grid"], fine_plan, grid, plan) if upscaling.get("method") == "global" else None
    if grids or parameters.uncertain:
        arguments = {
            m: (grids, inputs["rock"].member(m), each, parameters.deviates(context.study_seed, m))
            for m, each in rocks.items()
        }
        rocks = context.fan_out("rock of member", prepare_member, arguments, context.least_members)
        rock = context.scratch("simulation_rock", stack(rocks))
    # The geological grid goes first, so that the other members run beside it.
    checks: dict[int, tuple[Any, ...]] = {}
    if upscaling.get("measure_error"):
        checks[_CHECK] = inputs["grid"], inputs["rock"].member(min(rocks)), fine_plan, None, rocks[min(rocks)]
    finished = context.fan_out(
        "member",
        simulate_member,
        checks | {m: (grid, each, plan) for m, each in rocks.items()},
        0,
        {_CHECK: "the geological grid"},
    )
    check = finished.pop(_CHECK, None)
    context.require(len(finished), len(rocks), context.least_members)
    stacked = stack(finished)
    if check and min(rocks) in finished:
        stacked["upscaling_error"] = finished[min(rocks)].load()["value"] - check.load()["value"]
    prior = context.scratch("prior", stacked)
    value = prior.load()["value"]
    figures = ensemble_figures(value)
    used = dataset.attrs["parameters"]
    derived = {key: used[key] for key in ("start_date", "datum_depth_m", "initial_pressure_bar", "wells")}
    figures |= {"Engine": dataset.attrs["engine"]} if "engine" in dataset.attrs else {}
    warnings += member_warnings(finished) + _idle_wells(dataset, value)
    if "upscaling_error" in stacked:
        figures |= _judge_upscaling(stacked["upscaling_error"], value[0], warnings)
    elif upscaling:
        warnings.append("The error of upscaling was not measured.")
    datasets = {"plan": plan, "fine_plan": fine_plan, "simulation_rock": rock, "prior": prior}
    return Outcome(datasets, figures, warnings, derived)


def _judge_upscaling(error: xr.DataArray, coarse: xr.DataArray, warnings: list[str]) -> dict[str, float]:
    wells = [name for name in error["vector"].values.tolist() if name.startswith("WOPT:")]
    oil = max(float((coarse - error).sel(vector="FOPT")[-1]), 1e-9)
    field = float(error.sel(vector="FOPT")[-1]) / oil
    worst = float(np.abs(error.sel(vector=wells)[-1].values).max(initial=0)) / oil
    if abs(field) > _LARGEST_UPSCALING_ERROR:
        warnings.append(
            f"Upscaling changes the first member's oil by {field:+.0%}. Lower upscaling.block_columns or block_layers."
        )
    elif worst > _LARGEST_UPSCALING_ERROR:
        warnings.append(
            f"Upscaling changes a well's oil by {worst:.0%} of the field's, in the first member. Distrust the "
            "forecasts of single wells, or lower upscaling.block_columns or block_layers."
        )
    return {
        "Upscaling error in the field's oil (%)": 100 * field,
        "Largest in a well's, as a share of the field's (%)": 100 * worst,
    }


def ensemble_figures(value: xr.DataArray) -> dict[str, float | str]:
    return {
        "Members": value.sizes["member"],
        "Oil in place, P90 / P50 / P10 (million m3)": spread_in_millions(value.sel(vector="FOIP")[:, 0]),
        "Oil produced in all, P90 / P50 / P10 (million m3)": spread_in_millions(value.sel(vector="FOPT")[:, -1]),
    }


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


def _check_inputs(simulation: Simulation, seismic: Seismic, wells: tuple[Well, ...], previews: Datasets) -> None:
    production = previews.get("production")
    report_dates(simulation, production)
    for well in wells_to_simulate(simulation, production, [each.name for each in wells]):
        if well.points:
            x, y = np.array(well.points).T
            check_is_inside(f"simulation.wells: {well.name}", seismic.scan(), x, y)
    if simulation.black_oil:
        read_props(simulation.black_oil.props)
    if simulation.engine == "opm-flow":
        find_flow()


STAGE = Stage(
    "simulation",
    run,
    table="simulation",
    seeded=True,
    needs=("import_wells", "gridding", "upscaling"),
    uses_if_present=("zone", "import_production", "structural_uncertainty"),
    check_inputs=_check_inputs,
    gives=("plan", "fine_plan", "simulation_rock", "prior"),
    exports={
        "plan": export_decks,
        "fine_plan": export_fine_decks,
        "simulation_rock": export_simulated_rock,
        "prior": export_prior,
    },
    forecast="prior",
)
