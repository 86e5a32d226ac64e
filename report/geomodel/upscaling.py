"""One member before and after upscaling."""

from typing import Any

import numpy as np
from matplotlib.colors import LogNorm

from updip.report.cells import show_grid_section, show_map, well_row
from updip.report.contents import Data
from updip.report.drawing import Picture, panels


def pictures(data: Data) -> list[Picture]:
    fine, coarse = (data[name]["permeability_i"][0].values for name in ("rock", "coarse_rock"))
    active, edges = data["grid"]["active"].values, data["coarse_grid"]
    i = well_row(data["zone"], data["grid"]) if "zone" in data else len(fine) // 2
    k = int(np.median(active.nonzero()[2]))
    block_i, block_k = (
        int(edges[f"edges_{axis}"].values.searchsorted(n, "right")) - 1 if "owner" in edges else n
        for axis, n in (("i", i), ("k", k))
    )
    style: dict[str, Any] = {"cmap": "magma", "norm": LogNorm(fine.min(), fine.max())}
    figure, rows = panels(2, 2, 4)
    cases = ("Geological", "grid", fine, i, k), ("Simulation", "coarse_grid", coarse, block_i, block_k)
    for (plan, section), (title, name, values, row, layer) in zip(rows, cases, strict=True):
        grid = data[name].load()
        show_map(
            plan,
            grid,
            np.where(grid["active"][:, :, layer], values[:, :, layer], np.nan),
            f"{title} grid, layer {layer}",
            **style,
        )
        show_grid_section(section, grid, row, values[row], f"{title} grid", "Permeability along i (mD)", **style)
    return [Picture("The first member's permeability before and after upscaling, at the same place.", figure)]
