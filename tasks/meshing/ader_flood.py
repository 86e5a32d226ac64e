"""Stage `ader_flood`: how much the simulation grid smears a water front, measured against a high-order flood."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from pydantic import Field

from updip.numerics.errors import InputError
from updip.numerics.simulation.ader.layer_flood import (
    Layer,
    Mobilities,
    flood_cells,
    flood_triangles,
    flux_of,
    mobilities_of,
    movable_range,
)
from updip.numerics.simulation.fluids import properties_at
from updip.tasks.imports.import_deck import DeckEnsemble
from updip.tasks.imports.well_parameters import Well
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.simulation.member_case import member_case
from updip.tasks.simulation.member_simulation import member_deck
from updip.tasks.simulation.simulation_parameters import Simulation

SCHEMES = "first order", "ADER"
_BREAKTHROUGH, _LARGE_ERROR = 0.02, 0.05


class AderFlood(Parameters):
    """A [high-order flood of one layer](methods/ader.md) of the simulation grid, beside the first-order one."""

    member: int = Field(0, ge=0)
    """Of the ensemble before any match."""
    layer: int | None = Field(None, ge=0)
    """Its `k`, from 0. By default, all are added up into one."""
    order: int = Field(2, ge=1, le=4)
    """Of the scheme."""
    halvings: int = Field(4, ge=0, le=10)
    """How often a triangle, which is half a cell at first, may be halved. Two halve its width."""
    pore_volumes: float = Field(0.75, gt=0, le=5)
    """The water that is injected, in movable pore volumes."""
    pressure_steps: int = Field(30, ge=4, le=500)
    """How often the pressure is solved, and the results are noted."""


def run(parameters: AderFlood, context: Context) -> Outcome:
    rock = context.inputs["simulation_rock"]
    if parameters.member not in (members := rock.open()["member"].values.tolist()):
        raise InputError(
            f"ader_flood.member is {parameters.member}, and the members are {members[0]} to {members[-1]}."
        )
    inputs = {name: context.inputs[name] for name in ("coarse_grid", "plan")} | {"rock": rock.member(parameters.member)}
    stored = context.step("flood the layer", _flood, parameters, inputs)
    flood, warnings = stored.open(), []
    recovery, smeared = flood["recovery"].values, flood["smeared"].values
    arrivals = [np.flatnonzero(each > _BREAKTHROUGH)[:1] for each in flood["water_cut"].values]
    error = float(np.abs(recovery[0] / recovery[1] - 1).max())
    figures: dict[str, float | str] = {
        "Water arrives after, first order / ADER (pore volumes)": " / ".join(
            f"{flood['injected'].values[each[0]]:.2f}" if each.size else "not yet" for each in arrivals
        ),
        "Movable oil recovered, first order / ADER (%)": " / ".join(f"{100 * each:.1f}" for each in recovery[:, -1]),
        "Largest error of the first order in the oil so far (%)": 100 * error,
        "Most of the pores in a smeared front, first order / ADER (%)": " / ".join(
            f"{100 * each:.1f}" for each in smeared.max(axis=1)
        ),
        "Cells": int(np.isfinite(flood["saturation"][0, 0]).sum()),
        "Most triangles": flood.attrs["most_triangles"],
    }
    if error > _LARGE_ERROR:
        warnings.append(
            f"In a flood of {flood.attrs['layer']}, numerical diffusion changes the oil recovered by up to "
            f"{error:.0%}. The forecast's water may come too early; use a finer simulation grid."
        )
    return Outcome({"ader_flood": stored}, figures, warnings)


def _layer(parameters: AderFlood, inputs: Mapping[str, Source]) -> tuple[Layer, Mobilities, tuple[float, float]]:
    """With the curves and the fluids that fill most of the model's pores, and the wells of its busiest period."""
    grid, rock, plan = (inputs[name].load() for name in ("coarse_grid", "rock", "plan"))
    if "deck" in plan:
        with member_deck(rock, plan) as (_, deck):
            model, schedule, pressure = deck.model, deck.schedule, deck.initial.pressure.mean()
    else:
        case = member_case(grid, rock, plan)
        model, schedule, pressure = case.model, list(case.schedule), case.equilibrium.datum_pressure
    if (parameters.layer or 0) >= grid.sizes["k"]:
        raise InputError(
            f"ader_flood.layer is {parameters.layer}, and the simulation grid has layers 0 to {grid.sizes['k'] - 1}."
        )
    rock_region, fluid_region = (
        np.bincount(np.broadcast_to(each, model.size), model.pore_volume).argmax()
        for each in (model.rock_region, model.fluid_region)
    )
    fluids, curves = model.fluids[int(fluid_region)], model.curves[int(rock_region)]
    shrinkage, flow = np.transpose([properties_at(each, pressure) for each in (fluids.wetting, fluids.non_wetting)])
    wells = max(([well for well in each.wells if all(well.rates.values())] for each in schedule), key=len)
    layer = Layer.of(model, wells, grid["x"].shape, parameters.layer)
    return layer, mobilities_of(curves, shrinkage / flow), movable_range(curves)


