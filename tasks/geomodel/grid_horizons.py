"""The horizons of the grid, in depth on the zone's columns, and tied to the wells."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from updip.datasets.tie import TiesDataset
from updip.datasets.wells import WellsDataset
from updip.datasets.zone import ZoneDataset
from updip.numerics.grids.depth_conversion import WellDepths, zone_depths
from updip.numerics.grids.velocity_models import read_rows
from updip.numerics.velocities.model import Misties
from updip.tasks.facies.marker_tie import tie_to_markers
from updip.tasks.facies.zone_boundaries import ZoneBases
from updip.tasks.facies.zone_parameters import GridZone
from updip.tasks.runtime.datasets import Source
from updip.tasks.structure.seeded_tracking import Markers

_THINNEST_M = 1e-6


@dataclass(frozen=True)
class HorizonDepths:
    """The reservoir's top, the base of each of its zones but the last, and its own base."""

    depths: np.ndarray
    """Over (i, j, horizon)."""
    top_misties: Misties
    """By how much the top missed each well before it was tied."""


def horizon_depths(zone: ZoneDataset, zones: Sequence[GridZone], inputs: Mapping[str, Source]) -> HorizonDepths:
    """Convert the zone to depth, and tie each of its horizons to its markers."""
    wells = WellsDataset(inputs["wells"].load())
    ties = TiesDataset(inputs["ties"].load())
    if zone.z_unit == "m":
        top, base = zone.top_time, zone.base_time
    elif "conversion" in inputs:
        top, base = _converted(zone, inputs["conversion"].open())
    else:
        top, base = zone_depths(
            zone.data["x"].values, zone.data["y"].values, zone.top_time, zone.base_time, _wells(zone)
        )

    top_tie = tie_to_markers(zone.data, top, Markers.of(wells, ties, ties.marker_depth("top")), zone.faults)
    top = top + top_tie.correction
    base = base + top_tie.correction
    base_markers = Markers.of(wells, ties, ties.marker_depth("base"))
    base_tie = tie_to_markers(zone.data, base, base_markers, zone.faults)
    # The base's correction fades where the zone is thinner than in any well, so that a pinch-out stays where it is.
    thickness = base - top
    in_wells = thickness[base_markers.traces(zone.data)]
    fading = np.minimum(thickness / max(in_wells.min(), _THINNEST_M), 1)
    thickness = np.maximum(thickness + fading * base_tie.correction, 0)

    bases = ZoneBases(zone, wells, ties, inputs.get("horizons"))
    inner = [top + thickness * bases.share(part, top, thickness, in_depth=True) for part in zones[:-1]]
    return HorizonDepths(np.dstack([top, *inner, top + thickness]), top_tie.misties)


def _wells(zone: ZoneDataset) -> WellDepths:
    data = zone.data
    return WellDepths(
        x=data["well_x"].values,
        y=data["well_y"].values,
        top_ms=data["well_top_time"].values,
        top_depth=data["well_top_depth"].values,
        overburden_velocity=data["well_overburden_velocity"].values,
        zone_velocity=data["well_zone_velocity"].values,
    )


def _converted(zone: ZoneDataset, conversion: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Convert the zone's top and base by the study's velocity model."""
    z = conversion["z"].values
    times = np.column_stack([zone.top_time.ravel(), zone.base_time.ravel()])
    levels = slice(max(np.searchsorted(z, times.min()) - 2, 0), np.searchsorted(z, times.max()) + 2)
    depth = conversion["converted_z"].sel(zone.traces)[:, :, levels].values
    ends = read_rows(times, z[levels], depth.reshape(len(times), -1))
    top, base = ends.T.reshape(2, *zone.shape[:2])
    return top, base
