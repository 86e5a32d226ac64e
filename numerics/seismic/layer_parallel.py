"""Gaussian smoothing along the reflectors (Randen and Sønneland 2005, §6.2), which may stop at faults."""

import math

import numpy as np

from updip.numerics.jit import lane_function, lane_kernel
from updip.numerics.lanes import LANES, load, multiply_add, spread, store, workspace
from updip.numerics.seismic.gaussian import gaussian_radius, gaussian_smooth, gaussian_weights
from updip.numerics.seismic.interpolation import cubic_lanes, nearest_lanes, shifted, within
from updip.numerics.seismic.live_traces import Traces, live_traces
from updip.numerics.seismic.structure_tensor import STEEPEST_SLOPE, Orientation

# The window in which two neighbouring traces are compared.
_BREAK_SIGMA_TRACES = 1.0
_BREAK_SIGMA_SAMPLES = 4.0
_USUAL_SIGMA_TRACES = 2.0  # The stretch of the flow line that says how much neighbours usually differ.
_WIDE_SIGMA = 2.5  # From this sigma on, the filter takes two passes: see `_passes`.


def layer_parallel_halo(sigma: float, preserve_faults: bool = False) -> tuple[int, int, int]:
    """Return how far `layer_parallel_smooth` reaches along each axis, in traces and samples, given the orientation."""
    passes = _passes(sigma)
    traces = sum(stride * (weights.size - 1) for stride, weights in passes)
    # Along each of two axes a flow line may fall at the steepest slope, and each pass interpolates over two samples.
    samples = 2 * (math.ceil(STEEPEST_SLOPE * traces) + 2 * len(passes))
    if preserve_faults:
        traces += gaussian_radius(_USUAL_SIGMA_TRACES) + 1
        samples += gaussian_radius(_BREAK_SIGMA_SAMPLES) + int(STEEPEST_SLOPE)
    return traces, traces, samples


def layer_parallel_smooth(
    amplitude: np.ndarray,
    orientation: Orientation,
    sigma: float,
    live: np.ndarray | None = None,
    preserve_faults: bool = False,
) -> np.ndarray:
    """Smooth seismic along its reflectors, which removes noise and keeps the vertical resolution.

    This is structure-oriented smoothing after Randen and Sønneland (2005, §6.2). It averages along flow lines of the
    dip field, first across inlines and then across crosslines.

    Parameters
    ----------
    amplitude : (inline, crossline, z) array
        What is not finite counts as zero.
    orientation : Orientation
        The slopes of the layers.
    sigma : float
        The Gaussian's standard deviation, in traces.
    live : (inline, crossline) array of bool, optional
        The traces that hold data. By default those that hold only zeros or NaN are dead.
    preserve_faults : bool
        Whether a flow line fades where it steps between two traces that differ more than those nearby. Otherwise a
        fault is blurred over about two sigmas.

    Returns
    -------
    (inline, crossline, z) float32 array
        In the amplitude's unit, and zero on dead traces.
    """
    traces = live_traces(amplitude, live)
    result = traces.amplitude
    work = workspace(5, result.shape[2])
    for axis, slope in enumerate(orientation.slopes(result.shape)):
        links = link_slopes(slope, axis)
        passing = _passing(traces, links, axis) if preserve_faults else np.empty((0, 0, 0), np.float32)
        for stride, weights in _passes(sigma):
            source = result
            result = np.empty_like(source)
            _smooth(source, links, passing, traces.live, weights, axis, stride, work, result)

    return result


def _passes(sigma: float) -> list[tuple[int, np.ndarray]]:
    """Return each pass's stride in traces, and its weights from the centre outwards.

    A wide Gaussian needs only every other trace once a binomial filter, of unit variance, has removed what would alias.
    """
    if sigma < _WIDE_SIGMA:
        return [(1, gaussian_weights(sigma)[gaussian_radius(sigma) :])]
    binomial = np.array([6, 4, 1], np.float32)
    remaining_sigma = math.sqrt(sigma**2 - 1) / 2  # In strides of two traces.
    wide = gaussian_weights(remaining_sigma)[gaussian_radius(remaining_sigma) :]
    strides = round(3 * sigma - 2) // 2  # Together the passes reach about three sigmas.
    return [(1, binomial), (2, wide[: strides + 1])]


