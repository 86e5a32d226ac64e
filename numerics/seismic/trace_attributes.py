"""Attributes of single traces: the complex trace (Taner, Koehler and Sheriff 1979) and the RMS amplitude."""

import numpy as np
import scipy  # Loads `signal` on first use.
from scipy import fft

from updip.numerics.seismic.gaussian import UNCHANGED, separable_filter
from updip.numerics.seismic.live_traces import Traces


def analytic_traces(traces: Traces) -> np.ndarray:
    """Return the scaled traces plus i times their Hilbert transforms. Padding keeps their ends from wrapping round."""
    count = traces.amplitude.shape[2]
    result = np.empty(traces.amplitude.shape, np.complex64)
    for line, out in zip(traces.amplitude, result, strict=True):
        out[:] = scipy.signal.hilbert(line * traces.scale, fft.next_fast_len(2 * count))[:, :count]
        out.real = line * traces.scale
    return result


def instantaneous_frequency(analytic: np.ndarray) -> np.ndarray:
    """Compute the frequency in cycles per sample, from the turns between samples, so that no phase is unwrapped."""
    real, imaginary = analytic.real, analytic.imag
    turns = np.zeros((2, *analytic.shape), np.float32)  # Each sample sums the turn into it and the turn out of it.
    cosine = real[..., 1:] * real[..., :-1] + imaginary[..., 1:] * imaginary[..., :-1]
    sine = imaginary[..., 1:] * real[..., :-1] - real[..., 1:] * imaginary[..., :-1]
    for total, part in zip(turns, (sine, cosine), strict=True):
        total[..., 1:] += part
        total[..., :-1] += part
    return np.arctan2(turns[0], turns[1]) / (2 * np.pi)


def rms_amplitude(traces: Traces, window_samples: int) -> np.ndarray:
    """Compute the RMS amplitude over an odd vertical window, which is cut short at the ends of the trace."""
    # The filter repeats a trace's end values, so those are made zero.
    squares = np.pad(np.square(traces.amplitude * traces.scale), ((0, 0), (0, 0), (1, 1)))
    total = separable_filter(squares, [UNCHANGED, UNCHANGED, np.ones(window_samples)])[:, :, 1:-1]
    reach = window_samples // 2
    levels = np.arange(traces.amplitude.shape[2], dtype=np.float32)
    samples_in_window = np.minimum(levels, reach) + np.minimum(levels[::-1], reach) + 1
    return np.sqrt(total / samples_in_window) / traces.scale
