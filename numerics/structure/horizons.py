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
from updip.numerics.structure.patch_joining import Horizons, group_patches, top_down
from updip.numerics.structure.region_joining import join_regions

LARGEST_GAP = 12  # The widest gap that is filled by default, in traces.
_WAVEFORM_ATTRIBUTES = 8


@dataclass(frozen=True)
class HorizonMaps:
    """The maps of some horizons are each over (horizon, inline, crossline), with the horizons top down."""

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
        """Close the maps' gaps of up to so many traces, along the block's dip and up to its faults."""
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
    """Extract the horizons of a whole volume by classifying its extrema (Borgos, Skov and Sønneland 2005).

    Parameters
    ----------
    amplitude : (inline, crossline, z) array
        Traces of only zeros or NaN are dead.
    orientation : Orientation
        The slopes of the layers.
    faults : Faults, optional
        Horizons stop at these, and continue across them where waveforms match.
    classes : int, or a sequence of (traces, picks)
        How many waveform classes to find. Or examples for each class: (n, z) traces, and a pick on each in samples.
    least_coverage : float
        The share of the live traces on which a horizon must be picked.
    largest_gap : int
        The widest gap that is filled, in traces.
    seed : int
        It decides where the search for classes starts.

    Returns
    -------
    HorizonMaps
        Positions in samples, amplitudes, confidences and classes, each over (horizon, inline, crossline), top down.
    """
    amplitude, live, _ = live_traces(amplitude)
    ni, nj, nz = amplitude.shape
    require(live.any(), "the volume has no live trace")
    check_between(0, 1, least_coverage=least_coverage)
    check_whole(0, largest_gap=largest_gap)
    tracking = Tracking.learn(amplitude[training_traces(live)], _WAVEFORM_ATTRIBUTES, classes, seed)
    if faults:
        matches = all_matches(measure_displacement(amplitude, faults))
        faulted = faults.fault_id > 0
    else:
        matches = all_matches([])
        faulted = np.zeros(amplitude.shape, bool)
    block = Block(amplitude, orientation.slopes(amplitude.shape), faulted, origin=(0, 0))
    picks, patches = find_patches(block, tracking, (slice(0, ni), slice(0, nj)), matches)
    least_traces = least_coverage * live.sum()
    groups, outline = group_patches(patches, matches["weight"], least_traces, min(ni, nj))
    joined = join_regions([outline], matches["weight"], least_traces, most_horizons=nz, width=min(ni, nj))
    [numbers] = joined.horizon
    order = top_down([groups.stacking(numbers, joined.traces.size)])
    horizons = groups.horizons(numbers, order, joined.polarity, joined.traces)
    return paint_horizons(picks, horizons, (ni, nj)).with_gaps_filled(block, largest_gap)


def paint_horizons(picks: Picks, horizons: Horizons, shape: tuple[int, ...]) -> HorizonMaps:
    """Put a tile's picks on the maps of their horizons.

    Parameters
    ----------
    picks : Picks
        Those of the tile, from `find_patches`.
    horizons : Horizons
        Those of its region.
    shape : two ints
        The tile's numbers of inlines and crosslines.

    Returns
    -------
    HorizonMaps
        A horizon is absent where it has two picks on one trace, or would cross a larger horizon.
    """
    # The four maps lie in one array, so that a pick is erased from all at once.
    maps = np.full((4, horizons.traces.size, *shape), np.nan, np.float32)
    position, amplitude, confidence, waveform_class = maps
    if horizons.patch_name.size:
        slot = np.minimum(np.searchsorted(horizons.patch_name, picks.patch), horizons.patch_name.size - 1)
        used = horizons.patch_name[slot] == picks.patch
        place = (horizons.patch_horizon[slot[used]], *picks.extrema.index[used, :2].T)
        position[place] = picks.extrema.position[used]
        amplitude[place] = picks.extrema.amplitude[used]
        confidence[place] = picks.confidence[used] / 100
        waveform_class[place] = picks.waveform_class[used]
        count = np.zeros(position.shape, np.int16)
        np.add.at(count, place, 1)
        maps[:, count > 1] = np.nan
    accepted = np.full_like(position, np.nan)
    for horizon in np.argsort(-horizons.traces, kind="stable"):
        crosses_upper = (accepted[:horizon] > position[horizon]).any(axis=0)
        crosses_lower = (accepted[horizon + 1 :] < position[horizon]).any(axis=0)
        maps[:, horizon, crosses_upper | crosses_lower] = np.nan
        accepted[horizon] = position[horizon]
    return HorizonMaps(position, amplitude, confidence, np.nan_to_num(waveform_class).astype(np.int8))
