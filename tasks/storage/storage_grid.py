"""Stage `storage_grid`: the cells of a layered aquifer, from the tops of its sands."""

from pathlib import Path

import numpy as np
import scipy
import xarray as xr

from updip.datasets.grid import CELLS, grid_to_dataset
from updip.datasets.typed import Datasets
from updip.formats.limits import MOST_CELLS
from updip.formats.notes import Notes
from updip.formats.surfaces.gridded import GriddedSurface
from updip.formats.surfaces.picks import read_horizon
from updip.formats.tables.table import TableSettings
from updip.formats.units import METRES
from updip.numerics.errors import InputError
from updip.numerics.grids.column_grid import grid_from_columns
from updip.numerics.structure.fault_traces import FaultFaces
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.storage.storage_parameters import StorageGrid

_LEAST_SAND_M, _THICKEST_OVER_THINNEST, _MOST_THINNED = 2.0, 12.0, 0.2


def run(parameters: StorageGrid, context: Context) -> Outcome:
    source = context.step("build the grid", build_grid, parameters)
    grid = source.open()
    figures: dict[str, float | str] = {
        "Cells": " x ".join(map(str, grid["active"].shape)),
        "Pore volume (million m3)": float(grid["sand"].sum()) * parameters.column_m**2 * parameters.porosity / 1e6,
    }
    return Outcome({"storage_grid": source}, figures, grid.warnings, {"assumed": grid.assumed})


def build_grid(parameters: StorageGrid) -> xr.Dataset:
    """The last cell of each layer takes in the shale beneath it. `sand` is each cell's thickness without that."""
    notes, layers, side = Notes(), parameters.layers, parameters.column_m
    tops = {each.top: _read_top(each.top, notes) for each in layers if each.top}
    spans = np.array([[each[:, :2].min(axis=0), each[:, :2].max(axis=0)] for each in tops.values()])
    west, east, south, north = parameters.area_m or np.c_[spans[:, 0].max(axis=0), spans[:, 1].min(axis=0)].ravel()
    ni, nj = (int(span / side + 1e-6) for span in (east - west, north - south))
    if min(ni, nj) < 4 or ni * nj * len(layers) * parameters.cells_per_layer > MOST_CELLS:
        raise InputError(f"storage_grid: its area holds {ni} x {nj} columns. Check area_m, column_m and the tops.")
    pillars = (west, south) + side * np.moveaxis(np.indices((ni + 1, nj + 1)), 0, -1)
    centres = pillars[:-1, :-1] + side / 2
    depth = np.stack(
        [
            _on_columns(each.top, tops[each.top], centres) if each.top else np.full((ni, nj), each.top_depth_m)
            for each in layers
        ],
        axis=-1,
    )
    shale = np.array([*(each.shale_thickness_m for each in layers[:-1]), 0])
    sand = np.diff(depth, append=depth[..., -1:] + parameters.lowest_thickness_m) - shale
    for each, share in zip(layers, (sand < _LEAST_SAND_M).mean(axis=(0, 1)), strict=True):
        finding = f"The sand {each.name} is under {_LEAST_SAND_M:g} m thick in {share:.1%} of the area"
        if share > _MOST_THINNED:
            raise InputError(f"{finding}. List the layers from the top down, with depths that are positive downwards.")
        if share:
            notes.warn(f"{finding}. It is given that thickness, and what lies beneath moves down.")
    shares = np.geomspace(1, _THICKEST_OVER_THINNEST, parameters.cells_per_layer)
    cells = np.maximum(sand, _LEAST_SAND_M)[..., None] * shares / shares.sum()
    whole = (cells + shale[:, None] * (shares == shares[-1])).reshape(ni, nj, -1)
    edges, none = np.concatenate([depth[..., :1], whole], axis=2).cumsum(axis=2), np.zeros((ni, nj), int)
    faults = FaultFaces(none, none)
    grid = grid_to_dataset(
        grid_from_columns(pillars, edges, faults, np.ones(whole.shape, bool)), faults, [none + 1.0] * 2
    )
    return (
        grid.assign(
            sand=(CELLS, cells.reshape(whole.shape), {"units": "m"}),
            edges=(("i", "j", "edge"), edges, {"units": "m"}),
            layer_number=("k", np.arange(len(layers)).repeat(parameters.cells_per_layer)),
            permeability=("layer", [each.permeability_md for each in layers], {"units": "mD"}),
            shale=("layer", shale, {"units": "m"}),
        )
        .assign_coords(layer=[each.name for each in layers])
        .assign_attrs(fault_names=[], **notes.as_attributes())
        .assign_attrs(parameters.model_dump(include={"column_m", "porosity", "vertical_permeability_ratio"}))
    )


def _read_top(path: Path, notes: Notes) -> np.ndarray:
    """Rows of x, y and depth."""
    top = read_horizon(path, notes, TableSettings())
    if isinstance(top, GriddedSurface):
        points = np.stack([*top.lattice.to_map(*np.indices(top.values.shape)), top.values], axis=-1).reshape(-1, 3)
    elif top.points is None or top.z_unit not in (None, "depth", *METRES):
        raise InputError(f"{path}: needs x, y and depth. Convert it to depth, with map coordinates.")
    else:
        points = np.c_[top.points * (top.metres_per_map_unit or 1), top.z * METRES.get(top.z_unit or "", 1)]
    points = points[np.isfinite(points[:, 2])]
    if len(points) < 3 or (points[:, 2] <= 0).any():
        raise InputError(f"{path}: needs depths below sea level, which are positive. Export it again.")
    return points


def _on_columns(path: Path, points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    try:
        depth = scipy.interpolate.griddata(points[:, :2] - centres[0, 0], points[:, 2], centres - centres[0, 0])
    except scipy.spatial.QhullError:
        raise InputError(f"{path}: its points lie on one line. Give a surface.") from None
    if (share := np.isnan(depth).mean()) > 0:
        raise InputError(f"{path}: leaves {share:.1%} of the area uncovered. Set storage_grid.area_m within it.")
    return depth


def column_of(grid: xr.Dataset, x: np.ndarray | float, y: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """Fractional indices, which are whole at the columns' centres."""
    side = grid.attrs["column_m"]
    return (x - grid["x"].values[0, 0]) / side, (y - grid["y"].values[0, 0]) / side


def layer_number(grid: xr.Dataset, name: str, key: str) -> int:
    if name not in (names := grid["layer"].values.tolist()):
        raise InputError(f"{key} names the layer {name!r}. The layers are: {', '.join(names)}.")
    return int(names.index(name))


def _check_inputs(storage_grid: StorageGrid) -> Datasets:
    return {"storage_grid": build_grid(storage_grid)}


STAGE = Stage(
    "storage_grid",
    run,
    group="storage",
    table="storage_grid",
    check_inputs=_check_inputs,
    gives=("storage_grid",),
)
