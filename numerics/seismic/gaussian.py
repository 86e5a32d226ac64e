"""Separable Gaussian filters and their derivatives (Randen and Sønneland 2005, §2.1 and §6.1)."""

import math
from collections.abc import Sequence

import numpy as np

from updip.numerics.checks import ArgumentError, check_shapes, require
from updip.numerics.jit import lane_function, lane_kernel
from updip.numerics.lanes import LANES, Lanes, can_pick, load, load_inside, multiply_add, spread, store, workspace

_Four = tuple[Lanes, Lanes, Lanes, Lanes]
UNCHANGED = np.ones(1, np.float32)
"""The weights that leave an axis alone."""


def as_volume(values: np.ndarray) -> np.ndarray:
    """Give kernels the one type and layout that they are compiled for."""
    if np.ndim(values) != 3 or not np.size(values):
        raise ArgumentError(f"expected an (inline, crossline, z) array, not one of shape {np.shape(values)}")
    return np.require(values, np.float32, ["C", "W"])


def gaussian_radius(sigma: float) -> int:
    """How many samples a filter reaches to each side."""
    return math.ceil(3 * sigma)


def gaussian_weights(sigma: float, order: int = 0) -> np.ndarray:
    """Weights that give the value, slope or second derivative of a polynomial of that order exactly (eqs. 1 and 2).

    A sigma of zero leaves the data alone.
    """
    if not 0 <= sigma < np.inf or (order and sigma < 0.2):
        raise ArgumentError(f"sigma must be at least {0.2 if order else 0}, but is {sigma}")
    offsets = np.arange(-gaussian_radius(sigma), gaussian_radius(sigma) + 1)
    weights = np.exp(-0.5 * (offsets / sigma) ** 2) if sigma else np.ones(1)
    if order:
        weights *= offsets**order - np.average(offsets**order, weights=weights)
    return (weights * math.factorial(order) / (weights @ offsets**order)).astype(np.float32)


def gaussian_smooth(volume: np.ndarray, sigma: float | Sequence[float], live: np.ndarray | None = None) -> np.ndarray:
    """Smooth with a sigma in samples, or one for each axis. Values at the faces are repeated outwards.

    With a mask of `live` traces, dead ones become zero and do not dim their neighbours.
    """
    check_shapes(volume=(volume, "inline crossline z"), live=(live, "inline crossline"))
    require(np.shape(sigma) in ((), (3,)), "give one sigma, or one for each of the three axes")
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


