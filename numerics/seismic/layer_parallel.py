"""Gaussian smoothing along the reflectors (Randen and Sønneland 2005, §6.2)."""

import math

import numpy as np

from updip.numerics.jit import kernel
from updip.numerics.seismic.gaussian import as_volume, gaussian_radius, gaussian_weights
from updip.numerics.seismic.interpolation import cubic_at
from updip.numerics.seismic.structure_tensor import STEEPEST_SLOPE, Orientation


def layer_parallel_halo(sigma: float) -> tuple[int, int, int]:
    """How far `layer_parallel_smooth` reaches along each axis, given the orientation."""
    radius = gaussian_radius(sigma)
    return radius, radius, 2 * (math.ceil(STEEPEST_SLOPE * radius) + 2)


def layer_parallel_smooth(
    amplitude: np.ndarray, orientation: Orientation, sigma: float, live: np.ndarray | None = None
) -> np.ndarray:
    """Average along flow lines of the dip field, first across inlines and then across crosslines.

    `sigma` is in traces. Vertical resolution is kept, but a fault is blurred over about two sigmas.
    """
    result = as_volume(amplitude)
    live = np.ones(result.shape[:2], bool) if live is None else np.array(live, bool, order="C")
    weights = gaussian_weights(sigma)[gaussian_radius(sigma) :]
    for (di, dj), slope in (((1, 0), orientation.inline_slope), ((0, 1), orientation.crossline_slope)):
        source, result = result, np.zeros_like(result)
        _smooth(source, as_volume(slope), live, weights, di, dj, result)
    return result


@kernel
def _smooth(
    volume: np.ndarray, slope: np.ndarray, live: np.ndarray, weights: np.ndarray, di: int, dj: int, out: np.ndarray
) -> None:
    ni, nj, nz = volume.shape
    shift = np.empty(nz)
    for i in range(ni):
        for j in range(nj):
            if not live[i, j]:
                continue
            total, weight = out[i, j], weights[0]
            for z in range(nz):
                total[z] = weight * volume[i, j, z]
            for sign in range(-1, 2, 2):
                for z in range(nz):
                    shift[z] = 0
                for step in range(1, weights.size):
                    a, b = i + sign * step * di, j + sign * step * dj
                    if not (0 <= a < ni and 0 <= b < nj and live[a, b]):
                        break
                    behind, ahead, trace = slope[a - sign * di, b - sign * dj], slope[a, b], volume[a, b]
                    for z in range(nz):
                        n = min(max(z + math.floor(shift[z] + 0.5), 0), nz - 1)
                        shift[z] += sign * 0.5 * (behind[n] + ahead[n])
                        total[z] += weights[step] * cubic_at(trace, z, shift[z])
                    weight += weights[step]
            for z in range(nz):
                total[z] /= weight
