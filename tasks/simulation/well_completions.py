"""Where the planned wells are open to the simulation grid."""

import numpy as np
import xarray as xr

from updip.datasets.grid import grid_from_dataset
from updip.numerics.errors import InputError
from updip.numerics.grids.well_cells import crossed_cells
from updip.tasks.simulation.member_case import Completion, vertical_completion
from updip.tasks.simulation.simulation_parameters import PlannedWell

_PATH_POINTS = 40


def as_logged(well: PlannedWell, zone: xr.Dataset, logs: xr.Dataset, grid: xr.Dataset) -> PlannedWell:
    """Give a well the place of its logs: their path if that runs further sideways than a cell, and else a column."""
    if well.name not in zone["well"].values.tolist():
        raise InputError(f"The logs of {well.name} do not cross the whole zone. Give it x_m and y_m, or path_m.")
    own = zone.sel(well=well.name)
    if own["well_reach"] <= grid["cell_size"][:2].mean():
        return well.model_copy(update={"x_m": float(own["well_x"]), "y_m": float(own["well_y"])})
    path = np.column_stack([logs[axis].sel(well=well.name).values for axis in ("x", "y", "depth")])
    depths = grid["corners"].values[grid["active"].values]
    path = path[(path[:, 2] >= depths.min() - 10) & (path[:, 2] <= depths.max() + 10)]
    kept = path[np.unique(np.linspace(0, len(path) - 1, _PATH_POINTS).round().astype(int))] if len(path) else path
    return well.model_copy(update={"path_m": tuple(map(tuple, kept.round(1).tolist()))})


def completion(well: PlannedWell, fine: xr.Dataset, grid: xr.Dataset, warnings: list[str]) -> Completion:
    """On `grid`, which is the geological grid `fine` or was upscaled from it."""
    if well.x_m is not None:
        return vertical_completion(grid, *_column(well, fine, grid, warnings))
    path, depths = np.array(well.path_m).reshape(-1, 3), grid["corners"].values[grid["active"].values]
    cells, lengths = crossed_cells(grid_from_dataset(grid), path) if len(path) > 1 else (path[:0], path[:0])
    if not cells.size:
        raise InputError(
            f"The path of well {well.name} meets no active cell of the grid, which lies between {depths.min():.0f} and "
            f"{depths.max():.0f} m below sea level. Correct its path_m."
        )
    inside, whole = np.linalg.norm(lengths, axis=0).sum(), np.linalg.norm(np.diff(path, axis=0), axis=1).sum()
    if inside < 0.8 * whole:
        warnings.append(f"{well.name} is open along {inside:.0f} m; the rest of its {whole:.0f} m is outside the grid.")
    return cells, lengths


def _column(well: PlannedWell, fine: xr.Dataset, grid: xr.Dataset, warnings: list[str]) -> tuple[int, int]:
    column = _nearest_column(well, fine)
    if "owner" not in grid:
        return column
    if grid["displaced"].values[column]:
        warnings.append(f"{well.name} is in a fault block that upscaling loses. Lower upscaling.block_columns.")
    return divmod(int(grid["owner"].values[column]), grid.sizes["j"])


def _nearest_column(well: PlannedWell, grid: xr.Dataset) -> tuple[int, int]:
    active = grid["active"].values
    distance = np.where(active.any(axis=2), np.hypot(grid["x"].values - well.x_m, grid["y"].values - well.y_m), np.inf)
    i, j = np.unravel_index(distance.argmin(), distance.shape)
    if distance[i, j] > 0.75 * np.hypot(*grid["cell_size"].values[:2, i, j, active[i, j]].max(axis=1)):
        raise InputError(
            f"Well {well.name}, at x {well.x_m:.0f} and y {well.y_m:.0f}, lies {distance[i, j]:.0f} m from the "
            "grid's nearest active column. Move it, or check the grid's extent and place."
        )
    return int(i), int(j)