def separable_filter(
    volume: np.ndarray, weights: Sequence[np.ndarray], out: np.ndarray | None = None, times: np.ndarray | None = None
) -> np.ndarray:
    """Correlate a volume, or its product with another, with an odd number of weights along each axis.

    `out` must be a contiguous float32 volume of that shape.
    """
    volume, times = as_volume(volume), np.empty((0, 0, 0), np.float32) if times is None else as_volume(times)
    out, (ni, nj, nz) = np.empty_like(volume) if out is None else out, volume.shape
    first, second = (np.pad(np.asarray(each, np.float32), 1) for each in weights[:2])
    margin = -(-(len(weights[2]) // 2) // LANES) * LANES
    section = workspace(max(ni, nj), nz, 4 * LANES)
    spare = workspace(2, section.shape[1] + 2 * margin)
    _filter(volume, times, (first, second, np.array(weights[2], np.float32)), section, spare, out)
    return out


@lane_kernel
def _filter(
    volume: np.ndarray,
    times: np.ndarray,
    weights: tuple[np.ndarray, ...],
    section: np.ndarray,
    spare: np.ndarray,
    out: np.ndarray,
) -> None:
    # Each pass works on a copy of one section, which stays in the processor's cache, and on two padded traces.
    (ni, nj, nz), length = out.shape, section.shape[1]
    margin = (spare.shape[1] - length) // 2
    own, after = spare[0][margin : margin + length], spare[1][margin : margin + length]
    for i in range(ni):
        for j in range(nj):
            if times.size:
                for z in range(0, length, LANES):
                    store(section[j], z, load(volume[i, j], z) * load(times[i, j], z))
            else:
                _copy(volume[i, j], section[j])
        for j in range(0, nj, 2):
            _across(section, j, nj - 1, weights[1], own, after)
            for n in range(min(2, nj - j)):
                for z in range(0, margin, LANES):
                    store(spare[n], z, spread(spare[n, margin]))
                    store(spare[n], margin + length + z, spread(spare[n, margin + nz - 1]))
                along_trace(spare[n], margin, weights[2], out[i, j + n])
    for j in range(nj):
        for i in range(ni):
            _copy(out[i, j], section[i])
        for i in range(0, ni, 2):
            _across(section, i, ni - 1, weights[0], out[i, j], out[i + 1, j] if i + 1 < ni else after)


@lane_function
def _copy(trace: np.ndarray, longer: np.ndarray) -> None:
    for z in range(0, longer.size, 4 * LANES):
        _store_four(longer, z, _load_four(trace, z))


@lane_function
def _across(
    traces: np.ndarray, centre: int, last: int, weights: np.ndarray, out: np.ndarray, after: np.ndarray
) -> None:
    """The weighted sums around one trace and the next. They share what they read, so the weights end in zeros."""
    if not can_pick():
        _across_in_pairs(traces, centre, last, weights, out, after)
        return
    for z in range(0, out.size, 4 * LANES):
        own = other = spread(0), spread(0), spread(0), spread(0)
        for n in range(1, weights.size):
            values = _load_four(traces[min(max(centre + n - weights.size // 2, 0), last)], z)
            own, other = _add_four(values, weights[n], own), _add_four(values, weights[n - 1], other)
        _store_four(out, z, own)
        _store_four(after, z, other)


@lane_function
def _across_in_pairs(
    traces: np.ndarray, centre: int, last: int, weights: np.ndarray, out: np.ndarray, after: np.ndarray
) -> None:
    """The same sums, half as many at a time, since eight overflow the registers of a processor without AVX-512."""
    for z in range(0, out.size, 2 * LANES):
        a = b = c = d = spread(0)
        for n in range(1, weights.size):
            trace = traces[min(max(centre + n - weights.size // 2, 0), last)]
            first, second = load_inside(trace, z), load_inside(trace, z + LANES)
            a, b = multiply_add(first, weights[n], a), multiply_add(second, weights[n], b)
            c, d = multiply_add(first, weights[n - 1], c), multiply_add(second, weights[n - 1], d)
        store(out, z, a)
        store(out, z + LANES, b)
        store(after, z, c)
        store(after, z + LANES, d)


@lane_function
def along_trace(trace: np.ndarray, start: int, weights: np.ndarray, out: np.ndarray) -> None:
    """Correlate one trace with the weights, from a sample on. Four sums at a time keep the processor busy."""
    for z in range(0, out.size, 4 * LANES):
        total = spread(0), spread(0), spread(0), spread(0)
        first = start + z - weights.size // 2
        if 0 <= first <= trace.size - 4 * LANES - weights.size + 1:
            for n in range(weights.size):
                total = _add_four(_load_four_inside(trace, first + n), weights[n], total)
        else:
            for n in range(weights.size):
                total = _add_four(_load_four(trace, first + n), weights[n], total)
        _store_four(out, z, total)


@lane_function
def _load_four(trace: np.ndarray, z: int) -> _Four:
    if 0 <= z <= trace.size - 4 * LANES:
        return _load_four_inside(trace, z)
    return load(trace, z), load(trace, z + LANES), load(trace, z + 2 * LANES), load(trace, z + 3 * LANES)


@lane_function
def _load_four_inside(trace: np.ndarray, z: int) -> _Four:
    a, b = load_inside(trace, z), load_inside(trace, z + LANES)
    return a, b, load_inside(trace, z + 2 * LANES), load_inside(trace, z + 3 * LANES)


@lane_function
def _add_four(values: _Four, weight: float, total: _Four) -> _Four:
    a, b = multiply_add(values[0], weight, total[0]), multiply_add(values[1], weight, total[1])
    return a, b, multiply_add(values[2], weight, total[2]), multiply_add(values[3], weight, total[3])


@lane_function
def _store_four(trace: np.ndarray, z: int, values: _Four) -> None:
    store(trace, z, values[0])
    store(trace, z + LANES, values[1])
    store(trace, z + 2 * LANES, values[2])
    store(trace, z + 3 * LANES, values[3])
