"""Separable Gaussian filters and their derivatives (Randen and Sønneland 2005, §2.1 and §6.1)."""

import math
from collections.abc import Sequence

import numpy as np

from updip.numerics.jit import kernel


def as_volume(values: np.ndarray) -> np.ndarray:
    """Give kernels the one type and layout that they are compiled for."""
    if np.ndim(values) != 3:
        raise ValueError(f"expected an (inline, crossline, z) array, not one of shape {np.shape(values)}")
    return np.require(values, np.float32, ["C", "W"])


def gaussian_radius(sigma: float) -> int:
    """How many samples a filter reaches to each side."""
    return math.ceil(3 * sigma)


def gaussian_weights(sigma: float) -> np.ndarray:
    """Weights that sum to one; a sigma of zero leaves the data alone."""
    if sigma < 0:
        raise ValueError(f"sigma must not be negative, but is {sigma}")
    offsets = np.arange(-gaussian_radius(sigma), gaussian_radius(sigma) + 1)
    weights = np.exp(-0.5 * (offsets / sigma) ** 2) if sigma else np.ones(1)
    return (weights / weights.sum()).astype(np.float32)


def gaussian_smooth(volume: np.ndarray, sigma: float | Sequence[float], live: np.ndarray | None = None) -> np.ndarray:
    """Smooth with a sigma in samples, or one for each axis. Values at the faces are repeated outwards.

    With a mask of `live` traces, dead ones stay zero and do not dim their neighbours.
    """
    weights = [gaussian_weights(each) for each in np.broadcast_to(sigma, 3)]
    if live is None:
        return separable_filter(volume, weights)
    mask = live[:, :, None]
    share = separable_filter(mask, [*weights[:2], gaussian_weights(0)])
    return separable_filter(volume * mask, weights) * (mask / np.maximum(share, np.float32(1e-6)))


def gaussian_derivative(volume: np.ndarray, sigma: float, axis: int) -> np.ndarray:
    """The change per sample along an axis, after smoothing along all three (eqs. 1 and 2)."""
    weights = [gaussian_weights(sigma)] * 3
    offsets = np.arange(weights[0].size) - weights[0].size // 2
    weights[axis] = (offsets * weights[0] / (offsets**2 * weights[0]).sum()).astype(np.float32)
    return separable_filter(volume, weights)


def separable_filter(volume: np.ndarray, weights: Sequence[np.ndarray]) -> np.ndarray:
    """Correlate with an odd number of float32 weights along each axis."""
    volume = as_volume(volume)
    result = np.zeros_like(volume)
    _filter(volume, weights[0], weights[1], weights[2], result)
    return result


@kernel
def _filter(volume: np.ndarray, first: np.ndarray, second: np.ndarray, third: np.ndarray, out: np.ndarray) -> None:
    # All three passes work on one plane, which stays in the processor's cache.
    ni, nj, nz = volume.shape
    reach = third.size // 2
    plane = np.empty((nj, nz), np.float32)
    padded = np.empty(nz + 2 * reach, np.float32)
    trace = padded[reach:]
    for i in range(ni):
        for j in range(nj):
            for z in range(nz):
                plane[j, z] = 0
            for n in range(first.size):
                _add_scaled(plane[j], volume[min(max(i + n - first.size // 2, 0), ni - 1), j], first[n], nz)
        for j in range(nj):
            for z in range(nz):
                trace[z] = 0
            for n in range(second.size):
                _add_scaled(trace, plane[min(max(j + n - second.size // 2, 0), nj - 1)], second[n], nz)
            for z in range(reach):
                padded[z], trace[nz + z] = trace[0], trace[nz - 1]
            for n in range(third.size):
                _add_scaled(out[i, j], padded[n:], third[n], nz)


@kernel
def _add_scaled(total: np.ndarray, values: np.ndarray, weight: float, count: int) -> None:
    for z in range(count):
        total[z] += weight * values[z]
