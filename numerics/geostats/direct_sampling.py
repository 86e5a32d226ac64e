"""Direct sampling of facies from a training image (Mariethoz, Renard and Straubhaar 2010).

The published method copies the first place in the image that matches a cell's neighbours well enough. Here runs of
64 places are compared at once, which the compiler vectorises, and the facies is drawn from all places seen, each
weighted by how few neighbours it gets wrong, the near ones counting most.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import fft

from updip.numerics.jit import kernel

UNKNOWN = -1
MOST_NEIGHBOURS = 50
_SPACING = 0.45
_RUN = 64
_FEWEST_RUNS = 4


class Sampler(NamedTuple):
    """A training image and the way to search it. Make one with `Sampler.of`."""

    image: np.ndarray
    offsets: np.ndarray
    """Where to look for neighbours, in order."""
    costs: np.ndarray
    """What a mismatch costs for the nearest neighbour, the next, and so on. The sum fits in a byte."""
    weights: np.ndarray
    """The weight of a place by its total cost."""
    most_runs: int

    @classmethod
    def of(cls, image: np.ndarray, neighbours: int = 24, scanned_places: int = 6000) -> Self:
        """Prepare an (i, j, k) image of facies 0, 1, ..."""
        if image.ndim != 3 or image.min() < 0 or image.max() > 127:
            raise ValueError("a training image is a three-dimensional array of facies from 0 to 127")
        if not 1 <= neighbours <= MOST_NEIGHBOURS:
            raise ValueError(f"use 1 to {MOST_NEIGHBOURS} neighbours, not {neighbours}")
        # Stored as (k, i, j), so that a run lies within a layer.
        layered = np.array(np.moveaxis(image, 2, 0), np.int8, order="C")
        # With equal costs the commonest pattern wins every near miss, and the rarer facies loses a third of its cells.
        costs = np.maximum(np.round(neighbours / np.maximum(np.arange(1, neighbours + 1), 2)), 1).astype(np.uint8)
        sampler = cls(
            layered, _search_order(image, neighbours), costs, np.ones(0), max(scanned_places // _RUN, _FEWEST_RUNS)
        )
        return sampler.with_strictness(5.0)

    def with_strictness(self, strictness: float) -> Self:
        """Each unit of cost divides a place's weight by exp(`strictness`)."""
        return self._replace(weights=np.exp(-np.minimum(strictness * np.arange(256), 600)))


