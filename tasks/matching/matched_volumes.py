"""Stage `matched_volumes`: what the members hold after the match, beside what they held before it."""

import xarray as xr

from updip.datasets.grid import GridDataset
from updip.datasets.plan import StudyPlanDataset
from updip.datasets.rock import RockDataset
from updip.datasets.volumes import CHAIN, VolumesDataset
from updip.formats.figures import spread_in_millions
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source, stack
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.simulation.cell_volumes import cell_volumes
from updip.tasks.simulation.simulation_parameters import Simulation
from updip.tasks.simulation.volumes import export_volumes, summed, volume_figures


def run(_: Parameters, context: Context) -> Outcome:
    inputs = context.inputs
    origin = inputs["posterior"].open()["origin"].to_series()
    shared = (inputs["coarse_grid"], inputs["plan"])
    arguments = {
        member: (*shared, inputs["simulation_rock"].member(int(before)), inputs["matched_rock"].member(member))
        for member, before in origin.items()
    }
    members = stack(context.fan_out("member", _before_and_after, arguments, context.least_members)).load()
    names = inputs["volumes"].open()
    volumes = VolumesDataset(members.assign_coords({axis: names[axis].values for axis in ("zone", "compartment")}))
    figures = volume_figures(volumes)
    figures["STOIIP before the match, on the same grid (million m3)"] = spread_in_millions(
        volumes.chain("prior_")["stoiip"]
    )
    return Outcome({"matched_volumes": volumes}, figures)


def _before_and_after(grid_source: Source, plan_source: Source, before: Source, after: Source) -> xr.Dataset:
    """Measure both on the simulation grid, so that they differ by the match alone."""
    grid = GridDataset(grid_source.load())
    plan = StudyPlanDataset(plan_source.load())
    prior = _chain(grid, plan, RockDataset(before.load()))
    return _chain(grid, plan, RockDataset(after.load())).merge(prior.rename({name: f"prior_{name}" for name in prior}))


def _chain(grid: GridDataset, plan: StudyPlanDataset, rock: RockDataset) -> xr.Dataset:
    parameters = Simulation.model_validate(plan.parameters)
    if rock.deviates is not None:
        parameters = parameters.of_member(rock.deviates.values.tolist())
    cells = cell_volumes(grid.for_member(rock.data), rock, parameters, plan.regions, plan.props)
    return summed(grid, cells, CHAIN, "compartment", plan.regions.compartments(grid), len(parameters.compartment_names))


STAGE = Stage(
    "matched_volumes",
    run,
    needs=("volumes", "upscaling", "simulation", "history_matching"),
    gives=("matched_volumes",),
    exports={"matched_volumes": export_volumes},
)
