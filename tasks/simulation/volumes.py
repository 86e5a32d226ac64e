"""Stage `volumes`: what each member holds before production, by zone and fault block, on the geological grid."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from updip.datasets.ensemble import VolumesDataset
from updip.datasets.grid import GridDataset
from updip.datasets.rock import RockDataset
from updip.datasets.typed import Datasets
from updip.formats.decks.study_props import black_oil_at_rest
from updip.formats.exports import Export, Exports
from updip.formats.figures import spread_in_millions
from updip.formats.forecast_csv import write_volumes
from updip.formats.notes import Notes
from updip.numerics.simulation.black_oil.cells import CONTENT, pack_cells
from updip.numerics.simulation.black_oil.pvt import GAS
from updip.numerics.simulation.fluids import properties_at
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.simulation.initial_conditions import cells_at_rest, initial_state, with_initial_state
from updip.tasks.simulation.planning import read_props
from updip.tasks.simulation.simulation_parameters import Simulation
from updip.tasks.simulation.study_gas import gas_of

_MOST_BLOCKS = 12
_AT_REST = (
    "datum_depth_m",
    "initial_pressure_bar",
    "oil_water_contact_m",
    "oil",
    "water",
    "relative_permeability",
    "rock_types",
    "rock_compressibility_per_bar",
    "black_oil",
    "live_oil",
)
_LABELS = {
    "rock": "Rock",
    "sand": "Sand",
    "pores": "Pore volume",
    "oil": "Oil in place",
    "gas": "Gas in place",
    "free_gas": "Of that, free gas",
}


def run(parameters: Simulation, context: Context) -> Outcome:
    return context.compute(_measure, parameters, dict(context.inputs), context.study_seed)


def _measure(parameters: Simulation, inputs: Mapping[str, Source], seed: int | None) -> Outcome:
    grid = GridDataset(inputs["grid"].load())
    rocks = inputs["rock"].open()
    parameters = with_initial_state(parameters, grid)
    block_number, block_names = _fault_blocks(grid)
    zone_names = grid.data["zone"].values
    shape = zone_names.size, len(block_names)
    # Each active cell's flat index into (zone, block).
    part = (grid.data["layer_zone"].values * len(block_names) + block_number[:, :, None])[grid.active]

    sums: dict[str, list[np.ndarray]] = {}
    members = rocks["member"].values
    for member in members:
        own = parameters.of_member(list(parameters.deviates(seed, member).values()))
        for name, cells in _cell_volumes(grid, RockDataset(rocks.sel(member=member)), own).items():
            sums.setdefault(name, []).append(np.bincount(part, cells, shape[0] * shape[1]).reshape(shape))

    variables = {name: (("member", "zone", "block"), np.array(rows), {"units": "m3"}) for name, rows in sums.items()}
    data = xr.Dataset(variables, {"member": members, "zone": zone_names, "block": block_names})
    volumes = VolumesDataset(data.assign(block_number=(("i", "j"), block_number)))
    return Outcome({"volumes": volumes}, _figures(volumes))


def _cell_volumes(grid: GridDataset, rock: RockDataset, parameters: Simulation) -> dict[str, np.ndarray]:
    """Compute each active cell's volumes in m3, on the member's own structure. Oil and gas are at the surface."""
    grid = grid.for_member(rock.data)
    model, equilibrium = cells_at_rest(grid, rock, parameters)
    volumes = {"rock": grid.data["bulk_volume"].values[grid.active]}
    if grid.has_facies:
        volumes["sand"] = volumes["rock"] * rock.data["facies"].values[grid.active]
    volumes["pores"] = model.pore_volume
    corner_depths = grid.data["corners"].values[grid.active]
    props = read_props(parameters.black_oil.props) if parameters.black_oil else None
    if gas := gas_of(parameters, props, model, equilibrium, corner_depths):
        cells = pack_cells(*black_oil_at_rest(model, equilibrium, gas, corner_depths, Notes()))[0]
        _, volumes["oil"], volumes["gas"] = cells.amounts().T
        volumes["free_gas"] = cells.values(CONTENT)[GAS]
        return volumes

    state = initial_state(grid, model, equilibrium)
    fluids = model.fluids[0]
    pore_expansion = 1 + fluids.rock_compressibility * (state.pressure - fluids.rock_reference_pressure)
    shrinkage, _ = properties_at(fluids.non_wetting, state.pressure)  # One over the formation volume factor.
    volumes["oil"] = model.pore_volume * pore_expansion * (1 - state.saturation) * shrinkage
    return volumes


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


def _figures(volumes: VolumesDataset) -> dict[str, str]:
    totals = {_LABELS[name]: total for name, total in volumes.totals().items()}
    oil = volumes.data["oil"]
    for axis, other in (("zone", "block"), ("block", "zone")):
        if oil.sizes[axis] > 1:
            for part in oil.transpose(axis, ...):
                totals[f"Oil in {axis} {part[axis].item()}"] = part.sum(other)
    return {f"{label}, P90 / P50 / P10 (million m3)": spread_in_millions(total) for label, total in totals.items()}


def _is_wanted(simulation: Simulation) -> bool:
    """A PROPS file for OPM Flow may hold what only Flow knows."""
    return not (simulation.black_oil and simulation.engine == "opm-flow")


def _parameters(simulation: Simulation) -> Simulation:
    """Keep the keys that decide the state at rest, so that a change of the wells recomputes no volume."""
    uncertain = tuple(each for each in simulation.uncertain if each.key.partition(".")[0] in _AT_REST)
    return Simulation(**{name: getattr(simulation, name) for name in _AT_REST}, uncertain=uncertain)


def _export(name: str, data: Datasets) -> Exports:
    yield name, Export(data[name], {".csv": write_volumes})


STAGE = Stage(
    "volumes",
    run,
    is_wanted=_is_wanted,
    asks_for="fluids that Updip's engine reads; remove simulation.engine or simulation.black_oil",
    parameters=_parameters,
    seeded=True,
    needs=("gridding",),
    uses_if_present=("structural_uncertainty",),
    gives=("volumes",),
    exports={"volumes": _export},
)
