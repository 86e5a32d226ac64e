"""What the coordinates of a seismic dataset mean for its arrays."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from updip.numerics.lattice import Lattice

AXES = ("inline", "crossline", "z")
_SLAB_SAMPLES = 64_000_000


def as_volume(
    amplitude: np.ndarray, inlines: np.ndarray, crosslines: np.ndarray, time_ms: np.ndarray, lattice: Lattice
) -> xr.DataArray:
    """An array with the coordinates of a seismic dataset."""
    x, y = lattice.to_map(*np.indices(amplitude.shape[:2]))
    axes = {"inline": inlines, "crossline": crosslines, "z": ("z", time_ms, {"units": "ms"})}
    return xr.DataArray(amplitude, {**axes, "x": (AXES[:2], x), "y": (AXES[:2], y)}, AXES, "amplitude")


def sample_interval(dataset: xr.Dataset | xr.DataArray) -> float:
    """The step of `z`, in its own unit."""
    z = dataset["z"].values
    return float((z[-1] - z[0]) / (z.size - 1))


def map_lattice(dataset: xr.Dataset | xr.DataArray) -> Lattice | None:
    """The lattice of the `x` and `y` coordinates, unless the survey has none or is a 2D line."""
    x, y = dataset["x"].values, dataset["y"].values
    return Lattice.fit(x, y) if np.isfinite(x).any() and min(x.shape) > 1 else None


def slabs(volume: xr.DataArray) -> Iterator[tuple[int, np.ndarray]]:
    """Load a volume in parts along its first axis, each with the index at which it starts."""
    rows = max(_SLAB_SAMPLES * len(volume) // volume.size, 1)
    for start in range(0, len(volume), rows):
        yield start, volume[start : start + rows].values
