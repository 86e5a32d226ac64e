"""Each map that the study asked for."""

import math

from updip.datasets.horizons import MapLabel
from updip.datasets.typed import Datasets
from updip.report.drawing import Picture, panels
from updip.report.seismic.attribute_styles import BLANK_COLOUR, style_of
from updip.report.volumes import show_plane


def pictures(data: Datasets) -> list[Picture]:
    maps = list(data["attribute_maps"].load().values())
    figure, grid = panels(math.ceil(len(maps) / 2), 2)
    for axes, values in zip(grid.flat, maps, strict=False):
        label = MapLabel.of(values)
        is_magnitude = label.attribute == "amplitude" and label.statistic not in ("value", "mean", "sum")
        style = style_of("rms" if is_magnitude else label.attribute, values.values)
        axes.set_facecolor(BLANK_COLOUR)
        show_plane(axes, values, f"{values.name}: {label.statistic} of {label.attribute}", label.units, **style)
    for axes in grid.flat[len(maps) :]:
        axes.remove()
    return [Picture("A map is pale green where its horizons are absent or its window leaves the seismic.", figure)]
