"""Stage `upscaling`: a coarser grid that holds the same pore volume and passes the same flow."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from updip.datasets.coarse_grid import CoarseGridDataset
from updip.datasets.grid import CELLS, GridDataset, grid_to_dataset, pore_volumes
from updip.datasets.rock import RockDataset
from updip.formats.exports import export_grid
from updip.numerics.grids.coarsening import block_edges, coarsen
from updip.numerics.grids.layering import group_layers
from updip.tasks.geomodel.exports import export_coarse_rock
from updip.tasks.geomodel.member_upscaling import grid_barriers, grid_multipliers, upscale_member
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
    fine_source = context.inputs["grid"]
    rock = context.inputs["rock"]
    fine = GridDataset(fine_source.open())
    if fine.is_imported or parameters.block_columns == parameters.block_layers == 1:
        return Outcome({"coarse_grid": fine_source, "coarse_rock": rock}, {"Cells": fine.shape_text})

    members = rock.open()["member"].values.tolist()
    samples = []
    if parameters.layer_grouping == "least_variance":
        # Two members that every ensemble has, so that it can grow on the same grid.
        samples = [rock.member(member) for member in members[:2]]
    coarse_source = context.step("coarsen the grid", _coarsen, parameters, fine_source, samples)
    arguments = {member: (fine_source, coarse_source, rock.member(member)) for member in members}
    upscaled = context.fan_out("member", _upscale, arguments, context.least_members)
    coarse_rock = context.scratch("coarse_rock", stack(upscaled))

    coarse = CoarseGridDataset(coarse_source.open())
    before = pore_volumes(fine.data, rock.chunked().sel(member=list(upscaled)))
    after = pore_volumes(coarse.data, coarse_rock.chunked())
    figures: dict[str, float | str] = {
        "Cells": coarse.shape_text,
        "Mean pore volume (million m3)": float(after.mean()) / 1e6,
        "Largest relative change of a member's pore volume": float(np.abs(after / before - 1).max()),
    }
    first = RockDataset(coarse_rock.open().isel(member=0))
    if first.permeability_ij is not None:
        share = abs(first.permeability_ij) / np.sqrt(first.data["permeability_i"] * first.data["permeability_j"])
        figures["Mean share of the tensor off its diagonal, which the simulators ignore"] = float(share.mean())
    datasets = {"coarse_grid": coarse_source, "coarse_rock": coarse_rock}
    return Outcome(datasets, figures, derived={"layer_edges": coarse.edges[2].tolist()})


def _upscale(fine: Source, coarse: Source, rock: Source) -> xr.Dataset:
    return upscale_member(fine.open(), coarse.open(), rock.open())


def _coarsen(parameters: Upscaling, source: Source, samples: Sequence[Source]) -> xr.Dataset:
    fine = GridDataset(source.load())
    edges = list(block_edges(fine.shape[:2], [parameters.block_columns, parameters.block_columns]))
    edges.append(_layer_edges(fine, parameters.block_layers, samples))
    coarse = coarsen(fine.geometry, fine.faults, edges)
    blocks = grid_to_dataset(coarse.grid, coarse.faults, grid_multipliers(fine, edges))
    built = CoarseGridDataset.build(blocks, fine, edges, coarse.owner, coarse.displaced, parameters.model_dump())
    if "multiplier_k" in fine.data:
        return built.data.assign(multiplier_k=(CELLS, grid_barriers(fine, built)))
    return built.data


def _layer_edges(fine: GridDataset, block_layers: int, samples: Sequence[Source]) -> np.ndarray:
    """Group the layers within each zone: evenly, or so that the permeability of some members varies least."""
    zone_edges = np.flatnonzero(np.diff(fine.data["layer_zone"].values, prepend=-1, append=-1))
    by_zone = [top + block_edges([int(base - top)], [block_layers])[0] for top, base in pairwise(zone_edges)]
    even = np.unique(np.concatenate(by_zone))
    if not samples:
        return even
    log_permeability = np.log([sample.open()["permeability_i"].values.astype(float) for sample in samples])
    weights = np.broadcast_to(fine.data["bulk_volume"].values, log_permeability.shape)
    return group_layers(log_permeability, weights, even.size - 1, zone_edges.tolist())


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
