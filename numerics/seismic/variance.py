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
    """How far `local_variance` reaches along each axis, given the orientation."""
    return radius_traces, radius_traces, window_samples // 2 + math.ceil(2 * radius_traces * STEEPEST_SLOPE) + 2


def local_variance(
    amplitude: np.ndarray,
    window_samples: int = 9,
    orientation: Orientation | None = None,
    live: np.ndarray | None = None,
    radius_traces: int = 1,
) -> np.ndarray:
    """The variance among a square of traces over their energy, both summed over an odd vertical window: 0 to 1.

    It is one less the semblance. The book compares horizontal slices, so that dipping layers look broken. With an
    `orientation` the slices follow the layers instead. Dead traces are left out.
    """
    if window_samples < 1 or window_samples % 2 == 0:
        raise ArgumentError(f"the window must be an odd number of samples, not {window_samples}")
    if radius_traces < 1:
        raise ArgumentError(f"the radius must be at least one trace, not {radius_traces}")
    amplitude, live, scale = live_traces(amplitude, live)
    slopes = (np.empty((0, 0, 0), np.float32),) * 2 if orientation is None else orientation.slopes(amplitude.shape)
    result, work = np.empty_like(amplitude), workspace(4, amplitude.shape[2])
    window, near = np.ones(window_samples, np.float32), np.empty(((2 * radius_traces + 1) ** 2, 3), np.int64)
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
    (ni, nj, nz), is_steered = out.shape, slopes[0].size > 0
    spreads, energies, top, bottom = work[0], work[1], work[2], work[3]
    for i in range(ni):
        for j in range(nj):
            count = 0
            for a in range(max(i - radius, 0), min(i + radius + 1, ni)):
                for b in range(max(j - radius, 0), min(j + radius + 1, nj)):
                    near[count, 0], near[count, 1], near[count, 2] = a * nj + b, a - i, b - j
                    count += live[a, b] and live[i, j]
            for z in range(0, nz, LANES):
                total = energy = spread(0)
                if is_steered:
                    p, q = (
                        within(load(slopes[0][i, j], z), STEEPEST_SLOPE),
                        within(load(slopes[1][i, j], z), STEEPEST_SLOPE),
                    )
                    for n in range(count):
                        value = cubic_lanes(traces[near[n, 0]], z, p * near[n, 1] + q * near[n, 2]) * scale
                        total, energy = total + value, multiply_add(value, value, energy)
                else:
                    for n in range(count):
                        value = load(traces[near[n, 0]], z) * scale
                        total, energy = total + value, multiply_add(value, value, energy)
                store(spreads, z, energy - total * total * (1 / max(count, 1)))
                store(energies, z, energy)
            along_trace(spreads[:nz], 0, window, top)
            along_trace(energies[:nz], 0, window, bottom)
            for z in range(0, nz, LANES):
                store(out[i, j], z, at_least(load(top, z) / load(bottom, z), 0))
