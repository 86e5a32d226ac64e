"""The grid in depth, with one member's rock."""

import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm

from updip.numerics.geostats.variograms import Variogram
from updip.report.cells import mark_wells, show_grid_section, show_map, well_row
from updip.report.contents import Data, View
from updip.report.drawing import LINE_COLOURS, QUANTITY_COLOURS, Picture, panels
from updip.report.scenes import grid_scene


def views(data: Data) -> list[View]:
    return [grid_scene(data["grid"], data["rock"]["porosity"][0].values, data["zone"])]


def pictures(data: Data) -> list[Picture]:
    grid, zone, rock = data["grid"].load(), data["zone"], data["rock"].isel(member=0).load()
    i = well_row(zone, grid)
    figure, ((depth, porosity), (pores, permeability)) = panels(2, 2, 4)
    top = grid["corners"].values[:, :, 0, :, :, 0].mean(axis=(2, 3))
    show_map(depth, grid, top, "Top of the grid", "Depth (m)", cmap="viridis_r")
    mark_wells(depth, zone["well"], zone["well_x"], zone["well_y"])
    column = (rock["porosity"] * grid["cell_size"][2]).sum("k").values
    show_map(pores, grid, column, "Porosity times thickness", "m", cmap=QUANTITY_COLOURS)
    show_grid_section(porosity, grid, i, rock["porosity"].values[i], "Porosity", "Fraction", cmap=QUANTITY_COLOURS)
    porosity.collections[0].set(edgecolor="white", linewidth=0.15)
    show_grid_section(
        permeability, grid, i, rock["permeability_i"].values[i], "Permeability", "mD", cmap="magma", norm=LogNorm()
    )
    return [
        Picture("The faulted corner-point grid, with the rock of the first member.", figure),
        _statistics(data["rock_statistics"].load(), rock, grid["active"].values),
    ]


def _statistics(statistics: xr.Dataset, rock: xr.Dataset, active: np.ndarray) -> Picture:
    figure, [(pairs, *ranges)] = panels(1, 3, 3.6)
    porosity, permeability = (
        rock[name].values[active][:: active.sum() // 3000 + 1] for name in ("porosity", "permeability_i")
    )
    pairs.semilogy(porosity, permeability, ".", color=LINE_COLOURS[5], markersize=2, label="First member")
    pairs.plot(statistics["well_value"][0], 10 ** statistics["well_value"][1], "k.", markersize=4, label="Wells")
    pairs.set(title="Cells", xlabel="Porosity", ylabel="Permeability (mD)")
    pairs.legend()
    for axes, name in zip(ranges, ("vertical", "lateral"), strict=True):
        distance, half, count = statistics[f"{name}_variogram"].values.T
        reach = statistics.settings[f"{name}_range_m"]
        lags = np.linspace(0, max(1.5 * reach, distance.max(initial=0)), 100)
        axes.plot(
            lags,
            1 - Variogram((reach,), statistics.settings["variogram"]).covariance(lags / reach),
            color=LINE_COLOURS[0],
        )
        axes.scatter(distance, half, 60 * count / count.max(initial=1), "black")
        axes.set(title=f"{name.capitalize()} variogram", xlabel="Distance (m)", ylabel="Semivariance of the scores")
    return Picture(
        "The blocked wells among the cells; and the variograms used, with those of the porosity in the wells' sand.",
        figure,
    )
