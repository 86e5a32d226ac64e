"""Gaussian smoothing along the reflectors (Randen and Sønneland 2005, §6.2), which may stop at faults."""

import math

import numpy as np

from updip.numerics.jit import lane_function, lane_kernel
from updip.numerics.lanes import LANES, load, multiply_add, spread, store
from updip.numerics.seismic.gaussian import gaussian_radius, gaussian_smooth, gaussian_weights
from updip.numerics.seismic.interpolation import cubic_lanes, nearest_lanes, shifted
from updip.numerics.seismic.live_traces import Traces, live_traces
from updip.numerics.seismic.structure_tensor import STEEPEST_SLOPE, Orientation

_BREAK_SIGMA_TRACES, _BREAK_SIGMA_SAMPLES, _USUAL_SIGMA_TRACES = 1.0, 4.0, 2.0
_TOTAL, _WEIGHT, _SHIFT, _PASSED = range(4)


def layer_parallel_halo(sigma: float, preserve_faults: bool = False) -> tuple[int, int, int]:
    """How far `layer_parallel_smooth` reaches along each axis, given the orientation."""
    radius = gaussian_radius(sigma)
    lateral = radius + preserve_faults * (gaussian_radius(_USUAL_SIGMA_TRACES) + 1)
    drop = 2 * (math.ceil(STEEPEST_SLOPE * radius) + 2)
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
    result, weights = traces.amplitude, gaussian_weights(sigma)[gaussian_radius(sigma) :]
    work = np.empty((4, -(-result.shape[2] // LANES) * LANES), np.float32)
    for axis, slope in enumerate(orientation.slopes(result.shape)):
        links = link_slopes(slope, axis)
        passing = _passing(traces, links, axis) if preserve_faults else np.empty((0, 0, 0), np.float32)
        source, result = result, np.empty_like(result)
        _smooth(source, links, passing, traces.live, weights, axis, work, result)
    return result


def link_slopes(slope: np.ndarray, axis: int) -> np.ndarray:
    """The slope between each trace and the next along the axis."""
    links = np.empty_like(slope)
    own, out = slope.swapaxes(0, axis), links.swapaxes(0, axis)
    np.add(own[:-1], own[1:], out=out[:-1])
    out[-1] = 2 * own[-1]
    links *= 0.5
    return np.fmin(np.fmax(links, -STEEPEST_SLOPE, out=links), STEEPEST_SLOPE, out=links)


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
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    (ni, nj, nz), di, dj = volume.shape, 1 - axis, axis
    for i in range(ni):
        for j in range(nj):
            for z in range(0, nz, LANES):
                store(work[_TOTAL], z, load(volume[i, j], z) * weights[0])
                store(work[_WEIGHT], z, spread(weights[0]))
            for sign in range(-1, 2 if live[i, j] else -1, 2):
                for z in range(0, nz, LANES):
                    store(work[_SHIFT], z, spread(0))
                    store(work[_PASSED], z, spread(1))
                for step in range(1, weights.size):
                    a, b = i + sign * step * di, j + sign * step * dj
                    if not (0 <= a < ni and 0 <= b < nj):
                        break
                    link = a - (sign > 0) * di, b - (sign > 0) * dj
                    for z in range(0, nz if passing.size else 0, LANES):
                        share = nearest_lanes(passing[link], z, load(work[_SHIFT], z))
                        store(work[_PASSED], z, load(work[_PASSED], z) * share)
                    _step(volume[a, b], links[link], sign, weights[step] * live[a, b], work)
            for z in range(0, nz, LANES):
                store(out[i, j], z, load(work[_TOTAL], z) / load(work[_WEIGHT], z))


@lane_function
def _step(trace: np.ndarray, slope: np.ndarray, sign: int, weight: float, work: np.ndarray) -> None:
    """Carry the flow lines on to a trace, and add it."""
    totals, weights, shifts, passed = work[_TOTAL], work[_WEIGHT], work[_SHIFT], work[_PASSED]
    for z in range(0, shifts.size, LANES):
        shift = load(shifts, z)
        store(shifts, z, multiply_add(nearest_lanes(slope, z, shift), sign, shift))
    for z in range(0, shifts.size, LANES):
        share = load(passed, z) * weight
        store(totals, z, multiply_add(cubic_lanes(trace, z, load(shifts, z)), share, load(totals, z)))
        store(weights, z, load(weights, z) + share)
