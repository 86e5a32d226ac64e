"""Each map that the study asked for."""

from itertools import zip_longest

from updip.report.contents import Data
from updip.report.drawing import Picture, panels
from updip.report.seismic.attribute_styles import BLANK_COLOUR, style_of
from updip.report.volumes import show_plane


def pictures(data: Data) -> list[Picture]:
    maps = list(data["attribute_maps"].load().values())
    figure, grid = panels(-(-len(maps) // 2), 2)
    for axes, each in zip_longest(grid.flat, maps):
        if each is None:
            axes.remove()
        else:
            axes.set_facecolor(BLANK_COLOUR)
            is_signed = each.attribute == "amplitude" and each.statistic in ("value", "mean", "sum")
            style = style_of(each.attribute if is_signed or each.attribute != "amplitude" else "rms", each.values)
            show_plane(axes, each, f"{each.name}: {each.statistic} of {each.attribute}", each.units, **style)
    return [Picture("A map is pale green where its horizons are absent or its window leaves the seismic.", figure)]
