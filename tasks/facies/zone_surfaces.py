"""The zone's top, base and faults on its columns, from picks and fault samples."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from updip.datasets.grid import COLUMNS
from updip.numerics.errors import InputError
from updip.numerics.structure.fault_traces import FaultFaces, trace_faults
from updip.numerics.structure.surface_fitting import SurfaceMethod, fault_throws, fit_surface, refit_blocks

NO_OVERLAP = "The zone's two horizons enclose no unfaulted trace. Set zone.top_horizon and zone.base_horizon."

# How far the fits smooth, in columns. The thickness varies more slowly than the structure does.
_STIFF_SMOOTHING = 1.5
_SUPPLE_SMOOTHING = 0.8
_CENTRAL_REACH = 0.3  # Faults are traced from their samples within this share of the thickness from the middle.
_THINNEST_SHARE = 0.2  # Of the median thickness, so that the base never meets the top.
_SLAB_INLINES = 64


@dataclass(frozen=True)
class Columns:
    """Every `stride`-th trace of both axes."""

    stride: int

    @property
    def traces(self) -> dict[str, slice]:
        """The indexers with which `isel` takes them from a volume or a map."""
        return dict.fromkeys(("inline", "crossline"), slice(self.stride // 2, None, self.stride))

    def of_traces(self, indices: np.ndarray) -> np.ndarray:
        """Convert the indices of traces to fractional indices of columns."""
        return (indices - self.stride // 2) / self.stride


@dataclass(frozen=True)
class _FaultSamples:
    """The samples of the fault volume that lie in the zone."""

    points: np.ndarray
    """Rows of the fractional column i and j."""
    height: np.ndarray
    """The share of the way from the zone's top to its base."""
    number: np.ndarray
    time: np.ndarray

    def where(self, kept: np.ndarray) -> Self:
        return type(self)(self.points[kept], self.height[kept], self.number[kept], self.time[kept])


@dataclass(frozen=True)
class _Fit:
    """The zone as its middle, which jumps at faults, and its thickness, which runs on across them. Both are in ms."""

    faces: FaultFaces
    estimates: np.ndarray
    """Over (horizon, i, j): where the top's picks put the middle, and where the base's do."""
    middle: np.ndarray
    thickness: np.ndarray


def zone_surfaces(
    picks: list[np.ndarray],
    fault_id: xr.DataArray,
    columns: Columns,
    period: float,
    least_throw: float,
    method: SurfaceMethod,
) -> xr.Dataset:
    """Fit the zone's surfaces with every fault that was found, and then again with those that offset them.

    `picks` holds the times of the top and of the base on the columns, with NaN in the gaps.
    """
    rough_top = fit_surface(picks[0], _STIFF_SMOOTHING, period)
    rough_base = fit_surface(picks[1], _STIFF_SMOOTHING, period)
    samples = _fault_samples(rough_top, rough_base, fault_id, columns)
    tolerance = period / 8
    first = _fit(picks, samples, columns, tolerance)
    offsetting = [number for number, throw in fault_throws(first.middle, first.faces).items() if throw >= least_throw]
    samples = samples.where(np.isin(samples.number, offsetting))
    fit = _fit(picks, samples, columns, tolerance)

    # Picks that lie far from the fit have probably jumped to another reflector.
    is_honoured = np.abs(fit.estimates - fit.middle) < 2 * tolerance
    try:
        middle = refit_blocks(fit.middle, _mean(np.where(is_honoured, fit.estimates, np.nan)), fit.faces, method)
    except np.linalg.LinAlgError:
        raise InputError(
            f"The picks lie too nearly on lines for {method}. Choose another zone.surface_method."
        ) from None
    return xr.Dataset(
        {
            "top_time": (COLUMNS, middle - fit.thickness / 2, {"units": "ms"}),
            "base_time": (COLUMNS, middle + fit.thickness / 2, {"units": "ms"}),
            "reliable": (COLUMNS, is_honoured.any(axis=0)),
            "fault_i": (COLUMNS, fit.faces.along_i),
            "fault_j": (COLUMNS, fit.faces.along_j),
            "fault_point": (("point", "i_j_time"), np.column_stack([samples.points, samples.time]).astype(np.float32)),
            "fault_point_number": ("point", samples.number.astype(np.int32)),
        }
    )


def nearest_column(points: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, ...]:
    """Round rows that start with a fractional i and j to the indices of columns within a shape."""
    return tuple(np.clip(np.rint(points[:, axis]), 0, shape[axis] - 1).astype(int) for axis in (0, 1))


def _fault_samples(top: np.ndarray, base: np.ndarray, fault_id: xr.DataArray, columns: Columns) -> _FaultSamples:
    z = fault_id["z"].values
    first, last = np.searchsorted(z, [top.min(), base.max()])
    indices = []
    numbers = []
    for start in range(0, fault_id.shape[0], _SLAB_INLINES):
        slab = fault_id[start : start + _SLAB_INLINES, :, first:last].values
        indices.append(np.argwhere(slab) + np.array([start, 0, first]))
        numbers.append(slab[slab > 0])
    index = np.concatenate(indices)
    points = columns.of_traces(index[:, :2])
    time = z[index[:, 2]]
    column = nearest_column(points, top.shape)
    height = (time - top[column]) / np.maximum(base[column] - top[column], 1e-6)
    samples = _FaultSamples(points, height, np.concatenate(numbers).astype(int), time)
    return samples.where((height >= 0) & (height <= 1))


def _fit(picks: list[np.ndarray], samples: _FaultSamples, columns: Columns, tolerance: float) -> _Fit:
    central = samples.where(np.abs(samples.height - 0.5) <= _CENTRAL_REACH)
    three_traces = max(3 / columns.stride, 0.75)  # In columns, and never much less than one.
    faces = trace_faults(central.points, central.number, picks[0].shape, three_traces)
    # Beside a sloping fault the top and the base can lie in different blocks, so picks there are left out.
    is_cut = faces.touched
    is_cut[nearest_column(samples.points, is_cut.shape)] = True
    top = np.where(is_cut, np.nan, picks[0])
    base = np.where(is_cut, np.nan, picks[1])
    if not np.isfinite(base - top).any():
        raise InputError(NO_OVERLAP)

    thickness = fit_surface(base - top, _STIFF_SMOOTHING, tolerance)
    thickness = np.maximum(thickness, _THINNEST_SHARE * np.median(thickness))
    estimates = np.stack([top + thickness / 2, base - thickness / 2])
    middle = fit_surface(_mean(estimates), _SUPPLE_SMOOTHING, tolerance, faces)
    return _Fit(faces, estimates, middle, thickness)


def _mean(estimates: np.ndarray) -> np.ndarray:
    """Average those that are not NaN, without the warning that NumPy gives where all are."""
    return np.ma.masked_invalid(estimates).mean(axis=0).filled(np.nan)
