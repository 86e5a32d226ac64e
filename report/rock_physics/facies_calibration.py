"""The rock types in each seismic facies, by zone."""

from typing import Literal

import numpy as np
from matplotlib.axes import Axes

from updip.datasets.typed import Datasets
from updip.report.drawing import Picture, panels, plain
from updip.report.geobodies.categories import category_colours, category_legend


def pictures(data: Datasets) -> list[Picture]:
    tables = data["lithology"]
    facies = tables["name"].values.tolist()
    types = tables["type"].values.tolist()
    figure, grid = panels(tables.sizes["zone"], 3, 1.6 + 0.25 * len(facies))
    for (bars, porosity, permeability), name in zip(grid, tables["zone"].values, strict=True):
        zone = tables.sel(zone=name)
        start = np.zeros(len(facies))
        for length, colour in zip(zone["length"].sum("well").values.T, category_colours(len(types)), strict=True):
            bars.barh(facies, length, left=start, color=colour)
            start = start + length
        bars.set(title=plain(name), xlabel="Length in the wells (m)", ylim=(len(facies) - 0.5, -0.5))
        _show_ranges(porosity, zone["porosity"].values, "Porosity", "linear")
        _show_ranges(permeability, zone["permeability"].values, "Permeability (mD)", "log")
    category_legend(grid[0, 0], types)
    caption = "What the wells meet in each facies. Whiskers span 98% of the logs, and dots are the modes."
    return [Picture(caption, figure)]


def _show_ranges(axes: Axes, ranges: np.ndarray, label: str, scale: Literal["linear", "log"]) -> None:
    """Draw a whisker for each facies' row of least, commonest and greatest value."""
    low, mode, high = ranges.T
    if np.isfinite(mode).any():  # A logarithmic axis needs something on it.
        axes.errorbar(mode, range(len(ranges)), xerr=[mode - low, high - mode], fmt="ko", capsize=3)
        axes.set_xscale(scale)
    axes.set(xlabel=label, yticks=[], ylim=(len(ranges) - 0.5, -0.5))
