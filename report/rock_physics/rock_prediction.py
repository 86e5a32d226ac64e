"""The rock that the impedance predicts, on a section."""

from typing import Any

import numpy as np

from updip.datasets.typed import Datasets
from updip.report.drawing import QUANTITY_COLOURS, Picture, panels
from updip.report.volumes import middle, section_axis, show_plane

# The title, the unit and the colours of each volume. The last two need logs that the wells may lack.
_VOLUMES: dict[str, tuple[str, str, dict[str, Any]]] = {
    "sand_probability": ("Sand probability", "Fraction", {"cmap": "cividis", "vmin": 0, "vmax": 1}),
    "porosity": ("Porosity", "Fraction", {"cmap": QUANTITY_COLOURS}),
    "permeability": ("Permeability", "mD", {"cmap": QUANTITY_COLOURS}),
}


def pictures(data: Datasets) -> list[Picture]:
    prediction = data["rock_prediction"]
    names = [name for name in _VOLUMES if name in prediction]
    figure, grid = panels(len(names), 1, 2.6)
    for [axes], name in zip(grid, names, strict=True):
        section = middle(prediction[name], section_axis(prediction[name]))
        reservoir_levels = np.flatnonzero(section.notnull().values.any(axis=0))
        if not reservoir_levels.size:
            return []
        title, unit, style = _VOLUMES[name]
        show_plane(axes, section[:, reservoir_levels[0] : reservoir_levels[-1] + 1], title, unit, **style)
    return [Picture("Expected values within the reservoir. They vary less than the rock does.", figure)]
