"""The first members of an imported deck."""

import numpy as np

from updip.report.cells import mark_wells, show_map
from updip.report.contents import Data, View
from updip.report.drawing import Picture, panels
from updip.report.scenes import grid_scene


def views(data: Data) -> list[View]:
    return [grid_scene(data["coarse_grid"], data["simulation_rock"]["porosity"][0].values, data["plan"])]


def pictures(data: Data) -> list[Picture]:
    grid, plan, rock = data["coarse_grid"].load(), data["plan"], data["simulation_rock"]["permeability_i"][:3].load()
    k, live = grid.sizes["k"] // 2, np.maximum(rock.values[:, grid["active"].values], 1e-3)
    figure, [row] = panels(1, len(rock), 3.8)
    for axes, each in zip(row, rock, strict=True):
        title = f"Member {each['member'].item()}, layer {k}"
        show_map(
            axes, grid, each.values[:, :, k], title, "mD", cmap="magma", norm="log", vmin=live.min(), vmax=live.max()
        )
        mark_wells(axes, plan["well"], plan["x"], plan["y"])
    return [Picture("Permeability along i, and the wells.", figure)]
