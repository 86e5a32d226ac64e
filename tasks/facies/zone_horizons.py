"""The picks of the reservoir's top and base."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from updip.datasets.horizons import HorizonsDataset
from updip.datasets.survey import SurveyDataset
from updip.datasets.tie import TiesDataset
from updip.datasets.wells import WellsDataset
from updip.numerics.errors import InputError
from updip.numerics.structure.surface_following import gapless
from updip.tasks.structure.horizon_keys import HorizonKey, horizon_number
from updip.tasks.structure.seeded_tracking import LEAST_CONFIDENCE, Markers, track_survey

ENDS = ("top", "base")
TRACKED = -1
"""It stands for a horizon's number where the picks were tracked from the wells' markers."""

_REACH_TRACES = 3  # A horizon is read this far around a well, if it has a gap right at it.
# These three are in dominant periods.
_FARTHEST_BY_DEFAULT = 1.5  # A horizon with a name serves unasked if it passes this near to the markers.
_TIE_ERROR = 1 / 8  # The markers are no surer than this, so a horizon that is nearer to them is not moved.
_SPIKE = 1 / 3
_SPIKE_WINDOW_TRACES = 5


@dataclass(frozen=True)
class Boundary:
    """The reservoir's top or base on the survey's traces, in its ms or m."""

    picks: np.ndarray
    """They are NaN in the gaps, and where they are too doubtful."""
    confidence: np.ndarray
    horizon: int
    """The number of the horizon that they come from, or `TRACKED`."""
    offset: float
    """How far that horizon was moved down to meet the markers."""
    markers: Markers


def find_boundaries(
    seismic: SurveyDataset,
    horizons: HorizonsDataset,
    wells: WellsDataset,
    ties: TiesDataset,
    given: tuple[HorizonKey | None, ...],
    table: str = "zone",
) -> tuple[Boundary, Boundary]:
    """Pick the reservoir's top and base.

    Each follows the horizon that is `given` for it, or else one with a name that passes near its markers. Failing
    both, it is tracked from the markers. `table` is for the messages.
    """
    markers = [Markers.of(wells, ties, ties.marker_depth(end)) for end in ENDS]
    offsets = np.array([_offsets(horizons, each) for each in markers])
    numbers = _unasked(horizons, offsets)
    for end, key in enumerate(given):
        if key is not None:
            numbers[end] = horizon_number(horizons.data, key, "The zone") if isinstance(key, str) else key
            passing = np.flatnonzero(np.isfinite(offsets[end]))
            if numbers[end] not in passing:
                raise InputError(
                    f"{table}.{ENDS[end]}_horizon must be a horizon that passes a well with the reservoir's "
                    f"{ENDS[end]}. Those are: {', '.join(map(str, passing)) or 'none; leave the key out'}."
                )
    if numbers[0] == numbers[1] and given.count(None) == 1:
        numbers[given.index(None)] = TRACKED
    if numbers[0] > numbers[1] != TRACKED:
        raise InputError(
            f"The zone's top follows horizon {numbers[0]}, which lies below its base's, {numbers[1]}. "
            f"Set {table}.top_horizon and {table}.base_horizon."
        )

    boundaries = []
    for number, own_markers, own_offsets in zip(numbers, markers, offsets, strict=True):
        if number == TRACKED:
            boundaries.append(_tracked(seismic, own_markers, horizons.dominant_period))
        else:
            boundaries.append(_moved(horizons, number, float(own_offsets[number]), own_markers))
    top, base = boundaries
    return top, base


def _offsets(horizons: HorizonsDataset, markers: Markers) -> np.ndarray:
    """Say how far the markers usually lie below each horizon. It is NaN for a horizon that passes none."""
    by_well = []
    for i, j, level in zip(*markers.traces(horizons.data), markers.level, strict=True):
        at_well = horizons.levels_near(i, j, 0)
        by_well.append(level - np.where(np.isnan(at_well), horizons.levels_near(i, j, _REACH_TRACES), at_well))
    return np.ma.median(np.ma.masked_invalid(by_well), axis=0).filled(np.nan)


def _unasked(horizons: HorizonsDataset, offsets: np.ndarray) -> list[int]:
    """Choose for each end the nearest horizon that the study imports or names. No horizon serves for both."""
    distance = np.where(horizons.has_name, np.nan_to_num(np.abs(offsets), nan=np.inf), np.inf)
    numbers = [TRACKED, TRACKED]
    while distance.min(initial=np.inf) <= _FARTHEST_BY_DEFAULT * horizons.dominant_period:
        end, number = map(int, np.unravel_index(distance.argmin(), distance.shape))
        numbers[end] = number
        distance[end] = np.inf
        # The base cannot then follow this horizon or a higher one, nor the top this one or a lower.
        distance[1 - end, slice(number + 1) if end == 0 else slice(number, None)] = np.inf
    return numbers


def _tracked(seismic: SurveyDataset, markers: Markers, period: float) -> Boundary:
    tracked = track_survey(seismic, markers.seeds(seismic), period)
    picks = np.where(tracked.confidence >= LEAST_CONFIDENCE, tracked.level, np.nan)
    return Boundary(_despiked(picks, period), tracked.confidence, TRACKED, 0.0, markers)


def _moved(horizons: HorizonsDataset, number: int, offset: float, markers: Markers) -> Boundary:
    period = horizons.dominant_period
    horizon = HorizonsDataset(horizons.data.isel(horizon=number))
    picks = horizon.picked_position
    confidence = horizon.data["confidence"].values if horizon.is_extracted else np.isfinite(picks).astype(float)
    if not horizons.has_name[number]:
        picks = _despiked(picks, period)
    if abs(offset) < _TIE_ERROR * period and horizons.has_name[number]:
        offset = 0.0
    return Boundary(picks + offset, confidence, number, offset, markers)


def _despiked(picks: np.ndarray, period: float) -> np.ndarray:
    """Drop picks that stand out from those around them. A median keeps the steps at faults."""
    if np.isnan(picks).all():
        return picks
    usual = ndimage.median_filter(gapless(picks), _SPIKE_WINDOW_TRACES, mode="nearest")
    return np.where(np.abs(picks - usual) > _SPIKE * period, np.nan, picks)
