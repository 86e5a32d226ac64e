"""Gaussian smoothing along the reflectors (Randen and Sønneland 2005, §6.2), which may stop at faults."""

import math

import numpy as np

from updip.numerics.jit import lane_function, lane_kernel
from updip.numerics.lanes import LANES, load, multiply_add, spread, store, workspace
from updip.numerics.seismic.gaussian import gaussian_radius, gaussian_smooth, gaussian_weights
from updip.numerics.seismic.interpolation import cubic_lanes, nearest_lanes, shifted, within
from updip.numerics.seismic.live_traces import Traces, live_traces
from updip.numerics.seismic.structure_tensor import STEEPEST_SLOPE, Orientation

_BREAK_SIGMA_TRACES, _BREAK_SIGMA_SAMPLES, _USUAL_SIGMA_TRACES = 1.0, 4.0, 2.0
_WIDE_SIGMA = 2.5


def layer_parallel_halo(sigma: float, preserve_faults: bool = False) -> tuple[int, int, int]:
    """How far `layer_parallel_smooth` reaches along each axis, given the orientation."""
    radius = sum(stride * (weights.size - 1) for stride, weights in _passes(sigma))
    lateral = radius + preserve_faults * (gaussian_radius(_USUAL_SIGMA_TRACES) + 1)
    drop = 2 * (math.ceil(STEEPEST_SLOPE * radius) + 2 * len(_passes(sigma)))
    return lateral, lateral, drop + preserve_faults * (gaussian_radius(_BREAK_SIGMA_SAMPLES) + int(STEEPEST_SLOPE))


def layer_parallel_smooth(
    amplitude: np.ndarray,
    orientation: Orientation,
    sigma: float,
    live: np.ndarray | None = None,
    preserve_faults: bool = False,
) -> np.ndarray:
    """Average along flow lines of the dip field, first across inlines and then across crosslines.

    `sigma` is in traces. Vertical resolution is kept. A fault is blurred over about two sigmas, unless it is preserved:
    then a flow line fades where it steps between two traces that differ more than those nearby.
    """
    traces = live_traces(amplitude, live)
    result = traces.amplitude
    work = workspace(5, result.shape[2])
    for axis, slope in enumerate(orientation.slopes(result.shape)):
        links = link_slopes(slope, axis)
        passing = _passing(traces, links, axis) if preserve_faults else np.empty((0, 0, 0), np.float32)
        for stride, weights in _passes(sigma):
            source, result = result, np.empty_like(result)
            _smooth(source, links, passing, traces.live, weights, axis, stride, work, result)

    return result