def _search_order(image: np.ndarray, neighbours: int) -> np.ndarray:
    """Offsets, starting with those at which the image is most alike: they reach far along channels.

    The first ones are spaced ever wider. Otherwise a cell among known cells would see only the adjacent ones.
    """
    reach = np.minimum((np.array(image.shape) - 1) // 4, (14, 14, 5))
    offsets = np.argwhere(np.ones(2 * reach + 1, bool)) - reach
    offsets = offsets[offsets.any(axis=1)]
    power = sum(np.abs(fft.rfftn(image == facies)) ** 2 for facies in range(image.max() + 1))
    agreement = np.rint(fft.irfftn(power, image.shape))[tuple(offsets.T)]
    offsets = offsets[np.argsort(-agreement, kind="stable")]
    length = np.linalg.norm(offsets, axis=1)
    first, clearance = list(np.flatnonzero(length == 1)), np.full(length.size, np.inf)
    for n in range(2 * neighbours):
        if n == len(first):
            clear = np.flatnonzero(clearance >= _SPACING * length)
            if not clear.size:
                break
            first.append(clear[0])
        clearance = np.minimum(clearance, np.linalg.norm(offsets - offsets[first[n]], axis=1))
    return np.concatenate([offsets[first], np.delete(offsets, first, axis=0)])


def simulate_facies(
    sampler: Sampler, known: np.ndarray, rng: np.random.Generator, preference: np.ndarray | None = None
) -> np.ndarray:
    """Fill the cells of `known` that are -1, in random order; all others are kept.

    `preference`, over (i, j, k, facies), multiplies the weights of the facies: soft data, which biases the draw.
    """
    facies_count = int(sampler.image.max()) + 1
    if known.ndim != 3 or known.min() < UNKNOWN or known.max() >= facies_count:
        raise ValueError(f"known cells must be an (i, j, k) array of -1 or the image's facies, 0 to {facies_count - 1}")
    grid = np.array(known, np.int8, order="C")
    if preference is None:
        preference = np.ones((*grid.shape, facies_count))
    elif preference.shape != (*grid.shape, facies_count):
        raise ValueError(f"the preference must have shape {(*grid.shape, facies_count)}, not {preference.shape}")
    path = np.ascontiguousarray(np.argwhere(grid == UNKNOWN))
    fill_cells(sampler, grid, path, np.ascontiguousarray(preference, np.float32), rng)
    return grid


@kernel
def fill_cells(
    sampler: Sampler, grid: np.ndarray, path: np.ndarray, preference: np.ndarray, rng: np.random.Generator
) -> None:
    """Simulate the cells whose indices are the rows of `path`, which is shuffled in place."""
    nk, ni, nj = sampler.image.shape
    image, neighbours = sampler.image.reshape(-1), sampler.costs.size
    lags, values = np.empty(neighbours, np.int64), np.empty(neighbours, np.int8)
    bounds, mismatches, totals = np.empty((2, 3), np.int64), np.empty(_RUN, np.uint8), np.empty(preference.shape[3])
    for step in range(len(path)):
        other = step + int(rng.random() * (len(path) - step))
        for axis in range(3):
            path[step, axis], path[other, axis] = path[other, axis], path[step, axis]
        i, j, k = path[step, 0], path[step, 1], path[step, 2]
        count = _gather(grid, i, j, k, sampler.offsets, ni, nj, lags, values, bounds)
        room_i, room_j = ni - bounds[0, 0] - bounds[1, 0], nj - bounds[0, 1] - bounds[1, 1]
        room_k, length = nk - bounds[0, 2] - bounds[1, 2], min(_RUN, room_j)
        for facies in range(totals.size):
            totals[facies] = 0
        best = 255
        for run in range(sampler.most_runs):
            draw = int(rng.random() * (room_k * room_i))
            start = ((bounds[0, 2] + draw // room_i) * ni + bounds[0, 0] + draw % room_i) * nj + bounds[0, 1]
            start += int(rng.random() * (room_j - length + 1))
            fewest = _count_mismatches(image, start, length, lags, values, sampler.costs, count, mismatches)
            if sampler.weights[fewest] >= 1e-4 * sampler.weights[best]:
                best = min(best, fewest)
                for n in range(length):
                    totals[image[start + n]] += sampler.weights[mismatches[n]]
            if best == 0 and run >= _FEWEST_RUNS - 1:
                break
        grid[i, j, k] = _draw(totals, preference[i, j, k], rng.random())


@kernel
def _gather(
    grid: np.ndarray,
    i: int,
    j: int,
    k: int,
    offsets: np.ndarray,
    ni: int,
    nj: int,
    lags: np.ndarray,
    values: np.ndarray,
    bounds: np.ndarray,
) -> int:
    """List the nearest informed cells as lags in the flattened image, and how far they reach each way."""
    for axis in range(3):
        bounds[0, axis] = bounds[1, axis] = 0
    count = 0
    for n in range(len(offsets)):
        a, b, c = i + offsets[n, 0], j + offsets[n, 1], k + offsets[n, 2]
        if 0 <= a < grid.shape[0] and 0 <= b < grid.shape[1] and 0 <= c < grid.shape[2] and grid[a, b, c] != UNKNOWN:
            lags[count], values[count] = (offsets[n, 2] * ni + offsets[n, 0]) * nj + offsets[n, 1], grid[a, b, c]
            for axis in range(3):
                bounds[0, axis] = max(bounds[0, axis], -offsets[n, axis])
                bounds[1, axis] = max(bounds[1, axis], offsets[n, axis])
            count += 1
            if count == lags.size:
                break
    return count


@kernel
def _count_mismatches(
    image: np.ndarray,
    start: int,
    length: int,
    lags: np.ndarray,
    values: np.ndarray,
    costs: np.ndarray,
    count: int,
    mismatches: np.ndarray,
) -> int:
    # Unsigned indices spare the check for negative ones, and a constant length lets the loop become a few
    # vector instructions.
    for n in range(_RUN):
        mismatches[n] = 0 if n < length else 255
    for neighbour in range(count):
        first, value, cost = np.uint64(start + lags[neighbour]), values[neighbour], costs[neighbour]
        if length == _RUN:
            for n in range(_RUN):
                mismatches[n] += cost * (image[first + np.uint64(n)] != value)
        else:
            for n in range(length):
                mismatches[n] += cost * (image[first + np.uint64(n)] != value)
    fewest = mismatches[0]
    for n in range(_RUN):
        fewest = min(fewest, mismatches[n])
    return int(fewest)


@kernel
def _draw(totals: np.ndarray, preference: np.ndarray, chance: float) -> int:
    whole = 0.0
    for facies in range(totals.size):
        whole += totals[facies] * preference[facies]
    remaining = chance * whole
    for facies in range(totals.size - 1):
        remaining -= totals[facies] * preference[facies]
        if remaining < 0:
            return facies
    return totals.size - 1