def link_slopes(slope: np.ndarray, axis: int) -> np.ndarray:
    """Return the slope between each trace and the next along the axis, as the mean of theirs."""
    links = np.empty_like(slope)
    _link(slope, axis, links)
    return links


@lane_kernel
def _link(slope: np.ndarray, axis: int, out: np.ndarray) -> None:
    ni, nj, nz = slope.shape
    for i in range(ni):
        for j in range(nj):
            own = slope[i, j]
            other = slope[min(i + 1 - axis, ni - 1), min(j + axis, nj - 1)]
            for z in range(0, nz, LANES):
                store(out[i, j], z, within((load(own, z) + load(other, z)) * 0.5, STEEPEST_SLOPE))


def _passing(traces: Traces, links: np.ndarray, axis: int) -> np.ndarray:
    """Return the share of a flow line's weight that gets from each trace to the next along the axis."""
    step = (1, 0) if axis == 0 else (0, 1)
    # Each of the two traces is shifted by half the slope, so that unbroken layers line up.
    here = shifted(traces.amplitude, -links / 2) * traces.scale
    there = shifted(traces.amplitude, links / 2, *step) * traces.scale
    both_live = traces.live & np.roll(traces.live, -1, axis)
    both_live.swapaxes(0, axis)[-1] = False  # The last trace has no next one.
    across_step = (_BREAK_SIGMA_TRACES * step[1], _BREAK_SIGMA_TRACES * step[0], _BREAK_SIGMA_SAMPLES)
    along_step = (_USUAL_SIGMA_TRACES * step[0], _USUAL_SIGMA_TRACES * step[1], 0)
    energy = gaussian_smooth(here**2 + there**2, across_step, both_live)
    mismatch = gaussian_smooth((here - there) ** 2, across_step, both_live) / np.maximum(energy, 1e-36)
    usual_mismatch = gaussian_smooth(mismatch, along_step, both_live)
    # Half of the weight passes where the mismatch exceeds the usual one by this tolerance.
    tolerance = 0.4 * usual_mismatch + 0.01
    excess = np.square(np.maximum(mismatch - usual_mismatch, 0) / tolerance)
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
    """Make one pass along an axis. An empty `passing` means that no flow line fades."""
    length = volume.shape[axis]
    nz = volume.shape[2]
    # Each holds a value for the flow line through every sample of one trace.
    totals = work[0]  # The weighted sum of the amplitudes that it has met.
    faded_weights = work[1]  # The sum of their weights, where flow lines fade.
    shifts = work[2]  # The samples by which it has fallen.
    passed = work[3]  # The share of it that has not faded.
    slopes = work[4]
    for line in range(volume.shape[1 - axis]):
        for place in range(length):
            own = (line, place) if axis else (place, line)
            weight = weights[0]
            for z in range(0, nz, LANES):
                store(totals, z, load(volume[own], z) * weight)
                store(faded_weights, z, spread(0))
            # From a live trace, follow the flow lines backwards and then forwards.
            for sign in range(-1, 2 if live[own] else -1, 2):
                for z in range(0, nz, LANES):
                    store(shifts, z, spread(0))
                    store(passed, z, spread(1))
                traces_to_face = length - 1 - place if sign > 0 else place
                for step in range(1, min(weights.size, traces_to_face // stride + 1)):
                    n = place + sign * step * stride
                    other = (line, n) if axis else (n, line)
                    # A step crosses two links, which are the same one if the stride is 1.
                    first = n - stride * (sign > 0)
                    last = first + stride - 1
                    link = (line, first) if axis else (first, line)
                    next_link = (line, last) if axis else (last, line)
                    trace = volume[other]
                    share = weights[step] * np.float32(live[other])
                    if passing.size:
                        _fade(passing[link], shifts, passed)
                        if stride > 1:
                            _fade(passing[next_link], shifts, passed)
                    _follow(links[link], links[next_link], np.float32(sign * stride / 2), slopes, shifts)
                    if passing.size:
                        _add_faded(trace, share, shifts, passed, totals, faded_weights)
                    else:
                        weight += share
                        _add(trace, share, shifts, totals)
            for z in range(0, nz, LANES):
                store(out[own], z, load(totals, z) / (load(faded_weights, z) + weight))


@lane_function
def _follow(link: np.ndarray, next_link: np.ndarray, factor: np.float32, slope: np.ndarray, shifts: np.ndarray) -> None:
    """Move each flow line on by the slope at the level that it has reached."""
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
