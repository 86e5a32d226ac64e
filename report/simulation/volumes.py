"""The fault blocks, and the oil in each and in each zone."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from updip.datasets.grid import GridDataset
from updip.datasets.typed import Datasets
from updip.numerics.matching.percentiles import p90_p50_p10
from updip.report.cells import show_map
from updip.report.drawing import LINE_COLOURS, Picture, panels, plain
from updip.report.map_marks import mark_wells

_BLOCK_COLOURS = ListedColormap(LINE_COLOURS[:7])


def pictures(data: Datasets) -> list[Picture]:
    volumes = data["volumes"].load()
    figure, [(blocks, by_block, by_zone)] = panels(1, 3, 4)
    _show_blocks(blocks, GridDataset(data["grid"].load()), volumes)
    _show_spread(by_block, volumes["oil"].sum("zone"), "block", "Oil in place")
    _show_spread(by_zone, volumes["oil"].sum("block"), "zone", "Oil in place")
    caption = "Bars are the P50, and whiskers reach from P90, the low case, to P10. Those do not add up."
    found = [Picture(caption, figure)]
    if "gas" in volumes:
        figure, [(whole, free)] = panels(1, 2, 4)
        _show_spread(whole, volumes["gas"].sum("zone"), "block", "Gas in place")
        _show_spread(free, volumes["free_gas"].sum("zone"), "block", "Free gas in place")
        found.append(Picture("The gas, dissolved and free, at the surface.", figure))
    return found


def _show_blocks(axes: Axes, grid: GridDataset, volumes: xr.Dataset) -> None:
    number = volumes["block_number"].values
    colours = _BLOCK_COLOURS.N
    show_map(axes, grid.data, number % colours, "Fault blocks", cmap=_BLOCK_COLOURS, vmin=0, vmax=colours - 1)
    names = volumes["block"]
    blocks = [grid.active.any(axis=2) & (number == block) for block in range(names.size)]
    x = names.copy(data=[np.median(grid.data["x"].values[columns]) for columns in blocks])
    y = names.copy(data=[np.median(grid.data["y"].values[columns]) for columns in blocks])
    mark_wells(axes, names, x, y)


def _show_spread(axes: Axes, volume: xr.DataArray, dimension: str, label: str) -> None:
    low, median, high = p90_p50_p10(volume.values / 1e6)
    names = [plain(name) for name in volume[dimension].values]
    axes.barh(names, median, xerr=[median - low, high - median], color=LINE_COLOURS[5], capsize=4)
    axes.set(title=f"By {dimension}", xlabel=f"{label} (million m³)", ylim=(max(len(names), 4) - 0.5, -0.5))
