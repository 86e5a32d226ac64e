"""One member before and after upscaling."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from updip.datasets.coarse_grid import CoarseGridDataset
from updip.datasets.typed import Datasets
from updip.report.cells import show_grid_section, show_map, well_row
from updip.report.drawing import Picture, panels


def pictures(data: Datasets) -> list[Picture]:
    fine_grid = data["grid"].load()
    coarse_grid = CoarseGridDataset(data["coarse_grid"].load())
    fine = data["rock"]["permeability_i"][0].values
    coarse = data["coarse_rock"]["permeability_i"][0].values
    # A voxel model has no zone.
    row = well_row(data["zone"], fine_grid) if "zone" in data else len(fine) // 2
    layer = int(np.median(fine_grid["active"].values.nonzero()[2]))
    row_edges, _, layer_edges = coarse_grid.edges
    coarse_row = int(row_edges.searchsorted(row, "right")) - 1
    coarse_layer = int(layer_edges.searchsorted(layer, "right")) - 1

    scale = LogNorm(fine.min(), fine.max())
    figure, (above, below) = panels(2, 2, 4)
    _show(above, "Geological grid", fine_grid, fine, row, layer, scale)
    _show(below, "Simulation grid", coarse_grid.data, coarse, coarse_row, coarse_layer, scale)
    return [Picture("The first member's permeability before and after upscaling, at the same place.", figure)]


def _show(
    pair: Sequence[Axes], title: str, grid: xr.Dataset, values: np.ndarray, row: int, layer: int, scale: LogNorm
) -> None:
    plan, section = pair
    in_layer = np.where(grid["active"][:, :, layer], values[:, :, layer], np.nan)
    show_map(plan, grid, in_layer, f"{title}, layer {layer}", cmap="magma", norm=scale)
    show_grid_section(section, grid, row, values[row], title, "Permeability along i (mD)", cmap="magma", norm=scale)
