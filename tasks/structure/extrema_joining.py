"""Joining a survey's patches into horizons, region by region. The patches wait in files between the steps."""

import pickle
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask
import numpy as np

from updip.numerics.structure.horizon_patches import Patches
from updip.numerics.structure.patch_joining import Horizons, RegionOutline, Stacking, group_patches, top_down
from updip.numerics.structure.region_joining import JoinedRegions, join_regions
from updip.tasks.runtime.blocks.halos import Block
from updip.tasks.runtime.datasets import Source

_REGION_TRACES = 256
Region = tuple[int, int]


@dataclass(frozen=True)
class Shelf:
    """A folder in which the tiles' results wait. Those of a whole survey would fill the workers' memory."""

    folder: Path

    def put(self, kind: str, place: tuple[int, ...], value: object) -> None:
        """Store something of a tile or of a region."""
        (self.folder / f"{kind} {place}").write_bytes(pickle.dumps(value))

    def get(self, kind: str, place: tuple[int, ...]) -> Any:
        """Read what `put` stored."""
        return pickle.loads((self.folder / f"{kind} {place}").read_bytes())


@dataclass(frozen=True)
class SurveyHorizons:
    """The horizons of a whole survey, of which a worker reads only the region that it paints."""

    shelf: Shelf
    regions: list[Region]
    joined: JoinedRegions
    order: np.ndarray
    """The numbers that `joined` gives the horizons, from the top down."""

    @property
    def polarity(self) -> np.ndarray:
        """For each horizon from the top down, 1 for a peak and -1 for a trough."""
        return self.joined.polarity[self.order]

    def around(self, tile: Block) -> Horizons:
        """Say which patches of a tile's region lie on which horizon."""
        region = _region_of(tile)
        numbers = self.joined.horizon[self.regions.index(region)]
        return self.shelf.get("groups", region).horizons(numbers, self.order, self.joined.polarity, self.joined.traces)


def corner_of(tile: Block) -> tuple[int, ...]:
    """Give the indices of a tile's first trace, under which its results are shelved."""
    return tuple(axis.start for axis in tile.own)


@dataclass(frozen=True)
class JoiningRules:
    """What the joining needs to know of the whole survey."""

    displacement: Source
    least_traces: float
    most_horizons: int
    width: int
    """The traces across the survey's narrower side."""

    @property
    def match_weights(self) -> np.ndarray:
        """The weight of each match across a fault."""
        return self.displacement.open()["weight"].values


def join_survey(shelf: Shelf, tiles: Sequence[Block], rules: JoiningRules) -> SurveyHorizons:
    """Join the shelved patches within each region, then the regions, and put the horizons in order."""
    corners: dict[Region, list[tuple[int, ...]]] = {}
    for tile in tiles:
        corners.setdefault(_region_of(tile), []).append(corner_of(tile))
    outlines = [dask.delayed(_group)(shelf, region, own, rules) for region, own in corners.items()]
    joined = dask.delayed(_join)(outlines, rules).compute()
    stackings = [
        dask.delayed(_stacking)(shelf, region, numbers, joined.traces.size)
        for region, numbers in zip(corners, joined.horizon, strict=True)
    ]
    return SurveyHorizons(shelf, list(corners), joined, top_down(dask.compute(*stackings)))


def _region_of(tile: Block) -> Region:
    i, j = corner_of(tile)
    return i // _REGION_TRACES, j // _REGION_TRACES


def _group(shelf: Shelf, region: Region, corners: list[tuple[int, ...]], rules: JoiningRules) -> RegionOutline:
    patches = Patches.concatenate([shelf.get("patches", corner) for corner in corners])
    groups, outline = group_patches(patches, rules.match_weights, rules.least_traces, rules.width)
    shelf.put("groups", region, groups)
    return outline


def _join(outlines: list[RegionOutline], rules: JoiningRules) -> JoinedRegions:
    return join_regions(outlines, rules.match_weights, rules.least_traces, rules.most_horizons, rules.width)


def _stacking(shelf: Shelf, region: Region, numbers: np.ndarray, count: int) -> Stacking:
    return shelf.get("groups", region).stacking(numbers, count)
