"""The gallery: each attribute on a section and a slice, by family."""

import numpy as np
import xarray as xr
from scipy import ndimage

from updip.datasets.survey import AttributesDataset
from updip.datasets.typed import Datasets
from updip.numerics.seismic.atlas import ATLAS
from updip.report.drawing import Picture, panels
from updip.report.seismic.attribute_styles import BLANK_COLOUR, style_of
from updip.report.volumes import middle, section_axis, show_plane, thinned_out

_COLUMNS = 3


def pictures(data: Datasets) -> list[Picture]:
    attributes = AttributesDataset(data["attributes"])
    live = thinned_out(data["conditioned"]["live"]).load()
    labels = {str(name): attributes.label(str(name)) for name in attributes.data}
    names = sorted(labels, key=lambda name: (list(ATLAS).index(labels[name].attribute), name))

    # A few attributes fill their rows. Many are easier to find if each family starts a row.
    groups: dict[str, list[str]] = {}
    for name in names:
        family = labels[name].family if len(names) > 2 * _COLUMNS else "all"
        groups.setdefault(family, []).append(name)
    rows = [group[start : start + _COLUMNS] for group in groups.values() for start in range(0, len(group), _COLUMNS)]
    return [_picture(attributes, row, live) for row in rows]


def _picture(attributes: AttributesDataset, names: list[str], live: xr.DataArray) -> Picture:
    cuts = [section_axis(live)]
    if not attributes.is_line:
        cuts.append("z")
    figure, grid = panels(len(cuts), _COLUMNS, 3.2)
    meanings = {}
    for column, name in zip(grid.T, names, strict=False):
        label = attributes.label(name)
        meanings[label.attribute] = label.description.replace("`", "")
        planes = [_live_plane(thinned_out(attributes.data[name]), live, axis) for axis in cuts]
        style = style_of(name, np.concatenate([plane.values.ravel() for plane in planes]))
        for axes, plane in zip(column, planes, strict=True):
            axes.set_facecolor(BLANK_COLOUR)
            if name == "harris_corners":  # Single samples would be too small to see.
                plane.values = ndimage.maximum_filter(plane.values, 3)
            show_plane(axes, plane, name, "" if label.units == "1" else label.units, **style)
    for axes in grid[:, len(names) :].flat:
        axes.remove()
    return Picture(" ".join(f"{attribute}: {text}." for attribute, text in meanings.items()), figure)


def _live_plane(volume: xr.DataArray, live: xr.DataArray, axis: str) -> xr.DataArray:
    """Cut a volume at the middle of an axis, and blank its dead traces."""
    plane = middle(volume, axis)
    return plane.copy(data=plane.where(live if axis == "z" else middle(live, axis)))
