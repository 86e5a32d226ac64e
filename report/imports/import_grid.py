"""The imported grid, with the outline of the seismic."""

import numpy as np

from updip.report.cells import show_grid_section, show_map
from updip.report.contents import Data
from updip.report.drawing import LINE_COLOURS, QUANTITY_COLOURS, Picture, panels


def pictures(data: Data) -> list[Picture]:
    grid = data["imported_grid"].load()
    figure, [(plan, section)] = panels(1, 2, 4.6)
    show_map(
        plan,
        grid,
        grid["corners"].values[:, :, 0, :, :, 0].mean(axis=(2, 3)),
        "Top of the grid",
        "Depth (m)",
        cmap="viridis_r",
    )
    outline = [data["seismic"][axis].values[[0, 0, -1, -1, 0], [0, -1, -1, 0, 0]] / 1000 for axis in "xy"]
    plan.plot(*outline, color=LINE_COLOURS[3])
    i = int(np.median(np.nonzero(grid["active"].values)[0]))
    title, unit, values = (
        ("Porosity", "Fraction", grid["porosity"]) if "porosity" in grid else ("Thickness", "m", grid["cell_size"][2])
    )
    show_grid_section(section, grid, i, values.values[i], title, unit, cmap=QUANTITY_COLOURS)
    return [Picture("The grid as read, with its faults in black and the outline of the seismic in red.", figure)]
