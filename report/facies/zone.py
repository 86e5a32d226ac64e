"""The zone's surfaces, on maps and on the seismic."""

import numpy as np

from updip.report.cells import mark_wells, show_map, well_row
from updip.report.contents import Data
from updip.report.drawing import LINE_COLOURS, QUANTITY_COLOURS, Picture, panels
from updip.report.volumes import show_faults, show_seismic

_RED = 4
"""The number of a fault that is drawn in red. In their own colours, some would be as yellow as the zone."""


def pictures(data: Data) -> list[Picture]:
    zone = data["zone"].load()
    top, base = zone["top_time"].values, zone["base_time"].values
    maps, [row] = panels(1, 3, 4)
    show_map(row[0], zone, top, "Top", "Two-way time (ms)", cmap="viridis_r")
    show_map(row[1], zone, base - top, "Thickness", "Two-way time (ms)", cmap=QUANTITY_COLOURS)
    show_map(row[2], zone, zone["reliable"].values, "Picked (light) or filled (dark)", cmap="gray", vmin=-1, vmax=1.25)
    mark_wells(row[0], zone["well"], zone["well_x"], zone["well_y"])

    i = well_row(zone)
    j = int(np.flatnonzero((zone["well_facies"].values[i] >= 0).any(axis=1))[0])
    window = slice(top.min() - 60, base.max() + 60)
    sections, [row] = panels(1, 2, 4.2)
    for axes, (fixed, along, cut) in zip(
        row, (("inline", "crossline", {"i": i}), ("crossline", "inline", {"j": j})), strict=True
    ):
        line = zone.isel(cut)
        where = {fixed: line[fixed].item(), "z": window}
        show_seismic(axes, data["conditioned"]["amplitude"].sel(where).load(), "Zone")
        show_faults(axes, _RED * (data["faults"]["fault_id"].sel(where).load() > 0))
        for name in ("top_time", "base_time"):
            axes.plot(line[along], line[name], ".-", color=LINE_COLOURS[6], lw=0.6, markersize=3)
    return [
        Picture("The zone in time. Black lines are the faces that faults cut.", maps),
        Picture(
            "Its top and base (yellow), which are horizons moved to the markers, and the faults (red), at a well.",
            sections,
        ),
    ]
