"""Stage `volumes`: what each member holds before production, by zone and fault block, on the geological grid."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from updip.datasets.grid import faults_from_dataset, own_grid
from updip.datasets.typed import Datasets
from updip.formats.exports import Export, Exports
from updip.formats.figures import spread_in_millions
from updip.formats.forecast_csv import write_volumes
from updip.numerics.simulation.fluids import properties_at
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.simulation.member_case import cells_at_rest, initial_state, with_initial_state
from updip.tasks.simulation.simulation_parameters import Simulation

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
)
_LABELS = {"rock": "Rock", "sand": "Sand", "pores": "Pore volume", "oil": "Oil in place"}


def run(parameters: Simulation, context: Context) -> Outcome:
    return context.compute(_measure, parameters, dict(context.inputs), context.study_seed)


def _measure(parameters: Simulation, inputs: Mapping[str, Source], seed: int | None) -> Outcome:
    grid, rocks = inputs["grid"].load(), inputs["rock"].open()
    parameters, active, (block, names) = with_initial_state(parameters, grid), grid["active"].values, _blocks(grid)
    shape = grid.sizes["zone"], len(names)
    part, rows = (grid["layer_zone"].values * len(names) + block[:, :, None])[active], []
    # Only a grid that is laid in the zone has facies. Voxels and a file's own rock say nothing of sand.
    labels = {name: label for name, label in _LABELS.items() if name != "sand" or "box_cell" in grid}
    for member in rocks["member"].values:
        own = parameters.of_member([*parameters.deviates(seed, member).values()])
        moved = own_grid(grid, rock := rocks.sel(member=member))
        (model, rest), bulk = cells_at_rest(moved, rock, own), moved["bulk_volume"].values[active]
        state, fluids = initial_state(moved, model, rest), model.fluids[0]
        swelling = 1 + fluids.rock_compressibility * (state.pressure - fluids.rock_reference_pressure)
        oil = (
            model.pore_volume * swelling * (1 - state.saturation) * properties_at(fluids.non_wetting, state.pressure)[0]
        )
        cells = bulk, *([bulk * rock["facies"].values[active]] if "sand" in labels else []), model.pore_volume, oil
        rows.append([np.bincount(part, each, shape[0] * shape[1]).reshape(shape) for each in cells])
    volumes = xr.Dataset(
        {
            name: (("member", "zone", "block"), each, {"units": "m3"})
            for name, each in zip(labels, np.swapaxes(rows, 0, 1), strict=True)
        },
        {"member": rocks["member"].values, "zone": grid["zone"].values, "block": names},
    )
    totals = {label: volumes[name].sum(("zone", "block")) for name, label in labels.items()}
    for axis, other in (("zone", "block"), ("block", "zone")):
        if volumes.sizes[axis] > 1:
            totals |= {
                f"Oil in {axis} {each[axis].item()}": each.sum(other) for each in volumes["oil"].transpose(axis, ...)
            }
    figures = {f"{label}, P90 / P50 / P10 (million m3)": spread_in_millions(each) for label, each in totals.items()}
    return Outcome({"volumes": volumes.assign(block_number=(("i", "j"), block))}, figures)


def _blocks(grid: xr.Dataset) -> tuple[np.ndarray, list[str]]:
    """Each column's fault block, by decreasing volume. Beyond a dozen, the smallest are taken together."""
    block = faults_from_dataset(grid).blocks(grid["active"].any("k").values) + 1
    sizes = np.bincount(block.ravel(), grid["bulk_volume"].values.sum(axis=2).ravel())
    count = min(int((sizes > 0).sum()), _MOST_BLOCKS)
    names = [*map(str, range(1, count)), "others" if (sizes > 0).sum() > count else str(count)]
    return np.minimum(np.argsort(np.argsort(-sizes, kind="stable")), count - 1)[block], names


def _is_wanted(simulation: Simulation) -> bool:
    """Only OPM Flow knows how three phases lie at rest."""
    return not simulation.black_oil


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
    asks_for="model of oil and water alone; remove simulation.black_oil",
    parameters=_parameters,
    seeded=True,
    needs=("gridding",),
    uses_if_present=("structural_uncertainty",),
    gives=("volumes",),
    exports={"volumes": _export},
)
