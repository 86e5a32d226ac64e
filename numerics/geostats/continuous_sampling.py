"""Direct sampling of a continuous variable from a training image (Mariethoz, Renard and Straubhaar 2010)."""

from typing import Any

import numpy as np

from updip.numerics.checks import ArgumentError, as_floats, require
from updip.numerics.geostats.neighbourhoods import UNKNOWN, Neighbourhood, find_neighbours, flat_lags
from updip.numerics.jit import inner_kernel, kernel

_RUN = 128
"""So many consecutive places of the image are compared at once, in a loop that vectorises."""
_GOOD_ENOUGH = 0.1
"""The mean difference from the neighbours, in standard deviations of the image, at which a scan stops."""
_OUTSIDE = 1e6
"""The value around the image. It is so far from any score that a pattern which crosses the edge matches badly."""


def simulate_values(
    image: np.ndarray, known: np.ndarray, rng: np.random.Generator, neighbours: int = 30, scanned_places: int = 8192
) -> np.ndarray:
    """Simulate a continuous variable by direct sampling (Mariethoz, Renard and Straubhaar 2010).

    The unknown cells are visited in random order. Each takes the value of the best matching place that it finds.

    Parameters
    ----------
    image : (i, j, k) array
        The training image, without gaps, on cells of the grid's size.
    known : (i, j, k) array
        The grid, with NaN in the cells to be filled.
    rng : numpy.random.Generator
    neighbours : int
        The known cells that are compared with the image, from 1 to 60.
    scanned_places : int
        About how many places of the image are tried for one cell, at most.

    Returns
    -------
    array
        `known`, with its gaps filled.
    """
    require(not np.isinf(known).any(), "known values must be finite, and NaN where there is none")
    image = as_floats(image)
    if not (np.isfinite(image).all() and np.ptp(image)):
        raise ArgumentError("a continuous training image must vary, and have no gaps")
    mean = image.mean()
    spread = image.std()
    scores = (image - mean) / spread
    around = Neighbourhood.of([scores], known.shape, neighbours)

    padded = np.pad(scores.astype(np.float32), [(0, each) for each in around.reach], constant_values=_OUTSIDE)
    image_lags = flat_lags(around.offsets, padded.shape)
    margin = int(image_lags.max(initial=0))
    flat_image = np.pad(padded.ravel(), (margin, margin + _RUN), constant_values=_OUTSIDE)
    starts = np.flatnonzero(flat_image != _OUTSIDE)
    runs = max(min(scanned_places, image.size // 2) // _RUN, 1)

    is_unknown = np.isnan(known)
    state = around.flattened(np.where(is_unknown, UNKNOWN, 0).astype(np.int8))
    values = around.flattened(((known - mean) / spread).astype(np.float32))
    path = rng.permutation(around.cells[is_unknown])
    _fill(flat_image, starts, image_lags, runs, state, values, path, around.lags, around.earliest, rng)
    return np.where(is_unknown, mean + spread * values[around.cells], known)


@kernel
def _fill(
    image: np.ndarray,
    starts: np.ndarray,
    image_lags: np.ndarray,
    runs: int,
    state: np.ndarray,
    values: np.ndarray,
    path: np.ndarray,
    lags: np.ndarray,
    earliest: np.ndarray,
    rng: Any,
) -> None:
    """Give each cell of the path the value of the best place in some runs of the image. Near neighbours count most."""
    ranks = np.empty(earliest.size, np.int64)
    distances = np.empty(_RUN, np.float32)
    weights = (1 / np.arange(2, earliest.size + 2)).astype(np.float32)
    for cell in path:
        count = find_neighbours(state, cell, lags, earliest, ranks)
        least = np.inf
        enough = _GOOD_ENOUGH * weights[:count].sum()
        for _ in range(runs):
            start = starts[int(rng.random() * starts.size)]
            distances[:] = 0
            for n in range(count):
                neighbour = values[cell + lags[ranks[n]]]
                _add_differences(image, start + image_lags[ranks[n]], neighbour, weights[n], distances)
            for n in range(_RUN):
                if distances[n] < least and image[start + n] != _OUTSIDE:
                    least = distances[n]
                    values[cell] = image[start + n]
            if least <= enough:
                break
        state[cell] = 0


@inner_kernel
def _add_differences(image: np.ndarray, first: int, value: float, weight: float, distances: np.ndarray) -> None:
    for n in range(_RUN):
        distances[n] += weight * abs(image[np.uint64(first + n)] - value)
