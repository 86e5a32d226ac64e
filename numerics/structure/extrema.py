"""Peaks and troughs of traces, and the waveforms around them (Borgos, Skov and Sønneland 2005, §2 and §3)."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from updip.numerics.jit import kernel
from updip.numerics.seismic.gaussian import as_volume
from updip.numerics.seismic.interpolation import cubic_at


@dataclass(frozen=True)
class Extrema:
    """The extrema of a block of traces, listed trace by trace and top down."""

    index: np.ndarray
    """Shape (n, 3): the nearest sample."""
    position: np.ndarray
    """In samples, with a fraction."""
    amplitude: np.ndarray
    polarity: np.ndarray
    """1 for a peak and -1 for a trough."""


def find_extrema(amplitude: np.ndarray) -> Extrema:
    """Locate each local maximum and minimum at the vertex of a parabola through three samples.

    A clipped, flat crest is placed at its middle.
    """
    amplitude = as_volume(amplitude)
    rise = np.diff(amplitude, axis=2)
    i, j, z = np.nonzero(rise)
    slope = rise[i, j, z].astype(float)
    turn = np.flatnonzero((i[1:] == i[:-1]) & (j[1:] == j[:-1]) & ((slope[1:] > 0) != (slope[:-1] > 0)))
    before, after, flat = slope[turn], slope[turn + 1], z[turn + 1] - z[turn] - 1
    offset = np.where(flat > 0, flat / 2, 0.5 * (before + after) / (before - after))
    overshoot = np.select([flat == 0, flat == 1], [(before + after) * offset / 4, (before - after) / 16])
    crest = amplitude[i[turn], j[turn], z[turn] + 1] + overshoot
    index = np.column_stack([i[turn], j[turn], z[turn] + 1 + flat // 2])
    return Extrema(index, z[turn] + 1 + offset, crest.astype(np.float32), np.sign(before).astype(np.int8))


def dominant_period(extrema: Extrema) -> float:
    """Twice the mean distance in samples between consecutive extrema."""
    same_trace = (np.diff(extrema.index[:, :2], axis=0) == 0).all(axis=1)
    if not same_trace.any():
        raise ValueError("no trace has two extrema")
    return float(2 * np.diff(extrema.position)[same_trace].mean())


def extract_waveforms(amplitude: np.ndarray, extrema: Extrema, reach: int) -> np.ndarray:
    """The trace from `reach` samples above each extremum's exact position to as many below."""
    waveforms = np.empty((len(extrema.position), 2 * reach + 1), np.float32)
    _resample(as_volume(amplitude), extrema.index, extrema.position, waveforms)
    return waveforms


def chebyshev_attributes(waveforms: np.ndarray, count: int) -> np.ndarray:
    """The first `count` coefficients of each waveform's least-squares Chebyshev series."""
    basis = chebyshev.chebvander(np.linspace(-1, 1, waveforms.shape[1]), count - 1)
    return waveforms @ np.linalg.pinv(basis).T


@kernel
def _resample(volume: np.ndarray, index: np.ndarray, position: np.ndarray, waveforms: np.ndarray) -> None:
    reach = waveforms.shape[1] // 2
    for n in range(position.size):
        trace, sample = volume[index[n, 0], index[n, 1]], index[n, 2]
        for lag in range(-reach, reach + 1):
            waveforms[n, lag + reach] = cubic_at(trace, sample + lag, position[n] - sample)
