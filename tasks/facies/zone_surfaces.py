"""The zone's top, base and faults on its columns, from picks and fault samples."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from updip.datasets.grid import COLUMNS
from updip.datasets.typed import units_of
from updip.numerics.errors import InputError
from updip.numerics.structure.fault_traces import FaultFaces
from updip.numerics.structure.surface_fitting import SurfaceMethod
from updip.numerics.structure.surface_following import FollowedSurface, fill_smoothly, follow_picks, gapless
from updip.tasks.facies.zone_columns import Columns, nearest_column
from updip.tasks.facies.zone_faults import FaultSamples
from updip.tasks.facies.zone_horizons import ENDS

NO_OVERLAP = "The zone's top and base enclose no unfaulted trace. Set zone.top_horizon and zone.base_horizon."

_SAME_BLOCK_PERIODS = 1 / 6  # A pick beside a fault belongs to its column's block if it lies this near that surface.


@dataclass(frozen=True)
class ZoneSurfaces:
    """The surfaces and faults, as variables of the dataset `zone`, and the faults that were left out."""

    data: xr.Dataset
    without_throw: list[int]
    """The numbers of the faults that cross the zone and do not offset it."""


def zone_surfaces(
    picks: Sequence[np.ndarray],
    fault_id: xr.DataArray,
    columns: Columns,
    period: float,
    least_throw: float,
    method: SurfaceMethod,
) -> ZoneSurfaces:
    """Pass the top and the base through their picks, and break them at the faults that offset both.

    `picks` holds the levels of the top and of the base on all traces, with NaN in the gaps.
    """
    whole = [gapless(each) for each in picks]
    samples = FaultSamples.between(whole[0], whole[1], fault_id)
    without_throw = [number for number, throw in samples.throws(*whole).items() if throw < least_throw]
    samples = samples.where(~np.isin(samples.number, without_throw))

    on_columns = np.array([columns.of_map(each) for each in picks], float)
    faces = samples.faces(columns, on_columns.shape[1:])
    points = columns.of_traces(samples.traces)
    is_cut = faces.touched
    is_cut[nearest_column(points, is_cut.shape)] = True
    # A pick beside a fault may belong to the block on its other side. Such picks are first left out, and then taken
    # back if they fit their own block.
    apart = _follow_both(np.where(is_cut, np.nan, on_columns), faces, method)
    is_stray = is_cut & (np.abs(on_columns - [each.level for each in apart]) > _SAME_BLOCK_PERIODS * period)
    used = np.where(is_stray, np.nan, on_columns)
    top, base = _follow_both(used, faces, method) if is_cut.any() else apart

    in_z_unit = {"units": units_of(fault_id["z"])}
    levels = (top.level, np.maximum(base.level, top.level))
    data = xr.Dataset(
        {
            "reliable": (COLUMNS, np.isfinite(used).any(axis=0) & ~is_cut),
            "fault_i": (COLUMNS, faces.along_i),
            "fault_j": (COLUMNS, faces.along_j),
            "fault_point": (("point", "i_j_time"), np.column_stack([points, samples.level]).astype(np.float32)),
            "fault_point_number": ("point", samples.number.astype(np.int32)),
        }
    )
    for end, level, surface, own_picks in zip(ENDS, levels, (top, base), used, strict=True):
        data[f"{end}_time"] = (COLUMNS, level, in_z_unit)
        data[f"{end}_misfit"] = (COLUMNS, level - own_picks, in_z_unit)
        data[f"{end}_gap_error"] = (COLUMNS, surface.gap_error, in_z_unit)
    return ZoneSurfaces(data, without_throw)


def _follow_both(picks: np.ndarray, faces: FaultFaces, method: SurfaceMethod) -> list[FollowedSurface]:
    """Follow picks over (end, i, j). Where one end has a gap, it runs along the other, at the thickness around it."""
    top, base = picks
    if not np.isfinite(base - top).any():
        raise InputError(NO_OVERLAP)
    thickness = fill_smoothly(base - top).clip(0, np.nanmax(base - top))
    try:
        return [
            follow_picks(top, faces, method, guide=base - thickness),
            follow_picks(base, faces, method, guide=top + thickness),
        ]
    except np.linalg.LinAlgError:
        raise InputError(
            f"The picks lie too nearly on lines for {method}. Choose another zone.surface_method."
        ) from None
