"""The fault blocks, and the oil in each and in each zone."""

import numpy as np
from matplotlib.colors import ListedColormap

from updip.numerics.matching.percentiles import p90_p50_p10
from updip.report.cells import mark_wells, show_map
from updip.report.contents import Data
from updip.report.drawing import LINE_COLOURS, Picture, panels, plain


def pictures(data: Data) -> list[Picture]:
    volumes, grid = data["volumes"].load(), data["grid"].load()
    figure, [(blocks, *bars)] = panels(1, 3, 4)
    number, active = volumes["block_number"].values, grid["active"].values.any(axis=2)
    show_map(blocks, grid, number % 7, "Fault blocks", cmap=ListedColormap(LINE_COLOURS[:7]), vmin=0, vmax=6)
    centres = [
        [np.median(grid[axis].values[active & (number == n)]) for n in range(volumes.sizes["block"])] for axis in "xy"
    ]
    mark_wells(blocks, volumes["block"], *(volumes["block"].copy(data=each) for each in centres))
    for axes, (axis, other) in zip(bars, (("block", "zone"), ("zone", "block")), strict=True):
        low, middle, high = p90_p50_p10(volumes["oil"].sum(other).values / 1e6)
        names = [plain(each) for each in volumes[axis].values]
        axes.barh(names, middle, xerr=[middle - low, high - middle], color=LINE_COLOURS[5], capsize=4)
        axes.set(title=f"By {axis}", xlabel="Oil in place (million m³)", ylim=(max(len(names), 4) - 0.5, -0.5))
    return [
        Picture("Bars are the P50, and whiskers reach from P90, the low case, to P10. Those do not add up.", figure)
    ]
