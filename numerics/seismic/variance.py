"""The variance attribute, which is high at discontinuities (Randen and Sønneland 2005, §5.4), and semblance."""

import math

import numpy as np

from updip.numerics.jit import lane_kernel
from updip.numerics.lanes import LANES, at_least, load, multiply_add, spread, store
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
        raise ValueError(f"the window must be an odd number of samples, not {window_samples}")
    amplitude, live, scale = live_traces(amplitude, live)
    slopes = (np.empty((0, 0, 0), np.float32),) * 2 if orientation is None else orientation.slopes(amplitude.shape)
    result, work = np.empty_like(amplitude), np.empty((4, amplitude.shape[2]), np.float32)
    _variance(amplitude, slopes, live, scale, radius_traces, np.ones(window_samples, np.float32), work, result)
    return result


@lane_kernel
def _variance(
    volume: np.ndarray,
    slopes: tuple[np.ndarray, np.ndarray],
    live: np.ndarray,
    scale: float,
    radius: int,
    window: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    ni, nj, nz = volume.shape
    for i in range(ni):
        for j in range(nj):
            count = 0
            for z in range(0, nz, LANES):
                store(work[0], z, spread(0))
                store(work[1], z, spread(0))
            for a in range(max(i - radius, 0), min(i + radius + 1, ni)):
                for b in range(max(j - radius, 0), min(j + radius + 1, nj)):
                    if not (live[a, b] and live[i, j]):
                        continue
                    count, trace, is_steered = count + 1, volume[a, b], slopes[0].size > 0 and (a != i or b != j)
                    for z in range(0, nz, LANES):
                        if is_steered:
                            shift = load(slopes[0][i, j], z) * (a - i) + load(slopes[1][i, j], z) * (b - j)
                            value = cubic_lanes(trace, z, within(shift, 2 * radius * STEEPEST_SLOPE)) * scale
                        else:
                            value = load(trace, z) * scale
                        store(work[0], z, load(work[0], z) + value)
                        store(work[1], z, multiply_add(value, value, load(work[1], z)))
            for z in range(0, nz, LANES):
                total = load(work[0], z)
                store(work[0], z, load(work[1], z) - total * total * (1 / max(count, 1)))
            along_trace(work[0], window, work[2])
            along_trace(work[1], window, work[3])
            for z in range(0, nz, LANES):
                store(out[i, j], z, at_least(load(work[2], z) / load(work[3], z), 0))
