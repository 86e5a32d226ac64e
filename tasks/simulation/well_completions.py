"""Where the planned wells are open to the grid."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from updip.datasets.coarse_grid import CoarseGridDataset
from updip.datasets.grid import GridDataset
from updip.datasets.plan import Completion
from updip.datasets.wells import WellsDataset
from updip.numerics.errors import InputError
from updip.numerics.grids.well_cells import crossed_cells
from updip.tasks.simulation.planned_wells import PlannedWell

_PATH_POINTS = 40  # A logged path has a point for each sample, far more than the grid can tell apart.
_PATH_MARGIN_M = 10  # So much of a logged path is kept above and below the grid, so that it crosses the outer cells.
_LEAST_SHARE_INSIDE = 0.8
_FURTHEST_IN_DIAGONALS = 0.75  # A point within a column is at most half its diagonal from the middle.


def as_logged(well: PlannedWell, crossings: xr.Dataset, logs: WellsDataset, grid: GridDataset) -> PlannedWell:
    """Give a well its bore's place: the logs' path if that runs further sideways than a cell, and else a column.

    `crossings` is the zone or a voxel grid, either of which says where each logged well passes through it.
    """
    bore = well.bore or well.name
    if intervals := logs.perforations(bore):
        return _along(well.model_copy(update={"bore": bore}), np.concatenate(intervals))
    if bore not in crossings["well"].values.tolist():
        raise InputError(f"The logs of {bore} do not cross the whole zone. Give it x_m and y_m, or path_m.")
    crossing = crossings.sel(well=bore)
    if crossing["well_reach"] <= grid.data["cell_size"][:2].mean():
        return well.model_copy(update={"x_m": float(crossing["well_x"]), "y_m": float(crossing["well_y"])})

    path = np.column_stack([logs.data[axis].sel(well=bore).values for axis in ("x", "y", "depth")])
    shallowest, deepest = _depth_range(grid)
    return _along(well, path[(path[:, 2] >= shallowest - _PATH_MARGIN_M) & (path[:, 2] <= deepest + _PATH_MARGIN_M)])


def _along(well: PlannedWell, path: np.ndarray) -> PlannedWell:
    if len(path):
        kept = np.linspace(0, len(path) - 1, _PATH_POINTS).round().astype(int)
        path = path[np.unique(kept)]
    return well.model_copy(update={"path_m": tuple(tuple(point) for point in path.round(1).tolist())})


def perforated_completion(
    name: str, intervals: Sequence[np.ndarray], fine: GridDataset, grid: CoarseGridDataset, warnings: list[str]
) -> Completion:
    """Open the cells along some paths, in `grid`, which is the geological grid `fine` or was upscaled from it.

    The geological cells decide, since a block is too coarse to say which layers lie at a depth in the well.
    """
    crossed = [crossed_cells(fine.geometry, path) for path in intervals]
    cells = np.concatenate([own_cells for own_cells, _ in crossed])
    lengths = np.concatenate([own_lengths for _, own_lengths in crossed], axis=1)
    if not cells.size:
        shallowest, deepest = _depth_range(fine)
        raise InputError(
            f"The perforations of {name} meet no active cell of the grid, which lies between {shallowest:.0f} and "
            f"{deepest:.0f} m below sea level. Check them against the well's tops."
        )
    _doubt_share_inside(name, lengths, intervals, warnings)

    blocks, block_of_cell = np.unique(grid.block_numbers[tuple(cells.T)], return_inverse=True)
    summed = np.array([np.bincount(block_of_cell, along_axis) for along_axis in lengths])
    return Completion(np.column_stack(np.unravel_index(blocks, grid.shape)), summed)


def completion(well: PlannedWell, fine: GridDataset, grid: CoarseGridDataset, warnings: list[str]) -> Completion:
    """Perforate a well in `grid`, which is the geological grid `fine` or was upscaled from it."""
    if well.x_m is None:
        return _deviated_completion(well, grid, warnings)
    # The geological column decides, so that a well near a fault stays on its own side of it.
    fine_column = _nearest_column(well, fine)
    if grid.loses_block_of(fine_column):
        warnings.append(f"{well.name} is in a fault block that upscaling loses. Lower upscaling.block_columns.")
    return vertical_completion(grid, *grid.owning_column(fine_column))


def vertical_completion(grid: GridDataset, i: int, j: int) -> Completion:
    """Perforate all active cells of a column."""
    k = np.flatnonzero(grid.active[i, j])
    cells = np.column_stack(np.broadcast_arrays(i, j, k))
    lengths = np.zeros((3, k.size))
    lengths[2] = grid.data["cell_size"].values[2, i, j, k]
    return Completion(cells, lengths)


def _deviated_completion(well: PlannedWell, grid: GridDataset, warnings: list[str]) -> Completion:
    path = np.array(well.path_m).reshape(-1, 3)
    found = Completion(*crossed_cells(grid.geometry, path)) if len(path) > 1 else None
    if found is None or not found.cells.size:
        shallowest, deepest = _depth_range(grid)
        raise InputError(
            f"The path of well {well.name} meets no active cell of the grid, which lies between {shallowest:.0f} and "
            f"{deepest:.0f} m below sea level. Correct its path_m."
        )
    _doubt_share_inside(well.name, found.lengths, [path], warnings)
    return found


def _doubt_share_inside(name: str, lengths: np.ndarray, paths: Sequence[np.ndarray], warnings: list[str]) -> None:
    inside = np.linalg.norm(lengths, axis=0).sum()
    whole = sum(np.linalg.norm(np.diff(path, axis=0), axis=1).sum() for path in paths)
    if inside < _LEAST_SHARE_INSIDE * whole:
        warnings.append(f"{name} is open along {inside:.0f} m; the rest of its {whole:.0f} m is outside the grid.")


def _depth_range(grid: GridDataset) -> tuple[float, float]:
    depths = grid.data["corners"].values[grid.active]
    return depths.min(), depths.max()


def _nearest_column(well: PlannedWell, grid: GridDataset) -> tuple[int, int]:
    active = grid.active
    distance = np.hypot(grid.data["x"].values - well.x_m, grid.data["y"].values - well.y_m)
    distance = np.where(active.any(axis=2), distance, np.inf)
    i, j = np.unravel_index(distance.argmin(), distance.shape)
    widths = grid.data["cell_size"].values[:2, i, j, active[i, j]].max(axis=1)
    if distance[i, j] > _FURTHEST_IN_DIAGONALS * np.hypot(*widths):
        raise InputError(
            f"Well {well.name}, at x {well.x_m:.0f} and y {well.y_m:.0f}, lies {distance[i, j]:.0f} m from the "
            "grid's nearest active column. Move it, or check the grid's extent and place."
        )
    return int(i), int(j)
