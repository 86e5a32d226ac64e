"""Horizons on sections and as maps."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from updip.datasets.horizons import HorizonsDataset, values_along
from updip.datasets.survey import map_lattice
from updip.datasets.typed import Datasets
from updip.numerics.structure.surface_following import gapless
from updip.report.drawing import LINE_COLOURS, Picture, panels, plain
from updip.report.map_marks import draw_contours, frame_map, mark_wells
from updip.report.volumes import middle, show_plane, show_seismic, z_label

_MOST_ON_SECTIONS = 14
_MOST_MAPS = 3
_MOST_TRACES = 300  # Along one side of a map.


def best_horizons(horizons: xr.Dataset) -> list[int]:
    """Choose the horizons worth drawing: those that have names, and then the strongest and most complete."""
    found = HorizonsDataset(horizons)
    merit = found.coverage**3 * np.sqrt(found.strength)
    is_unnamed = [name == str(number) for number, name in enumerate(found.names)]
    return np.lexsort((-merit, is_unnamed))[:_MOST_ON_SECTIONS].tolist()


def overview(data: Datasets, amplitude: xr.DataArray) -> list[Picture]:
    """Draw the best horizons on sections, and the first few as maps."""
    horizons = data["horizons"]
    best = best_horizons(horizons)
    caption = f"The {len(best)} strongest and most complete of {horizons.sizes['horizon']} horizons."
    drawn = [Picture(caption, horizon_sections(horizons, amplitude, best))]
    if best and not HorizonsDataset(horizons).is_line:
        drawn.append(horizon_maps(data, best))
    return drawn


def horizon_sections(horizons: xr.Dataset, amplitude: xr.DataArray, numbers: Sequence[int]) -> Figure:
    """Draw horizons on the central inline and crossline, each named at its end."""
    cuts = [cut for cut in (("inline", "crossline"), ("crossline", "inline")) if amplitude.sizes[cut[1]] > 1]
    figure, [row] = panels(1, len(cuts), 6)
    for axes, (across, along) in zip(row, cuts, strict=True):
        show_seismic(axes, middle(amplitude, across), "Horizons")
        for order, number in enumerate(sorted(numbers)):
            line = middle(horizons["position"][number], across)
            axes.plot(line[along], line, ".", color=LINE_COLOURS[order % 7], markersize=2)
            if line.notnull().any():
                end = line.dropna(along)[-1]
                label = f" {plain(horizon_name(horizons, number))}"
                axes.annotate(label, (float(end[along]), float(end)), va="center", fontsize=7)
    return figure


def horizon_maps(data: Datasets, numbers: Sequence[int]) -> Picture:
    """Map the first few horizons, and under each its confidence if Updip picked it."""
    horizons = HorizonsDataset(data["horizons"])
    numbers = sorted(numbers[:_MOST_MAPS])
    figure, grid = panels(2 if horizons.is_extracted else 1, len(numbers), 3.6)
    for column, number in zip(grid.T, numbers, strict=True):
        title = f"Horizon {plain(horizons.names[number])}"
        position = horizons.position[number].load()
        low, high = np.nanpercentile(position, [0.5, 99.5])
        _show(column[0], position, title, z_label(position), cmap="viridis_r", vmin=low, vmax=high)
        if horizons.lattice:
            _mark(column[0], position, data)
        if horizons.is_extracted:
            confidence = horizons.data["confidence"][number].load()
            _show(column[1], confidence, title, "Confidence", cmap="cividis", vmin=0, vmax=1)

    caption = (
        "Maps of up to three. White is where the horizon is absent, as in the heave of a fault, and faults are red."
    )
    if horizons.is_extracted:
        caption += " A confidence of 0 marks a filled gap."
    return Picture(caption, figure)


def _show(axes: Axes, values: xr.DataArray, title: str, label: str, **style: Any) -> None:
    """Draw a map with north up, or by its line numbers if the survey has no regular coordinates."""
    lattice = map_lattice(values)
    if lattice is None:
        show_plane(axes, values, title, label, **style)
        return
    step = _drawing_step(values)
    x, y = lattice.to_map(*np.indices(values.shape)[:, ::step, ::step])
    mesh = axes.pcolormesh(x / 1000, y / 1000, values.values[::step, ::step], shading="nearest", **style)
    frame_map(axes, title)
    axes.figure.colorbar(mesh, ax=axes, label=label, shrink=0.8)


def _mark(axes: Axes, position: xr.DataArray, data: Datasets) -> None:
    """Add a horizon's contours, the places where faults cut it, and the wells at their deepest points."""
    step = _drawing_step(position)
    drawn = position[::step, ::step]
    draw_contours(axes, drawn["x"].values, drawn["y"].values, drawn.values)
    if "faults" in data:
        whole = gapless(position.values)
        is_cut = values_along(data["faults"]["fault_id"], whole[None])[0] > 0
        axes.plot(position["x"].values[is_cut] / 1000, position["y"].values[is_cut] / 1000, ",", color=LINE_COLOURS[3])
    if "wells" in data:
        wells = data["wells"][["x", "y", "depth"]].load()
        deepest = wells.isel(wells["depth"].argmax(["sample"]))
        mark_wells(axes, wells["well"], deepest["x"], deepest["y"])


def _drawing_step(values: xr.DataArray) -> int:
    return max(values.shape) // _MOST_TRACES + 1


def horizon_name(horizons: xr.Dataset, number: int) -> str:
    """Give a horizon's name, or its number if it has none."""
    return HorizonsDataset(horizons).names[number]
