"""Where the wells are: in the survey, in time, and against the reservoir.

A run makes these checks before it starts, and the stages make them again.
"""

import difflib

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from updip.datasets.survey import map_lattice
from updip.numerics.errors import InputError
from updip.numerics.inversion.time_depth import calibrate_sonic
from updip.numerics.lattice import Lattice

Reservoir = tuple[str | float | None, str | float | None]
"""The top and the base: each a well top's name, or a depth in the first well."""
_DEFAULT_THICKNESS_MS = 60
_MARGIN_MS = 30


def trace_indices(lattice: Lattice | None, x: np.ndarray, y: np.ndarray, shape: tuple[int, ...]) -> list[np.ndarray]:
    """The nearest position of the lattice to each point."""
    indices = require_coordinates(lattice).to_index(x, y)
    return [np.clip(np.rint(each), 0, size - 1).astype(int) for each, size in zip(indices, shape, strict=False)]


def nearest_traces(survey: xr.Dataset, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The indices of the trace nearest to each point, and its distance in metres. A 2D line may be crooked."""
    east, north = survey["x"].values, survey["y"].values
    if min(east.shape) == 1 and np.isfinite(east).any():
        placed = np.flatnonzero(np.isfinite(east))
        nearest = KDTree(np.column_stack([east.flat[placed], north.flat[placed]])).query(np.stack([x, y], axis=-1))[1]
        i, j = np.unravel_index(placed[nearest], east.shape)
    else:
        i, j = trace_indices(map_lattice(survey), x, y, east.shape)
    return i, j, np.hypot(east[i, j] - x, north[i, j] - y)


def is_inside(lattice: Lattice, x: np.ndarray, y: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Whether each point lies within a step of the lattice's outermost positions."""
    i, j = lattice.to_index(x, y)
    return (i > -1) & (i < shape[0]) & (j > -1) & (j < shape[1])


def require_coordinates(lattice: Lattice | None) -> Lattice:
    if lattice is None:
        raise InputError(
            "The SEG-Y file has no regular map coordinates, so wells cannot be placed. "
            "Set seismic.x_byte and y_byte, or stop at faults and horizons with --until interpretation."
        )
    return lattice


def time_at(depth: np.ndarray, time: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The time, or any other value along a well, at these depths; NaN beyond it."""
    known = np.isfinite(time)
    order = np.argsort(depth[known], kind="stable")
    return np.interp(wanted, depth[known][order], time[known][order], left=np.nan, right=np.nan)


def descending(level: np.ndarray) -> np.ndarray:
    """The samples of a well whose time or depth is beyond that of all before them."""
    return level > np.fmax.accumulate(np.r_[-np.inf, level[:-1]])


def log_times(wells: xr.Dataset) -> tuple[np.ndarray, list[str]]:
    """Two-way time over (well, sample) before the tie, and what had to be assumed."""
    surveyed = np.flatnonzero(wells["checkshot_time"].notnull().any("shot").values)
    if not surveyed.size:
        raise InputError(
            "No well has checkshots, or a sonic log that starts near the datum, so logs cannot be placed in time. "
            "Give checkshots for a [[wells]], or set seismic.replacement_velocity_m_per_s."
        )
    names, x, y = wells["well"].values, wells["x"].mean("sample").values, wells["y"].mean("sample").values
    time, warnings = np.full(wells["depth"].shape, np.nan), []
    for n, name in enumerate(names):
        donor = n if n in surveyed else surveyed[np.hypot(x[surveyed] - x[n], y[surveyed] - y[n]).argmin()]
        if donor != n:
            warnings.append(f"{name} has no checkshots, and uses those of {names[donor]}.")
        shots = [wells[f"checkshot_{what}"][donor].dropna("shot").values for what in ("depth", "time")]
        logged = np.isfinite(wells["depth"].values[n])
        time[n, logged] = calibrate_sonic(wells["depth"].values[n, logged], wells["velocity"].values[n, logged], *shots)
        if np.isnan(time[n]).all():
            raise InputError(f"The checkshots of {names[donor]} do not reach the logs of {name}. Extend them.")
    return time, warnings


def find_reservoir(
    wells: xr.Dataset, time: np.ndarray, reservoir: Reservoir, z: np.ndarray, warnings: list[str]
) -> np.ndarray:
    """Depths of the reservoir's top and base over (well, 2), NaN where a well lacks either."""
    names, depth = wells["well"].values, wells["depth"].values
    if reservoir == (None, None):
        reservoir = _most_varied_interval(wells.isel(well=0), time[0], z)
        warnings.append(
            f"The study names no reservoir, so Updip took {reservoir[0]:.0f} to {reservoir[1]:.0f} m in {names[0]}, "
            "where its logs vary most. Set well_tie.reservoir_top and reservoir_base to choose your own."
        )
    depths = np.column_stack([_marker(wells, each) for each in reservoir])
    for n in np.flatnonzero(np.isfinite(depths).all(axis=1)):
        top, base = depths[n]
        if base <= top:
            raise InputError(f"In {names[n]} the reservoir's base ({base:g} m) is not below its top ({top:g} m).")
        seen = depth[n][(time[n] >= z[0]) & (time[n] <= z[-1])]
        if not seen.size or top < seen.min() or base > seen.max():
            extent = f"only {seen.min():.0f} to {seen.max():.0f} m" if seen.size else "none"
            raise InputError(
                f"The reservoir lies at {top:.0f} to {base:.0f} m in {names[n]}, but {extent} of that well is both "
                f"logged and within the seismic's {z[0]:g} to {z[-1]:g} ms. Check its tops and checkshots."
            )
    depths[np.isnan(depths).any(axis=1)] = np.nan
    if np.isnan(depths).all():
        raise InputError("No well has both the top and the base of the reservoir. Check [well_tie] and the tops files.")
    return depths


def _marker(wells: xr.Dataset, marker: str | float | None) -> np.ndarray:
    if not isinstance(marker, str):
        return np.array([marker] + [np.nan] * (wells.sizes["well"] - 1), float)
    return wells["top_depth"].values[:, top_number(wells, marker, "[well_tie]")]


def top_number(wells: xr.Dataset, name: str, subject: str) -> int:
    known = [str(each) for each in wells["top"].values]
    if name.casefold() in (folded := [each.casefold() for each in known]):
        return folded.index(name.casefold())
    nearest = difflib.get_close_matches(name, known, n=1, cutoff=0)
    remedy = f"Did you mean {nearest[0]!r}?" if nearest else "Give each of the [[wells]] a tops file."
    raise InputError(f"{subject} names the top {name!r}, which no well has. {remedy}")


def _most_varied_interval(well: xr.Dataset, time: np.ndarray, z: np.ndarray) -> tuple[float, float]:
    varied, depth = well["gamma_ray" if well["gamma_ray"].count() else "velocity"].values, well["depth"].values
    logged = np.isfinite(varied * well["velocity"].values * time)
    first, last = max(z[0], time[logged].min(initial=np.inf)), min(z[-1], time[logged].max(initial=-np.inf))
    if not last - first > _DEFAULT_THICKNESS_MS + 2 * _MARGIN_MS:
        raise InputError(
            f"{well['well'].item()} has too little gamma-ray and sonic log within the seismic for Updip to "
            "pick a reservoir. Set well_tie.reservoir_top and reservoir_base, or list another well first."
        )
    starts = np.arange(first + _MARGIN_MS, last - _MARGIN_MS - _DEFAULT_THICKNESS_MS, 2.0)
    windows = [logged & (time >= start) & (time <= start + _DEFAULT_THICKNESS_MS) for start in starts]
    best = max(windows, key=lambda inside: varied[inside].var() if inside.sum() > 1 else 0)
    return float(depth[best].min()), float(depth[best].max())
