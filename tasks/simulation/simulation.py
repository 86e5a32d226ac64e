"""Stage `simulation`: the production of every member, before any matching."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from updip.datasets.coarse_grid import CoarseGridDataset
from updip.datasets.ensemble import PriorDataset, RunDataset
from updip.datasets.production import ProductionDataset
from updip.datasets.typed import Datasets
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.imports.survey_checks import check_is_inside
from updip.tasks.imports.well_parameters import Well
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source, stack
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.simulation.exports import export_decks, export_fine_decks, export_prior, export_simulated_rock
from updip.tasks.simulation.flow_program import find_flow, version_if_used
from updip.tasks.simulation.history_wells import wells_to_simulate
from updip.tasks.simulation.member_calibration import BothGrids, prepare_member
from updip.tasks.simulation.member_simulation import member_warnings, simulate_member
from updip.tasks.simulation.planning import make_plans, read_lift_tables
from updip.tasks.simulation.prior_checks import ensemble_figures, idle_well_warnings, judge_upscaling
from updip.tasks.simulation.simulation_parameters import Simulation
from updip.tasks.simulation.study_gas import read_props
from updip.tasks.simulation.well_controls import report_dates

_DERIVED = ("start_date", "datum_depth_m", "initial_pressure_bar", "wells")
_FINE_RUN = -1  # The run on the geological grid takes longest. With this number it starts before the members.


def run(parameters: Simulation, context: Context) -> Outcome:
    plans = context.compute(make_plans, parameters, dict(context.inputs))
    grids = BothGrids(
        fine=context.inputs["grid"],
        fine_plan=context.scratch("fine_plan", plans.fine.data),
        coarse=context.inputs["coarse_grid"],
        plan=context.scratch("plan", plans.coarse.data),
    )
    rock, member_rocks = _rock_to_simulate(parameters, context, grids)
    runs, fine_run = _simulate_members(context, grids, member_rocks)

    stacked = PriorDataset(stack(runs))
    first_member = min(member_rocks)
    if fine_run and first_member in runs:
        error = RunDataset(runs[first_member].load()).curves - RunDataset(fine_run.load()).curves
        stacked = stacked.with_upscaling_error(error)
    stored = context.scratch("prior", stacked.data)
    prior = PriorDataset(stored.load())

    figures = ensemble_figures(prior)
    if plans.coarse.engine_version is not None:
        figures["Engine"] = plans.coarse.engine_version
    warnings = [*plans.warnings, *member_warnings(runs), *idle_well_warnings(plans.coarse, prior)]
    if prior.upscaling_error is not None:
        figures |= judge_upscaling(prior.upscaling_error, prior.curves[0], warnings)
    elif CoarseGridDataset(grids.coarse.open()).is_upscaled:
        warnings.append("The error of upscaling was not measured.")
    derived = {key: plans.coarse.parameters[key] for key in _DERIVED}
    datasets = {"plan": grids.plan, "fine_plan": grids.fine_plan, "simulation_rock": rock, "prior": stored}
    return Outcome(datasets, figures, warnings, derived)


def _rock_to_simulate(parameters: Simulation, context: Context, grids: BothGrids) -> tuple[Source, dict[int, Source]]:
    """Finish the upscaling and draw the uncertain keys. Return the ensemble's rock, and each member's by itself."""
    rock = context.inputs["coarse_rock"]
    members = rock.open()["member"].values.tolist()
    needs_calibration = CoarseGridDataset(grids.coarse.open()).needs_calibration
    if not (needs_calibration or parameters.uncertain):
        return rock, {member: rock.member(member) for member in members}

    arguments = {
        member: (
            grids if needs_calibration else None,
            context.inputs["rock"].member(member),
            rock.member(member),
            parameters.deviates(context.study_seed, member),
        )
        for member in members
    }
    prepared = context.fan_out("rock of member", prepare_member, arguments, context.least_members)
    return context.scratch("simulation_rock", stack(prepared)), prepared


def _simulate_members(
    context: Context, grids: BothGrids, rocks: Mapping[int, Source]
) -> tuple[dict[int, Source], Source | None]:
    """Run the members, and if the study asks for it the first one on the geological grid too."""
    arguments: dict[int, tuple[Any, ...]] = {member: (grids.coarse, rock, grids.plan) for member, rock in rocks.items()}
    if CoarseGridDataset(grids.coarse.open()).measures_error:
        first = min(rocks)
        arguments[_FINE_RUN] = grids.fine, context.inputs["rock"].member(first), grids.fine_plan, rocks[first]
    # The members are counted afterwards, since the fine run is none of them.
    runs = context.fan_out("member", simulate_member, arguments, at_least=0, names={_FINE_RUN: "the geological grid"})
    fine_run = runs.pop(_FINE_RUN, None)
    context.require(len(runs), len(rocks), context.least_members)
    return runs, fine_run


def _check_inputs(simulation: Simulation, seismic: Seismic, wells: tuple[Well, ...], previews: Datasets) -> None:
    production = ProductionDataset(previews["production"]) if "production" in previews else None
    report_dates(simulation, production)
    for well in wells_to_simulate(simulation, production, [logged.name for logged in wells]).wells:
        if well.points:
            x, y = np.array(well.points).T
            check_is_inside(f"simulation.wells: {well.name}", seismic.scan(), x, y)
    read_props(simulation)
    read_lift_tables(simulation)
    if simulation.engine == "opm-flow":
        find_flow()


def _programs(simulation: Simulation) -> str:
    return version_if_used(simulation.engine)


STAGE = Stage(
    "simulation",
    run,
    table="simulation",
    seeded=True,
    needs=("import_wells", "gridding", "upscaling"),
    uses_if_present=("rock_physics", "zone", "import_production", "structural_uncertainty"),
    programs=_programs,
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
