"""The throw along a fault, from the patches that match across it (Borgos, Skov and Sønneland 2005, §5.3).

One waveform often resembles its neighbour a period away. So a pair counts only where the pairs around it agree on
its throw, and clearly prefer it to any other; elsewhere the throw stays unknown.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from updip.numerics.checks import check_positive, check_shapes, require
from updip.numerics.seismic.live_traces import live_traces
from updip.numerics.structure.extrema import dominant_period, find_extrema, training_traces, waveform_reach
from updip.numerics.structure.fault_mesh import FaultMesh, Sticks
from updip.numerics.structure.fault_sides import PAIR, pair_patches
from updip.numerics.structure.fault_surfaces import Faults

THROW_IN_PERIODS = 2.5
"""The largest throw that is looked for, by default."""
_CELL_SAMPLES = 4
_POLL_SIGMA = (2.0, 3.0)
"""In sticks and in cells."""
_LEAD = 1.6
_LEAST_SUPPORT = 0.1
"""Of what perfect matches of every extremum would give."""
_SMOOTHING_SIGMA, _LEAST_WEIGHT = (1.5, 2.0), 0.02


@dataclass(frozen=True)
class Displacement:
    matches: np.ndarray
    """The `PAIR`s that are believed."""
    throw: np.ndarray
    """In samples at each point of the mesh: positive where the hanging wall is down, and NaN where unknown."""

    @classmethod
    def from_pairs(cls, mesh: FaultMesh, sticks: Sticks, pairs: np.ndarray, period: float) -> Self:
        """Choose among the `pair_patches` of all sticks."""
        shape = len(sticks.across), sticks.across.shape[1] // _CELL_SAMPLES + 1
        matches = _in_sequence(pairs[_agreed(pairs, shape, period)]) if pairs.size else pairs
        direct, sums = matches[matches["is_direct"]], np.zeros((2, *shape))
        for total, values in zip(sums, (1, throws_of(direct)), strict=True):
            np.add.at(total, _cells(direct, shape), direct["weight"] * values)
        cells = (sticks.cells_of(mesh.points) / (1, _CELL_SAMPLES)).T
        weight, total = (
            ndimage.map_coordinates(each, cells, order=1, mode="nearest")
            for each in ndimage.gaussian_filter(sums, (0, *_SMOOTHING_SIGMA), mode="constant")
        )
        return cls(matches, np.where(weight >= _LEAST_WEIGHT, total, np.nan) / np.maximum(weight, _LEAST_WEIGHT))


def measure_displacement(
    amplitude: np.ndarray, faults: Faults, largest_throw: float | None = None
) -> list[Displacement]:
    """The throw along each fault of a whole volume, in samples like the largest that is looked for."""
    amplitude, live, _ = live_traces(amplitude)
    check_shapes(amplitude=(amplitude, "inline crossline z"), fault_id=(faults.fault_id, "inline crossline z"))
    check_positive(largest_throw=largest_throw)
    require(live.any(), "the volume has no live trace")
    period, found = dominant_period(find_extrema(amplitude[training_traces(live)][None])), []
    limits = waveform_reach(period), largest_throw or THROW_IN_PERIODS * period
    for number, mesh in enumerate(faults.meshes, start=1):
        sticks = Sticks.of(mesh)
        pairs = pair_patches(sticks, number, amplitude, faults.fault_id, (0, 0, 0), *limits)
        found.append(Displacement.from_pairs(mesh, sticks, pairs, period))
    return found


def all_matches(displacements: list[Displacement]) -> np.ndarray:
    return np.concatenate([np.empty(0, PAIR), *(each.matches for each in displacements)])


def throws_of(pairs: np.ndarray) -> np.ndarray:
    return pairs["level"][:, 1] - pairs["level"][:, 0]


def _cells(pairs: np.ndarray, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    return pairs["stick"], np.clip(np.rint(pairs["level"].mean(axis=1) / _CELL_SAMPLES), 0, shape[1] - 1).astype(int)


def _agreed(pairs: np.ndarray, shape: tuple[int, int], period: float) -> np.ndarray:
    """Poll the throws around each pair, in bins of an eighth of a period."""
    throw, cells = throws_of(pairs) * 8 / period, _cells(pairs, shape)
    own = np.rint(throw - throw.min()).astype(int)
    poll = np.zeros((*shape, own.max() + 1), np.float32)
    np.add.at(poll, (*cells, own), pairs["weight"])
    poll = ndimage.gaussian_filter(poll, (*_POLL_SIGMA, 0), mode="reflect")[cells]
    poll = ndimage.correlate1d(poll, [0.3, 0.8, 1, 0.8, 0.3], mode="constant")
    best = poll.argmax(axis=1)
    rival = np.where(np.abs(np.arange(poll.shape[1]) - best[:, None]) > 4, poll, 0).max(axis=1)
    least = np.maximum(_LEAD * rival, _LEAST_SUPPORT * 2 * _CELL_SAMPLES / period)
    return (np.abs(own - best) <= 2) & (poll.max(axis=1) >= least)


def _in_sequence(pairs: np.ndarray) -> np.ndarray:
    """Drop those whose order down a stick differs between the two sides."""
    pairs = pairs[np.lexsort((pairs["level"][:, 0], pairs["stick"]))]
    clash = (np.diff(pairs["stick"]) == 0) & (np.diff(pairs["level"], axis=0) <= 0).any(axis=1)
    return pairs[~(np.r_[clash, False] | np.r_[False, clash])] if pairs.size else pairs
