"""The compartments and the fault blocks, the oil in each and in each zone, what drives its range, and the water."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from scipy import ndimage

from updip.datasets.grid import GridDataset
from updip.datasets.typed import Datasets
from updip.datasets.volumes import VolumesDataset
from updip.numerics.matching.percentiles import p90_p50_p10
from updip.report.cells import show_map
from updip.report.drawing import LINE_COLOURS, Picture, panels, plain
from updip.report.map_marks import mark_wells
from updip.report.rock_types import TypeColours

TORNADO_CAPTION = (
    "STOIIP is the product of five factors. Each bar moves one of them from its P90 to its P10 among the members, and "
    "keeps the others at their P50. The contacts and the structure act mostly through the gross rock volume."
)

_BLOCK_COLOURS = ListedColormap(LINE_COLOURS[:7])


def pictures(data: Datasets) -> list[Picture]:
    volumes = data["volumes"].load()
    grid = GridDataset(data["grid"].load())
    figure, [(blocks, by_block, by_zone)] = panels(1, 3, 4)
    _show_parts(blocks, grid, volumes["block_number"].values, volumes["block"], "Fault blocks")
    _show_spread(by_block, volumes["oil"].sum("zone"), "block", "Oil in place")
    _show_spread(by_zone, volumes["oil"].sum("block"), "zone", "Oil in place")
    caption = "Bars are the P50, and whiskers reach from P90, the low case, to P10. Those do not add up."
    found = [Picture(caption, figure), Picture(TORNADO_CAPTION, tornado(VolumesDataset(volumes), {"": "STOIIP"}))]
    if "compartment_number" in volumes:
        found.append(Picture("The compartments. Check that their edges follow the faults.", _compartments(grid, data)))
    if "gas" in volumes:
        figure, [(whole, free)] = panels(1, 2, 4)
        _show_spread(whole, volumes["gas"].sum("zone"), "block", "Gas in place")
        _show_spread(free, volumes["free_gas"].sum("zone"), "block", "Free gas in place")
        found.append(Picture("The gas, dissolved and free, at the surface.", figure))
    if "sample_water" in volumes:
        caption = "The saturation logs of net rock, and the function that is fitted to them, at the same samples."
        found.append(Picture(caption, _saturation_height(volumes, TypeColours(data))))
    return found


def tornado(volumes: VolumesDataset, titles: Mapping[str, str]) -> Figure:
    """Draw how far each factor of the chain moves STOIIP, for each prefix of the variables that has a title."""
    figure, [row] = panels(1, len(titles), 3.2)
    for axes, (prefix, title) in zip(row, titles.items(), strict=True):
        median = float(volumes.chain(prefix)["stoiip"].median()) / 1e6
        ends = {}
        for name, factor in volumes.factors(prefix).items():
            low, middle, high = p90_p50_p10(factor.values)
            ends[name] = median * np.array([low, high]) / middle
        names = sorted(ends, key=lambda name: np.ptp(ends[name]))
        for side, colour in enumerate(LINE_COLOURS[:2]):
            axes.barh(names, [ends[name][side] - median for name in names], left=median, color=colour)
        axes.axvline(median, color="black", linewidth=0.8)
        axes.set(title=title, xlabel="STOIIP (million m³)")
    return figure


def _compartments(grid: GridDataset, data: Datasets) -> Figure:
    volumes = data["volumes"]
    numbers = volumes["compartment_number"].values
    _, zones = np.unique(numbers.reshape(-1, numbers.shape[2]), axis=1, return_index=True)
    figure, [(*maps, bars)] = panels(1, zones.size + 1, 4.5)
    for axes, zone in zip(maps, np.sort(zones), strict=True):
        title = "Compartments" if zones.size == 1 else f"From {plain(grid.zone_names[zone])} down"
        _show_parts(axes, grid, numbers[:, :, zone], volumes["compartment"], title)
        if "zone" in data:
            mark_wells(axes, data["zone"]["well"], data["zone"]["well_x"], data["zone"]["well_y"])
    _show_spread(bars, volumes["stoiip"].sum("zone"), "compartment", "STOIIP")
    return figure


def _saturation_height(volumes: xr.Dataset, colours: TypeColours) -> Figure:
    figure, [(logged, fitted, against)] = panels(1, 3, 4)
    style = {"c": volumes["sample_type"].values, "s": 8, "edgecolors": "black", "linewidths": 0.1, **colours.style}
    for axes, name, title in ((logged, "sample_water", "Logs"), (fitted, "sample_fitted", "Function")):
        axes.scatter(volumes[name], volumes["sample_height"], **style)
        axes.set(title=title, xlabel="Water saturation", ylabel="Height above the free-water level (m)", xlim=(0, 1.02))
    against.scatter(volumes["sample_water"], volumes["sample_fitted"], **style)
    against.axline((0, 0), slope=1, color="black", linewidth=0.6)
    against.set(xlabel="Logged", ylabel="Fitted")
    colours.add_legend(figure, np.unique(volumes["sample_type"]).tolist())
    return figure


def _show_parts(axes: Axes, grid: GridDataset, number: np.ndarray, names: xr.DataArray, title: str) -> None:
    colours = _BLOCK_COLOURS.N
    show_map(axes, grid.data, number % colours, title, cmap=_BLOCK_COLOURS, vmin=0, vmax=colours - 1)
    present = np.unique(number[grid.active.any(axis=2)])
    names = names[present]
    # Each name stands in its part's widest place, since a part may be bent or in pieces.
    parts = [grid.active.any(axis=2) & (number == each) for each in present]
    middles = [ndimage.distance_transform_edt(np.pad(part, 1))[1:-1, 1:-1].argmax() for part in parts]
    x = names.copy(data=grid.data["x"].values.flat[middles])
    y = names.copy(data=grid.data["y"].values.flat[middles])
    mark_wells(axes, names, x, y)


def _show_spread(axes: Axes, volume: xr.DataArray, dimension: str, label: str) -> None:
    low, median, high = p90_p50_p10(volume.values / 1e6)
    names = [plain(name) for name in volume[dimension].values]
    axes.barh(names, median, xerr=[median - low, high - median], color=LINE_COLOURS[5], capsize=4)
    axes.set(title=f"By {dimension}", xlabel=f"{label} (million m³)", ylim=(max(len(names), 4) - 0.5, -0.5))
