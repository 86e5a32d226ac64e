"""The zone's surfaces, on maps and on the seismic."""

import numpy as np
from matplotlib.figure import Figure

from updip.datasets.typed import Datasets
from updip.datasets.zone import ZoneDataset
from updip.report.cells import mark_wells, show_map, well_row
from updip.report.drawing import LINE_COLOURS, QUANTITY_COLOURS, Picture, panels
from updip.report.volumes import show_faults, show_seismic

_RED = 4
"""The number of a fault that is drawn in red. In their own colours, some would be as yellow as the zone."""
_MARGIN_MS = 60


def pictures(data: Datasets) -> list[Picture]:
    zone = ZoneDataset(data["zone"].load())
    return [
        Picture("The zone in time. Black lines are the faces that faults cut.", _maps(zone)),
        Picture(
            "Its top and base (yellow), which are horizons moved to the markers, and the faults (red), at a well.",
            _sections(zone, data),
        ),
    ]


def _maps(zone: ZoneDataset) -> Figure:
    figure, [(top, thickness, picked)] = panels(1, 3, 4)
    box = zone.data
    show_map(top, box, zone.top_time, "Top", "Two-way time (ms)", cmap="viridis_r")
    mark_wells(top, box["well"], box["well_x"], box["well_y"])
    show_map(thickness, box, zone.base_time - zone.top_time, "Thickness", "Two-way time (ms)", cmap=QUANTITY_COLOURS)
    show_map(picked, box, box["reliable"].values, "Picked (light) or filled (dark)", cmap="gray", vmin=-1, vmax=1.25)
    return figure


def _sections(zone: ZoneDataset, data: Datasets) -> Figure:
    """Draw the inline and the crossline through one well."""
    i = well_row(zone.data)
    is_logged = (zone.data["well_facies"].values[i] >= 0).any(axis=1)
    j = int(np.flatnonzero(is_logged)[0])
    window = slice(zone.top_time.min() - _MARGIN_MS, zone.base_time.max() + _MARGIN_MS)
    figure, [(left, right)] = panels(1, 2, 4.2)
    for axes, line, fixed, along in (
        (left, zone.data.isel(i=i), "inline", "crossline"),
        (right, zone.data.isel(j=j), "crossline", "inline"),
    ):
        section = {fixed: line[fixed].item(), "z": window}
        show_seismic(axes, data["conditioned"]["amplitude"].sel(section).load(), "Zone")
        show_faults(axes, _RED * (data["faults"]["fault_id"].sel(section).load() > 0))
        for name in ("top_time", "base_time"):
            axes.plot(line[along], line[name], ".-", color=LINE_COLOURS[6], lw=0.6, markersize=3)
    return figure
