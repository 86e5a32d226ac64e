"""What the coordinates of a seismic dataset mean for its arrays."""

import numpy as np
import xarray as xr

from updip.numerics.lattice import Lattice

AXES = ("inline", "crossline", "z")


def sample_interval(dataset: xr.Dataset) -> float:
    """The step of `z`, in its own unit."""
    z = dataset["z"].values
    return float((z[-1] - z[0]) / (z.size - 1))


def map_lattice(dataset: xr.Dataset) -> Lattice | None:
    """The lattice of the `x` and `y` coordinates, unless the survey has none."""
    x, y = dataset["x"].values, dataset["y"].values
    return Lattice.fit(x, y) if np.isfinite(x).any() else None
