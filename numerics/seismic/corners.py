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
    """A sigma or a reach for each axis, which is zero across the section."""
    return value * (axis == 0), value * (axis == 1), value


def section_eigenvalues(tensor: np.ndarray) -> np.ndarray:
    """The higher and the lower."""
    mean, spread = (tensor[0] + tensor[1]) / 2, np.hypot((tensor[0] - tensor[1]) / 2, tensor[2])
    return np.array([mean + spread, mean - spread])


def harris_response(tensor: np.ndarray, k: float) -> np.ndarray:
    """Equation 6 over the square of the trace: -k for lines or no signal, and up to 0.25 - k at a corner."""
    unit = tensor / np.maximum(tensor[0] + tensor[1], 1e-36)
    return unit[0] * unit[1] - unit[2] * unit[2] - k


def corner_points(strength: np.ndarray, axis: int) -> np.ndarray:
    """The strength where none of the eight neighbours in the section has more, and 0 elsewhere."""
    window = [1 + 2 * int(each) for each in in_section(1, axis)]
    return strength * (strength >= ndimage.maximum_filter(strength, window, mode="nearest"))


def hessian_eigenvalues(traces: Traces, sigma: float, axis: int | None = None) -> np.ndarray:
    """Of the volume, or of sections along an axis, from the largest in size. Zero near dead traces and faces."""
    if axis is None:
        values = decompose(np.array([gaussian_derivative(traces.amplitude, sigma, *axes) for axes in COMPONENTS]))[0]
    else:
        values = section_eigenvalues(_hessian(traces.amplitude, sigma, axis))
    return np.take_along_axis(values, np.argsort(-np.abs(values), axis=0), 0) * _is_clear(traces, sigma, axis)


def hessian_corners_reach(sigma: float) -> int:
    return 2 * gaussian_radius(sigma / math.sqrt(2)) + gaussian_radius(sigma)


def hessian_corners(traces: Traces, sigma: float, axis: int) -> np.ndarray:
    """The enhanced detector: the smaller of the determinants along the axes and along the diagonals.

    The book thresholds each at a fixed amplitude. Here it is divided by the Hessian's local energy, which gives 0 for
    lines and about 1 at a corner.
    """
    amplitude, is_clear = traces.amplitude * traces.scale, _is_clear(traces, sigma, axis)
    straight, turned = _hessian(amplitude, sigma, axis) * is_clear, _diagonal_hessian(amplitude, sigma, axis)
    smaller = np.minimum(*(np.abs(each[0] * each[1] - each[2] * each[2]) for each in (straight, turned)))
    energy, share = (
        gaussian_smooth(each, in_section(sigma, axis))
        for each in (np.square(straight[0]) + np.square(straight[1]) + 2 * np.square(straight[2]), is_clear)
    )
    return 2 * smaller * share / np.maximum(energy, 1e-36)


def _hessian(amplitude: np.ndarray, sigma: float, axis: int) -> np.ndarray:
    pairs = (axis, axis), (2, 2), (axis, 2)
    return np.array([gaussian_derivative(amplitude, in_section(sigma, axis), *axes) for axes in pairs])


def _diagonal_hessian(amplitude: np.ndarray, sigma: float, axis: int) -> np.ndarray:
    """A step along a diagonal is the root of two samples long."""

    def along(values: np.ndarray, order: int, sense: int) -> np.ndarray:
        weights = np.diag(gaussian_weights(sigma / math.sqrt(2), order) / math.sqrt(2) ** order)[::sense]
        return ndimage.correlate(values, np.expand_dims(weights, 1 - axis), mode="nearest")

    return np.array([along(along(amplitude, order, 1), 2 - order, -1) for order in (2, 0, 1)])


def _is_clear(traces: Traces, sigma: float, axis: int | None) -> np.ndarray:
    reach = gaussian_radius(sigma)
    lateral, levels = interior(traces, (reach * (axis != 1), reach * (axis != 0), reach))
    return lateral & levels
