"""Reflector orientation and chaos from the gradient structure tensor (Randen and Sønneland 2005, §2 and §3.1)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from updip.numerics.jit import kernel
from updip.numerics.lattice import Lattice
from updip.numerics.seismic.gaussian import as_volume, gaussian_derivative, gaussian_radius, gaussian_smooth

STEEPEST_SLOPE = 4.0
"""In samples per trace. Steeper reflectors are aliased, and the limit bounds the halo of dip-steered filters."""
_GRADIENT_SIGMA = 0.8
_COMPONENTS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))


@dataclass(frozen=True)
class Orientation:
    """Volumes that describe the local layering."""

    inline_slope: np.ndarray
    """Samples by which a reflector deepens from one inline to the next."""
    crossline_slope: np.ndarray
    chaos: np.ndarray
    """-1 for layers, 0 for isotropic noise or no signal, and 1 where two directions dominate (eq. 5)."""


def orientation_halo(window_sigma: Sequence[float]) -> tuple[int, int, int]:
    """How far `estimate_orientation` reaches along each axis."""
    i, j, z = (gaussian_radius(sigma) + gaussian_radius(_GRADIENT_SIGMA) for sigma in window_sigma)
    return i, j, z


def estimate_orientation(
    amplitude: np.ndarray, window_sigma: Sequence[float] = (3, 3, 4), live: np.ndarray | None = None
) -> Orientation:
    """Average the gradient's outer product over a Gaussian window, and take its principal direction as the normal.

    The book subtracts the mean gradient first; seismic has none to speak of, so that step is left out. Gradients
    that touch a dead trace or the survey's edge are biased, and are ignored.
    """
    amplitude = as_volume(amplitude)
    live = np.ones(amplitude.shape[:2], bool) if live is None else live
    reach = [3 if size < 8 else 5 for size in live.shape]
    trusted = ndimage.binary_erosion(live, np.ones(reach, bool))[:, :, None]
    # Without the scaling, squares of very large or very small amplitudes would leave the range of float32.
    scale = np.float32(2.0 ** -math.frexp(float(np.abs(amplitude).max()))[1])
    gradient = [gaussian_derivative(amplitude, _GRADIENT_SIGMA, axis) * (trusted * scale) for axis in range(3)]
    tensor = np.empty((6, *amplitude.shape), np.float32)
    for n, (a, b) in enumerate(_COMPONENTS):
        tensor[n] = gaussian_smooth(gradient[a] * gradient[b], window_sigma)
    _decompose(tensor.reshape(6, -1))
    return Orientation(*(tensor[:3] * live[:, :, None]))


def dip_and_azimuth(
    orientation: Orientation, lattice: Lattice, metres_per_sample: float
) -> tuple[np.ndarray, np.ndarray]:
    """Dip from the horizontal, and the direction of that dip clockwise from map north, both in degrees."""
    inverse = (np.linalg.inv(lattice.steps) * metres_per_sample).astype(np.float32)
    east, north = (row[0] * orientation.inline_slope + row[1] * orientation.crossline_slope for row in inverse)
    return np.degrees(np.arctan(np.hypot(east, north))), np.degrees(np.arctan2(east, north)) % 360


@kernel
def _decompose(tensor: np.ndarray) -> None:
    """Overwrite the first three components with the two slopes and the chaos."""
    for n in range(tensor.shape[1]):
        trace = np.float64(tensor[0, n]) + tensor[1, n] + tensor[2, n]
        if trace < 1e-30:
            tensor[0, n] = tensor[1, n] = tensor[2, n] = 0
            continue
        ii, jj, zz = tensor[0, n] / trace, tensor[1, n] / trace, tensor[2, n] / trace
        ij, iz, jz = tensor[3, n] / trace, tensor[4, n] / trace, tensor[5, n] / trace
        largest, middle = _two_largest_eigenvalues(ii, jj, zz, ij, iz, jz)
        # With the normal written (-p, -q, 1), the first two rows of (T - largest) n = 0 give the slopes p and q.
        a, b = ii - largest, jj - largest
        determinant = max(a * b - ij * ij, 1e-12)
        tensor[0, n] = min(max((iz * b - ij * jz) / determinant, -STEEPEST_SLOPE), STEEPEST_SLOPE)
        tensor[1, n] = min(max((jz * a - ij * iz) / determinant, -STEEPEST_SLOPE), STEEPEST_SLOPE)
        tensor[2, n] = 2 * middle / (1 - middle) - 1


@kernel
def _two_largest_eigenvalues(ii: float, jj: float, zz: float, ij: float, iz: float, jz: float) -> tuple[float, float]:
    """The trigonometric solution for a symmetric matrix whose trace is one."""
    a, b, c = ii - 1 / 3, jj - 1 / 3, zz - 1 / 3
    spread = math.sqrt((a * a + b * b + c * c + 2 * (ij * ij + iz * iz + jz * jz)) / 6) + 1e-30
    determinant = a * (b * c - jz * jz) - ij * (ij * c - jz * iz) + iz * (ij * jz - b * iz)
    angle = math.acos(min(max(determinant / (2 * spread**3), -1.0), 1.0)) / 3
    return 1 / 3 + 2 * spread * math.cos(angle), 1 / 3 + 2 * spread * math.cos(angle - 2 * math.pi / 3)
