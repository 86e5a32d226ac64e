"""Direct sampling of a continuous variable from a training image (Mariethoz, Renard and Straubhaar 2010)."""

from typing import Any

import numpy as np

from updip.numerics.checks import ArgumentError, as_floats, require
from updip.numerics.geostats.neighbourhoods import UNKNOWN, Neighbourhood, find_neighbours, flat_lags
from updip.numerics.jit import inner_kernel, kernel

_RUN = 128
_GOOD_ENOUGH = 0.1
"""The mean difference from the neighbours, in standard deviations of the image, at which a scan stops."""
_OUTSIDE = 1e6


def simulate_values(
    image: np.ndarray, known: np.ndarray, rng: np.random.Generator, neighbours: int = 30, scanned_places: int = 8192
) -> np.ndarray:
    """Fill the cells of `known` that are NaN, in random order, each with the value of the best place that it finds."""
    require(not np.isinf(known).any(), "known values must be finite, and NaN where there is none")
    image = as_floats(image)
    if not (np.isfinite(image).all() and np.ptp(image)):
        raise ArgumentError("a continuous training image must vary, and have no gaps")
    scores, mean, spread = (image - image.mean()) / image.std(), image.mean(), image.std()
    around = Neighbourhood.of([scores], known.shape, neighbours)
    padded = np.pad(scores.astype(np.float32), [(0, each) for each in around.reach], constant_values=_OUTSIDE)
    lags = flat_lags(around.offsets, padded.shape)
    margin = int(lags.max(initial=0))
    flat = np.pad(padded.ravel(), (margin, margin + _RUN), constant_values=_OUTSIDE)
    state = around.flattened(np.where(np.isnan(known), UNKNOWN, 0).astype(np.int8))
    values = around.flattened(((known - mean) / spread).astype(np.float32))
    path, starts = rng.permutation(around.cells[np.isnan(known)]), np.flatnonzero(flat != _OUTSIDE)
    runs = max(min(scanned_places, image.size // 2) // _RUN, 1)
    _fill(flat, starts, lags, runs, state, values, path, around.lags, around.earliest, rng)
    return np.where(np.isnan(known), mean + spread * values[around.cells], known)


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
    ranks, distances = np.empty(earliest.size, np.int64), np.empty(_RUN, np.float32)
    weights = (1 / np.arange(2, earliest.size + 2)).astype(np.float32)
    for cell in path:
        count, least = find_neighbours(state, cell, lags, earliest, ranks), np.inf
        enough = _GOOD_ENOUGH * weights[:count].sum()
        for _ in range(runs):
            start = starts[int(rng.random() * starts.size)]
            distances[:] = 0
            for n in range(count):
                _add_differences(
                    image, start + image_lags[ranks[n]], values[cell + lags[ranks[n]]], weights[n], distances
                )
            for n in range(_RUN):
                if distances[n] < least and image[start + n] != _OUTSIDE:
                    least, values[cell] = distances[n], image[start + n]
            if least <= enough:
                break
        state[cell] = 0


@inner_kernel
def _add_differences(image: np.ndarray, first: int, value: float, weight: float, distances: np.ndarray) -> None:
    for n in range(_RUN):
        distances[n] += weight * abs(image[np.uint64(first + n)] - value)
