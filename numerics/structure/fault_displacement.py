"""The throw along a fault, from the patches that match across it (Borgos, Skov and Sønneland 2005, §5.3).

One waveform often resembles its neighbour a period away. So a pair counts only where the pairs around it agree on
its throw, and clearly prefer it to any other; elsewhere the throw stays unknown.
"""

from collections.abc import Sequence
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
_CELL_SAMPLES = 4  # The fault's surface is divided into cells, one stick wide and this tall.
_BINS_PER_PERIOD = 8  # Of the throw.
_POLL_SIGMA = (2.0, 3.0)  # In sticks and in cells.
_LEAD = 1.6  # The factor by which the best throw must beat any that is over half a period away.
_LEAST_SUPPORT = 0.1  # As a share of what perfect matches of every extremum would give.
_SMOOTHING_SIGMA = (1.5, 2.0)  # In sticks and in cells.
_LEAST_WEIGHT = 0.02  # Where the smoothed matches weigh less, the throw is unknown.


@dataclass(frozen=True)
class Displacement:
    """A displacement holds the throw along one fault, and the matches that it was measured from."""

    matches: np.ndarray
    """The `PAIR`s that are believed."""
    throw: np.ndarray
    """In samples at each point of the mesh: positive where the hanging wall is down, and NaN where unknown."""

    @classmethod
    def from_pairs(cls, mesh: FaultMesh, sticks: Sticks, pairs: np.ndarray, period: float) -> Self:
        """Choose among the `pair_patches` of all sticks, and interpolate their throws. The period is in samples."""
        shape = len(sticks.across), sticks.across.shape[1] // _CELL_SAMPLES + 1
        matches = _in_sequence(pairs[_agreed(pairs, shape, period)]) if pairs.size else pairs
        # A match across a second fault joins horizons, but it measures the throws of both.
        direct = matches[matches["is_direct"]]
        point_cells = (sticks.cells_of(mesh.points) / (1, _CELL_SAMPLES)).T

        def smoothed_at_points(values: np.ndarray) -> np.ndarray:
            in_cells = np.zeros(shape)
            np.add.at(in_cells, _cells(direct, shape), values)
            smoothed = ndimage.gaussian_filter(in_cells, _SMOOTHING_SIGMA, mode="constant")
            return ndimage.map_coordinates(smoothed, point_cells, order=1, mode="nearest")

        weight = smoothed_at_points(direct["weight"])
        weighted_throw = smoothed_at_points(direct["weight"] * throws_of(direct))
        throw = np.where(weight >= _LEAST_WEIGHT, weighted_throw, np.nan) / np.maximum(weight, _LEAST_WEIGHT)
        return cls(matches, throw)


def measure_displacement(
    amplitude: np.ndarray, faults: Faults, largest_throw: float | None = None
) -> list[Displacement]:
    """Measure the throw along each fault of a whole volume, by matching waveforms across it.

    The method follows Borgos, Skov and Sønneland (2005, §5.3).

    Parameters
    ----------
    amplitude : (inline, crossline, z) array
    faults : Faults
        Those of the same volume, as `extract_faults` gives them.
    largest_throw : float, optional
        The largest that is looked for, in samples. By default it is 2.5 dominant periods.

    Returns
    -------
    list of Displacement
        One for each of `faults.meshes`, with the throw in samples at each of its points.
    """
    amplitude, live, _ = live_traces(amplitude)
    check_shapes(amplitude=(amplitude, "inline crossline z"), fault_id=(faults.fault_id, "inline crossline z"))
    check_positive(largest_throw=largest_throw)
    require(live.any(), "the volume has no live trace")
    some_traces = amplitude[training_traces(live)]
    period = dominant_period(find_extrema(some_traces[None]))
    reach = waveform_reach(period)
    largest_throw = largest_throw or THROW_IN_PERIODS * period
    displacements = []
    for number, mesh in enumerate(faults.meshes, start=1):
        sticks = Sticks.of(mesh)
        pairs = pair_patches(sticks, number, amplitude, faults.fault_id, (0, 0, 0), reach, largest_throw)
        displacements.append(Displacement.from_pairs(mesh, sticks, pairs, period))
    return displacements


def all_matches(displacements: Sequence[Displacement]) -> np.ndarray:
    """Put the believed `PAIR`s of all faults into one array."""
    return np.concatenate([np.empty(0, PAIR), *(each.matches for each in displacements)])


def throws_of(pairs: np.ndarray) -> np.ndarray:
    """Return each `PAIR`'s throw in samples, which is positive where the hanging wall is down."""
    return pairs["level"][:, 1] - pairs["level"][:, 0]


def _cells(pairs: np.ndarray, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """Return the stick and the cell down it in which each pair lies."""
    middle = pairs["level"].mean(axis=1)
    cell = np.clip(np.rint(middle / _CELL_SAMPLES), 0, shape[1] - 1).astype(int)
    return pairs["stick"], cell


def _agreed(pairs: np.ndarray, shape: tuple[int, int], period: float) -> np.ndarray:
    """Mask the pairs whose throw clearly wins a poll of the pairs around them."""
    throw = throws_of(pairs) * _BINS_PER_PERIOD / period
    own_bin = np.rint(throw - throw.min()).astype(int)
    cells = _cells(pairs, shape)
    votes = np.zeros((*shape, own_bin.max() + 1), np.float32)
    np.add.at(votes, (*cells, own_bin), pairs["weight"])
    # The poll is over (pair, bin). A vote also counts for the bins beside its own.
    poll = ndimage.gaussian_filter(votes, (*_POLL_SIGMA, 0), mode="reflect")[cells]
    poll = ndimage.correlate1d(poll, [0.3, 0.8, 1, 0.8, 0.3], mode="constant")
    best_bin = poll.argmax(axis=1)
    is_other_throw = np.abs(np.arange(poll.shape[1]) - best_bin[:, None]) > _BINS_PER_PERIOD // 2
    rival_votes = np.where(is_other_throw, poll, 0).max(axis=1)
    least_support = _LEAST_SUPPORT * 2 * _CELL_SAMPLES / period  # A period has two extrema.
    is_clear = poll.max(axis=1) >= np.maximum(_LEAD * rival_votes, least_support)
    return is_clear & (np.abs(own_bin - best_bin) <= _BINS_PER_PERIOD // 4)


def _in_sequence(pairs: np.ndarray) -> np.ndarray:
    """Drop the pairs whose order down a stick differs between the two sides."""
    if not pairs.size:
        return pairs
    pairs = pairs[np.lexsort((pairs["level"][:, 0], pairs["stick"]))]
    is_same_stick = np.diff(pairs["stick"]) == 0
    is_not_deeper = (np.diff(pairs["level"], axis=0) <= 0).any(axis=1)
    clash = is_same_stick & is_not_deeper
    clashes_with_neighbour = np.r_[clash, False] | np.r_[False, clash]
    return pairs[~clashes_with_neighbour]