def _flood(parameters: AderFlood, inputs: Mapping[str, Source]) -> xr.Dataset:
    layer, mobilities, movable = _layer(parameters, inputs)
    count = parameters.pressure_steps
    name = "all layers as one" if parameters.layer is None else f"layer {parameters.layer}"
    time, shares = parameters.pore_volumes / count, layer.pore_volume / layer.pore_volume.sum()
    try:
        plain = np.array(list(flood_cells(layer, mobilities, time, count)))
    except ValueError as error:
        raise InputError(f"[ader_flood] cannot flood {name}: {error}. Choose another layer.") from None
    sharp = list(flood_triangles(layer, mobilities, time, count, parameters.order, parameters.halvings))
    values, levels = np.array([plain, [layer.averages(each) for each in sharp]]), np.linspace(1e-3, 1, 1000)
    shock, recovery = levels[(flux_of(mobilities).at(levels) / levels).argmax()], values @ shares
    water_cut = (1 - np.diff(recovery, prepend=0) / time).clip(0, 1)
    maps = np.full((*values.shape[:2], *layer.active.shape), np.nan, np.float32)
    maps[:, :, layer.active] = np.interp(values, [0, 1], movable)
    shown = max(int((water_cut[1] <= _BREAKTHROUGH).cumprod().sum()) - 1, 0)

    def is_smeared(u: np.ndarray) -> np.ndarray:
        return np.abs(u / shock - 0.45) < 0.4

    in_front = [is_smeared(each.values) @ (each.mesh.areas * shares[each.mesh.root // 2]) for each in sharp]
    over_time, front = ("scheme", "injected"), sharp[shown]
    return xr.Dataset(
        {
            "saturation": ((*over_time, "i", "j"), maps),
            "recovery": (over_time, recovery),
            "water_cut": (over_time, water_cut),
            "smeared": (over_time, [is_smeared(plain) @ shares, in_front]),
            "point_index": (("point", "axis"), front.mesh.points),
            "triangles": (("triangle", "corner"), front.mesh.triangles),
            "triangle_saturation": ("triangle", np.interp(front.values, [0, 1], movable)),
        },
        {"scheme": list(SCHEMES), "injected": time * np.arange(1, count + 1)},
        {"layer": name, "triangles_step": shown, "most_triangles": sharp[-1].most_cells},
    )


def _check_tables(simulation: Simulation, wells: tuple[Well, ...], deck: DeckEnsemble | None) -> None:
    if not (wells or deck) or simulation.black_oil:
        raise ValueError("[ader_flood] needs a model of oil and water, from [[wells]] or a [deck]")


STAGE = Stage(
    "ader_flood",
    run,
    table="ader_flood",
    needs=("simulation",),
    uses_if_present=("import_deck", "upscaling"),
    check_tables=_check_tables,
    gives=("ader_flood",),
)
