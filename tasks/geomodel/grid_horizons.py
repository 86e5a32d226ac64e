"""The horizons of the grid, in depth on the zone's columns, and tied to the wells."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from updip.datasets.wells import WellsDataset
from updip.datasets.zone import ZoneDataset
from updip.numerics.errors import InputError
from updip.numerics.grids.depth_conversion import WellDepths, spread_misties, zone_depths
from updip.numerics.grids.velocity_models import read_rows
from updip.numerics.structure.surface_fitting import fit_surface
from updip.tasks.geomodel.gridding_parameters import GridZone
from updip.tasks.imports.well_placement import nearest_traces, time_at, top_number
from updip.tasks.runtime.datasets import Source
from updip.tasks.structure.horizon_keys import HorizonKey, horizon_number

_SMOOTHING_COLUMNS = 1.5
_SHARE_TOLERANCE = 0.1  # A pick further than this share of the thickness from the fit counts as a bad one.


def horizon_depths(zone: ZoneDataset, zones: Sequence[GridZone], inputs: Mapping[str, Source]) -> np.ndarray:
    """Map the reservoir's top, the base of each of its zones but the last, and its own base, over (i, j, horizon)."""
    data = zone.data
    wells = WellDepths(
        x=data["well_x"].values,
        y=data["well_y"].values,
        top_ms=data["well_top_time"].values,
        top_depth=data["well_top_depth"].values,
        overburden_velocity=data["well_overburden_velocity"].values,
        zone_velocity=data["well_zone_velocity"].values,
    )
    if "conversion" in inputs:
        top, base = _converted(zone, inputs["conversion"].open(), wells)
    else:
        top, base = zone_depths(data["x"].values, data["y"].values, zone.top_time, zone.base_time, wells)
    base = _tied(zone, base, data["well_base_x"].values, data["well_base_y"].values, data["well_base_depth"].values)
    base = np.maximum(base, top)
    thickness = np.maximum(base - top, 1e-6)
    inner = [_inner_horizon(zone, part, top, thickness, inputs) for part in zones[:-1]]
    return np.dstack([top, *inner, base])


def _tied(zone: ZoneDataset, surface: np.ndarray, x: np.ndarray, y: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Bend a surface so that it has these values in the columns nearest to some points."""
    i, j, _ = nearest_traces(zone.data, x, y)
    column_x = zone.data["x"].values
    column_y = zone.data["y"].values
    return surface + spread_misties(column_x, column_y, column_x[i, j], column_y[i, j], values - surface[i, j])


def _converted(zone: ZoneDataset, conversion: xr.Dataset, wells: WellDepths) -> tuple[np.ndarray, np.ndarray]:
    """Convert the zone's top and base by the study's velocity model, and move both so that the top meets the wells."""
    z = conversion["z"].values
    times = np.column_stack([zone.top_time.ravel(), zone.base_time.ravel()])
    levels = slice(max(np.searchsorted(z, times.min()) - 2, 0), np.searchsorted(z, times.max()) + 2)
    depth = conversion["converted_z"].sel(zone.traces)[:, :, levels].values
    ends = read_rows(times, z[levels], depth.reshape(len(times), -1))
    top, base = ends.T.reshape(2, *zone.shape[:2])

    i, j, _ = nearest_traces(zone.data, wells.x, wells.y)
    misties = wells.top_depth - read_rows(wells.top_ms[:, None], z[levels], depth[i, j])[:, 0]
    shift = spread_misties(zone.data["x"].values, zone.data["y"].values, wells.x, wells.y, misties)
    return top + shift, base + shift


def _inner_horizon(
    zone: ZoneDataset, part: GridZone, top: np.ndarray, thickness: np.ndarray, inputs: Mapping[str, Source]
) -> np.ndarray:
    """Map the base of one part of the reservoir. Its share of the way down is fitted, since that runs across faults."""
    subject = f"The zone {part.name} of [gridding]"
    share = np.zeros(top.shape)
    if part.base_horizon is not None:
        share = _share_of_horizon(zone, inputs["horizons"].open(), part.base_horizon, subject)
    if part.base_well_top is not None:
        x, y, depth = _marker_points(WellsDataset(inputs["wells"].open()), part.base_well_top, subject)
        i, j, _ = nearest_traces(zone.data, x, y)
        in_wells = (depth - top[i, j]) / thickness[i, j]
        if not ((in_wells > 0) & (in_wells < 1)).any():
            raise InputError(f"{subject} ends at the top {part.base_well_top!r}, which is in no well's reservoir.")
        share = _tied(zone, share, x, y, in_wells)
    return top + share * thickness


def _share_of_horizon(zone: ZoneDataset, horizons: xr.Dataset, key: HorizonKey, subject: str) -> np.ndarray:
    time = horizons["position"][horizon_number(horizons, key, subject)].sel(zone.traces).values
    share = (time - zone.top_time) / (zone.base_time - zone.top_time)
    share[zone.faults.touched] = np.nan  # There the horizon and the zone may lie in different fault blocks.
    if not ((share > 0) & (share < 1)).any():
        raise InputError(f"{subject} ends at horizon {key}, which is nowhere within the reservoir.")
    return fit_surface(share, _SMOOTHING_COLUMNS, _SHARE_TOLERANCE)


def _marker_points(wells: WellsDataset, name: str, subject: str) -> np.ndarray:
    """Give the easting, northing and depth of a top, over (coordinate, well that has it)."""
    points = np.empty((wells.count, 3))
    for n, depth in enumerate(wells.top_depth[:, top_number(wells.data, name, subject)]):
        points[n] = time_at(wells.depth[n], wells.x[n], depth), time_at(wells.depth[n], wells.y[n], depth), depth
    return points[np.isfinite(points).all(axis=1)].T
