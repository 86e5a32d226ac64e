"""The horizons of the grid, in depth on the zone's columns, and tied to the wells."""

from collections.abc import Mapping, Sequence
from dataclasses import fields

import numpy as np
import xarray as xr

from updip.datasets.grid import faults_from_dataset
from updip.numerics.errors import InputError
from updip.numerics.grids.depth_conversion import WellDepths, spread_misties, zone_depths
from updip.numerics.grids.velocity_models import read_rows
from updip.numerics.structure.surface_fitting import fit_surface
from updip.tasks.geomodel.gridding_parameters import GridZone
from updip.tasks.imports.well_placement import nearest_traces, time_at, top_number
from updip.tasks.runtime.datasets import Source
from updip.tasks.structure.horizon_keys import horizon_number


def horizon_depths(zone: xr.Dataset, zones: Sequence[GridZone], inputs: Mapping[str, Source]) -> np.ndarray:
    """Over (i, j, horizon): the reservoir's top, the base of each zone but the last, and its own base."""
    wells = WellDepths(*(zone[f"well_{field.name.replace('_ms', '_time')}"].values for field in fields(WellDepths)))
    x, y, times = zone["x"].values, zone["y"].values, (zone["top_time"].values, zone["base_time"].values)
    top, base = (
        _converted(zone, inputs["conversion"].open(), wells)
        if "conversion" in inputs
        else zone_depths(x, y, *times, wells)
    )
    exits = zone["well_base_x"].values, zone["well_base_y"].values
    base = np.maximum(_tied(zone, base, *exits, zone["well_base_depth"].values), top)
    inner = [_inner_horizon(zone, each, top, np.maximum(base - top, 1e-6), inputs) for each in zones[:-1]]
    return np.dstack([top, *inner, base])


def _tied(zone: xr.Dataset, surface: np.ndarray, x: np.ndarray, y: np.ndarray, values: np.ndarray) -> np.ndarray:
    i, j, _ = nearest_traces(zone, x, y)
    columns = zone["x"].values, zone["y"].values
    return surface + spread_misties(*columns, columns[0][i, j], columns[1][i, j], values - surface[i, j])


def _converted(zone: xr.Dataset, conversion: xr.Dataset, wells: WellDepths) -> tuple[np.ndarray, np.ndarray]:
    """The zone's top and base by the study's velocity model, moved together so that the top meets the wells."""
    z, times = conversion["z"].values, np.column_stack([zone[f"{end}_time"].values.ravel() for end in ("top", "base")])
    levels = slice(max(np.searchsorted(z, times.min()) - 2, 0), np.searchsorted(z, times.max()) + 2)
    depth = (
        conversion["converted_z"]
        .sel(inline=zone["inline"].values, crossline=zone["crossline"].values)[:, :, levels]
        .values
    )
    top, base = read_rows(times, z[levels], depth.reshape(len(times), -1)).T.reshape(2, *depth.shape[:2])
    i, j, _ = nearest_traces(zone, wells.x, wells.y)
    misties = wells.top_depth - read_rows(wells.top_ms[:, None], z[levels], depth[i, j])[:, 0]
    shift = spread_misties(zone["x"].values, zone["y"].values, wells.x, wells.y, misties)
    return top + shift, base + shift


def _inner_horizon(
    zone: xr.Dataset, part: GridZone, top: np.ndarray, thickness: np.ndarray, inputs: Mapping[str, Source]
) -> np.ndarray:
    """Its share of the way down is fitted, since that runs on across faults."""
    share, subject = np.zeros(top.shape), f"The zone {part.name} of [gridding]"
    if part.base_horizon is not None:
        horizons = inputs["horizons"].open().sel(inline=zone["inline"].values, crossline=zone["crossline"].values)
        time = horizons["position"][horizon_number(horizons, part.base_horizon, subject)].values
        share = (time - zone["top_time"].values) / (zone["base_time"] - zone["top_time"]).values
        share[faults_from_dataset(zone).touched] = np.nan
        if not ((share > 0) & (share < 1)).any():
            raise InputError(f"{subject} ends at horizon {part.base_horizon}, which is nowhere within the reservoir.")
        share = fit_surface(share, 1.5, 0.1)
    if part.base_well_top is not None:
        wells = inputs["wells"].open()
        depths = wells["top_depth"].values[:, top_number(wells, part.base_well_top, subject)]
        rows = np.array(
            [
                [*(time_at(wells["depth"].values[n], wells[axis].values[n], depth) for axis in "xy"), depth]
                for n, depth in enumerate(depths)
            ]
        )
        x, y, depths = rows[np.isfinite(rows).all(axis=1)].T
        i, j, _ = nearest_traces(zone, x, y)
        if not (np.abs((wanted := (depths - top[i, j]) / thickness[i, j]) - 0.5) < 0.5).any():
            raise InputError(f"{subject} ends at the top {part.base_well_top!r}, which is in no well's reservoir.")
        share = _tied(zone, share, x, y, wanted)
    return top + share * thickness
