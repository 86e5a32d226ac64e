"""Stage `upscaling`: a coarser grid that holds the same pore volume and passes the same flow."""

import numpy as np
import xarray as xr
from pydantic import Field

from updip.formats.grid_dataset import (
    faults_from_dataset,
    grid_from_dataset,
    grid_to_dataset,
    rock_from_dataset,
    rock_to_dataset,
)
from updip.numerics.grids.coarsening import block_edges, block_sums, coarse_multipliers, coarsen
from updip.numerics.grids.upscaling import upscale_permeability
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source, stack
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage


class Upscaling(Parameters):
    """The simulation grid. Blocks of 1 keep the geological grid, as an imported one is always kept."""

    block_columns: int = Field(2, ge=1, le=10)
    """How many columns, each way, make a coarse one."""
    block_layers: int = Field(3, ge=1, le=20)
    """How many layers make a coarse one."""


def run(parameters: Upscaling, context: Context) -> Outcome:
    fine, rock = context.inputs["grid"], context.inputs["rock"]
    block = parameters.block_columns, parameters.block_columns, parameters.block_layers
    if max(block) == 1 or "imported" in fine.open().attrs:
        kept = context.step("keep the grid", _keep, fine)
        return Outcome(
            {"coarse_grid": kept, "coarse_rock": rock}, {"Cells": " x ".join(map(str, kept.open()["active"].shape))}
        )
    coarse = context.step("coarsen the grid", _coarsen, fine, block)
    members = rock.open()["member"].values.tolist()
    arguments = {m: (fine, coarse, rock.member(m)) for m in members}
    upscaled = context.fan_out("member", _upscale, arguments, context.least_members)
    stored = context.scratch("coarse_rock", stack(upscaled))
    grid = coarse.open()
    before, after = (
        (source.chunked()["porosity"].sel(member=list(upscaled)) * each["bulk_volume"]).sum(("i", "j", "k")).values
        for source, each in ((rock, fine.open()), (stored, grid))
    )
    figures: dict[str, float | str] = {
        "Cells": " x ".join(map(str, grid["active"].shape)),
        "Mean pore volume (million m3)": float(after.mean()) / 1e6,
        "Largest relative change of a member's pore volume": float(np.abs(after / before - 1).max()),
    }
    return Outcome({"coarse_grid": coarse, "coarse_rock": stored}, figures)


def _coarsen(source: Source, block: tuple[int, int, int]) -> xr.Dataset:
    fine = source.load()
    edges = block_edges(fine["active"].shape, block)
    coarse = coarsen(grid_from_dataset(fine), faults_from_dataset(fine), edges)
    multipliers = [coarse_multipliers(fine[f"multiplier_{name}"].values, edges, n) for n, name in enumerate("ij")]
    dataset = grid_to_dataset(coarse.grid, coarse.faults, multipliers)
    return _with_blocks(dataset, edges, coarse.displaced)


def _keep(source: Source) -> xr.Dataset:
    grid = source.load()
    return _with_blocks(grid, block_edges(grid["active"].shape, (1, 1, 1)), np.zeros(grid["x"].shape, bool))


def _with_blocks(dataset: xr.Dataset, edges: list[np.ndarray], displaced: np.ndarray) -> xr.Dataset:
    dataset["displaced"] = (("fine_i", "fine_j"), displaced)
    return dataset.assign({f"edges_{name}": (f"edge_{name}", each) for name, each in zip("ijk", edges, strict=True)})


def _upscale(fine_source: Source, coarse_source: Source, rock: Source) -> xr.Dataset:
    fine, coarse = fine_source.open(), coarse_source.open()
    edges = [coarse[f"edges_{name}"].values for name in "ijk"]
    porosity, permeability = rock_from_dataset(rock.open())
    pore_volume, bulk = block_sums(porosity * fine["bulk_volume"].values, edges), coarse["bulk_volume"].values
    return rock_to_dataset(
        np.divide(pore_volume, bulk, out=np.zeros_like(bulk), where=bulk > 0),
        upscale_permeability(permeability * fine["active"].values, fine["cell_size"].values, edges),
    )


STAGE = Stage("upscaling", run, needs=("gridding",))
