"""From seismic to horizons: maps of picks that keep their order, with confidence and with filled gaps marked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from updip.numerics.checks import check_between, check_whole, require
from updip.numerics.seismic.live_traces import is_live, live_traces
from updip.numerics.seismic.structure_tensor import Orientation
from updip.numerics.structure.extrema import training_traces
from updip.numerics.structure.fault_displacement import all_matches, measure_displacement
from updip.numerics.structure.fault_surfaces import Faults
from updip.numerics.structure.horizon_gaps import fill_gaps
from updip.numerics.structure.horizon_patches import Block, Examples, Picks, Tracking, find_patches
from updip.numerics.structure.patch_joining import Horizons, join_patches

LARGEST_GAP = 12


@dataclass(frozen=True)
class HorizonMaps:
    """Each over (horizon, inline, crossline), top down."""

    position: np.ndarray
    """In samples, NaN where absent."""
    amplitude: np.ndarray
    """NaN where there is no pick."""
    confidence: np.ndarray
    """How alike a pick is to those beside it, from 0 to 1. It is 0 where filled, and NaN where absent."""
    waveform_class: np.ndarray
    """0 where there is no pick, or it is of no class."""

    @property
    def filled(self) -> np.ndarray:
        """Where the position is interpolated, not picked."""
        return np.isfinite(self.position) & np.isnan(self.amplitude)

    def with_gaps_filled(self, block: Block, largest_gap: int) -> Self:
        position = fill_gaps(self.position, block.slopes, block.faulted, is_live(block.amplitude), largest_gap)
        confidence = np.where(np.isnan(position), np.nan, np.nan_to_num(self.confidence))
        return replace(self, position=position, confidence=confidence)


def extract_horizons(
    amplitude: np.ndarray,
    orientation: Orientation,
    faults: Faults | None = None,
    *,
    classes: int | Sequence[Examples] = 8,
    least_coverage: float = 0.25,
    largest_gap: int = LARGEST_GAP,
    seed: int = 0,
) -> HorizonMaps:
    """The horizons of a whole volume. `classes` is how many to find, or rows of traces and their picks for each."""
    (amplitude, live, _), (ni, nj, nz) = live_traces(amplitude), amplitude.shape
    require(live.any(), "the volume has no live trace")
    check_between(0, 1, least_coverage=least_coverage)
    check_whole(0, largest_gap=largest_gap)
    tracking = Tracking.learn(amplitude[training_traces(live)], 8, classes, seed)
    matches = all_matches(measure_displacement(amplitude, faults) if faults else [])
    faulted = faults.fault_id > 0 if faults else np.zeros(amplitude.shape, bool)
    block = Block(amplitude, orientation.slopes(amplitude.shape), faulted, (0, 0))
    picks, patches = find_patches(block, tracking, (slice(0, ni), slice(0, nj)), matches)
    maps = paint_horizons(picks, join_patches(patches, matches["weight"], least_coverage * live.sum(), nz), (ni, nj))
    return maps.with_gaps_filled(block, largest_gap)


def paint_horizons(picks: Picks, horizons: Horizons, shape: tuple[int, ...]) -> HorizonMaps:
    """The picks on a tile. Where a horizon has two on a trace, or would cross a larger horizon, it is left absent."""
    maps = np.full((4, horizons.traces.size, *shape), np.nan, np.float32)
    if horizons.patch_name.size:
        slot = np.minimum(np.searchsorted(horizons.patch_name, picks.patch), horizons.patch_name.size - 1)
        used = horizons.patch_name[slot] == picks.patch
        where = (horizons.patch_horizon[slot[used]], *picks.extrema.index[used, :2].T)
        values = picks.extrema.position, picks.extrema.amplitude, picks.confidence / 100, picks.waveform_class
        maps[(slice(None), *where)] = [each[used] for each in values]
        count = np.zeros(maps.shape[1:], np.int16)
        np.add.at(count, where, 1)
        maps[:, count > 1] = np.nan
    accepted = np.full_like(maps[0], np.nan)
    for h in np.argsort(-horizons.traces, kind="stable"):
        crosses = (accepted[:h] > maps[0, h]).any(axis=0) | (accepted[h + 1 :] < maps[0, h]).any(axis=0)
        maps[:, h, crosses] = np.nan
        accepted[h] = maps[0, h]
    return HorizonMaps(maps[0], maps[1], maps[2], np.nan_to_num(maps[3]).astype(np.int8))
