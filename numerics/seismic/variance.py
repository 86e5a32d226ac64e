"""The variance attribute, which is high at discontinuities (Randen and Sønneland 2005, §5.4)."""

import math

import numpy as np

from updip.numerics.jit import kernel
from updip.numerics.seismic.gaussian import as_volume
from updip.numerics.seismic.interpolation import cubic_at
from updip.numerics.seismic.structure_tensor import STEEPEST_SLOPE, Orientation


def variance_halo(window_samples: int) -> tuple[int, int, int]:
    """How far `local_variance` reaches along each axis, given the orientation."""
    return 1, 1, window_samples // 2 + math.ceil(2 * STEEPEST_SLOPE) + 2


def local_variance(
    amplitude: np.ndarray,
    window_samples: int = 9,
    orientation: Orientation | None = None,
    live: np.ndarray | None = None,
) -> np.ndarray:
    """The variance among 3 x 3 traces over their energy, both summed over an odd vertical window: 0 to 1.

    The book compares horizontal slices, so that dipping layers look broken. With an `orientation` the slices follow
    the layers instead. Dead traces are left out.
    """
    if window_samples < 1 or window_samples % 2 == 0:
        raise ValueError(f"the window must be an odd number of samples, not {window_samples}")
    amplitude = as_volume(amplitude)
    live = np.ones(amplitude.shape[:2], bool) if live is None else np.array(live, bool, order="C")
    slopes = (orientation.inline_slope, orientation.crossline_slope) if orientation else [np.zeros_like(amplitude)] * 2
    result = np.zeros_like(amplitude)
    _variance(amplitude, as_volume(slopes[0]), as_volume(slopes[1]), live, window_samples // 2, result)
    return result


@kernel
def _variance(volume: np.ndarray, p: np.ndarray, q: np.ndarray, live: np.ndarray, reach: int, out: np.ndarray) -> None:
    ni, nj, nz = volume.shape
    total, energy = np.empty(nz), np.empty(nz)
    for i in range(ni):
        for j in range(nj):
            if not live[i, j]:
                continue
            for z in range(nz):
                total[z] = energy[z] = 0
            count = 0
            for a in range(max(i - 1, 0), min(i + 2, ni)):
                for b in range(max(j - 1, 0), min(j + 2, nj)):
                    if live[a, b]:
                        count += 1
                        trace = volume[a, b]
                        for z in range(nz):
                            value = cubic_at(trace, z, (a - i) * p[i, j, z] + (b - j) * q[i, j, z])
                            total[z] += value
                            energy[z] += value * value
            for z in range(nz):
                coherent = whole = 0.0
                for n in range(max(z - reach, 0), min(z + reach + 1, nz)):
                    coherent += total[n] * total[n]
                    whole += energy[n]
                if whole > 0:
                    out[i, j, z] = max(1 - coherent / (count * whole), 0.0)
