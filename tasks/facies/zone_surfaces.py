"""The zone's top, base and faults on its columns, from picks and fault samples."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from updip.numerics.errors import InputError
from updip.numerics.structure.fault_traces import FaultFaces, trace_faults
from updip.numerics.structure.surface_fitting import SurfaceMethod, fault_throws, fit_surface, refit_blocks

MAP = ("i", "j")
NO_OVERLAP = "The zone's two horizons enclose no unfaulted trace. Set zone.top_horizon and zone.base_horizon."


@dataclass(frozen=True)
class Columns:
    """Every `stride`-th trace of both axes."""

    stride: int

    @property
    def traces(self) -> dict[str, slice]:
        return dict.fromkeys(("inline", "crossline"), slice(self.stride // 2, None, self.stride))


def zone_surfaces(
    picks: list[np.ndarray],
    fault_id: xr.DataArray,
    columns: Columns,
    period: float,
    least_throw: float,
    method: SurfaceMethod,
) -> xr.Dataset:
    """Fit the surfaces with every fault found, and then again with those that offset them."""
    table = _fault_samples(fit_surface(picks[0], 1.5, period), fit_surface(picks[1], 1.5, period), fault_id, columns)
    tolerance = period / 8
    faces, _, middle, _ = _fit(picks, table, columns, tolerance)
    kept = [number for number, throw in fault_throws(middle, faces).items() if throw >= least_throw]
    faces, estimates, middle, thickness = _fit(picks, table := table[np.isin(table[:, 3], kept)], columns, tolerance)
    honoured = np.abs(estimates - middle) < 2 * tolerance
    try:
        middle = refit_blocks(middle, _mean(np.where(honoured, estimates, np.nan)), faces, method)
    except np.linalg.LinAlgError:
        raise InputError(
            f"The picks lie too nearly on lines for {method}. Choose another zone.surface_method."
        ) from None
    return xr.Dataset(
        {
            "top_time": (MAP, middle - thickness / 2, {"units": "ms"}),
            "base_time": (MAP, middle + thickness / 2, {"units": "ms"}),
            "reliable": (MAP, honoured.any(axis=0)),
            "fault_i": (MAP, faces.along_i),
            "fault_j": (MAP, faces.along_j),
            "fault_point": (("point", "i_j_time"), table[:, [0, 1, 4]].astype(np.float32)),
            "fault_point_number": ("point", table[:, 3].astype(np.int32)),
        }
    )


def _fault_samples(top: np.ndarray, base: np.ndarray, fault_id: xr.DataArray, columns: Columns) -> np.ndarray:
    """A row for each fault sample in the zone: its fractional i and j, share of the way down, fault and time."""
    z, found = fault_id["z"].values, []
    first, last = np.searchsorted(z, [top.min(), base.max()])
    for start in range(0, fault_id.shape[0], 64):
        slab = fault_id[start : start + 64, :, first:last].values
        found.append(np.column_stack([np.argwhere(slab) + np.array([start, 0, first]), slab[slab > 0]]))
    samples = np.concatenate(found)
    points = (samples[:, :2] - columns.stride // 2) / columns.stride
    column = nearest_column(points, top.shape)
    height = (z[samples[:, 2]] - top[column]) / np.maximum(base[column] - top[column], 1e-6)
    return np.column_stack([points, height, samples[:, 3], z[samples[:, 2]]])[(height >= 0) & (height <= 1)]


def nearest_column(points: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, ...]:
    return tuple(np.clip(np.rint(points[:, axis]), 0, shape[axis] - 1).astype(int) for axis in (0, 1))


def _fit(
    picks: list[np.ndarray], table: np.ndarray, columns: Columns, tolerance: float
) -> tuple[FaultFaces, np.ndarray, np.ndarray, np.ndarray]:
    """The faults' faces, where each horizon puts the middle of the zone, the fitted middle, and the thickness.

    The thickness runs on across faults, and the middle does not.
    """
    central = table[np.abs(table[:, 2] - 0.5) <= 0.3]
    faces = trace_faults(central[:, :2], central[:, 3].astype(int), picks[0].shape, max(3 / columns.stride, 0.75))
    # Beside a sloping fault the top and the base can lie in different blocks.
    cut = faces.touched
    cut[nearest_column(table, cut.shape)] = True
    top, base = (np.where(cut, np.nan, each) for each in picks)
    if not np.isfinite(base - top).any():
        raise InputError(NO_OVERLAP)
    thickness = fit_surface(base - top, 1.5, tolerance)
    thickness = np.maximum(thickness, 0.2 * np.median(thickness))
    estimates = np.stack([top + thickness / 2, base - thickness / 2])
    return faces, estimates, fit_surface(_mean(estimates), 0.8, tolerance, faces), thickness


def _mean(estimates: np.ndarray) -> np.ndarray:
    return np.ma.masked_invalid(estimates).mean(axis=0).filled(np.nan)
