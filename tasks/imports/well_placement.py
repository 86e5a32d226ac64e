"""Where the wells are: in the survey, and against the reservoir.

A run makes these checks before it starts, and the stages make them again.
"""

import difflib

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from updip.datasets.survey import map_lattice
from updip.datasets.wells import WellsDataset
from updip.numerics.errors import InputError
from updip.numerics.lattice import Lattice

Reservoir = tuple[str | float | None, str | float | None]
"""The top and the base: each a well top's name, or a depth in the first well."""
_DEFAULT_THICKNESS_MS = 60  # Of the reservoir that Updip picks if the study names none.
_MARGIN_MS = 30  # That reservoir keeps this far from the ends of the logs and of the seismic.
_SEARCH_STEP_MS = 2.0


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


def top_number(wells: xr.Dataset, name: str, subject: str) -> int:
    """Find a top's index along `top`, whatever its letter case. `subject` starts the message if there is none."""
    known = WellsDataset(wells).top_names
    folded = [top.casefold() for top in known]
    if name.casefold() in folded:
        return folded.index(name.casefold())
    nearest = difflib.get_close_matches(name, known, n=1, cutoff=0)
    remedy = f"Did you mean {nearest[0]!r}?" if nearest else "Give each of the [[wells]] a tops file."
    raise InputError(f"{subject} names the top {name!r}, which no well has. {remedy}")


def find_reservoir(
    dataset: xr.Dataset, time: np.ndarray, reservoir: Reservoir, z: np.ndarray, warnings: list[str]
) -> np.ndarray:
    """Give the depths of the reservoir's top and base over (well, 2). They are NaN where a well lacks them.

    `time` is that of the samples of `wells`, and `z` that of the seismic's, in ms.
    """
    wells = WellsDataset(dataset)
    if reservoir == (None, None):
        reservoir = _most_varied_interval(wells, time[0], z)
        warnings.append(
            f"The study names no reservoir, so Updip took {reservoir[0]:.0f} to {reservoir[1]:.0f} m in "
            f"{wells.names[0]}, where its logs vary most. "
            "Set well_tie.reservoir_top and reservoir_base to choose your own."
        )
    depths = np.column_stack([_marker_depths(wells, marker) for marker in reservoir])
    has_both = np.isfinite(depths).all(axis=1)
    if not has_both.any():
        raise InputError("No well has both the top and the base of the reservoir. Check [well_tie] and the tops files.")
    for well in np.flatnonzero(has_both):
        name = wells.names[well]
        top, base = depths[well]
        if base <= top:
            raise InputError(f"In {name} the reservoir's base ({base:g} m) is not below its top ({top:g} m).")
        imaged = wells.depth[well][(time[well] >= z[0]) & (time[well] <= z[-1])]
        if not imaged.size or top < imaged.min() or base > imaged.max():
            extent = f"only {imaged.min():.0f} to {imaged.max():.0f} m" if imaged.size else "none"
            raise InputError(
                f"The reservoir lies at {top:.0f} to {base:.0f} m in {name}, but {extent} of that well is both "
                f"logged and within the seismic's {z[0]:g} to {z[-1]:g} ms. Check its tops and checkshots."
            )
    return depths


def _marker_depths(wells: WellsDataset, marker: str | float | None) -> np.ndarray:
    """Give a marker's depth in each well. A depth, unlike a top's name, holds for the first well only."""
    if isinstance(marker, str):
        return wells.top_depth[:, top_number(wells.data, marker, "[well_tie]")]
    depths = np.full(wells.count, np.nan)
    depths[0] = marker
    return depths


def _most_varied_interval(wells: WellsDataset, time: np.ndarray, z: np.ndarray) -> tuple[float, float]:
    """Find the depths between which the first well's gamma ray, or else its sonic, varies most."""
    velocity = wells.log("velocity")[0]
    gamma_ray = wells.log("gamma_ray")[0]
    log = velocity if np.isnan(gamma_ray).all() else gamma_ray
    is_logged = np.isfinite(log * velocity * time)
    first = max(z[0], time[is_logged].min(initial=np.inf))
    last = min(z[-1], time[is_logged].max(initial=-np.inf))
    if not last - first > _DEFAULT_THICKNESS_MS + 2 * _MARGIN_MS:
        raise InputError(
            f"{wells.names[0]} has too little gamma-ray and sonic log within the seismic for Updip to "
            "pick a reservoir. Set well_tie.reservoir_top and reservoir_base, or list another well first."
        )
    starts = np.arange(first + _MARGIN_MS, last - _MARGIN_MS - _DEFAULT_THICKNESS_MS, _SEARCH_STEP_MS)
    windows = [is_logged & (time >= start) & (time <= start + _DEFAULT_THICKNESS_MS) for start in starts]
    best = max(windows, key=lambda inside: log[inside].var() if inside.sum() > 1 else 0)
    depths = wells.depth[0][best]
    return float(depths.min()), float(depths.max())
