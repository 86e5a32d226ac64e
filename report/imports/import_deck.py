"""The first members of an imported deck."""

import numpy as np

from updip.datasets.grid import GridDataset
from updip.datasets.plan import open_plan
from updip.datasets.typed import Datasets
from updip.report.cells import mark_planned_wells, show_map
from updip.report.contents import View
from updip.report.drawing import Picture, panels
from updip.report.scenes import grid_scene


def views(data: Datasets) -> list[View]:
    return [grid_scene(data["coarse_grid"], data["simulation_rock"]["porosity"][0].values, data["plan"])]


def pictures(data: Datasets) -> list[Picture]:
    grid = GridDataset(data["coarse_grid"].load())
    members = data["simulation_rock"]["permeability_i"][:3].load()
    active_values = np.maximum(members.values[:, grid.active], 1e-3)
    style = {"cmap": "magma", "norm": "log", "vmin": active_values.min(), "vmax": active_values.max()}
    k = grid.shape[2] // 2
    figure, [row] = panels(1, len(members), 3.8)
    for axes, member in zip(row, members, strict=True):
        show_map(axes, grid.data, member.values[:, :, k], f"Member {member['member'].item()}, layer {k}", "mD", **style)
        mark_planned_wells(axes, open_plan(data["plan"]))
    return [Picture("Permeability along i, and the wells.", figure)]
