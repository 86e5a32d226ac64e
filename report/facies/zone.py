"""The zone's surfaces, on maps and on the seismic."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from updip.datasets.typed import Datasets
from updip.datasets.zone import ZoneDataset
from updip.report.cells import show_map, show_structure, well_row
from updip.report.contents import View
from updip.report.drawing import LINE_COLOURS, QUANTITY_COLOURS, Picture, panels, plain
from updip.report.map_marks import mark_wells
from updip.report.slices import slice_view
from updip.report.volumes import show_faults, show_seismic, z_label

_RED = 4
"""The number of a fault that is drawn in red. In their own colours, some would be as yellow as the zone."""
_MARGIN_MS = 60


def views(data: Datasets) -> list[View]:
    if "framework" not in data:  # Results of format version 1 may lack it.
        return []
    subject = "the top and the base that the model uses"
    return [slice_view(data["seismic"]["amplitude"], data["faults"]["fault_id"], data["framework"], subject)]


def pictures(data: Datasets) -> list[Picture]:
    zone = ZoneDataset(data["zone"].load())
    drawn = [
        Picture("The zone. Heavy black lines are the faces that faults cut.", _maps(zone)),
        Picture("Its top and base (yellow) and the faults (red), through a well.", _sections(zone, data)),
    ]
    if len(zone.zone_names) > 1:
        drawn.append(Picture("The thickness of each zone.", _isochores(zone)))
    if "framework" in data:
        caption = (
            "How far each surface can be trusted. A whole fault block of low confidence may be on the wrong reflector. "
            "The misfit is blank where a surface has no pick, and there the error of its interpolation is shown."
        )
        drawn.append(Picture(caption, _trust(zone, data["framework"].sel(zone.traces))))
    return drawn


def _maps(zone: ZoneDataset) -> Figure:
    figure, [(top, thickness, picked)] = panels(1, 3, 4)
    box = zone.data
    label = z_label(box["top_time"])
    show_structure(top, box, zone.top_time, "Top", label)
    show_map(thickness, box, zone.base_time - zone.top_time, "Thickness", zone.z_unit, cmap=QUANTITY_COLOURS)
    show_map(
        picked, box, box["reliable"].values, "Seismic used (light), or not (dark)", cmap="gray", vmin=-1, vmax=1.25
    )
    for axes in (top, thickness):
        mark_wells(axes, box["well"], box["well_x"], box["well_y"])
    return figure


def _isochores(zone: ZoneDataset) -> Figure:
    thickness = np.diff(zone.zone_shares) * (zone.base_time - zone.top_time)[:, :, None]
    figure, [row] = panels(1, len(zone.zone_names), 4)
    for number, (axes, name) in enumerate(zip(row, zone.zone_names, strict=True)):
        show_map(axes, zone.data, thickness[:, :, number], plain(name), zone.z_unit, cmap=QUANTITY_COLOURS, vmin=0)
        mark_wells(axes, zone.data["well"], zone.data["well_x"], zone.data["well_y"])
    return figure


def _trust(zone: ZoneDataset, framework: xr.Dataset) -> Figure:
    figure, grid = panels(2, 3, 4)
    box = zone.data
    for (sure, misfit, gaps), end, confidence in zip(grid, ("top", "base"), framework["confidence"], strict=True):
        show_map(sure, box, confidence.values, f"Confidence of the {end}'s picks", "", cmap="cividis", vmin=0, vmax=1)
        mark_wells(sure, box["well"], box["well_x"], box["well_y"])
        misses = box[f"{end}_misfit"].values
        limit = max(np.nanmax(np.abs(misses)), 1)
        show_map(misfit, box, misses, f"The {end} less its picks", zone.z_unit, cmap="RdBu_r", vmin=-limit, vmax=limit)
        errors = box[f"{end}_gap_error"].values
        show_map(gaps, box, errors, "Error of interpolation", zone.z_unit, cmap="Oranges", vmin=0)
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
