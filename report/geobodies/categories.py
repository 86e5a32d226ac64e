"""Numbered facies and regions on planes of the seismic."""

from collections.abc import Sequence
from typing import Any

import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from updip.report.drawing import LINE_COLOURS, plain
from updip.report.volumes import show_plane, show_seismic


def category_colours(count: int) -> list[Any]:
    """Give distinct colours: those of lines while they last, and else a colour map's."""
    if count < len(LINE_COLOURS):
        return list(LINE_COLOURS[:count])
    return list(colormaps["plasma"].resampled(count)(range(count)))


def show_categories(axes: Axes, seismic: xr.DataArray, numbers: xr.DataArray, count: int, title: str) -> None:
    """Draw the numbers from 1 to `count` in translucent colours over the seismic."""
    show_seismic(axes, seismic)
    style: dict[str, Any] = {"cmap": ListedColormap(category_colours(count)), "vmin": 0.5, "vmax": count + 0.5}
    show_plane(axes, numbers.where(numbers > 0), title, interpolation="nearest", alpha=0.45, **style)


def category_legend(axes: Axes, names: Sequence[str]) -> None:
    """Name the colours beneath the figure that holds these axes."""
    colours = category_colours(len(names))
    patches = [Patch(color=colour, label=plain(name)) for name, colour in zip(names, colours, strict=True)]
    axes.figure.legend(handles=patches, loc="outside lower center", ncols=min(len(names), 8), frameon=False)
