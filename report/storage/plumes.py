"""Maps and curves of CO2 in an aquifer."""

from typing import SupportsFloat

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from updip.datasets.storage import ByLeakageModel, PlumesDataset, StorageGridDataset
from updip.numerics.matching.percentiles import p90_p50_p10
from updip.report.cells import show_grid_section, show_map
from updip.report.drawing import LINE_COLOURS, Picture, panels, plain

_MOST_MODELS = 4
_SATURATION_STYLE = {"cmap": "YlGnBu", "norm": "log", "clim": (0.01, 1)}
_LEAST_SATURATION = 0.005  # A logarithmic scale would leave cells of brine blank.


def first_members(ensemble: ByLeakageModel) -> dict[str, int]:
    """Give the position of one member of each of the first few models."""
    models = ensemble.models.tolist()
    return {name: models.index(name) for name in ensemble.model_names[:_MOST_MODELS]}


def day(date: np.datetime64 | np.ndarray) -> str:
    """Write a date without its time."""
    return str(date.astype("datetime64[D]"))


def show_delay(axes: Axes, grid: StorageGridDataset, values: np.ndarray, title: str, greatest: SupportsFloat) -> None:
    """Draw a map of the pull-down, on a scale from 0 to `greatest` ms."""
    show_map(axes, grid.data, values, title, "Pull-down (ms)", cmap="magma_r", vmin=0, vmax=max(float(greatest), 0.1))


def plume_pictures(grid: StorageGridDataset, plumes: PlumesDataset) -> list[Picture]:
    """Draw a row for each model: the mass in each layer, and a section and a map of one member's last plume."""
    shown = first_members(plumes)
    layers = grid.layers
    figure, rows = panels(len(shown), 3, 3.8)
    for (curves, section, top), (name, position) in zip(rows, shown.items(), strict=True):
        _show_masses(curves, plumes.of_model(name), name)

        saturation = plumes.data["saturation"][position, -1].values
        thickness = saturation * layers.sand
        fullest = int(thickness.sum(axis=(1, 2)).argmax())
        values = np.maximum(saturation[fullest], _LEAST_SATURATION)
        show_grid_section(section, grid.data, fullest, values, "The plume", "CO2 saturation", **_SATURATION_STYLE)

        in_top_layer = thickness[..., layers.layer_number == 0].sum(axis=2)
        title = f"In {plain(grid.layer_names[0])}"
        show_map(top, grid.data, in_top_layer, title, "Saturation times thickness (m)", cmap="YlGnBu")
    return [Picture("The mass in each layer, from P90 (low) to P10; and one member's plume at the end.", figure)]


def _show_masses(axes: Axes, plumes: PlumesDataset, model: str) -> None:
    time = plumes.data["time"]
    low, median, high = p90_p50_p10(plumes.mass) / 1e6
    for number, layer in enumerate(plumes.data["layer"].values):
        colour = LINE_COLOURS[number % len(LINE_COLOURS)]
        line = "-" if number < len(LINE_COLOURS) else "--"
        axes.plot(time, median[:, number], line, color=colour, label=plain(layer))
        axes.fill_between(time, low[:, number], high[:, number], color=colour, alpha=0.15, lw=0)
    axes.set(title=f"{plain(model)}: CO2 by layer", ylabel="Million tonnes")
    axes.tick_params("x", labelrotation=30)
    axes.legend(fontsize=8, ncols=2)


def volume_against_modulus(axes: Axes, modelled: xr.DataArray, measured: float | None = None) -> None:
    """Plot each model's median pull-down volume on one date, with the span of its members."""
    models = modelled["model"].values
    moduli = modelled["modulus"]
    for number, name in enumerate(dict.fromkeys(models.tolist())):
        volumes = modelled.values[models == name]
        colour = LINE_COLOURS[number % len(LINE_COLOURS)]
        axes.semilogx(moduli, np.median(volumes, axis=0), ".-", color=colour, label=plain(name))
        axes.fill_between(moduli, volumes.min(axis=0), volumes.max(axis=0), color=colour, alpha=0.2, lw=0)
    if measured is not None:
        axes.axhline(measured, color="black", ls="--", label="Measured")
    axes.set(title=day(modelled["date"].values), xlabel="CO2 bulk modulus (GPa)", ylabel="Pull-down volume (m² s)")
    axes.set_ylim(bottom=0)
    axes.legend(fontsize=8)
