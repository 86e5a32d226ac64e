"""The seismic in both domains, and the velocity between them."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from updip.datasets.horizons import HorizonsDataset
from updip.datasets.survey import sample_interval
from updip.datasets.typed import Datasets, units_of
from updip.numerics.velocities.well_curves import TWO_WAY_MS
from updip.report.drawing import LINE_COLOURS, QUANTITY_COLOURS, Picture, panels
from updip.report.volumes import middle, show_plane, show_seismic

_MOST_HORIZONS = 7


def pictures(data: Datasets) -> list[Picture]:
    figure, [(given, between, converted)] = panels(1, 3, 5)
    velocity = _interval_velocity(middle(data["conversion"]["converted_z"], "inline"))
    show_plane(between, velocity, "Interval velocity", "m/s", cmap=QUANTITY_COLOURS)
    most_complete = np.sort(np.argsort(-HorizonsDataset(data["horizons"]).coverage)[:_MOST_HORIZONS])
    _show_section(given, data["seismic"], data["horizons"].isel(horizon=most_complete), "Given")
    _show_section(converted, data["converted"], data["converted_horizons"].isel(horizon=most_complete), "Converted")
    caption = "One section before and after, with its most complete horizons. The velocity includes the ties."
    return [Picture(caption, figure)]


def _interval_velocity(converted_z: xr.DataArray) -> xr.DataArray:
    rate = np.gradient(converted_z.values, sample_interval(converted_z), axis=1)
    is_depth = units_of(converted_z) == "m"
    return converted_z.copy(data=TWO_WAY_MS * rate if is_depth else TWO_WAY_MS / rate)


def _show_section(axes: Axes, seismic: xr.Dataset, horizons: xr.Dataset, title: str) -> None:
    show_seismic(axes, middle(seismic["amplitude"], "inline"), title)
    for position, colour in zip(horizons["position"], LINE_COLOURS, strict=False):
        line = middle(position, "inline")
        axes.plot(line["crossline"], line, color=colour, lw=1)
