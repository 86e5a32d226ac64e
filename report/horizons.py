"""Horizons on sections and as maps."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from updip.datasets.horizons import HorizonsDataset
from updip.report.drawing import LINE_COLOURS, Picture, panels, plain
from updip.report.volumes import middle, show_plane, show_seismic, z_label

_MOST_ON_SECTIONS = 14
_MOST_MAPS = 3


def best_horizons(horizons: xr.Dataset) -> list[int]:
    """Choose the horizons worth drawing: those that have names, and then the strongest and most complete."""
    found = HorizonsDataset(horizons)
    merit = found.coverage**3 * np.sqrt(found.strength)
    is_unnamed = [name == str(number) for number, name in enumerate(found.names)]
    return np.lexsort((-merit, is_unnamed))[:_MOST_ON_SECTIONS].tolist()


def overview(horizons: xr.Dataset, amplitude: xr.DataArray) -> list[Picture]:
    """Draw the best horizons on sections, and the first few as maps."""
    best = best_horizons(horizons)
    caption = f"The {len(best)} strongest and most complete of {horizons.sizes['horizon']} horizons."
    drawn = [Picture(caption, horizon_sections(horizons, amplitude, best))]
    if best:
        drawn.append(horizon_maps(horizons, best))
    return drawn


def horizon_sections(horizons: xr.Dataset, amplitude: xr.DataArray, numbers: Sequence[int]) -> Figure:
    """Draw horizons on the central inline and crossline, each named at its end."""
    figure, [row] = panels(1, 2, 6)
    for axes, (across, along) in zip(row, (("inline", "crossline"), ("crossline", "inline")), strict=True):
        show_seismic(axes, middle(amplitude, across), "Horizons")
        for order, number in enumerate(sorted(numbers)):
            line = middle(horizons["position"][number], across)
            axes.plot(line[along], line, ".", color=LINE_COLOURS[order % 7], markersize=2)
            if line.notnull().any():
                end = line.dropna(along)[-1]
                label = f" {plain(horizon_name(horizons, number))}"
                axes.annotate(label, (float(end[along]), float(end)), va="center", fontsize=7)
    return figure


def horizon_maps(horizons: xr.Dataset, numbers: Sequence[int]) -> Picture:
    """Map the first few horizons, and under each its confidence if Updip picked it."""
    numbers = sorted(numbers[:_MOST_MAPS])
    is_extracted = HorizonsDataset(horizons).is_extracted
    figure, grid = panels(2 if is_extracted else 1, len(numbers), 3.6)
    for column, number in zip(grid.T, numbers, strict=True):
        title = f"Horizon {plain(horizon_name(horizons, number))}"
        position = horizons["position"][number].load()
        low, high = np.nanpercentile(position, [0.5, 99.5])
        show_plane(column[0], position, title, z_label(position), cmap="viridis_r", vmin=low, vmax=high)
        if is_extracted:
            confidence = horizons["confidence"][number].load()
            show_plane(column[1], confidence, title, "Confidence", cmap="cividis", vmin=0, vmax=1)

    caption = "Maps of up to three. White is where the horizon is absent, as in the heave of a fault."
    if is_extracted:
        caption += " A confidence of 0 marks a filled gap."
    return Picture(caption, figure)


def horizon_name(horizons: xr.Dataset, number: int) -> str:
    """Give a horizon's name, or its number if it has none."""
    return HorizonsDataset(horizons).names[number]
