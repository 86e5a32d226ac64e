"""Each attribute on a section and a slice."""

from typing import Any

import numpy as np

from updip.report.drawing import Data, Picture, panels
from updip.report.volumes import middle, show_plane

_STYLES: dict[str, tuple[str, dict[str, Any]]] = {
    "dip": ("Degrees", {"cmap": "viridis", "vmin": 0}),
    "azimuth": ("Degrees from north", {"cmap": "twilight", "vmin": 0, "vmax": 360, "interpolation": "nearest"}),
    "chaos": ("-1 is layered", {"cmap": "magma", "vmin": -1}),
    "variance": ("0 is continuous", {"cmap": "gray_r", "vmin": 0}),
}


def pictures(data: Data) -> list[Picture]:
    names = [name for name in _STYLES if name in data["attributes"]]
    figure, grid = panels(2, len(names), 3.3)
    for column, name in zip(grid.T, names, strict=True):
        label, style = _STYLES[name]
        for axes, axis in zip(column, ("inline", "z"), strict=True):
            plane = middle(data["attributes"][name], axis)
            limit = max(float(np.percentile(plane, 99)), style["vmin"] + 1e-3)
            show_plane(axes, plane, name.capitalize(), label, **{"vmax": limit, **style})
    return [Picture("Azimuth is the direction in which the layers deepen. Variance feeds the ant tracking.", figure)]
