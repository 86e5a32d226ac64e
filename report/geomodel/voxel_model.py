"""The voxels, with what the seismic says of them and one member's rock."""

import numpy as np
from matplotlib.colors import ListedColormap, LogNorm

from updip.report.cells import mark_wells, show_grid_section, show_map
from updip.report.contents import Data, View
from updip.report.drawing import QUANTITY_COLOURS, Picture, panels
from updip.report.geobodies.categories import category_colours
from updip.report.scenes import grid_scene


def views(data: Data) -> list[View]:
    return [grid_scene(data["grid"], data["rock"]["porosity"][0].values, data["grid"])]


def pictures(data: Data) -> list[Picture]:
    grid, rock = data["grid"].load(), data["rock"].isel(member=0).load()
    i, height = grid.sizes["i"] // 2, grid["cell_size"][2] * grid["active"]
    figure, ((depth, impedance), (pores, porosity), (facies, permeability)) = panels(3, 2, 3.4)
    show_map(depth, grid, grid["top_depth"].values, "Top", "Depth (m)", cmap="viridis_r")
    mark_wells(depth, grid["well"], grid["well_x"], grid["well_y"])
    column = (rock["porosity"] * height).sum("k").values
    show_map(pores, grid, column, "Porosity times thickness", "m", cmap=QUANTITY_COLOURS)
    show_grid_section(
        impedance, grid, i, grid["impedance"].values[i] / 1e6, "Impedance", "million kg/m²/s", cmap="cividis"
    )
    show_grid_section(porosity, grid, i, rock["porosity"].values[i], "Porosity", "Fraction", cmap=QUANTITY_COLOURS)
    show_grid_section(
        permeability, grid, i, rock["permeability_i"].values[i], "Permeability", "mD", cmap="magma", norm=LogNorm()
    )
    if "seismic_facies" in rock:
        count = grid.sizes["name"]
        colours = ListedColormap(category_colours(count))
        show_grid_section(
            facies,
            grid,
            i,
            rock["seismic_facies"].values[i],
            "Seismic facies",
            "Number",
            cmap=colours,
            clim=(0.5, count + 0.5),
        )
    else:
        facies.hist(rock["porosity"].values[np.asarray(grid["active"])], 40)
        facies.set(xlabel="Porosity", ylabel="Voxels")
    return [Picture("The voxel model, with the rock of the first member.", figure)]
