"""The variance attribute, which is high at discontinuities (Randen and Sønneland 2005, §5.4), and semblance."""

import math

import numpy as np

from updip.numerics.checks import ArgumentError
from updip.numerics.jit import lane_kernel
from updip.numerics.lanes import LANES, at_least, load, multiply_add, spread, store, workspace
from updip.numerics.seismic.gaussian import along_trace
from updip.numerics.seismic.interpolation import cubic_lanes, within
from updip.numerics.seismic.live_traces import live_traces
from updip.numerics.seismic.structure_tensor import STEEPEST_SLOPE, Orientation


def variance_halo(window_samples: int, radius_traces: int = 1) -> tuple[int, int, int]:
    """Return how far `local_variance` reaches along each axis, in traces and samples, given the orientation."""
    return radius_traces, radius_traces, window_samples // 2 + math.ceil(2 * radius_traces * STEEPEST_SLOPE) + 2


def local_variance(
    amplitude: np.ndarray,
    window_samples: int = 9,
    orientation: Orientation | None = None,
    live: np.ndarray | None = None,
    radius_traces: int = 1,
) -> np.ndarray:
    """Compute the variance attribute, a measure of lost coherence (Randen and Sønneland 2005, §5.4).

    It is the variance among a square of traces over their energy, both summed over a vertical window. That is one
    less the semblance.

    Parameters
    ----------
    amplitude : (inline, crossline, z) array
    window_samples : int
        The length of the vertical window, which must be odd.
    orientation : Orientation, optional
        With it, traces are compared along the layers. Without it they are compared on horizontal slices, as Randen and
        Sønneland do, so that dipping layers look broken.
    live : (inline, crossline) array of bool, optional
        The traces that count. By default those that hold only zeros or NaN are left out.
    radius_traces : int
        How far the square reaches to each side.

    Returns
    -------
    (inline, crossline, z) float32 array
        From 0 where the traces are equal to 1 where they cancel.
    """
    if window_samples < 1 or window_samples % 2 == 0:
        raise ArgumentError(f"the window must be an odd number of samples, not {window_samples}")
    if radius_traces < 1:
        raise ArgumentError(f"the radius must be at least one trace, not {radius_traces}")
    amplitude, live, scale = live_traces(amplitude, live)
    no_slope = np.empty((0, 0, 0), np.float32)  # The kernel is compiled for arrays alone.
    slopes = (no_slope, no_slope) if orientation is None else orientation.slopes(amplitude.shape)
    window = np.ones(window_samples, np.float32)
    near = np.empty(((2 * radius_traces + 1) ** 2, 3), np.int64)
    work = workspace(4, amplitude.shape[2])
    result = np.empty_like(amplitude)
    _variance(amplitude.reshape(live.size, -1), slopes, live, scale, radius_traces, window, near, work, result)
    return result


@lane_kernel
def _variance(
    traces: np.ndarray,
    slopes: tuple[np.ndarray, np.ndarray],
    live: np.ndarray,
    scale: np.float32,
    radius: int,
    window: np.ndarray,
    near: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    ni, nj, nz = out.shape
    is_steered = slopes[0].size > 0
    deviations = work[0]
    energies = work[1]
    window_deviations = work[2]
    window_energies = work[3]
    for i in range(ni):
        for j in range(nj):
            # List the live traces of the square by their number and their two offsets. A dead one's row is reused.
            count = 0
            for a in range(max(i - radius, 0), min(i + radius + 1, ni)):
                for b in range(max(j - radius, 0), min(j + radius + 1, nj)):
                    near[count, 0] = a * nj + b
                    near[count, 1] = a - i
                    near[count, 2] = b - j
                    count += live[a, b] and live[i, j]
            for z in range(0, nz, LANES):
                total = energy = spread(0)
                if is_steered:
                    inline_slope = within(load(slopes[0][i, j], z), STEEPEST_SLOPE)
                    crossline_slope = within(load(slopes[1][i, j], z), STEEPEST_SLOPE)
                    for n in range(count):
                        trace = traces[near[n, 0]]
                        shift = inline_slope * near[n, 1] + crossline_slope * near[n, 2]
                        value = cubic_lanes(trace, z, shift) * scale
                        total = total + value
                        energy = multiply_add(value, value, energy)
                else:
                    for n in range(count):
                        value = load(traces[near[n, 0]], z) * scale
                        total = total + value
                        energy = multiply_add(value, value, energy)
                store(deviations, z, energy - total * total * (1 / max(count, 1)))  # The squares about the mean.
                store(energies, z, energy)
            along_trace(deviations[:nz], 0, window, window_deviations)
            along_trace(energies[:nz], 0, window, window_energies)
            for z in range(0, nz, LANES):
                # Without energy the ratio is NaN, which `at_least` makes zero.
                store(out[i, j], z, at_least(load(window_deviations, z) / load(window_energies, z), 0))
