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
    """Return how many samples a filter with this sigma, in samples, reaches to each side."""
    return math.ceil(3 * sigma)


def gaussian_weights(sigma: float, order: int = 0) -> np.ndarray:
    """Return weights that give the value, slope or second derivative of a polynomial of that order exactly.

    They follow equations 1 and 2. A sigma of zero leaves the data alone.
    """
    least_sigma = 0.2 if order else 0
    if not least_sigma <= sigma < np.inf:
        raise ArgumentError(f"sigma must be at least {least_sigma}, but is {sigma}")
    radius = gaussian_radius(sigma)
    offsets = np.arange(-radius, radius + 1)
    weights = np.exp(-0.5 * (offsets / sigma) ** 2) if sigma else np.ones(1)
    powers = offsets**order
    if order:
        # Taking off the mean makes the derivative of a constant zero, though the Gaussian is cut short.
        weights *= powers - np.average(powers, weights=weights)
    return (weights * math.factorial(order) / (weights @ powers)).astype(np.float32)


def gaussian_smooth(volume: np.ndarray, sigma: float | Sequence[float], live: np.ndarray | None = None) -> np.ndarray:
    """Smooth a volume with a Gaussian along its three axes (Randen and Sønneland 2005, §6.1).

    Parameters
    ----------
    volume : (inline, crossline, z) array
        Its values at the faces are repeated outwards.
    sigma : float, or three floats
        The standard deviation in traces and samples, for all axes or for each. Zero leaves an axis alone.
    live : (inline, crossline) array of bool, optional
        The traces that hold data. The others become zero, and do not dim their neighbours.

    Returns
    -------
    (inline, crossline, z) float32 array
        In the volume's unit.
    """
    check_shapes(volume=(volume, "inline crossline z"), live=(live, "inline crossline"))
    require(np.shape(sigma) in ((), (3,)), "give one sigma, or one for each of the three axes")
    weights = [gaussian_weights(each) for each in np.broadcast_to(sigma, 3)]
    if live is None:
        return separable_filter(volume, weights)
    mask = np.asarray(live, bool)[:, :, None]
    if not mask.all():
        volume = np.where(mask, volume, 0)
    result = separable_filter(volume, weights)
    live_share = separable_filter(mask, [*weights[:2], UNCHANGED])
    result *= mask / np.maximum(live_share, np.float32(1e-6))
    return result


def gaussian_derivative(volume: np.ndarray, sigma: float | Sequence[float], *axes: int) -> np.ndarray:
    """Smooth a volume, and differentiate it per sample along each of the axes in turn."""
    sigmas = np.broadcast_to(sigma, 3)
    return separable_filter(volume, [gaussian_weights(sigmas[axis], axes.count(axis)) for axis in range(3)])


def separable_filter(
    volume: np.ndarray, weights: Sequence[np.ndarray], out: np.ndarray | None = None, times: np.ndarray | None = None
) -> np.ndarray:
    """Correlate a volume, or its product with the volume `times`, with an odd number of weights along each axis.

    `out` must be a contiguous float32 volume of that shape.
    """
    volume = as_volume(volume)
    times = np.empty((0, 0, 0), np.float32) if times is None else as_volume(times)
    if out is None:
        out = np.empty_like(volume)
    ni, nj, nz = volume.shape
    # `_across` needs a zero at each end of the lateral weights.
    inline_weights = np.pad(np.asarray(weights[0], np.float32), 1)
    crossline_weights = np.pad(np.asarray(weights[1], np.float32), 1)
    vertical_weights = np.array(weights[2], np.float32)
    vertical_radius = vertical_weights.size // 2
    margin = math.ceil(vertical_radius / LANES) * LANES
    section = workspace(max(ni, nj), nz, 4 * LANES)
    padded_traces = workspace(2, section.shape[1] + 2 * margin)
    _filter(volume, times, (inline_weights, crossline_weights, vertical_weights), section, padded_traces, out)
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
    ni, nj, nz = out.shape
    length = section.shape[1]
    margin = (spare.shape[1] - length) // 2
    own = spare[0][margin : margin + length]
    after = spare[1][margin : margin + length]
    # First each inline is filtered across its crosslines, two traces at a time, and then down those traces.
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
    # Then each crossline is filtered across its inlines.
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
    """Form the weighted sums around one trace and the next. They share their reads, so the weights end in zeros."""
    if not can_pick():
        _across_in_pairs(traces, centre, last, weights, out, after)
        return
    for z in range(0, out.size, 4 * LANES):
        own = other = spread(0), spread(0), spread(0), spread(0)
        for n in range(1, weights.size):
            values = _load_four(traces[min(max(centre + n - weights.size // 2, 0), last)], z)
            own = _add_four(values, weights[n], own)
            other = _add_four(values, weights[n - 1], other)
        _store_four(out, z, own)
        _store_four(after, z, other)


@lane_function
def _across_in_pairs(
    traces: np.ndarray, centre: int, last: int, weights: np.ndarray, out: np.ndarray, after: np.ndarray
) -> None:
    """Form the same sums half as many at a time, since eight overflow the registers without AVX-512."""
    for z in range(0, out.size, 2 * LANES):
        own_upper = own_lower = next_upper = next_lower = spread(0)
        for n in range(1, weights.size):
            trace = traces[min(max(centre + n - weights.size // 2, 0), last)]
            upper = load_inside(trace, z)
            lower = load_inside(trace, z + LANES)
            own_upper = multiply_add(upper, weights[n], own_upper)
            own_lower = multiply_add(lower, weights[n], own_lower)
            next_upper = multiply_add(upper, weights[n - 1], next_upper)
            next_lower = multiply_add(lower, weights[n - 1], next_lower)
        store(out, z, own_upper)
        store(out, z + LANES, own_lower)
        store(after, z, next_upper)
        store(after, z + LANES, next_lower)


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
    return (
        load_inside(trace, z),
        load_inside(trace, z + LANES),
        load_inside(trace, z + 2 * LANES),
        load_inside(trace, z + 3 * LANES),
    )


@lane_function
def _add_four(values: _Four, weight: float, total: _Four) -> _Four:
    return (
        multiply_add(values[0], weight, total[0]),
        multiply_add(values[1], weight, total[1]),
        multiply_add(values[2], weight, total[2]),
        multiply_add(values[3], weight, total[3]),
    )


@lane_function
def _store_four(trace: np.ndarray, z: int, values: _Four) -> None:
    store(trace, z, values[0])
    store(trace, z + LANES, values[1])
    store(trace, z + 2 * LANES, values[2])
    store(trace, z + 3 * LANES, values[3])
