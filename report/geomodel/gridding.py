"""The grid in depth, with one member's rock."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from updip.datasets.grid import GridDataset
from updip.datasets.rock import RockStatisticsDataset
from updip.datasets.typed import Datasets
from updip.numerics.geostats.variograms import Variogram
from updip.report.cells import show_grid_section, show_map, show_structure, well_row
from updip.report.contents import View
from updip.report.drawing import LINE_COLOURS, QUANTITY_COLOURS, Picture, panels
from updip.report.map_marks import mark_wells
from updip.report.rock_types import TypeColours
from updip.report.scenes import grid_scene

_MOST_DOTS = 3000


def views(data: Datasets) -> list[View]:
    return [grid_scene(data["grid"], data["rock"]["porosity"][0].values, data["zone"])]


def pictures(data: Datasets) -> list[Picture]:
    grid = GridDataset(data["grid"].load())
    rock = data["rock"].isel(member=0).load()
    return [
        Picture("The faulted corner-point grid, with the rock of the first member.", _cells(grid, rock, data["zone"])),
        Picture(
            "The blocked wells among the cells; and the variograms used, with those of porosity in the wells' sand.",
            _statistics(RockStatisticsDataset(data["rock_statistics"].load()), rock, grid.active),
        ),
        Picture("The first member's rock types, and its net rock. Red lines are barriers.", _types(grid, rock, data)),
    ]


def _cells(grid: GridDataset, rock: xr.Dataset, zone: xr.Dataset) -> Figure:
    figure, ((depth, porosity), (pores, permeability)) = panels(2, 2, 4)
    show_structure(depth, grid.data, grid.top_depth, "Top of the grid", "Depth (m)")
    mark_wells(depth, zone["well"], zone["well_x"], zone["well_y"])
    pore_thickness = (rock["porosity"] * grid.data["cell_size"][2]).sum("k").values
    show_map(pores, grid.data, pore_thickness, "Porosity times thickness", "m", cmap=QUANTITY_COLOURS)

    i = well_row(zone, grid.data)
    row = rock.isel(i=i)
    show_grid_section(porosity, grid.data, i, row["porosity"].values, "Porosity", "Fraction", cmap=QUANTITY_COLOURS)
    porosity.collections[0].set(edgecolor="white", linewidth=0.15)
    show_grid_section(
        permeability, grid.data, i, row["permeability_i"].values, "Permeability", "mD", cmap="magma", norm=LogNorm()
    )
    return figure


def _types(grid: GridDataset, rock: xr.Dataset, data: Datasets) -> Figure:
    figure, [[types], [net]] = panels(2, 1, 3.4)
    colours = TypeColours(data)
    i = well_row(data["zone"], grid.data)
    show_grid_section(types, grid.data, i, rock["rock_type"].values[i], "Rock types", None, **colours.style)
    colours.add_legend(figure, np.unique(rock["rock_type"].values[grid.active]).tolist())
    show_grid_section(net, grid.data, i, rock["net_to_gross"].values[i], "Net", "Share", cmap="cividis", clim=(0, 1))
    if "multiplier_k" in grid.data:
        is_barrier = grid.data["multiplier_k"].values[i][grid.active[i]] < 1
        cells = np.array([path.vertices for path in net.collections[0].get_paths()])
        net.add_collection(LineCollection(list(cells[is_barrier, 2:4]), colors="red", linewidths=1))
    return figure


def _statistics(statistics: RockStatisticsDataset, rock: xr.Dataset, active: np.ndarray) -> Figure:
    figure, [(pairs, vertical, lateral)] = panels(1, 3, 3.6)
    stride = active.sum() // _MOST_DOTS + 1
    porosity = rock["porosity"].values[active][::stride]
    permeability = rock["permeability_i"].values[active][::stride]
    pairs.semilogy(porosity, permeability, ".", color=LINE_COLOURS[5], markersize=2, label="First member")
    well_porosity, well_log_permeability = statistics.data["well_value"].values
    pairs.plot(well_porosity, 10**well_log_permeability, "k.", markersize=4, label="Wells")
    pairs.set(title="Cells", xlabel="Porosity", ylabel="Permeability (mD)")
    pairs.legend()
    _show_variogram(vertical, statistics, "vertical")
    _show_variogram(lateral, statistics, "lateral")
    return figure


def _show_variogram(axes: Axes, statistics: RockStatisticsDataset, direction: str) -> None:
    """Draw the model as a line, and the wells' estimates as dots whose area shows their number of pairs."""
    distance, semivariance, pairs = statistics.data[f"{direction}_variogram"].values.T
    range_m = statistics.settings[f"{direction}_range_m"]
    model = Variogram((range_m,), statistics.settings["variogram"])
    lags = np.linspace(0, max(1.5 * range_m, distance.max(initial=0)), 100)
    axes.plot(lags, 1 - model.covariance(lags / range_m), color=LINE_COLOURS[0])
    axes.scatter(distance, semivariance, 60 * pairs / pairs.max(initial=1), "black")
    axes.set(title=f"{direction.capitalize()} variogram", xlabel="Distance (m)", ylabel="Semivariance of the scores")
