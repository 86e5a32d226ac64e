"""Stage `storage_grid`: the cells of a layered aquifer, from the tops of its sands."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import scipy
import xarray as xr

from updip.datasets.grid import grid_to_dataset
from updip.datasets.storage import StorageGridDataset
from updip.datasets.typed import Datasets
from updip.formats.limits import MOST_CELLS
from updip.formats.notes import Notes
from updip.formats.surfaces.gridded import GriddedSurface
from updip.formats.surfaces.picks import read_horizon
from updip.formats.tables.table import TableSettings
from updip.formats.units import METRES
from updip.numerics.errors import InputError
from updip.numerics.grids.column_grid import grid_from_columns
from updip.numerics.storage.layered_aquifer import LEAST_SAND_M, SandLayers, sand_thicknesses
from updip.numerics.structure.fault_traces import FaultFaces
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.storage.storage_parameters import StorageGrid

_LEAST_COLUMNS = 4  # Each way. The outermost ones are the open edge.
_LARGEST_THIN_SHARE = 0.2  # A sand that is too thin in more of the area has its tops in the wrong order.


def run(parameters: StorageGrid, context: Context) -> Outcome:
    source = context.step("build the grid", build_grid, parameters)
    grid = StorageGridDataset(source.open())
    pore_volume = float(grid.data["sand"].sum()) * parameters.column_m**2 * parameters.porosity
    figures: dict[str, float | str] = {
        "Cells": " x ".join(map(str, grid.shape)),
        "Pore volume (million m3)": pore_volume / 1e6,
    }
    return Outcome({"storage_grid": source}, figures, grid.warnings, {"assumed": grid.assumed})


def build_grid(parameters: StorageGrid) -> xr.Dataset:
    """Read the tops, and return the stored form of a `StorageGridDataset`."""
    notes = Notes()
    tops = {layer.top: _read_top(layer.top, notes) for layer in parameters.layers if layer.top}
    pillars = _pillars(parameters, tops)
    centres = pillars[:-1, :-1] + parameters.column_m / 2
    columns = centres.shape[:2]
    depths = [
        _on_columns(layer.top, tops[layer.top], centres) if layer.top else np.full(columns, layer.top_depth_m)
        for layer in parameters.layers
    ]

    shale = np.array([*(layer.shale_thickness_m for layer in parameters.layers[:-1]), 0])
    thickness = sand_thicknesses(np.stack(depths, axis=-1), shale, parameters.lowest_thickness_m)
    _check_thickness(parameters, thickness, notes)
    layers = SandLayers.stacked(depths[0], thickness, shale, parameters.cells_per_layer)

    unfaulted = np.zeros(columns, int)
    faults = FaultFaces(unfaulted, unfaulted)
    cells = grid_from_columns(pillars, layers.edges, faults, np.ones(layers.sand.shape, bool))
    grid = StorageGridDataset.build(
        grid_to_dataset(cells, faults, [np.ones(columns), np.ones(columns)]),
        layers,
        {layer.name: layer.permeability_md for layer in parameters.layers},
        column_m=parameters.column_m,
        porosity=parameters.porosity,
        vertical_permeability_ratio=parameters.vertical_permeability_ratio,
        notes=notes.as_attributes(),
    )
    return grid.data


def _pillars(parameters: StorageGrid, tops: Mapping[Path, np.ndarray]) -> np.ndarray:
    """Lay square columns over the study's area, or over what all tops span. The result is over (i, j, xy)."""
    if parameters.area_m:
        west, east, south, north = parameters.area_m
    else:
        west, south = np.max([points[:, :2].min(axis=0) for points in tops.values()], axis=0)
        east, north = np.min([points[:, :2].max(axis=0) for points in tops.values()], axis=0)
    # Rounding must not lose the last column of an area that is a whole number of them.
    count_i = int((east - west) / parameters.column_m + 1e-6)
    count_j = int((north - south) / parameters.column_m + 1e-6)
    cells = count_i * count_j * len(parameters.layers) * parameters.cells_per_layer
    if min(count_i, count_j) < _LEAST_COLUMNS or cells > MOST_CELLS:
        raise InputError(
            f"storage_grid: its area holds {count_i} x {count_j} columns. Check area_m, column_m and the tops."
        )
    indices = np.moveaxis(np.indices((count_i + 1, count_j + 1)), 0, -1)
    return np.asarray((west, south) + parameters.column_m * indices)


def _check_thickness(parameters: StorageGrid, thickness: np.ndarray, notes: Notes) -> None:
    thin_shares = (thickness < LEAST_SAND_M).mean(axis=(0, 1))
    for layer, share in zip(parameters.layers, thin_shares, strict=True):
        finding = f"The sand {layer.name} is under {LEAST_SAND_M:g} m thick in {share:.1%} of the area"
        if share > _LARGEST_THIN_SHARE:
            raise InputError(f"{finding}. List the layers from the top down, with depths that are positive downwards.")
        if share:
            notes.warn(f"{finding}. It is given that thickness, and what lies beneath moves down.")


def _read_top(path: Path, notes: Notes) -> np.ndarray:
    """Read a surface as rows of x, y and depth, in m."""
    top = read_horizon(path, notes, TableSettings())
    if isinstance(top, GriddedSurface):
        x, y = top.lattice.to_map(*np.indices(top.values.shape))
        points = np.stack([x, y, top.values], axis=-1).reshape(-1, 3)
    elif top.points is None or top.z_unit not in (None, "depth", *METRES):
        raise InputError(f"{path}: needs x, y and depth. Convert it to depth, with map coordinates.")
    else:
        places = top.points * (top.metres_per_map_unit or 1)
        depths = top.z * METRES.get(top.z_unit or "", 1)
        points = np.column_stack([places, depths])
    points = points[np.isfinite(points[:, 2])]
    if len(points) < 3 or (points[:, 2] <= 0).any():
        raise InputError(f"{path}: needs depths below sea level, which are positive. Export it again.")
    return points


def _on_columns(path: Path, points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    origin = centres[0, 0]  # The triangulation loses precision at northings of millions.
    try:
        depth = scipy.interpolate.griddata(points[:, :2] - origin, points[:, 2], centres - origin)
    except scipy.spatial.QhullError:
        raise InputError(f"{path}: its points lie on one line. Give a surface.") from None
    uncovered = np.isnan(depth).mean()
    if uncovered > 0:
        raise InputError(f"{path}: leaves {uncovered:.1%} of the area uncovered. Set storage_grid.area_m within it.")
    return depth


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
