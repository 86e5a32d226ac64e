"""The inverted impedance in the stratigraphic box."""

import numpy as np
import xarray as xr
from scipy import ndimage

from updip.datasets.survey import sample_interval
from updip.numerics.errors import InputError
from updip.tasks.facies.zone_surfaces import MAP


def with_impedance(zone: xr.Dataset, impedance: xr.Dataset) -> xr.Dataset:
    """Add its logarithm in each cell and at each level, with its response. `impedance` is on the zone's columns."""
    z, top, base = impedance["z"].values, zone["top_time"].values[:, :, None], zone["base_time"].values[:, :, None]
    active, time = zone["active"].values, zone["time"].values
    if ((top < z[0]) | (base > z[-1]))[active].mean() > 0.01:
        raise InputError(
            f"The zone spans {top[active].min():.0f} to {base[active].max():.0f} ms, and the impedance only "
            f"{z[0]:g} to {z[-1]:g}. Widen impedance.window_ms."
        )
    traces = impedance["impedance"].sel(z=slice(time.min() - 8, time.max() + 8)).load()
    values = np.log(np.where(active[:, :, None], traces.values, traces.values[active].mean()))

    def at(times: np.ndarray, thickness_ms: float) -> np.ndarray:
        smooth = ndimage.gaussian_filter1d(values, 0.3 * thickness_ms / sample_interval(impedance))
        levels = (times - float(traces["z"][0])) / sample_interval(impedance)
        return ndimage.map_coordinates(smooth, [*np.indices(times.shape)[:2], levels], order=1, mode="nearest")

    centres = top + (base - top) * (np.arange(zone.sizes["k"]) + 0.5) / zone.sizes["k"]
    zone = zone.assign(
        {f"impedance_{name}": impedance[name].load() for name in ("response", "response_noise", "error")}
    )
    return zone.assign(
        log_impedance=((*MAP, "k"), at(centres, float(np.diff(centres).mean()))),
        level_log_impedance=((*MAP, "level"), at(time, float(np.diff(time).mean()))),
    )
