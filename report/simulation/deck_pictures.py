"""The pictures of one simulated deck."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from scipy.ndimage import uniform_filter1d

from updip.datasets.typed import units_of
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
_LINES = ("-", "--", ":")


def curve_pictures(summary: pd.DataFrame, unit_of: Callable[[str], str]) -> list[Picture]:
    """Draw the field's and the wells' curves that are not all zero. `summary` has a row for each reported day."""
    wells = {title: [name for name in summary if name.startswith(f"{key}:")] for key, title in _WELLS.items()}
    pictures = []
    for caption, groups in (("The field.", _FIELD), ("The wells.", wells)):
        shown = {}
        for title, vectors in groups.items():
            if present := [name for name in vectors if name in summary and summary[name].any()]:
                shown[title] = present
        if not shown:
            continue
        figure, [row] = panels(1, len(shown))
        for axes, (title, vectors) in zip(row, shown.items(), strict=True):
            _show_curves(axes, summary, vectors)
            axes.set(title=title, xlabel="Days", ylabel=unit_of(vectors[0]).replace("m3", "m³"))
        pictures.append(Picture(caption, figure))
    return pictures


def _show_curves(axes: Axes, summary: pd.DataFrame, vectors: Sequence[str]) -> None:
    # A well has the same colour and line in every panel.
    all_wells = sorted({name.partition(":")[2] for name in summary if name.startswith("W")})
    for number, vector in enumerate(vectors):
        well = vector.partition(":")[2]
        turn, colour = divmod(all_wells.index(well) if well else number, len(LINE_COLOURS))
        values = summary[vector]
        if "BHP" in vector:
            values = values.where(values > 0)  # A shut well reports a pressure of zero.
        axes.plot(values, color=LINE_COLOURS[colour], ls=_LINES[turn % len(_LINES)], label=plain(well or vector))
    if len(vectors) <= _MOST_NAMED:
        axes.legend(fontsize=8, frameon=False, ncols=1 + len(vectors) // 9)


def cell_picture(cells: xr.Dataset, lines: Sequence[np.ndarray], allocation: pd.DataFrame, unit: str) -> Picture:
    """Draw the last state, the time of flight and the allocation. `lines` are streamlines, over (point, ijk)."""
    pore_volume = cells["pore_volume"].fillna(0)
    across = _viewing_axis(pore_volume.shape)
    states = [*(str(name) for name in cells if str(name).endswith("_saturation")), "pressure"]
    has_streamlines = "time_of_flight" in cells
    figure, grid = panels(2 if has_streamlines else 1, len(states), 4.4)
    for axes, name in zip(grid[0], states, strict=True):
        mean = cells[name].weighted(pore_volume).mean(across)
        _show(axes, mean, name.replace("_", " ").capitalize(), units_of(cells[name]))
    if not has_streamlines:
        return Picture(f"The state at the end, seen along {across}.", figure)

    paths, pairs = grid[1]
    flight = cells["time_of_flight"].min(across)
    if flight.count():
        _show(paths, flight, "Shortest time of flight from an injector", "Days", norm="log")
        for line in lines:
            smooth = uniform_filter1d(line.astype(float), 3, axis=0, mode="nearest")
            seen = np.delete(smooth, "ijk".index(across), axis=1) + 1  # A deck counts cells from 1.
            paths.plot(*seen.T, color="white", lw=0.4, alpha=0.6)
    if allocation.to_numpy().any():
        show_allocation(pairs, allocation, unit)
    for axes in grid[1]:
        axes.set_visible(axes.has_data())
    return Picture(f"The state at the end, seen along {across}. White lines are streamlines.", figure)


def _viewing_axis(shape: tuple[int, ...]) -> str:
    """Look at a grid from above, and at a cross-section from its side."""
    if shape[1] == 1:
        return "j"
    return "i" if shape[0] == 1 else "k"


def _show(axes: Axes, values: xr.DataArray, title: str, unit: str, norm: str = "linear") -> None:
    places = (np.arange(size + 1) + 0.5 for size in values.shape)
    mesh = axes.pcolormesh(*places, values.values.T, cmap=QUANTITY_COLOURS, norm=norm)
    axes.set(title=title, xlabel=f"Cell {values.dims[0]}", ylabel=f"Cell {values.dims[1]}")
    axes.yaxis.set_inverted(values.dims[1] == "k")
    axes.figure.colorbar(mesh, ax=axes, label=unit)
