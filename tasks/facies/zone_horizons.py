"""Which horizons bound the reservoir."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from updip.datasets.horizons import levels_near
from updip.datasets.survey import map_lattice
from updip.numerics.errors import InputError
from updip.tasks.imports.well_placement import trace_indices
from updip.tasks.structure.horizon_keys import horizon_number

_REACH_TRACES = 3


@dataclass(frozen=True)
class Boundary:
    """A horizon, moved bodily to the wells' marker."""

    horizon: int
    offset_ms: float
    mistie_ms: float
    """The largest distance to a well's marker that remains."""


def choose_boundaries(
    horizons: xr.Dataset, wells: xr.Dataset, ties: xr.Dataset, given: tuple[int | str | None, ...], table: str = "zone"
) -> tuple[Boundary, Boundary]:
    """Prefer horizons that are near the marker, parallel to it from well to well, strong and complete.

    A marker seldom sits on a peak or a trough, and the reflector nearest to it may be weak or broken.
    """
    count = horizons.sizes["horizon"]
    if not count:
        raise InputError("No horizon was found to build the zone on. Lower extrema.least_coverage.")
    period = horizons.attrs["dominant_period"]
    merit = np.zeros(count)  # An interpreter's horizons are all good.
    if "confidence" in horizons:
        strength = np.array([abs(float(each.mean())) for each in horizons["amplitude"]])
        merit = 4 * horizons["coverage"].values + 0.5 * np.log(strength)
    chosen = []
    for end, wanted in zip(("top", "base"), given, strict=True):
        wanted = horizon_number(horizons, wanted, "The zone") if isinstance(wanted, str) else wanted
        offsets = _offsets(horizons, wells, ties, end)
        seen = np.isfinite(offsets).any(axis=1)
        if not seen.any() or (wanted is not None and (wanted >= count or not seen[wanted])):
            raise InputError(
                f"{table}.{end}_horizon must be a horizon that passes a well with the reservoir's {end}. Those are: "
                f"{', '.join(map(str, np.flatnonzero(seen))) or 'none; lower extrema.least_coverage'}."
            )
        offsets[~seen] = np.inf
        with np.errstate(invalid="ignore"):
            centre = np.nanmedian(offsets, axis=1)
            spread = np.fmax.reduce(np.abs(offsets - centre[:, None]), axis=1)
        cost = 0.7 * np.abs(centre) / period + 4 * spread / period + np.isnan(offsets).mean(axis=1) - merit
        best = int(np.where(seen, cost, np.inf).argmin()) if wanted is None else wanted
        chosen.append(Boundary(best, float(centre[best]), float(spread[best])))
    if chosen[0].horizon > chosen[1].horizon:
        raise InputError(
            f"The zone's top follows horizon {chosen[0].horizon}, which lies below its base's, {chosen[1].horizon}. "
            f"Set {table}.top_horizon and {table}.base_horizon."
        )
    return chosen[0], chosen[1]


def _offsets(horizons: xr.Dataset, wells: xr.Dataset, ties: xr.Dataset, end: str) -> np.ndarray:
    """The marker's time less each horizon's, over (horizon, well with that marker)."""
    columns = []
    for n in np.flatnonzero(ties[f"reservoir_{end}_time"].notnull().values):
        marker = float(ties[f"reservoir_{end}_time"][n])
        sample = np.nanargmin(np.abs(ties["time"].values[n] - marker))
        x, y = (wells[axis].values[n, sample] for axis in "xy")
        i, j = map(int, trace_indices(map_lattice(horizons), x, y, horizons["x"].shape))
        columns.append(marker - levels_near(horizons, i, j, _REACH_TRACES))
    return np.array(columns).T
