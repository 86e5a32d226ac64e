"""The pictures of one simulated deck."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from scipy.ndimage import uniform_filter1d

from updip.report.drawing import LINE_COLOURS, QUANTITY_COLOURS, Picture, panels, plain
from updip.report.simulation.flow_paths import show_allocation

_FIELD = {
    "Liquid rates": ("FOPR", "FWPR", "FWIR"),
    "Liquid totals": ("FOPT", "FWPT", "FWIT"),
    "Gas rates": ("FGPR", "FGIR"),
    "Mean pressure": ("FPR",),
}
_WELLS = {"WOPR": "Oil rate", "WWPR": "Water rate", "WGPR": "Gas rate", "WBHP": "Bottom-hole pressure"}
_MOST_NAMED = 16


def curve_pictures(summary: pd.DataFrame, unit_of: Callable[[str], str]) -> list[Picture]:
    """`summary` has a row for each day that was reported."""
    wells = {title: [name for name in summary if name.startswith(f"{key}:")] for key, title in _WELLS.items()}
    names = sorted({name.partition(":")[2] for name in summary} - {""})
    pictures = []
    for caption, groups in (("The field.", _FIELD), ("The wells.", wells)):
        shown = {
            title: [name for name in each if name in summary and summary[name].any()] for title, each in groups.items()
        }
        if shown := {title: each for title, each in shown.items() if each}:
            figure, [row] = panels(1, len(shown))
            for axes, (title, vectors) in zip(row, shown.items(), strict=True):
                for n, vector in enumerate(vectors):
                    well = vector.partition(":")[2]
                    turn, colour = divmod(names.index(well) if well else n, len(LINE_COLOURS))
                    values = summary[vector].where(summary[vector] > 0) if "BHP" in vector else summary[vector]
                    axes.plot(
                        values, color=LINE_COLOURS[colour], ls=("-", "--", ":")[turn % 3], label=plain(well or vector)
                    )
                axes.set(title=title, xlabel="Days", ylabel=unit_of(vectors[0]).replace("m3", "m³"))
                if len(vectors) <= _MOST_NAMED:
                    axes.legend(fontsize=8, frameon=False, ncols=1 + len(vectors) // 9)
            pictures.append(Picture(caption, figure))
    return pictures


def cell_picture(cells: xr.Dataset, lines: Sequence[np.ndarray], allocation: pd.DataFrame, unit: str) -> Picture:
    """`lines` are streamlines, over (point, ijk)."""
    volume = cells["pore_volume"]
    across = "k" if min(volume.shape[:2]) > 1 else "j" if volume.shape[1] == 1 else "i"
    seen = [axis for axis in "ijk" if axis != across]
    figure, grid = panels(2, 2, 4.4)
    saturation = next(str(name) for name in cells if str(name).endswith("_saturation"))
    for axes, name, title in (
        (grid[0, 0], saturation, saturation.replace("_", " ").capitalize()),
        (grid[0, 1], "pressure", "Pressure"),
    ):
        _show(axes, cells[name].weighted(volume.fillna(0)).mean(across), title, cells[name].attrs.get("units", ""))
    if (flight := cells["time_of_flight"].min(across)).count():
        _show(grid[1, 0], flight, "Shortest time of flight from an injector", "Days", norm="log")
        for line in (uniform_filter1d(each.astype(float), 3, axis=0, mode="nearest") for each in lines):
            grid[1, 0].plot(*(line[:, "ijk".index(axis)] + 1 for axis in seen), color="white", lw=0.4, alpha=0.6)
    if allocation.to_numpy().any():
        show_allocation(grid[1, 1], allocation, unit)
    for axes in grid[1]:
        axes.set_visible(axes.has_data())
    return Picture(f"The state at the end, seen along {across}. White lines are streamlines.", figure)


def _show(axes: Axes, values: xr.DataArray, title: str, unit: str, norm: str = "linear") -> None:
    places = (np.arange(size + 1) + 0.5 for size in values.shape)
    mesh = axes.pcolormesh(*places, values.values.T, cmap=QUANTITY_COLOURS, norm=norm)
    axes.set(title=title, xlabel=f"Cell {values.dims[0]}", ylabel=f"Cell {values.dims[1]}")
    axes.yaxis.set_inverted(values.dims[1] == "k")
    axes.figure.colorbar(mesh, ax=axes, label=unit)
