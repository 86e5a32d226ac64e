"""The rock types in each seismic facies, by zone."""

import numpy as np

from updip.report.contents import Data
from updip.report.drawing import Picture, panels, plain
from updip.report.geobodies.categories import category_colours, category_legend


def pictures(data: Data) -> list[Picture]:
    tables = data["lithology"]
    names, types = tables["name"].values.tolist(), tables["type"].values.tolist()
    figure, grid = panels(tables.sizes["zone"], 3, 1.6 + 0.25 * len(names))
    for (bars, *ranges), name in zip(grid, tables["zone"].values, strict=True):
        zone = tables.sel(zone=name)
        length = zone["length"].sum("well").values
        for own, end, colour in zip(length.T, length.cumsum(axis=1).T, category_colours(len(types)), strict=True):
            bars.barh(names, own, left=end - own, color=colour)
        bars.set(title=plain(name), xlabel="Length in the wells (m)", ylim=(len(names) - 0.5, -0.5))
        for axes, key, label in zip(
            ranges, ("porosity", "permeability"), ("Porosity", "Permeability (mD)"), strict=True
        ):
            low, mode, high = zone[key].values.T
            if np.isfinite(mode).any():
                axes.errorbar(mode, range(len(names)), xerr=[mode - low, high - mode], fmt="ko", capsize=3)
                axes.set_xscale("linear" if key == "porosity" else "log")
            axes.set(xlabel=label, yticks=[], ylim=(len(names) - 0.5, -0.5))
    category_legend(grid[0, 0], types)
    return [
        Picture("What the wells meet in each facies. Whiskers span 98% of the logs, and dots are the modes.", figure)
    ]
