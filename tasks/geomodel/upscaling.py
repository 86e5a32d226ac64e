"""Stage `upscaling`: a coarser grid that holds the same pore volume and passes the same flow."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from updip.datasets.grid import faults_from_dataset, grid_from_dataset, grid_to_dataset, pore_volumes
from updip.formats.exports import export_grid
from updip.numerics.grids.coarsening import block_edges, coarse_multipliers, coarsen
from updip.numerics.grids.layering import group_layers
from updip.tasks.geomodel.exports import export_coarse_rock
from updip.tasks.geomodel.member_upscaling import upscale_member
from updip.tasks.imports.import_grid import Grid
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source, stack
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage


class Upscaling(Parameters):
    """The [simulation grid](methods/upscaling.md). Blocks of 1 keep the geological grid; an imported one is kept."""

    block_columns: int = Field(2, ge=1, le=10)
    """How many columns, each way, make a coarse one."""
    block_layers: int = Field(3, ge=1, le=20)
    """How many layers make a coarse one. Zones are never merged."""
    layer_grouping: Literal["even", "least_variance"] = "even"
    """Or as many groups, chosen so that permeability varies least within them."""
    method: Literal["global", "sealed", "periodic", "arithmetic", "geometric", "harmonic", "power"] = "global"
    """`global` fits the connections, the wells and the curves to a flow between the wells. The others are local."""
    power: float | None = Field(None, ge=-1, le=1)
    """For the method `power`: 1 gives the arithmetic mean, 0 the geometric and -1 the harmonic."""
    measure_error: bool = True
    """Whether the first member is also simulated on the geological grid."""

    @model_validator(mode="after")
    def _has_its_power(self) -> Self:
        if (self.method == "power") != (self.power is not None):
            raise ValueError('method = "power" and power go together')
        return self


def run(parameters: Upscaling, context: Context) -> Outcome:
    fine, rock = context.inputs["grid"], context.inputs["rock"]
    if max(parameters.block_columns, parameters.block_layers) == 1 or "imported" in fine.open().attrs:
        return Outcome(
            {"coarse_grid": fine, "coarse_rock": rock}, {"Cells": " x ".join(map(str, fine.open()["active"].shape))}
        )
    members = rock.open()["member"].values.tolist()
    # Two members that every ensemble has, so that it can grow on the same grid.
    samples = [rock.member(m) for m in members[:2] if parameters.layer_grouping == "least_variance"]
    coarse = context.step("coarsen the grid", _coarsen, parameters, fine, samples)
    upscaled = context.fan_out(
        "member", _upscale, {m: (fine, coarse, rock.member(m)) for m in members}, context.least_members
    )
    stored = context.scratch("coarse_rock", stack(upscaled))
    grid = coarse.open()
    before, after = (
        pore_volumes(each, source.chunked().sel(member=list(upscaled)))
        for source, each in ((rock, fine.open()), (stored, grid))
    )
    figures: dict[str, float | str] = {
        "Cells": " x ".join(map(str, grid["active"].shape)),
        "Mean pore volume (million m3)": float(after.mean()) / 1e6,
        "Largest relative change of a member's pore volume": float(np.abs(after / before - 1).max()),
    }
    if "permeability_ij" in (tensor := stored.open().isel(member=0)):
        turning = abs(tensor["permeability_ij"]) / np.sqrt(tensor["permeability_i"] * tensor["permeability_j"])
        figures["Mean share of the tensor off its diagonal, which the simulators ignore"] = float(turning.mean())
    return Outcome(
        {"coarse_grid": coarse, "coarse_rock": stored},
        figures,
        derived={"layer_edges": grid["edges_k"].values.tolist()},
    )


def _upscale(fine: Source, coarse: Source, rock: Source) -> xr.Dataset:
    return upscale_member(fine.open(), coarse.open(), rock.open())


def _coarsen(parameters: Upscaling, source: Source, samples: Sequence[Source]) -> xr.Dataset:
    fine = source.load()
    tops = np.flatnonzero(np.diff(fine["layer_zone"].values, prepend=-1, append=-1))
    even = [top + block_edges([int(base - top)], [parameters.block_layers])[0] for top, base in pairwise(tops)]
    edges = [*block_edges(fine["x"].shape, [parameters.block_columns] * 2), np.unique(np.concatenate(even))]
    if samples:
        values = np.log([each.open()["permeability_i"].values.astype(float) for each in samples])
        weights = np.broadcast_to(fine["bulk_volume"].values, values.shape)
        edges[2] = group_layers(values, weights, edges[2].size - 1, tops.tolist())
    coarse = coarsen(grid_from_dataset(fine), faults_from_dataset(fine), edges)
    multipliers = [coarse_multipliers(fine[f"multiplier_{name}"].values, edges, n) for n, name in enumerate("ij")]
    return (
        grid_to_dataset(coarse.grid, coarse.faults, multipliers)
        .assign({f"edges_{name}": (f"edge_{name}", each) for name, each in zip("ijk", edges, strict=True)})
        .assign(owner=(("fine_i", "fine_j"), coarse.owner), displaced=(("fine_i", "fine_j"), coarse.displaced))
        .assign(layer_zone=("k", fine["layer_zone"].values[edges[2][:-1]]))
        .assign_coords(zone=fine["zone"].values)
        .assign_attrs(upscaling=parameters.model_dump(), fault_names=fine.attrs["fault_names"])
    )


def _check_tables(upscaling: Upscaling, grid: Grid | None) -> None:
    if grid and upscaling not in (Upscaling(), Upscaling(block_columns=1, block_layers=1)):
        raise ValueError("an imported [grid] is not upscaled; remove [upscaling], or import a coarser grid")


STAGE = Stage(
    "upscaling",
    run,
    table="upscaling",
    needs=("gridding",),
    uses_if_present=("structural_uncertainty",),
    check_tables=_check_tables,
    gives=("coarse_grid", "coarse_rock"),
    exports={"coarse_grid": export_grid, "coarse_rock": export_coarse_rock},
)
