"""Horizons on sections and as maps."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from updip.report.drawing import LINE_COLOURS, Picture, panels, plain
from updip.report.volumes import middle, show_plane, show_seismic, z_label

_MOST_ON_SECTIONS, _MOST_MAPS = 14, 3


def best_horizons(horizons: xr.Dataset) -> list[int]:
    """Those that have names, and then the strongest and most complete."""
    strength = np.array([abs(float(each.mean())) for each in horizons["amplitude"]])
    is_plain = [horizon_name(horizons, n) == str(n) for n in range(strength.size)]
    return np.lexsort((-(horizons["coverage"].values ** 3) * np.sqrt(strength), is_plain))[:_MOST_ON_SECTIONS].tolist()


def overview(horizons: xr.Dataset, amplitude: xr.DataArray) -> list[Picture]:
    best = best_horizons(horizons)
    caption = f"The {len(best)} strongest and most complete of {horizons.sizes['horizon']} horizons."
    drawn = [Picture(caption, horizon_sections(horizons, amplitude, best))]
    return [*drawn, horizon_maps(horizons, best)] if best else drawn


def horizon_sections(horizons: xr.Dataset, amplitude: xr.DataArray, numbers: Sequence[int]) -> Figure:
    figure, [row] = panels(1, 2, 6)
    for axes, (axis, along) in zip(row, (("inline", "crossline"), ("crossline", "inline")), strict=True):
        show_seismic(axes, middle(amplitude, axis), "Horizons")
        for n, number in enumerate(sorted(numbers)):
            line = middle(horizons["position"][number], axis)
            axes.plot(line[along], line, ".", color=LINE_COLOURS[n % 7], markersize=2)
            if line.notnull().any():
                end = line.dropna(along)[-1]
                axes.annotate(
                    f" {plain(horizon_name(horizons, number))}",
                    (float(end[along]), float(end)),
                    va="center",
                    fontsize=7,
                )
    return figure


def horizon_maps(horizons: xr.Dataset, numbers: Sequence[int]) -> Picture:
    numbers, is_extracted = sorted(numbers[:_MOST_MAPS]), "confidence" in horizons
    figure, grid = panels(1 + is_extracted, len(numbers), 3.6)
    for column, number in zip(grid.T, numbers, strict=True):
        position, title = horizons["position"][number].load(), f"Horizon {plain(horizon_name(horizons, number))}"
        low, high = np.nanpercentile(position, [0.5, 99.5])
        show_plane(column[0], position, title, z_label(position), cmap="viridis_r", vmin=low, vmax=high)
        if is_extracted:
            show_plane(
                column[1], horizons["confidence"][number].load(), title, "Confidence", cmap="cividis", vmin=0, vmax=1
            )
    caption = "Maps of up to three. White is where the horizon is absent, as in the heave of a fault."
    return Picture(caption + " A confidence of 0 marks a filled gap." * is_extracted, figure)


def horizon_name(horizons: xr.Dataset, number: int) -> str:
    return str(horizons["name" if "name" in horizons else "horizon"].values[number])
