"""Tracking a horizon through a stored survey, from seeds such as the wells' tops."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from updip.datasets.placement import nearest_traces, time_at
from updip.datasets.survey import OnSurvey, SurveyDataset
from updip.datasets.tie import TiesDataset
from updip.datasets.wells import WellsDataset
from updip.numerics.structure.horizon_tracking import TrackedHorizon, track_horizon
from updip.tasks.runtime.blocks.halos import blocks_of

LEAST_CONFIDENCE = 0.25
"""A tracked pick with less is too doubtful to build on."""

_MOST_TRACES = 100_000  # So many are tracked at once. A larger survey is tracked on a coarser lattice first.
_STEEPNESS_M = 20  # A well's steepness is measured over this height above the top.
_LEAST_STEEPNESS = 0.5  # Height over length. A flatter well is far from where it was tied.
_TILE = (256, 256)
_REACH_PERIODS = 24  # The horizon is looked for this far above and below its seeds.


@dataclass(frozen=True)
class Markers:
    """Where the wells meet one top. Each array has a value for every well that logs it."""

    names: list[str]
    x: np.ndarray
    y: np.ndarray
    depth: np.ndarray
    level: np.ndarray
    """On the seismic, in its ms or m."""
    is_trusted: np.ndarray
    """Whether the well's tie is better than chance, and the well steep enough there for the tie to hold."""
    is_steep: np.ndarray
    """Whether the well is that steep. A flatter one may pass the top's depth in many places."""

    @classmethod
    def of(cls, wells: WellsDataset, ties: TiesDataset, depths: np.ndarray) -> Self:
        """Place a top, whose depth in each well is given or NaN."""
        along_wells = (wells.x, wells.y, ties.data["time"].values)
        x, y, level = np.array(
            [[time_at(wells.depth[n], values[n], depths[n]) for n in range(wells.count)] for values in along_wells]
        )
        above = depths - _STEEPNESS_M
        steepness = np.array(
            [_STEEPNESS_M / _length_between(wells, n, above[n], depths[n]) for n in range(wells.count)]
        )
        is_steep = ~(steepness < _LEAST_STEEPNESS)
        is_trusted = (ties.data["correlation"] > ties.data["chance_correlation"]).values & is_steep
        kept = np.isfinite(level)
        names = np.array(wells.names)[kept].tolist()
        return cls(names, x[kept], y[kept], depths[kept], level[kept], is_trusted[kept], is_steep[kept])

    def of_steep_wells(self) -> Self:
        """Keep the markers of the steep wells, or all if none is steep."""
        kept = self.is_steep | ~self.is_steep.any()
        names = np.array(self.names)[kept].tolist()
        arrays = (self.x, self.y, self.depth, self.level, self.is_trusted, self.is_steep)
        return type(self)(names, *(each[kept] for each in arrays))

    @property
    def are_used(self) -> np.ndarray:
        """Which markers count on the seismic: the trusted ones, or all if none is."""
        return self.is_trusted if self.is_trusted.any() else np.ones(self.level.size, bool)

    def traces(self, survey: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
        """Give the indices of the trace, or of the column, that is nearest to each."""
        i, j, _ = nearest_traces(survey, self.x, self.y)
        return i, j

    def seeds(self, survey: OnSurvey) -> np.ndarray:
        """Lay the markers that count on a map that is NaN elsewhere."""
        used = self.are_used
        i, j = self.traces(survey.data)
        seeds = np.full(survey.map_shape, np.nan)
        seeds[i[used], j[used]] = self.level[used]
        return seeds


def _length_between(wells: WellsDataset, well: int, upper: float, lower: float) -> float:
    """Measure a well's length between two depths."""
    start, end = time_at(wells.depth[well], wells.measured_depth[well], np.array([upper, lower]))
    return float(end - start)


def track_survey(seismic: SurveyDataset, seeds: np.ndarray, period: float) -> TrackedHorizon:
    """Track a horizon from a map of seeds. They, the period and the result are all in the survey's ms or m."""
    seeds = seismic.to_samples(seeds).clip(0, seismic.z.size - 1)
    period = period / seismic.sample_interval
    stride = int(np.ceil((seeds.size / _MOST_TRACES) ** (1 if seismic.is_line else 0.5)))
    coarse = _track(seismic.amplitude[::stride, ::stride], _coarsened(seeds, stride), period)
    if stride == 1:
        return TrackedHorizon(seismic.from_samples(coarse.level), coarse.confidence)

    sure_picks = np.full(seeds.shape, np.nan)
    sure_picks[::stride, ::stride] = np.where(coarse.confidence >= LEAST_CONFIDENCE, coarse.level, np.nan)
    i, j = np.indices(seeds.shape) // stride
    level = np.full(seeds.shape, np.nan)
    confidence = np.zeros(seeds.shape)
    for tile in blocks_of(seeds.shape, _TILE):
        if np.isfinite(sure_picks[tile.own]).any():
            fine = _track(seismic.amplitude[tile.own], sure_picks[tile.own], period)
            level[tile.own] = fine.level
            confidence[tile.own] = fine.confidence
    return TrackedHorizon(seismic.from_samples(level), np.minimum(confidence, coarse.confidence[i, j]))


def _coarsened(seeds: np.ndarray, stride: int) -> np.ndarray:
    """Move each seed to the nearest of every `stride`-th trace."""
    coarse = np.full(seeds[::stride, ::stride].shape, np.nan)
    i, j = np.nonzero(np.isfinite(seeds))
    nearest = np.minimum(np.rint(np.column_stack([i, j]) / stride), np.array(coarse.shape) - 1).astype(int)
    coarse[*nearest.T] = seeds[i, j]
    return coarse


def _track(amplitude: xr.DataArray, seeds: np.ndarray, period: float) -> TrackedHorizon:
    """Read the samples that are within reach of the seeds, and track in them."""
    first = max(int(np.nanmin(seeds) - _REACH_PERIODS * period), 0)
    last = int(np.nanmax(seeds) + _REACH_PERIODS * period)
    tracked = track_horizon(amplitude[:, :, first:last].values, seeds - first, period)
    return TrackedHorizon(tracked.level + first, tracked.confidence)
