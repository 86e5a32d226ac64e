"""The grid in depth, with one member's rock."""

from matplotlib.colors import LogNorm

from updip.report.cells import mark_wells, show_grid_section, show_map, well_row
from updip.report.drawing import QUANTITY_COLOURS, Data, Picture, panels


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
    show_grid_section(
        permeability, grid, i, rock["permeability_i"].values[i], "Permeability", "mD", cmap="magma", norm=LogNorm()
    )
    return [Picture("The faulted corner-point grid, with the rock of the first member.", figure)]
