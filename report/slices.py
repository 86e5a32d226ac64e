"""Sections and slices of the seismic to step through, with the faults and horizons on them."""

import io
import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import to_rgba_array
from matplotlib.image import imsave
from matplotlib.ticker import MaxNLocator
from scipy import ndimage
from skimage.measure import approximate_polygon, find_contours

from updip.datasets.survey import AXES
from updip.datasets.typed import units_of
from updip.report.contents import View
from updip.report.drawing import LINE_COLOURS
from updip.report.horizons import best_horizons, horizon_name
from updip.report.templating import as_base64
from updip.report.volumes import amplitude_limits, section_axis, thinned_out, z_label

_FRAMES = 15
_MOST_TRACES = 700
_MOST_POINTS = 200
_LEAST_PIXELS = 400
_HORIZON_COLOURS = [LINE_COLOURS[n] for n in (5, 6, 2, 4)]
_IMAGE_AXES = {"inline": ("crossline", "z"), "crossline": ("inline", "z"), "z": ("crossline", "inline")}
"""For a cut across each axis, the axes that run along the image and down it."""


def slice_view(amplitude: xr.DataArray, fault_id: xr.DataArray, horizons: xr.Dataset, subject: str = "") -> View:
    """Render evenly spaced inlines, crosslines and slices, with the faults and the best horizons as overlays.

    `subject` says in the caption what the horizons are. By default it counts them.
    """
    amplitude = thinned_out(amplitude, _MOST_TRACES)
    fault_id = thinned_out(fault_id, _MOST_TRACES)
    numbers = sorted(best_horizons(horizons))
    surfaces = horizons["position"][numbers].sel({axis: amplitude[axis] for axis in AXES[:2]}).load()
    names = [horizon_name(horizons, number) for number in numbers]
    cuts = [section_axis(amplitude)] if min(amplitude.shape[:2]) == 1 else AXES
    stacks = [_stack(axis, amplitude, fault_id, surfaces, names) for axis in cuts]
    subject = subject or f"{len(numbers)} of {horizons.sizes['horizon']} horizons"
    return {"kind": "slices", "stacks": stacks, "subject": subject}


def _stack(
    axis: str, amplitude: xr.DataArray, fault_id: xr.DataArray, surfaces: xr.DataArray, names: list[str]
) -> dict[str, Any]:
    """Render the frames across one axis."""
    across, down = _IMAGE_AXES[axis]
    chosen = {axis: np.unique(((np.arange(_FRAMES) + 0.5) * amplitude.sizes[axis] / _FRAMES).astype(int))}
    planes = amplitude.isel(chosen).transpose(axis, down, across).load()
    faults = fault_id.isel(chosen).transpose(axis, down, across).load()
    z = amplitude["z"]
    if axis == "z":
        # Maps have their first inline at the bottom, as in the other pictures.
        planes = planes[:, ::-1]
        faults = faults[:, ::-1]

    limits = amplitude_limits(planes)
    frames = []
    for plane, fault in zip(planes, faults, strict=True):
        place = plane[axis].item()
        if axis == "z":
            label = f"{place:g} {units_of(z)}"
            paths = [_level_path(surface[::-1], place) for surface in surfaces.values]
        else:
            label = f"{axis.capitalize()} {place}"
            rows = (surfaces.sel({axis: place}).values - z.values[0]) / np.diff(z.values[:2])
            paths = [_line_path(each) for each in rows]
        frames.append(
            {
                "label": label,
                "seismic": _encoded(_enlarged(plane.values), "jpeg", cmap="gray", pil_kwargs={"quality": 85}, **limits),
                "faults": _encoded(_fault_colours(fault.values), "png"),
                "horizons": list(zip(names, paths, _HORIZON_COLOURS * len(names), strict=False)),
            }
        )

    slices = "Time slices" if units_of(z) == "ms" else "Depth slices"
    return {
        "name": slices if axis == "z" else f"{axis.capitalize()}s",
        "shape": planes.shape[1:],
        "titles": (across.capitalize(), z_label(z) if down == "z" else "Inline"),
        "ticks": (_ticks(planes[across].values), _ticks(planes[down].values)),
        "frames": frames,
    }


def _enlarged(image: np.ndarray) -> np.ndarray:
    """Double the size of small seismic, in which JPEG's blocks would show."""
    if 2 * max(image.shape) > _LEAST_PIXELS:
        return image
    return ndimage.zoom(image, 2, order=2, mode="nearest", grid_mode=True)


def _encoded(image: np.ndarray, kind: str, **style: Any) -> str:
    buffer = io.BytesIO()
    imsave(buffer, image, format=kind, **style)
    return as_base64(buffer.getvalue())


def _fault_colours(fault_id: np.ndarray) -> np.ndarray:
    clear_and_red = (255 * to_rgba_array(["none", LINE_COLOURS[3]])).astype(np.uint8)
    return clear_and_red[(fault_id > 0).astype(int)]


def _line_path(rows: np.ndarray) -> str:
    """Trace a horizon on a section as an SVG path in pixels, which breaks where the horizon does."""
    step = math.ceil(rows.size / _MOST_POINTS)
    columns = np.flatnonzero(np.isfinite(rows[::step])) * step
    gaps_before = np.cumsum(np.isnan(rows))
    starts = np.diff(gaps_before[columns], prepend=-1) > 0
    return "".join(f"{'M' if new else ' '}{x} {rows[x]:.1f}" for x, new in zip(columns, starts, strict=True))


def _level_path(surface: np.ndarray, level: float) -> str:
    """Trace where a horizon cuts a slice, as an SVG path without the specks."""
    path = ""
    for line in find_contours(surface, level, mask=np.isfinite(surface)):
        if len(line) > 8:
            path += "M" + " ".join(f"{x:.1f} {y:.1f}" for y, x in approximate_polygon(line, 0.3))
    return path


def _ticks(values: np.ndarray) -> list[tuple[str, float]]:
    """Choose an axis's labels, each with its share of the way along the image."""
    marks = np.asarray(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]).tick_values(values.min(), values.max()))
    shares = ((marks - values[0]) / (values[1] - values[0]) + 0.5) / values.size
    return [
        (f"{mark:g}", round(share, 4)) for mark, share in zip(marks, shares.tolist(), strict=True) if 0 <= share <= 1
    ]