def _passes(sigma: float) -> list[tuple[int, np.ndarray]]:
    """The stride in traces of each, and its weights from the centre outwards.

    A wide Gaussian needs only every other trace once a binomial filter, of unit variance, has removed what would alias.
    """
    if sigma < _WIDE_SIGMA:
        return [(1, gaussian_weights(sigma)[gaussian_radius(sigma) :])]
    rest = math.sqrt(sigma**2 - 1) / 2
    wide = gaussian_weights(rest)[gaussian_radius(rest) :]
    return [(1, np.array([6, 4, 1], np.float32)), (2, wide[: round(3 * sigma - 2) // 2 + 1])]


def link_slopes(slope: np.ndarray, axis: int) -> np.ndarray:
    """The slope between each trace and the next along the axis."""
    links = np.empty_like(slope)
    _link(slope, axis, links)
    return links


@lane_kernel
def _link(slope: np.ndarray, axis: int, out: np.ndarray) -> None:
    ni, nj, nz = slope.shape
    for i in range(ni):
        for j in range(nj):
            own, other = slope[i, j], slope[min(i + 1 - axis, ni - 1), min(j + axis, nj - 1)]
            for z in range(0, nz, LANES):
                store(out[i, j], z, within((load(own, z) + load(other, z)) * 0.5, STEEPEST_SLOPE))


def _passing(traces: Traces, links: np.ndarray, axis: int) -> np.ndarray:
    """The share of a flow line's weight that gets from each trace to the next."""
    step = (1, 0) if axis == 0 else (0, 1)
    here, there = shifted(traces.amplitude, -links / 2), shifted(traces.amplitude, links / 2, *step)
    here, there = here * traces.scale, there * traces.scale
    both = traces.live & np.roll(traces.live, -1, axis)
    both.swapaxes(0, axis)[-1] = False
    window = (*(_BREAK_SIGMA_TRACES * each for each in step[::-1]), _BREAK_SIGMA_SAMPLES)
    energy = gaussian_smooth(here**2 + there**2, window, both)
    unlike = gaussian_smooth((here - there) ** 2, window, both) / np.maximum(energy, 1e-36)
    usual = gaussian_smooth(unlike, (*(_USUAL_SIGMA_TRACES * each for each in step), 0), both)
    excess = np.square(np.maximum(unlike - usual, 0) / (0.4 * usual + 0.01))
    return 1 / (1 + excess * excess)


@lane_kernel
def _smooth(
    volume: np.ndarray,
    links: np.ndarray,
    passing: np.ndarray,
    live: np.ndarray,
    weights: np.ndarray,
    axis: int,
    stride: int,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    length, nz = volume.shape[axis], volume.shape[2]
    totals, summed, shifts, passed, slopes = work[0], work[1], work[2], work[3], work[4]
    for line in range(volume.shape[1 - axis]):
        for place in range(length):
            own, weight = (line, place) if axis else (place, line), weights[0]
            for z in range(0, nz, LANES):
                store(totals, z, load(volume[own], z) * weight)
                store(summed, z, spread(0))
            for sign in range(-1, 2 if live[own] else -1, 2):
                for z in range(0, nz, LANES):
                    store(shifts, z, spread(0))
                    store(passed, z, spread(1))
                for step in range(1, min(weights.size, (length - 1 - place if sign > 0 else place) // stride + 1)):
                    n = place + sign * step * stride
                    other, first = (line, n) if axis else (n, line), n - stride * (sign > 0)
                    last = first + stride - 1
                    link, next_link = ((line, first), (line, last)) if axis else ((first, line), (last, line))
                    trace, share = volume[other], weights[step] * np.float32(live[other])
                    if passing.size:
                        _fade(passing[link], shifts, passed)
                        if stride > 1:
                            _fade(passing[next_link], shifts, passed)
                    _follow(links[link], links[next_link], np.float32(sign * stride / 2), slopes, shifts)
                    if passing.size:
                        _add_faded(trace, share, shifts, passed, totals, summed)
                    else:
                        weight += share
                        _add(trace, share, shifts, totals)
            for z in range(0, nz, LANES):
                store(out[own], z, load(totals, z) / (load(summed, z) + weight))


@lane_function
def _follow(link: np.ndarray, next_link: np.ndarray, factor: np.float32, slope: np.ndarray, shifts: np.ndarray) -> None:
    for z in range(0, shifts.size, LANES):
        store(slope, z, (load(link, z) + load(next_link, z)) * factor)
    for z in range(0, shifts.size, LANES):
        shift = load(shifts, z)
        store(shifts, z, shift + nearest_lanes(slope, z, shift))


@lane_function
def _add(trace: np.ndarray, weight: float, shifts: np.ndarray, totals: np.ndarray) -> None:
    for z in range(0, shifts.size, LANES):
        store(totals, z, multiply_add(cubic_lanes(trace, z, load(shifts, z)), weight, load(totals, z)))


@lane_function
def _fade(passing: np.ndarray, shifts: np.ndarray, passed: np.ndarray) -> None:
    for z in range(0, shifts.size, LANES):
        store(passed, z, load(passed, z) * nearest_lanes(passing, z, load(shifts, z)))


@lane_function
def _add_faded(
    trace: np.ndarray, weight: float, shifts: np.ndarray, passed: np.ndarray, totals: np.ndarray, summed: np.ndarray
) -> None:
    for z in range(0, shifts.size, LANES):
        share = load(passed, z) * weight
        store(totals, z, multiply_add(cubic_lanes(trace, z, load(shifts, z)), share, load(totals, z)))
        store(summed, z, load(summed, z) + share)
