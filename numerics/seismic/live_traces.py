"""Which traces hold data, and which samples lie far enough from those that do not."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from updip.numerics.checks import ArgumentError
from updip.numerics.jit import kernel
from updip.numerics.seismic.gaussian import UNCHANGED, as_volume, separable_filter


class Traces(NamedTuple):
    """The traces of a volume, cleaned for the kernels."""

    amplitude: np.ndarray
    """Finite, and zero on dead traces."""
    live: np.ndarray
    scale: np.float32
    """A power of two that brings the amplitudes near one, so that their squares stay within float32."""


def is_live(amplitude: np.ndarray) -> np.ndarray:
    """Return a mask over (inline, crossline) of the traces that are not all zero."""
    return np.asarray(amplitude.any(axis=2))


def live_traces(amplitude: np.ndarray, live: np.ndarray | None = None) -> Traces:
    """Set what is not finite to zero. Without a mask, the traces that are then all zero are the dead ones."""
    amplitude = as_volume(amplitude)
    peak = np.empty(amplitude.shape[:2], np.float32)
    _peaks(amplitude.reshape(peak.size, -1).view(np.int32), peak.reshape(-1).view(np.int32))
    if not np.isfinite(peak).all():
        return live_traces(np.where(np.isfinite(amplitude), amplitude, 0), live)
    live = peak > 0 if live is None else np.array(live, bool, order="C")
    if live.shape != peak.shape:
        raise ArgumentError(f"the mask of live traces has shape {live.shape}, and the traces {peak.shape}")
    if peak[~live].any():
        amplitude = amplitude * live[:, :, None]
    _, exponent = math.frexp((peak * live).max())
    exponent = max(exponent, -120)  # The scale itself must fit a float32.
    return Traces(amplitude, live, np.float32(2.0**-exponent))


@kernel
def _peaks(traces: np.ndarray, out: np.ndarray) -> None:
    """Find each trace's largest magnitude by its bits, which sort as the numbers do, with infinity and NaN last."""
    for n in range(len(traces)):
        peak = np.int32(0)
        for z in range(traces.shape[1]):
            peak = max(peak, np.int32(traces[n, z] & 0x7FFFFFFF))
        out[n] = peak


def bridged(traces: Traces) -> np.ndarray:
    """Return the amplitudes, with each dead trace replaced by the mean of the live ones around it."""
    if traces.live.all():
        return traces.amplitude
    box = (np.ones(3, np.float32), np.ones(3, np.float32), UNCHANGED)
    live = traces.live[:, :, None]
    live_neighbours = separable_filter(live, box)
    mean = separable_filter(traces.amplitude, box) / np.maximum(live_neighbours, 1)
    return np.where(live, traces.amplitude, mean)


def interior(traces: Traces, reach: tuple[int, int, int]) -> tuple[np.ndarray, np.ndarray]:
    """Mask the traces, and the levels, whose filters meet no dead trace and no face. A 2D line has no sides."""
    ni, nj, nz = traces.amplitude.shape
    inline_window = 1 + 2 * reach[0] if ni > 1 else 1
    crossline_window = 1 + 2 * reach[1] if nj > 1 else 1
    lateral = ndimage.minimum_filter(traces.live, (inline_window, crossline_window), mode="constant")
    levels = np.arange(nz)
    return lateral[:, :, None], (levels >= reach[2]) & (levels < nz - reach[2])
