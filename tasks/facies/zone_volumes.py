"""The seismic and the inverted impedance, read into the stratigraphic box."""

import numpy as np
import xarray as xr
from scipy import ndimage

from updip.datasets.grid import CELLS
from updip.datasets.survey import SurveyDataset, sample_interval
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
    step = sample_interval(impedance)
    top = zone.top_time[:, :, None]
    base = zone.base_time[:, :, None]
    active = zone.data["active"].values
    if ((top < z[0]) | (base > z[-1]))[active].mean() > _LARGEST_SHARE_OUTSIDE:
        raise InputError(
            f"The zone spans {top[active].min():.0f} to {base[active].max():.0f} ms, and the impedance only "
            f"{z[0]:g} to {z[-1]:g}. Widen impedance.window_ms."
        )
    level_times = zone.data["time"].values
    window = slice(level_times.min() - _SMOOTHING_MARGIN_MS, level_times.max() + _SMOOTHING_MARGIN_MS)
    traces = impedance["impedance"].sel(z=window).load()
    # A dead trace holds zeros, which have no logarithm.
    log_impedance = np.log(np.where(active[:, :, None], traces.values, traces.values[active].mean()))

    def averaged_around(times: np.ndarray) -> np.ndarray:
        thickness_ms = float(np.diff(times).mean())
        smoothed = ndimage.gaussian_filter1d(log_impedance, _BOX_SIGMA * thickness_ms / step)
        i, j, _ = np.indices(times.shape)
        samples = (times - float(traces["z"][0])) / step
        return ndimage.map_coordinates(smoothed, [i, j, samples], order=1, mode="nearest")

    layers = zone.shape[2]
    cell_times = top + (base - top) * (np.arange(layers) + 0.5) / layers
    measures = {f"impedance_{name}": impedance[name].load() for name in ("response", "response_noise", "error")}
    impedances = {
        "log_impedance": (CELLS, averaged_around(cell_times)),
        "level_log_impedance": (LEVELS, averaged_around(level_times)),
    }
    return ZoneDataset(zone.data.assign(measures).assign(impedances))
