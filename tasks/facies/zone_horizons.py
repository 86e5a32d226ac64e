"""Which horizons bound the reservoir."""

from dataclasses import dataclass

import numpy as np

from updip.datasets.horizons import HorizonsDataset
from updip.datasets.tie import TiesDataset
from updip.datasets.wells import WellsDataset
from updip.numerics.errors import InputError
from updip.tasks.imports.well_placement import trace_indices
from updip.tasks.structure.horizon_keys import HorizonKey, horizon_number

_REACH_TRACES = 3  # A horizon is read this far around a well, since it may have a gap right at it.

# The terms of a horizon's cost. Distances count in dominant periods, and missing every well would cost 1.
_OFFSET_COST = 0.7
_MISTIE_COST = 4
_COVERAGE_MERIT = 4
_LOG_STRENGTH_MERIT = 0.5


@dataclass(frozen=True)
class Boundary:
    """A horizon, moved bodily to the wells' marker."""

    horizon: int
    offset_ms: float
    mistie_ms: float
    """The largest distance to a well's marker that remains."""


def choose_boundaries(
    horizons: HorizonsDataset,
    wells: WellsDataset,
    ties: TiesDataset,
    given: tuple[HorizonKey | None, ...],
    table: str = "zone",
) -> tuple[Boundary, Boundary]:
    """Find the reservoir's top and base: the two horizons that are `given`, or for None the best one.

    A marker seldom sits on a peak or a trough, and the reflector nearest to it may be weak or broken. So the best
    horizon is near the marker, parallel to it from well to well, strong and complete. `table` is for the messages.
    """
    if not horizons.count:
        raise InputError("No horizon was found to build the zone on. Lower extrema.least_coverage.")
    merit = np.zeros(horizons.count)  # An interpreter's horizons are all good.
    if horizons.is_extracted:
        merit = _COVERAGE_MERIT * horizons.coverage + _LOG_STRENGTH_MERIT * np.log(horizons.strength)

    boundaries = []
    for end, key in zip(("top", "base"), given, strict=True):
        wanted = horizon_number(horizons.data, key, "The zone") if isinstance(key, str) else key
        offsets = _offsets(horizons, wells, ties, end)
        passing = np.flatnonzero(np.isfinite(offsets).any(axis=1))
        if not passing.size or (wanted is not None and wanted not in passing):
            raise InputError(
                f"{table}.{end}_horizon must be a horizon that passes a well with the reservoir's {end}. Those are: "
                f"{', '.join(map(str, passing)) or 'none; lower extrema.least_coverage'}."
            )
        candidates = passing if wanted is None else np.array([wanted])
        boundaries.append(_best(candidates, offsets[candidates], merit[candidates], horizons.dominant_period))

    top, base = boundaries
    if top.horizon > base.horizon:
        raise InputError(
            f"The zone's top follows horizon {top.horizon}, which lies below its base's, {base.horizon}. "
            f"Set {table}.top_horizon and {table}.base_horizon."
        )
    return top, base


def _best(numbers: np.ndarray, offsets: np.ndarray, merit: np.ndarray, period: float) -> Boundary:
    """Choose among some horizons, by their `offsets` (horizon, well) from the marker."""
    offset = np.nanmedian(offsets, axis=1)
    mistie = np.nanmax(np.abs(offsets - offset[:, None]), axis=1)
    missed_share = np.isnan(offsets).mean(axis=1)
    cost = _OFFSET_COST * np.abs(offset) / period + _MISTIE_COST * mistie / period + missed_share - merit
    best = cost.argmin()
    return Boundary(int(numbers[best]), float(offset[best]), float(mistie[best]))


def _offsets(horizons: HorizonsDataset, wells: WellsDataset, ties: TiesDataset, end: str) -> np.ndarray:
    """Subtract each horizon's time from the marker's, over (horizon, well with that marker)."""
    marker_times = ties.data[f"reservoir_{end}_time"].values
    columns = []
    for n in np.flatnonzero(np.isfinite(marker_times)):
        marker = float(marker_times[n])
        sample = np.nanargmin(np.abs(ties.data["time"].values[n] - marker))
        i, j = trace_indices(horizons.lattice, wells.x[n, sample], wells.y[n, sample], horizons.map_shape)
        columns.append(marker - horizons.levels_near(int(i), int(j), _REACH_TRACES))
    return np.array(columns).T
