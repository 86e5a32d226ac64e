"""The seismic and the inverted impedance, read into the stratigraphic box."""

import numpy as np
import xarray as xr
from scipy import ndimage

from updip.datasets.grid import CELLS
from updip.datasets.survey import SurveyDataset
from updip.datasets.zone import LEVELS, ZoneDataset
from updip.numerics.errors import InputError

_SPLINE_MARGIN_SAMPLES = 4  # Cubic interpolation feels the end of a trace from so far.
_SMOOTHING_MARGIN_MS = 8
_BOX_SIGMA = 0.3  # A Gaussian of this share of an interval smooths about as much as a mean over the interval.
_LARGEST_SHARE_OUTSIDE = 0.01


def with_seismic(zone: ZoneDataset, seismic: SurveyDataset, period: float) -> ZoneDataset:
    """Read each column's trace at even levels through the zone, and for half a period above and below.

    `seismic` has the zone's columns as its traces.
    """
    z = seismic.z
    step = seismic.sample_interval
    top = zone.top_time[:, :, None]
    base = zone.base_time[:, :, None]
    margin = step * np.arange(1, np.ceil(period / 2 / step) + 1)
    shares = np.linspace(0, 1, int(np.ceil(np.median((base - top)[base > top]) / step)) + 1)
    time = np.concatenate([top - margin[::-1], top + (base - top) * shares, base + margin], axis=2)

    first = min(np.searchsorted(z, time.min() - _SPLINE_MARGIN_SAMPLES * step), z.size - 1)
    last = max(np.searchsorted(z, time.max() + _SPLINE_MARGIN_SAMPLES * step), 1)
    traces = seismic.amplitude[:, :, first:last].values
    i, j, _ = np.indices(time.shape)
    amplitude = ndimage.map_coordinates(traces, [i, j, (time - z[first]) / step], mode="nearest")

    is_recorded = (zone.top_time >= z[0]) & (zone.base_time <= z[-1])
    has_rock = zone.base_time > zone.top_time
    reliable = zone.data["reliable"] & zone.data["active"] & is_recorded & has_rock
    return ZoneDataset(
        zone.data.assign(amplitude=(LEVELS, amplitude), time=(LEVELS, time, {"units": zone.z_unit}), reliable=reliable)
    )


def with_impedance(zone: ZoneDataset, impedance: xr.Dataset) -> ZoneDataset:
    """Add the logarithm of impedance in each cell and at each level, with the inversion's response and error.

    `impedance` has the zone's columns as its traces.
    """
    z = impedance["z"].values
    top = zone.top_time[:, :, None]
    base = zone.base_time[:, :, None]
    active = zone.data["active"].values
    if ((top < z[0]) | (base > z[-1]))[active].mean() > _LARGEST_SHARE_OUTSIDE:
        raise InputError(
            f"The zone spans {top[active].min():.0f} to {base[active].max():.0f} ms, and the impedance only "
            f"{z[0]:g} to {z[-1]:g}. Widen impedance.window_ms, or give a longer cube."
        )
    level_times = zone.data["time"].values
    window = slice(level_times.min() - _SMOOTHING_MARGIN_MS, level_times.max() + _SMOOTHING_MARGIN_MS)
    traces = impedance["impedance"].sel(z=window).load()
    # A dead trace holds zeros, which have no logarithm.
    log_impedance = np.log(np.where(active[:, :, None], traces.values, traces.values[active].mean()))

    times = traces["z"].values
    measures = {f"impedance_{name}": impedance[name].load() for name in ("response", "response_noise", "error")}
    impedances = {
        "log_impedance": (CELLS, averaged_around(log_impedance, times, cell_times(zone))),
        "level_log_impedance": (LEVELS, averaged_around(log_impedance, times, level_times)),
    }
    return ZoneDataset(zone.data.assign(measures).assign(impedances))


def cell_times(zone: ZoneDataset) -> np.ndarray:
    """Give the time of each cell's middle."""
    boundaries = zone.top_time[:, :, None] + zone.boundaries_ms
    return (boundaries[:, :, 1:] + boundaries[:, :, :-1]) / 2


def averaged_around(traces: np.ndarray, z: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Average traces over (i, j, z) around times over (i, j, level), over about the distance between those."""
    step = z[1] - z[0]
    thickness_ms = float(np.diff(times).mean()) if times.shape[2] > 1 else step
    smoothed = ndimage.gaussian_filter1d(traces, _BOX_SIGMA * thickness_ms / step)
    i, j, _ = np.indices(times.shape)
    return ndimage.map_coordinates(smoothed, [i, j, (times - z[0]) / step], order=1, mode="nearest")
