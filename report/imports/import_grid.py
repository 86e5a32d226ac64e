"""The imported grid, with the outline of the seismic."""

import numpy as np

from updip.datasets.grid import GridDataset
from updip.datasets.typed import Datasets
from updip.report.cells import show_grid_section, show_structure
from updip.report.drawing import LINE_COLOURS, QUANTITY_COLOURS, Picture, panels


def pictures(data: Datasets) -> list[Picture]:
    grid = GridDataset(data["imported_grid"].load())
    figure, [(plan, section)] = panels(1, 2, 4.6)
    show_structure(plan, grid.data, grid.top_depth, "Top of the grid", "Depth (m)")
    round_the_corners = ([0, 0, -1, -1, 0], [0, -1, -1, 0, 0])
    outline_km = [data["seismic"][axis].values[round_the_corners] / 1000 for axis in "xy"]
    plan.plot(*outline_km, color=LINE_COLOURS[3])

    i = int(np.median(np.nonzero(grid.active)[0]))
    if grid.has_own_rock:
        porosity = grid.data["porosity"].values[i]
        show_grid_section(section, grid.data, i, porosity, "Porosity", "Fraction", cmap=QUANTITY_COLOURS)
    else:
        thickness = grid.data["cell_size"].values[2, i]
        show_grid_section(section, grid.data, i, thickness, "Thickness", "m", cmap=QUANTITY_COLOURS)
    return [Picture("The grid as read, with its faults in black and the outline of the seismic in red.", figure)]
