"""Stage `ader_flood`: how much the simulation grid smears a water front, measured against a high-order flood."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from pydantic import Field

from updip.datasets.mesh import AderFloodDataset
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
from updip.tasks.simulation.member_simulation import member_of
from updip.tasks.simulation.simulation_parameters import Simulation

SCHEMES = "first order", "ADER"
_BREAKTHROUGH_CUT = 0.02
_LARGE_ERROR = 0.05
# An exact front jumps from 0 to the shock's saturation. What lies from 5% to 85% of the way up counts as smeared.
_SMEARED_MIDDLE = 0.45
_SMEARED_HALF_WIDTH = 0.4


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
    members = rock.open()["member"].values.tolist()
    if parameters.member not in members:
        raise InputError(
            f"ader_flood.member is {parameters.member}, and the members are {members[0]} to {members[-1]}."
        )
    inputs = {name: context.inputs[name] for name in ("coarse_grid", "plan")} | {"rock": rock.member(parameters.member)}
    stored = context.step("flood the layer", _flood, parameters, inputs)

    flood = AderFloodDataset(stored.open())
    recovery = flood.data["recovery"].values
    most_smeared = flood.data["smeared"].values.max(axis=1)
    arrivals = [_arrival(water_cut) for water_cut in flood.data["water_cut"]]
    error = float(np.abs(recovery[0] / recovery[1] - 1).max())
    figures: dict[str, float | str] = {
        "Water arrives after, first order / ADER (pore volumes)": " / ".join(arrivals),
        "Movable oil recovered, first order / ADER (%)": _percentages(recovery[:, -1]),
        "Largest error of the first order in the oil so far (%)": 100 * error,
        "Most of the pores in a smeared front, first order / ADER (%)": _percentages(most_smeared),
        "Cells": int(np.isfinite(flood.data["saturation"][0, 0]).sum()),
        "Most triangles": flood.most_triangles,
    }
    warnings = []
    if error > _LARGE_ERROR:
        warnings.append(
            f"In a flood of {flood.layer_name}, numerical diffusion changes the oil recovered by up to "
            f"{error:.0%}. The forecast's water may come too early; use a finer simulation grid."
        )
    return Outcome({"ader_flood": stored}, figures, warnings)


def _arrival(water_cut: xr.DataArray) -> str:
    injected = water_cut["injected"].values[water_cut.values > _BREAKTHROUGH_CUT]
    return f"{injected[0]:.2f}" if injected.size else "not yet"


def _percentages(shares: np.ndarray) -> str:
    return " / ".join(f"{100 * share:.1f}" for share in shares)


def _layer(parameters: AderFlood, inputs: Mapping[str, Source]) -> tuple[Layer, Mobilities, tuple[float, float]]:
    """Take the layer from a member's model, with its mobilities and the range of its water saturation.

    It has the curves and the fluids that fill most of the model's pores, and the wells of its busiest period.
    """
    grid = inputs["coarse_grid"].load()
    if (parameters.layer or 0) >= grid.sizes["k"]:
        raise InputError(
            f"ader_flood.layer is {parameters.layer}, and the simulation grid has layers 0 to {grid.sizes['k'] - 1}."
        )
    model, schedule, pressure = member_of(grid, inputs["rock"].load(), inputs["plan"].load()).flow_model()

    def largest(regions: np.ndarray | int) -> int:
        return int(np.bincount(np.broadcast_to(regions, model.size), model.pore_volume).argmax())

    fluids = model.fluids[largest(model.fluid_region)]
    curves = model.curves[largest(model.rock_region)]
    # The two properties are 1 / B and 1 / (B * viscosity).
    phases = (fluids.wetting, fluids.non_wetting)
    shrinkage, flow = np.transpose([properties_at(phase, np.asarray(pressure)) for phase in phases])
    viscosities = shrinkage / flow
    flowing = [[well for well in period.wells if all(well.rates.values())] for period in schedule]
    layer = Layer.of(model, max(flowing, key=len), grid["x"].shape, parameters.layer)
    return layer, mobilities_of(curves, viscosities), movable_range(curves)


def _flood(parameters: AderFlood, inputs: Mapping[str, Source]) -> xr.Dataset:
    layer, mobilities, movable = _layer(parameters, inputs)
    name = "all layers as one" if parameters.layer is None else f"layer {parameters.layer}"
    steps = parameters.pressure_steps
    step = parameters.pore_volumes / steps
    try:
        first_order = np.array(list(flood_cells(layer, mobilities, step, steps)))
    except ValueError as error:
        raise InputError(f"[ader_flood] cannot flood {name}: {error}. Choose another layer.") from None
    ader = list(flood_triangles(layer, mobilities, step, steps, parameters.order, parameters.halvings))

    # The schemes work in the share of the movable oil that water has replaced. This is over (scheme, step, cell).
    swept = np.array([first_order, [layer.averages(state) for state in ader]])
    pore_shares = layer.pore_volume / layer.pore_volume.sum()
    recovery = swept @ pore_shares
    water_cut = (1 - np.diff(recovery, prepend=0) / step).clip(0, 1)
    saturation = np.full((*swept.shape[:2], *layer.active.shape), np.nan, np.float32)
    saturation[:, :, layer.active] = np.interp(swept, [0, 1], movable)

    shock = _shock_height(mobilities)
    smeared_cells = _is_smeared(first_order, shock) @ pore_shares
    smeared_triangles = []
    for state in ader:
        cell = state.mesh.root // 2  # Each cell starts as two triangles.
        smeared_triangles.append(_is_smeared(state.values, shock) @ (state.mesh.areas * pore_shares[cell]))

    dry_steps = int((water_cut[1] <= _BREAKTHROUGH_CUT).cumprod().sum())
    shown = max(dry_steps - 1, 0)
    over_time = ("scheme", "injected")
    arrays = xr.Dataset(
        {
            "saturation": ((*over_time, "i", "j"), saturation),
            "recovery": (over_time, recovery),
            "water_cut": (over_time, water_cut),
            "smeared": (over_time, [smeared_cells, smeared_triangles]),
            "point_index": (("point", "axis"), ader[shown].mesh.points),
            "triangles": (("triangle", "corner"), ader[shown].mesh.triangles),
            "triangle_saturation": ("triangle", np.interp(ader[shown].values, [0, 1], movable)),
        },
        {"scheme": list(SCHEMES), "injected": step * np.arange(1, steps + 1)},
    )
    return AderFloodDataset.build(arrays, name, shown, ader[-1].most_cells).data


def _shock_height(mobilities: Mobilities) -> float:
    """Find the front's height by Welge's tangent, the steepest chord from the origin to the fractional flow."""
    levels = np.linspace(1e-3, 1, 1000)
    return float(levels[(flux_of(mobilities).at(levels) / levels).argmax()])


def _is_smeared(swept: np.ndarray, shock: float) -> np.ndarray:
    return np.abs(swept / shock - _SMEARED_MIDDLE) < _SMEARED_HALF_WIDTH


def _check_tables(simulation: Simulation, wells: tuple[Well, ...], deck: DeckEnsemble | None) -> None:
    if not (wells or deck) or simulation.gas:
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
