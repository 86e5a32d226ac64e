"""Separable Gaussian filters and their derivatives (Randen and Sønneland 2005, §2.1 and §6.1)."""

import math
from collections.abc import Sequence

import numpy as np

from updip.numerics.jit import lane_function, lane_kernel
from updip.numerics.lanes import LANES, load, multiply_add, spread, store

UNCHANGED = np.ones(1, np.float32)
"""The weights that leave an axis alone."""


def as_volume(values: np.ndarray) -> np.ndarray:
    """Give kernels the one type and layout that they are compiled for."""
    if np.ndim(values) != 3 or not np.size(values):
        raise ValueError(f"expected an (inline, crossline, z) array, not one of shape {np.shape(values)}")
    return np.require(values, np.float32, ["C", "W"])


def gaussian_radius(sigma: float) -> int:
    """How many samples a filter reaches to each side."""
    return math.ceil(3 * sigma)


def gaussian_weights(sigma: float, order: int = 0) -> np.ndarray:
    """Weights that give the value, slope or second derivative of a polynomial of that order exactly (eqs. 1 and 2).

    A sigma of zero leaves the data alone.
    """
    if sigma < 0 or (order and sigma < 0.2):
        raise ValueError(f"sigma must be at least {0.2 if order else 0}, but is {sigma}")
    offsets = np.arange(-gaussian_radius(sigma), gaussian_radius(sigma) + 1)
    weights = np.exp(-0.5 * (offsets / sigma) ** 2) if sigma else np.ones(1)
    if order:
        weights *= offsets**order - np.average(offsets**order, weights=weights)
    return (weights * math.factorial(order) / (weights @ offsets**order)).astype(np.float32)


def gaussian_smooth(volume: np.ndarray, sigma: float | Sequence[float], live: np.ndarray | None = None) -> np.ndarray:
    """Smooth with a sigma in samples, or one for each axis. Values at the faces are repeated outwards.

    With a mask of `live` traces, dead ones become zero and do not dim their neighbours.
    """
    weights = [gaussian_weights(each) for each in np.broadcast_to(sigma, 3)]
    if live is None:
        return separable_filter(volume, weights)
    mask = np.asarray(live, bool)[:, :, None]
    result = separable_filter(volume if mask.all() else np.where(mask, volume, 0), weights)
    result *= mask / np.maximum(separable_filter(mask, [*weights[:2], UNCHANGED]), np.float32(1e-6))
    return result


def gaussian_derivative(volume: np.ndarray, sigma: float | Sequence[float], *axes: int) -> np.ndarray:
    """The change per sample along each of the axes in turn, after smoothing."""
    sigmas = np.broadcast_to(sigma, 3)
    return separable_filter(volume, [gaussian_weights(sigmas[axis], axes.count(axis)) for axis in range(3)])


def separable_filter(volume: np.ndarray, weights: Sequence[np.ndarray], out: np.ndarray | None = None) -> np.ndarray:
    """Correlate with an odd number of weights along each axis. `out` must be another float32 volume of that shape."""
    volume = as_volume(volume)
    out, (_, nj, nz) = np.empty_like(volume) if out is None else out, volume.shape
    first, second, third = (np.array(each, np.float32) for each in weights)
    _filter(volume.reshape(-1, nz), first, second, third, np.empty((nj + 1, nz), np.float32), out)
    return out


@lane_kernel
def _filter(
    traces: np.ndarray, first: np.ndarray, second: np.ndarray, third: np.ndarray, plane: np.ndarray, out: np.ndarray
) -> None:
    # All three passes work on one plane, which stays in the processor's cache. Its last row is spare.
    ni, nj, _ = out.shape
    for i in range(ni):
        for j in range(nj):
            _across(traces, i * nj + j, (j, (ni - 1) * nj + j, nj), first, plane[j])
        for j in range(nj):
            _across(plane, j, (0, nj - 1, 1), second, plane[nj])
            along_trace(plane[nj], third, out[i, j])


@lane_function
def _across(traces: np.ndarray, centre: int, line: tuple[int, int, int], weights: np.ndarray, out: np.ndarray) -> None:
    """The weighted sum around one trace of a line of them, given by its first, its last and its step."""
    first, last, step = line
    for z in range(0, out.size, 4 * LANES):
        a = b = c = d = spread(0)
        for n in range(weights.size):
            trace, weight = traces[min(max(centre + (n - weights.size // 2) * step, first), last)], weights[n]
            a, b = multiply_add(load(trace, z), weight, a), multiply_add(load(trace, z + LANES), weight, b)
            c = multiply_add(load(trace, z + 2 * LANES), weight, c)
            d = multiply_add(load(trace, z + 3 * LANES), weight, d)
        for n, total in enumerate((a, b, c, d)):
            store(out, z + n * LANES, total)


@lane_function
def along_trace(trace: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """Correlate one trace with the weights. Four sums at a time keep the processor from waiting on any one."""
    for z in range(0, out.size, 4 * LANES):
        a = b = c = d = spread(0)
        for n in range(weights.size):
            start, weight = z + n - weights.size // 2, weights[n]
            a, b = multiply_add(load(trace, start), weight, a), multiply_add(load(trace, start + LANES), weight, b)
            c = multiply_add(load(trace, start + 2 * LANES), weight, c)
            d = multiply_add(load(trace, start + 3 * LANES), weight, d)
        for n, total in enumerate((a, b, c, d)):
            store(out, z + n * LANES, total)
