"""Maps and curves of CO2 in an aquifer."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from updip.numerics.matching.percentiles import p90_p50_p10
from updip.report.cells import show_grid_section, show_map
from updip.report.drawing import LINE_COLOURS, Picture, panels, plain

_MOST_MODELS = 4


def first_members(ensemble: xr.Dataset) -> dict[str, int]:
    """The position of one member of each of the first few models."""
    models = ensemble["model"].values.tolist()
    return {name: models.index(name) for name in list(dict.fromkeys(models))[:_MOST_MODELS]}


def day(date: np.datetime64 | np.ndarray) -> str:
    return str(date.astype("datetime64[D]"))


def show_delay(axes: Axes, grid: xr.Dataset, values: np.ndarray, title: str, greatest: Any) -> None:
    show_map(axes, grid, values, title, "Pull-down (ms)", cmap="magma_r", vmin=0, vmax=max(float(greatest), 0.1))


def plume_pictures(grid: xr.Dataset, plumes: xr.Dataset) -> list[Picture]:
    shown = first_members(plumes)
    figure, rows = panels(len(shown), 3, 3.8)
    for (curves, section, top), (name, n) in zip(rows, shown.items(), strict=True):
        low, middle, high = p90_p50_p10(plumes["mass"].values[plumes["model"].values == name]) / 1e6
        for k, layer in enumerate(plumes["layer"].values):
            colour = LINE_COLOURS[k % len(LINE_COLOURS)]
            curves.plot(
                plumes["time"], middle[:, k], "-" if k < len(LINE_COLOURS) else "--", color=colour, label=plain(layer)
            )
            curves.fill_between(plumes["time"], low[:, k], high[:, k], color=colour, alpha=0.15, lw=0)
        curves.set(title=f"{plain(name)}: CO2 by layer", ylabel="Million tonnes")
        curves.tick_params("x", labelrotation=30)
        curves.legend(fontsize=8, ncols=2)
        saturation = plumes["saturation"][n, -1].values
        filled = saturation * grid["sand"].values
        i, style = int(filled.sum(axis=(1, 2)).argmax()), {"cmap": "YlGnBu", "norm": "log", "clim": (0.01, 1)}
        show_grid_section(section, grid, i, np.maximum(saturation[i], 0.005), "The plume", "CO2 saturation", **style)
        thickness = filled[..., grid["layer_number"].values == 0].sum(axis=2)
        show_map(
            top,
            grid,
            thickness,
            f"In {plain(grid['layer'].values[0])}",
            "Saturation times thickness (m)",
            cmap="YlGnBu",
        )
    return [Picture("The mass in each layer, from P90 (low) to P10; and one member's plume at the end.", figure)]


def volume_against_modulus(axes: Axes, modelled: xr.DataArray, measured: float | None = None) -> None:
    """Of one date: each model's median and the span of its members."""
    models = modelled["model"].values
    for n, name in enumerate(dict.fromkeys(models.tolist())):
        own, colour = modelled.values[models == name], LINE_COLOURS[n % len(LINE_COLOURS)]
        axes.semilogx(modelled["modulus"], np.median(own, axis=0), ".-", color=colour, label=plain(name))
        axes.fill_between(modelled["modulus"], own.min(axis=0), own.max(axis=0), color=colour, alpha=0.2, lw=0)
    if measured is not None:
        axes.axhline(measured, color="black", ls="--", label="Measured")
    axes.set(title=day(modelled["date"].values), xlabel="CO2 bulk modulus (GPa)", ylabel="Pull-down volume (m² s)")
    axes.set_ylim(bottom=0)
    axes.legend(fontsize=8)
