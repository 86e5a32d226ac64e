"""Sections and slices of the seismic to step through, with the faults and horizons on them."""

import io
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import to_rgba_array
from matplotlib.image import imsave
from matplotlib.ticker import MaxNLocator
from scipy import ndimage
from skimage.measure import approximate_polygon, find_contours

from updip.datasets.survey import AXES
from updip.report.contents import View
from updip.report.drawing import LINE_COLOURS
from updip.report.horizons import best_horizons, horizon_name
from updip.report.templating import as_base64
from updip.report.volumes import amplitude_limits, thinned_out, z_label

_FRAMES, _MOST_TRACES, _MOST_POINTS, _LEAST_PIXELS = 15, 700, 200, 400
_HORIZON_COLOURS = [LINE_COLOURS[n] for n in (5, 6, 2, 4)]


def slice_view(amplitude: xr.DataArray, fault_id: xr.DataArray, horizons: xr.Dataset) -> View:
    amplitude, fault_id = (thinned_out(each, _MOST_TRACES) for each in (amplitude, fault_id))
    numbers, stacks = sorted(best_horizons(horizons)), []
    surfaces = horizons["position"][numbers].sel({axis: amplitude[axis] for axis in AXES[:2]}).load()
    names = [horizon_name(horizons, number) for number in numbers]
    for axis, (across, down) in {"inline": AXES[1:], "crossline": AXES[::2], "z": AXES[1::-1]}.items():
        chosen = {axis: np.unique(((np.arange(_FRAMES) + 0.5) * amplitude.sizes[axis] / _FRAMES).astype(int))}
        greys, faults = (each.isel(chosen).transpose(axis, down, across).load() for each in (amplitude, fault_id))
        limits, frames = amplitude_limits(greys), []
        for grey, fault in zip(greys, faults, strict=True):
            # Maps have their first inline at the bottom, as in the other pictures.
            grey, fault = (each[:: -1 if axis == "z" else 1] for each in (grey, fault))
            place = grey[axis].item()
            if axis == "z":
                paths = [_level_path(each[::-1], place) for each in surfaces.values]
            else:
                rows = (surfaces.sel({axis: place}).values - grey["z"].values[0]) / np.diff(grey["z"].values[:2])
                paths = [_line_path(each) for each in rows]
            frames.append(
                {
                    "label": f"{place:g} {grey['z'].units}" if axis == "z" else f"{axis.capitalize()} {place}",
                    "seismic": _encoded(grey.values, "jpeg", cmap="gray", pil_kwargs={"quality": 85}, **limits),
                    "faults": _encoded(_fault_colours(fault.values), "png"),
                    "horizons": list(zip(names, paths, _HORIZON_COLOURS * len(names), strict=False)),
                }
            )
        titles = across.capitalize(), z_label(amplitude["z"]) if down == "z" else "Inline"
        name = {"z": "Time slices" if grey["z"].units == "ms" else "Depth slices"}.get(axis, f"{axis.capitalize()}s")
        ticks = _ticks(grey[across].values), _ticks(grey[down].values)
        stacks.append({"name": name, "shape": grey.shape, "titles": titles, "ticks": ticks, "frames": frames})
    return {"kind": "slices", "stacks": stacks, "shown": len(numbers), "horizons": horizons.sizes["horizon"]}


def _encoded(image: np.ndarray, kind: str, **style: Any) -> str:
    """Small seismic is enlarged first, as JPEG's blocks would show."""
    if kind == "jpeg" and (factor := min(_LEAST_PIXELS // max(image.shape), 2)) > 1:
        image = ndimage.zoom(image, factor, order=2, mode="nearest", grid_mode=True)
    imsave(buffer := io.BytesIO(), image, format=kind, **style)
    return as_base64(buffer.getvalue())


def _fault_colours(fault_id: np.ndarray) -> np.ndarray:
    return (255 * to_rgba_array(["none", LINE_COLOURS[3]])).astype(np.uint8)[(fault_id > 0).astype(int)]


def _line_path(rows: np.ndarray) -> str:
    """In pixels, as SVG. It breaks where the horizon does."""
    step, run = -(-rows.size // _MOST_POINTS), np.cumsum(np.isnan(rows))
    columns = np.flatnonzero(np.isfinite(rows[::step])) * step
    starts = np.diff(run[columns], prepend=-1) > 0
    return "".join(f"{'M' if new else ' '}{x} {rows[x]:.1f}" for x, new in zip(columns, starts, strict=True))


def _level_path(surface: np.ndarray, level: float) -> str:
    """Where a horizon cuts a slice."""
    lines = find_contours(surface, level, mask=np.isfinite(surface))
    return "".join(
        "M" + " ".join(f"{x:.1f} {y:.1f}" for y, x in approximate_polygon(each, 0.3)) for each in lines if len(each) > 8
    )


def _ticks(values: np.ndarray) -> list[tuple[str, float]]:
    """Each label, with its share of the way along the image."""
    marks = np.asarray(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]).tick_values(values.min(), values.max()))
    shares = ((marks - values[0]) / (values[1] - values[0]) + 0.5) / values.size
    return [
        (f"{mark:g}", round(share, 4)) for mark, share in zip(marks, shares.tolist(), strict=True) if 0 <= share <= 1
    ]
