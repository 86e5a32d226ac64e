"""Stage `volumes`: what each member holds before production, by zone and compartment, on the geological grid."""

from collections.abc import Iterable, Mapping

import numpy as np
import xarray as xr

from updip.datasets.grid import COLUMNS, GridDataset
from updip.datasets.regions import RegionsDataset
from updip.datasets.rock import RockDataset
from updip.datasets.typed import Datasets
from updip.datasets.volumes import BY_BLOCK, CHAIN, VolumesDataset
from updip.formats.exports import Export, Exports
from updip.formats.figures import spread_in_millions
from updip.formats.forecast_csv import write_volumes
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source, stack
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.simulation.cell_volumes import cell_volumes
from updip.tasks.simulation.initial_conditions import with_initial_state
from updip.tasks.simulation.simulation_parameters import Simulation
from updip.tasks.simulation.study_gas import read_props
from updip.tasks.simulation.study_regions import find_regions

_MOST_BLOCKS = 12
_AT_REST = (
    "datum_depth_m",
    "initial_pressure_bar",
    "initial_pressure_depth_m",
    "oil_water_contact_m",
    "oil",
    "water",
    "relative_permeability",
    "rock_types",
    "curves",
    "saturation_height",
    "compartments",
    "rock_compressibility_per_bar",
    "black_oil",
    "live_oil",
)


def run(parameters: Simulation, context: Context) -> Outcome:
    inputs = context.inputs
    parameters, layout, warnings = context.compute(_lay_out, parameters, dict(inputs))
    shared = (inputs["grid"], context.scratch("layout", layout), parameters)
    arguments = {
        member: (*shared, inputs["rock"].member(member), parameters.deviates(context.study_seed, member))
        for member in inputs["rock"].open()["member"].values.tolist()
    }
    members = stack(context.fan_out("member", _member_volumes, arguments, context.least_members)).load()
    volumes = VolumesDataset(members.merge(layout))
    figures = volume_figures(volumes)
    figures["Initial water"] = (
        "fitted to the saturation logs" if RegionsDataset(layout).saturation_height else "that of the curves"
    )
    for name, depth in zip(parameters.compartment_names, layout.get("logged_contact", ()), strict=False):
        if np.isfinite(depth) and any("oil_water_contact_m" in each.key for each in parameters.uncertain):
            figures[f"Free-water level that suits the logs best, in {name} (m)"] = f"{float(depth):.1f}"
    return Outcome({"volumes": volumes}, figures, warnings)


def _lay_out(parameters: Simulation, inputs: Mapping[str, Source]) -> tuple[Simulation, xr.Dataset, list[str]]:
    """Settle what all members share: the datum, the compartments, the initial water and the fault blocks."""
    grid = GridDataset(inputs["grid"].load())
    parameters = with_initial_state(parameters, grid)
    warnings: list[str] = []
    regions = find_regions(parameters, grid, inputs, warnings)
    block_number, block_names = _fault_blocks(grid)
    names = {"zone": grid.zone_names, "block": block_names, "compartment": parameters.compartment_names}
    return parameters, regions.data.assign(block_number=(COLUMNS, block_number)).assign_coords(names), warnings


def _member_volumes(
    grid_source: Source,
    layout_source: Source,
    parameters: Simulation,
    rock_source: Source,
    deviates: Mapping[str, float],
) -> xr.Dataset:
    rock = RockDataset(rock_source.load())
    grid = GridDataset(grid_source.load()).for_member(rock.data)
    layout = layout_source.load()
    regions = RegionsDataset(layout)
    cells = cell_volumes(grid, rock, parameters.of_member(list(deviates.values())), regions, read_props(parameters))
    by_block = summed(grid, cells, BY_BLOCK, "block", layout["block_number"].values[:, :, None], layout.sizes["block"])
    return by_block.merge(
        summed(grid, cells, CHAIN, "compartment", regions.compartments(grid), layout.sizes["compartment"])
    )


def summed(
    grid: GridDataset, cells: Mapping[str, np.ndarray], names: Iterable[str], part: str, number: np.ndarray, count: int
) -> xr.Dataset:
    """Add up those of the named volumes that the active cells have, by zone and by their `number` among some parts."""
    shape = (len(grid.zone_names), count)
    index = (grid.data["layer_zone"].values * count + number)[grid.active]
    sums = {name: np.bincount(index, cells[name], shape[0] * count).reshape(shape) for name in names if name in cells}
    return xr.Dataset({name: (("zone", part), values, {"units": "m3"}) for name, values in sums.items()})


def _fault_blocks(grid: GridDataset) -> tuple[np.ndarray, list[str]]:
    """Number each column's fault block by decreasing volume, and name them. Beyond a dozen, the smallest are one."""
    block = grid.faults.blocks(np.asarray(grid.active.any(axis=2))) + 1  # Inactive columns get 0, and have no volume.
    sizes = np.bincount(block.ravel(), grid.data["bulk_volume"].values.sum(axis=2).ravel())
    found = int((sizes > 0).sum())
    count = min(found, _MOST_BLOCKS)
    names = [str(number) for number in range(1, count)]
    names.append("others" if found > count else str(count))
    rank = np.argsort(np.argsort(-sizes, kind="stable"))
    return np.minimum(rank, count - 1)[block], names


def volume_figures(volumes: VolumesDataset) -> dict[str, str]:
    """Give the chain of volumes, and the oil in each zone and in each compartment."""
    totals = {CHAIN[name]: total for name, total in volumes.chain().items()}
    oil = volumes.data["stoiip"]
    for axis, other in (("zone", "compartment"), ("compartment", "zone")):
        if oil.sizes[axis] > 1:
            for part in oil.transpose(axis, ...):
                totals[f"STOIIP in the {axis} {part[axis].item()}"] = part.sum(other)
    return {f"{label}, P90 / P50 / P10 (million m3)": spread_in_millions(total) for label, total in totals.items()}


def _is_wanted(simulation: Simulation) -> bool:
    """A PROPS file for OPM Flow may hold what only Flow knows."""
    return not (simulation.black_oil and simulation.engine == "opm-flow")


def _parameters(simulation: Simulation) -> Simulation:
    """Keep the keys that decide the state at rest, so that a change of the wells recomputes no volume."""
    uncertain = tuple(each for each in simulation.uncertain if each.key.partition(".")[0] in _AT_REST)
    keys = {name: getattr(simulation, name) for name in _AT_REST}
    if not simulation.wants_saturation_height:
        keys["saturation_height"] = False
    return Simulation(**keys, uncertain=uncertain)


def export_volumes(name: str, data: Datasets) -> Exports:
    """Export the P90, P50 and P10 of each volume as a table."""
    yield name, Export(data[name], {".csv": write_volumes})


STAGE = Stage(
    "volumes",
    run,
    is_wanted=_is_wanted,
    asks_for="fluids that Updip's engine reads; remove simulation.engine or simulation.black_oil",
    parameters=_parameters,
    seeded=True,
    needs=("import_wells", "gridding"),
    uses_if_present=(
        "rock_physics",
        "structural_uncertainty",
    ),
    gives=("volumes",),
    exports={"volumes": export_volumes},
)
