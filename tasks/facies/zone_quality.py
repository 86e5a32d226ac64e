"""How closely the zone honours its picks and its wells, as figures and warnings."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from updip.datasets.zone import ZoneDataset
from updip.tasks.facies.zone_horizons import ENDS, TRACKED, Boundary

_LARGEST_UNREMARKED_FILL = 0.3  # The share of the columns that may lack picks without a warning.
_LARGEST_UNREMARKED_SHARE = 0.01  # The share that may miss their picks.
_DOUBTFUL_CONFIDENCE = 0.5
_LARGEST_DOUBTFUL_SHARE = 0.1
# These are in dominant periods.
_LARGEST_MISS = 1 / 4
_FARTHEST_GUIDE = 1.5


def zone_figures(zone: ZoneDataset, boundaries: Sequence[Boundary]) -> dict[str, float | str]:
    """Give the zone's size, its fit to the picks, and its residual at each well."""
    unit = zone.z_unit
    fault_numbers = np.union1d(*zone.faults.by_axis)
    figures: dict[str, float | str] = {
        "Cells": " x ".join(map(str, zone.shape)),
        f"Mean thickness ({unit})": zone.mean_thickness_ms,
        "Faults in the zone": int((fault_numbers > 0).sum()),
        "Columns on a picked horizon (%)": 100 * _picked_share(zone),
    }
    residuals_by_well: dict[str, list[str]] = {}
    for end, boundary in zip(ENDS, boundaries, strict=True):
        misfit = zone.data[f"{end}_misfit"]
        figures[f"Misfit of the {end} to its picks, RMS and largest ({unit})"] = (
            f"{float(np.sqrt((misfit**2).mean())):.1f}, {float(abs(misfit).max()):.1f}"
        )
        for name, residual in _residuals(zone, end, boundary).items():
            residuals_by_well.setdefault(name, []).append(f"{end} {residual:+.1f}")
    for name, residuals in residuals_by_well.items():
        figures[f"Surface less marker in {name} ({unit})"] = ", ".join(residuals)
    return figures


def zone_doubts(
    zone: ZoneDataset, boundaries: Sequence[Boundary], is_given: Sequence[bool], period: float
) -> list[str]:
    """Warn of whatever the zone does not honour. `is_given` says of each end whether its horizon has a name."""
    doubts = []
    for end, boundary, has_name in zip(ENDS, boundaries, is_given, strict=True):
        if abs(boundary.offset) > (0 if has_name else _FARTHEST_GUIDE * period):
            doubts.append(
                f"The zone's {end} is drawn parallel to a horizon {abs(boundary.offset):.0f} {zone.z_unit} away, so "
                "that it meets the wells' markers."
            )
        doubts += _surface_doubts(zone, end, boundary, period)
    top, base = boundaries
    if top.horizon == base.horizon != TRACKED:
        doubts.append("The zone's top and base follow the same horizon, so its thickness in time is constant.")
    filled = 1 - _picked_share(zone)
    if filled > _LARGEST_UNREMARKED_FILL:
        doubts.append(f"In {filled:.0%} of the zone its surfaces are interpolated, and the seismic is not used.")
    return doubts


def _surface_doubts(zone: ZoneDataset, end: str, boundary: Boundary, period: float) -> Iterator[str]:
    unit = zone.z_unit
    limit = _LARGEST_MISS * period
    residuals = _residuals(zone, end, boundary)
    # A marker's time means little in a well that did not tie, or that is nearly horizontal.
    residuals = dict(compress(residuals.items(), boundary.markers.are_used))
    if missed := [f"{name} by {residual:+.0f} {unit}" for name, residual in residuals.items() if abs(residual) > limit]:
        yield (
            f"The zone's {end} misses a well's marker: {', '.join(missed)}. It may jump reflectors, or a fault may lie "
            f"on the wrong side of the well. Check it, or set zone.{end}_horizon."
        )
    misfit = np.abs(zone.data[f"{end}_misfit"].values)
    share = (misfit > limit).sum() / np.isfinite(misfit).sum()
    if share > _LARGEST_UNREMARKED_SHARE:
        yield (
            f"The zone's {end} misses {share:.0%} of its picks, by up to {np.nanmax(misfit):.0f} {unit}. "
            "They are that noisy, or the base crosses the top."
        )
    if boundary.horizon == TRACKED:
        doubtful = np.mean(boundary.confidence[np.isfinite(boundary.picks)] < _DOUBTFUL_CONFIDENCE)
        if doubtful > _LARGEST_DOUBTFUL_SHARE:
            yield (
                f"The tracking of the zone's {end} is doubtful at {doubtful:.0%} of its picks. Check the map of its "
                "confidence, and correct it with the picks of a [[named_horizons]]."
            )


def _residuals(zone: ZoneDataset, end: str, boundary: Boundary) -> dict[str, float]:
    """Subtract each well's marker from the surface in its column."""
    markers = boundary.markers
    at_wells = zone.data[f"{end}_time"].values[markers.traces(zone.data)]
    return dict(zip(markers.names, (at_wells - markers.level).tolist(), strict=True))


def _picked_share(zone: ZoneDataset) -> float:
    is_picked = zone.data["top_misfit"].notnull() | zone.data["base_misfit"].notnull()
    return float((is_picked & zone.data["active"]).sum() / zone.data["active"].sum())
