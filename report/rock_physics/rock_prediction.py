"""The rock that the impedance predicts, on a section."""

import numpy as np

from updip.report.contents import Data
from updip.report.drawing import QUANTITY_COLOURS, Picture, panels
from updip.report.volumes import middle, section_axis, show_plane


def pictures(data: Data) -> list[Picture]:
    rock = data["rock_prediction"]
    names = [name for name in ("sand_probability", "porosity", "permeability") if name in rock]
    figure, grid = panels(len(names), 1, 2.6)
    for [axes], name in zip(grid, names, strict=True):
        section = middle(rock[name], section_axis(rock[name]))
        if not (levels := np.flatnonzero(section.notnull().values.any(axis=0))).size:
            return []
        style = {"cmap": "cividis", "vmin": 0, "vmax": 1} if name == "sand_probability" else {"cmap": QUANTITY_COLOURS}
        title, unit = name.replace("_", " ").capitalize(), rock[name].units.replace("1", "Fraction")
        show_plane(axes, section[:, levels[0] : levels[-1] + 1], title, unit, **style)
    return [Picture("Expected values within the reservoir. They vary less than the rock does.", figure)]
