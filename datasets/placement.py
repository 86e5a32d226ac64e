"""Finding places on a survey, and along a well."""

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from updip.datasets.survey import map_lattice
from updip.numerics.errors import InputError
from updip.numerics.lattice import Lattice


def trace_indices(lattice: Lattice | None, x: np.ndarray, y: np.ndarray, shape: tuple[int, ...]) -> list[np.ndarray]:
    """Give the inline and crossline indices of the lattice's nearest position to each point."""
    indices = require_coordinates(lattice).to_index(x, y)
    return [np.clip(np.rint(index), 0, size - 1).astype(int) for index, size in zip(indices, shape, strict=False)]


def nearest_traces(survey: xr.Dataset, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give the two indices of the trace that is nearest to each point, and its distance in metres."""
    east = survey["x"].values
    north = survey["y"].values
    if min(east.shape) == 1 and np.isfinite(east).any():
        # A 2D line may be crooked, so it has no lattice.
        placed = np.flatnonzero(np.isfinite(east))
        traces = KDTree(np.column_stack([east.flat[placed], north.flat[placed]]))
        _, nearest = traces.query(np.stack([x, y], axis=-1))
        i, j = np.unravel_index(placed[nearest], east.shape)
    else:
        i, j = trace_indices(map_lattice(survey), x, y, east.shape)
    return i, j, np.hypot(east[i, j] - x, north[i, j] - y)


def is_inside(lattice: Lattice, x: np.ndarray, y: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Say whether each point lies within a step of the lattice's outermost positions."""
    i, j = lattice.to_index(x, y)
    return (i > -1) & (i < shape[0]) & (j > -1) & (j < shape[1])


def require_coordinates(lattice: Lattice | None) -> Lattice:
    """Refuse a survey that has no lattice."""
    if lattice is None:
        raise InputError(
            "The SEG-Y file has no regular map coordinates, so wells cannot be placed. "
            "Set seismic.x_byte and y_byte, or stop at faults and horizons with --until interpretation."
        )
    return lattice


def time_at(depth: np.ndarray, time: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Interpolate the time, or any other value along a well, at the wanted depths. Beyond the well it is NaN."""
    known = np.isfinite(time)
    order = np.argsort(depth[known], kind="stable")
    return np.interp(wanted, depth[known][order], time[known][order], left=np.nan, right=np.nan)


def descending(level: np.ndarray) -> np.ndarray:
    """Mask the samples of a well whose time or depth is beyond that of all before them."""
    deepest_before = np.fmax.accumulate(np.r_[-np.inf, level[:-1]])
    return level > deepest_before
