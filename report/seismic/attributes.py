"""The gallery: each attribute on a section and a slice, by family."""

from itertools import zip_longest

import numpy as np
import xarray as xr
from scipy import ndimage

from updip.numerics.seismic.atlas import ATLAS
from updip.report.contents import Data
from updip.report.drawing import Picture, panels
from updip.report.seismic.attribute_styles import BLANK_COLOUR, style_of
from updip.report.volumes import middle, section_axis, show_plane, thinned_out

_COLUMNS = 3


def pictures(data: Data) -> list[Picture]:
    live, order = thinned_out(data["conditioned"]["live"]).load(), list(ATLAS)
    volumes = sorted(
        map(thinned_out, data["attributes"].values()), key=lambda each: (order.index(each.attribute), str(each.name))
    )
    groups = [volumes]
    if len(volumes) > 2 * _COLUMNS:
        groups = [
            [each for each in volumes if each.family == name] for name in dict.fromkeys(v.family for v in volumes)
        ]
    return [_picture(group[n : n + _COLUMNS], live) for group in groups for n in range(0, len(group), _COLUMNS)]


def _picture(volumes: list[xr.DataArray], live: xr.DataArray) -> Picture:
    cuts = [section_axis(live)] + ["z"] * (1 not in live.shape)
    figure, grid = panels(len(cuts), _COLUMNS, 3.2)
    for column, volume in zip_longest(grid.T, volumes):
        if volume is None:
            for axes in column:
                axes.remove()
            continue
        planes = [middle(volume, axis) for axis in cuts]
        planes = [
            each.copy(data=each.where(live if axis == "z" else middle(live, axis)))
            for each, axis in zip(planes, cuts, strict=True)
        ]
        style = style_of(str(volume.name), np.concatenate([each.values.ravel() for each in planes]))
        for axes, plane in zip(column, planes, strict=True):
            axes.set_facecolor(BLANK_COLOUR)
            if volume.name == "harris_corners":  # Single samples would be too small to see.
                plane.values = ndimage.maximum_filter(plane.values, 3)
            show_plane(axes, plane, str(volume.name), "" if volume.units == "1" else volume.units, **style)
    meanings = {each.attribute: each.description.replace("`", "") for each in volumes}
    return Picture(" ".join(f"{name}: {text}." for name, text in meanings.items()), figure)
