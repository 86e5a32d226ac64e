"""Stratigraphic texture attributes (Randen and Sønneland 2005, §3.2 to §3.6). None depends on the amplitude's scale."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.polynomial import chebyshev

from updip.numerics.checks import ArgumentError
from updip.numerics.seismic.gaussian import UNCHANGED, gaussian_smooth, gaussian_weights, separable_filter
from updip.numerics.seismic.layer_orthogonal import along_normals
from updip.numerics.seismic.live_traces import Traces
from updip.numerics.seismic.structure_tensor import Gradient, StructureTensor

GABOR_BANDS = 5
_OCTAVE_WIDTH = 3 * math.sqrt(math.log(2) / 2) / math.pi
"""A Gabor filter's sigma times its frequency, for a band one octave wide."""


def flatness(tensor: StructureTensor, sigma: Sequence[float], live: np.ndarray) -> np.ndarray:
    """Compute the standard deviation of the normal within a window, in degrees: 0 for planar layers at any dip."""
    squared_length_of_mean = sum(np.square(gaussian_smooth(each, sigma, live)) for each in tensor.normal)
    return np.degrees(np.arccos(np.sqrt(np.minimum(squared_length_of_mean, 1))))


def divergence(tensor: StructureTensor, sigma: float, live: np.ndarray) -> np.ndarray:
    """Compute how fast the normal turns along itself, in degrees per sample: 0 for parallel layers, even if folded."""
    derivative = gaussian_weights(sigma, order=1)[None]
    changes = (along_normals(each, tensor.orientation, derivative, live)[0] for each in tensor.normal)
    return np.degrees(np.sqrt(sum(np.square(change) for change in changes)))


def dip_fourier_descriptors(
    gradient: Gradient, tensor: StructureTensor, orders: Sequence[int], sigma: Sequence[float]
) -> Iterator[np.ndarray]:
    """Yield the magnitudes of the Fourier series of the gradients' angles in a window: 1 if all are parallel.

    Randen and Sønneland take the angle from the vertical, which a tilt changes unevenly in 3D. Here it is that from
    the normal.
    """
    length = np.sqrt(sum(each * each for each in gradient.components))
    along = np.abs(sum(a * b for a, b in zip(gradient.components, tensor.normal, strict=True)))
    angle = np.arccos(np.minimum(along / np.maximum(length, 1e-30), 1))
    weight = gradient.trace_weight**2 * gradient.level_weight**2 * (length > 0)
    total = gaussian_smooth(weight, sigma)
    for order in orders:
        real, imaginary = (gaussian_smooth(weight * part(2 * order * angle), sigma) for part in (np.cos, np.sin))
        yield np.where(total > 0, np.hypot(real, imaginary) / np.maximum(total, 1e-30), 1)


def gabor_filters(top_frequency: float) -> np.ndarray:
    """Return a filter for each band, from the lowest, half an octave apart (eq. 6), with unit gain at its centre."""
    frequencies = top_frequency * 2 ** (np.arange(1 - GABOR_BANDS, 1)[:, None] / 2)
    radius = math.ceil(2.5 * _OCTAVE_WIDTH / frequencies.min())
    cycles = frequencies * np.arange(-radius, radius + 1)
    bell = np.exp(-0.5 * (cycles / _OCTAVE_WIDTH) ** 2)
    wave = np.cos(2 * np.pi * cycles)
    # Taking off the wave's mean makes a filter blind to a constant.
    filters = bell * (wave - np.average(wave, axis=1, weights=bell, keepdims=True))
    return filters / (filters * wave).sum(axis=1, keepdims=True)


def gabor_bank(traces: Traces, tensor: StructureTensor, top_frequency: float, sigma: Sequence[float]) -> np.ndarray:
    """Compute the local magnitude of each band along the normals. The squares of the bands sum to one."""
    bands = along_normals(
        traces.amplitude * traces.scale, tensor.orientation, gabor_filters(top_frequency), traces.live
    )
    for band in bands:
        band[:] = gaussian_smooth(np.abs(band), sigma, traces.live)
    bands /= np.maximum(np.sqrt(sum(band * band for band in bands)), 1e-30)
    return bands


def reflection_spectrum(amplitude: np.ndarray, window_samples: int, terms: int) -> Iterator[np.ndarray]:
    """Yield the coefficients of the Chebyshev series that best fits the trace around each sample, in its unit."""
    if terms > window_samples:
        raise ArgumentError(f"{terms} terms cannot be fitted to a window of {window_samples} samples")
    places = np.linspace(-1, 1, window_samples + 2)[1:-1] * (window_samples + 1) / window_samples
    root_weight = (1 - places**2) ** -0.25
    weighted_basis = chebyshev.chebvander(places, terms - 1) * root_weight[:, None]
    for weights in np.linalg.pinv(weighted_basis) * root_weight:
        yield separable_filter(amplitude, [UNCHANGED, UNCHANGED, weights])
