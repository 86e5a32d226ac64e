"""Where the tops and the reservoir are in the wells.

A run makes these checks before it starts, and the stages make them again.
"""

import difflib

import numpy as np
import xarray as xr

from updip.datasets.wells import WellsDataset
from updip.numerics.errors import InputError

Reservoir = tuple[str | float | None, str | float | None]
"""The top and the base: each a well top's name, or a depth in the first well."""
_DEFAULT_THICKNESS_MS = 60  # Of the reservoir that Updip picks if the study names none.
_MARGIN_MS = 30  # That reservoir keeps this far from the ends of the logs and of the seismic.
_SEARCH_STEP_MS = 2.0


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
                f"logged and within the seismic's {z[0]:g} to {z[-1]:g}. Check its tops and checkshots."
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
