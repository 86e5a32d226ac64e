"""Second-order tensors, and the corner detectors of sections (Faraklioti and Petrou 2005, §3, §4.2, §5.2 and §5.3).

A section holds `z` and one lateral `axis`. Its tensors are three volumes: lateral, vertical and mixed.
"""

import math

import numpy as np
from scipy import ndimage

from updip.numerics.seismic.eigen import COMPONENTS, decompose
from updip.numerics.seismic.gaussian import gaussian_derivative, gaussian_radius, gaussian_smooth, gaussian_weights
from updip.numerics.seismic.live_traces import Traces, interior

SECTION_COMPONENTS = ((0, 0), (1, 1), (0, 1))


def in_section(value: float, axis: int) -> tuple[float, float, float]:
    """Spread a sigma or a reach over the three axes, with zero for the axis across the section."""
    return (value, 0, value) if axis == 0 else (0, value, value)


def section_eigenvalues(tensor: np.ndarray) -> np.ndarray:
    """Return the higher and the lower eigenvalue of a section's tensors, along the first axis."""
    lateral, vertical, mixed = tensor
    mean = (lateral + vertical) / 2
    spread = np.hypot((lateral - vertical) / 2, mixed)
    return np.array([mean + spread, mean - spread])


def harris_response(tensor: np.ndarray, k: float) -> np.ndarray:
    """Return equation 6 over the square of the trace: -k for lines or no signal, and up to 0.25 - k at a corner."""
    unit = tensor / np.maximum(tensor[0] + tensor[1], 1e-36)
    return unit[0] * unit[1] - unit[2] * unit[2] - k


def corner_points(strength: np.ndarray, axis: int) -> np.ndarray:
    """Keep the strength where none of the eight neighbours in the section has more, and give 0 elsewhere."""
    window = [1 + 2 * int(each) for each in in_section(1, axis)]
    return strength * (strength >= ndimage.maximum_filter(strength, window, mode="nearest"))


def hessian_eigenvalues(traces: Traces, sigma: float, axis: int | None = None) -> np.ndarray:
    """Return the Hessian's eigenvalues, of the volume or of sections along an axis, from the largest in size.

    They are zero near dead traces and faces.
    """
    if axis is None:
        hessian = np.array([gaussian_derivative(traces.amplitude, sigma, *axes) for axes in COMPONENTS])
        values = decompose(hessian)[0]
        del hessian  # It is six volumes.
    else:
        values = section_eigenvalues(_hessian(traces.amplitude, sigma, axis))
    by_size = np.argsort(-np.abs(values), axis=0)
    return np.take_along_axis(values, by_size, axis=0) * _is_clear(traces, sigma, axis)


def hessian_corners_reach(sigma: float) -> int:
    """Return how many traces and samples `hessian_corners` reaches within a section."""
    return 2 * gaussian_radius(sigma / math.sqrt(2)) + gaussian_radius(sigma)


def hessian_corners(traces: Traces, sigma: float, axis: int) -> np.ndarray:
    """Apply the enhanced detector: the smaller of the Hessian's determinants along the axes and along the diagonals.

    Faraklioti and Petrou threshold each at a fixed amplitude. Here it is divided by the Hessian's local energy, which
    gives 0 for lines and about 1 at a corner.
    """
    amplitude = traces.amplitude * traces.scale
    is_clear = _is_clear(traces, sigma, axis)
    straight = _hessian(amplitude, sigma, axis) * is_clear
    diagonal = _diagonal_hessian(amplitude, sigma, axis)
    smaller = np.minimum(np.abs(_determinant(straight)), np.abs(_determinant(diagonal)))
    window = in_section(sigma, axis)
    energy = gaussian_smooth(np.square(straight[0]) + np.square(straight[1]) + 2 * np.square(straight[2]), window)
    clear_share = gaussian_smooth(is_clear, window)
    return 2 * smaller * clear_share / np.maximum(energy, 1e-36)


def _determinant(tensor: np.ndarray) -> np.ndarray:
    return tensor[0] * tensor[1] - tensor[2] * tensor[2]


def _hessian(amplitude: np.ndarray, sigma: float, axis: int) -> np.ndarray:
    pairs = (axis, axis), (2, 2), (axis, 2)
    return np.array([gaussian_derivative(amplitude, in_section(sigma, axis), *axes) for axes in pairs])


def _diagonal_hessian(amplitude: np.ndarray, sigma: float, axis: int) -> np.ndarray:
    """Return the Hessian along a section's diagonals, on which a step is the root of two samples long."""

    def along(values: np.ndarray, order: int, sense: int) -> np.ndarray:
        weights = np.diag(gaussian_weights(sigma / math.sqrt(2), order) / math.sqrt(2) ** order)[::sense]
        return ndimage.correlate(values, np.expand_dims(weights, 1 - axis), mode="nearest")

    return np.array([along(along(amplitude, order, 1), 2 - order, -1) for order in (2, 0, 1)])


def _is_clear(traces: Traces, sigma: float, axis: int | None) -> np.ndarray:
    reach = gaussian_radius(sigma)
    inline_reach = 0 if axis == 1 else reach
    crossline_reach = 0 if axis == 0 else reach
    lateral, levels = interior(traces, (inline_reach, crossline_reach, reach))
    return lateral & levels
