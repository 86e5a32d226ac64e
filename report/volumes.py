"""Sections and slices through seismic volumes."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from scipy import ndimage

from updip.datasets.typed import units_of
from updip.report.drawing import LINE_COLOURS

_FAULT_COLOURS = ListedColormap(LINE_COLOURS[:7])


def middle(volume: xr.DataArray, axis: str) -> xr.DataArray:
    """Load the central section or slice across an axis."""
    return volume.isel({axis: volume.sizes[axis] // 2}).load()


def thinned_out(volume: xr.DataArray, most: int = 600) -> xr.DataArray:
    """Keep no more lines than a picture has pixels, and no map coordinates. Skipping samples would alias."""
    steps = {axis: slice(None, None, math.ceil(size / most)) for axis, size in volume.sizes.items() if axis != "z"}
    return volume.drop_vars(["x", "y"]).isel(steps)


def section_axis(volume: xr.DataArray) -> str:
    """Choose the axis to cut across for a section: `inline`, unless a 2D line runs along it."""
    return "crossline" if volume.sizes["crossline"] == 1 else "inline"


def z_label(z: xr.DataArray) -> str:
    """Label a vertical axis, or a map of positions along it."""
    return "Two-way time (ms)" if units_of(z) == "ms" else "Depth (m)"


def amplitude_limits(values: xr.DataArray | np.ndarray) -> dict[str, Any]:
    """Give a symmetric colour range that clips the strongest 1%."""
    limit = float(np.nanpercentile(np.abs(values), 99)) or 1.0
    return {"vmin": -limit, "vmax": limit}


def show_plane(axes: Axes, plane: xr.DataArray, title: str, label: str | None = None, **style: Any) -> None:
    """Draw a section with z downwards, or a map with inlines upwards. A `label` adds a colour bar."""
    is_section = "z" in plane.dims
    if is_section:
        plane = plane.transpose()
    rows, columns = (plane[name].values for name in plane.dims)
    axes_range = (*_outer_edges(columns), *_outer_edges(rows))
    image = axes.imshow(plane.values, origin="lower", extent=axes_range, aspect="auto", **style)
    axes.set_xlabel(str(plane.dims[1]).capitalize())
    axes.set_ylabel(z_label(plane["z"]) if is_section else "Inline")
    axes.yaxis.set_inverted(is_section)
    axes.set_title(", ".join([title, *_places(plane)]))
    if label is not None:
        axes.figure.colorbar(image, ax=axes, label=label)


def _outer_edges(centres: np.ndarray) -> tuple[float, float]:
    """Give where the first pixel starts and the last one ends."""
    half_step = np.ptp(centres) / max(centres.size - 1, 1) / 2 or 0.5
    return float(centres[0] - half_step), float(centres[-1] + half_step)


def _places(plane: xr.DataArray) -> list[str]:
    """Say where a plane was cut, such as "inline 120"."""
    places = []
    for name in ("inline", "crossline", "z"):
        if name in plane.coords and name not in plane.dims:
            value = plane[name].item()
            places.append(f"{value:g} {units_of(plane[name])}" if name == "z" else f"{name} {value}")
    return places


def show_seismic(axes: Axes, plane: xr.DataArray, title: str = "Seismic") -> None:
    """Draw amplitudes in grey, as a background."""
    show_plane(axes, plane, title, cmap="gray", **amplitude_limits(plane))


def show_faults(axes: Axes, fault_id: xr.DataArray, opacity: float = 1.0) -> None:
    """Lay numbered faults or bodies over a plane, each in its own colour."""
    # A line one sample wide would fall between the pixels of a large survey's picture.
    widths = [math.ceil(size / 250) for size in fault_id.shape]
    fault_id = fault_id.copy(data=ndimage.maximum_filter(fault_id.values, widths))
    colours = ((fault_id - 1) % _FAULT_COLOURS.N).where(fault_id > 0)
    title = axes.get_title()
    show_plane(
        axes,
        colours,
        title,
        cmap=_FAULT_COLOURS,
        vmin=-0.5,
        vmax=_FAULT_COLOURS.N - 0.5,
        interpolation="nearest",
        alpha=opacity,
    )
    axes.set_title(title)


def show_outlines(axes: Axes, numbers: xr.DataArray) -> None:
    """Lay the boundaries between differently numbered samples over a plane."""
    numbers = numbers.transpose() if "z" in numbers.dims else numbers
    y, x = (np.interp(np.arange(size + 1) - 0.5, range(size), numbers[name]) for name, size in numbers.sizes.items())
    lines = [[(x[j], y[i + 1]), (x[j + 1], y[i + 1])] for i, j in np.argwhere(np.diff(numbers.values, axis=0))]
    lines += [[(x[j + 1], y[i]), (x[j + 1], y[i + 1])] for i, j in np.argwhere(np.diff(numbers.values, axis=1))]
    axes.add_collection(LineCollection(lines, colors=LINE_COLOURS[1], linewidths=1.3), autolim=False)
