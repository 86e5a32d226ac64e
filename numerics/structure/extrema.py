"""Peaks and troughs of traces, and the waveforms around them (Borgos, Skov and Sønneland 2005, §2 and §3)."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from updip.numerics.checks import ArgumentError
from updip.numerics.jit import kernel
from updip.numerics.seismic.gaussian import as_volume
from updip.numerics.seismic.interpolation import cubic_at
from updip.numerics.seismic.live_traces import live_traces

_TRAINING_TRACES = 300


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

    def where(self, kept: np.ndarray) -> "Extrema":
        return Extrema(self.index[kept], self.position[kept], self.amplitude[kept], self.polarity[kept])

    def sparse_cube(self, values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        """A value for each extremum at its nearest sample, and 0 elsewhere."""
        cube = np.zeros(shape, values.dtype)
        cube[tuple(self.index.T)] = values
        return cube


def find_extrema(amplitude: np.ndarray) -> Extrema:
    """Locate each local maximum and minimum at the vertex of a parabola through three samples.

    A clipped, flat crest is placed at its middle. What is not finite counts as zero.
    """
    amplitude = live_traces(amplitude).amplitude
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


def nearest_extrema(traces: np.ndarray, levels: np.ndarray) -> Extrema:
    """On each row of traces the extremum nearest to its level, of the polarity that most rows have there."""
    extrema = find_extrema(traces[None])

    def nearest(among: Extrema) -> Extrema:
        row = among.index[:, 1]
        order = np.lexsort((np.abs(among.position - levels[row]), row))
        return among.where(order[np.diff(row[order], prepend=-1) > 0])

    return nearest(extrema.where(extrema.polarity == (1 if nearest(extrema).polarity.sum() >= 0 else -1)))


def dominant_period(extrema: Extrema) -> float:
    """Twice the mean distance in samples between consecutive extrema."""
    same_trace = (np.diff(extrema.index[:, :2], axis=0) == 0).all(axis=1)
    if not same_trace.any():
        raise ArgumentError("no trace has two extrema")
    return float(2 * np.diff(extrema.position)[same_trace].mean())


def training_traces(live: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The indices of some live traces, spread evenly over the survey."""
    i, j = np.nonzero(live)
    chosen = np.unique(np.linspace(0, i.size - 1, _TRAINING_TRACES).astype(int))
    return i[chosen], j[chosen]


def waveform_reach(period: float) -> int:
    """Samples to each side of an extremum that make up its waveform."""
    return max(round(1.25 * period), 6)


def extract_waveforms(amplitude: np.ndarray, extrema: Extrema, reach: int) -> np.ndarray:
    """The trace from `reach` samples above each extremum's exact position to as many below."""
    waveforms = np.empty((len(extrema.position), 2 * reach + 1), np.float32)
    _resample(as_volume(amplitude), extrema.index, extrema.position, waveforms)
    return waveforms


def attribute_reach(period: float, count: int) -> int:
    """Samples to each side of an extremum that so many attributes can describe (§4.4)."""
    return max(round(count * period / 12), (count + 1) // 2)


def waveform_attributes(amplitude: np.ndarray, extrema: Extrema, period: float, count: int) -> np.ndarray:
    """The first `count` coefficients of the least-squares Chebyshev series of the trace around each extremum."""
    waveforms = extract_waveforms(amplitude, extrema, attribute_reach(period, count))
    basis = chebyshev.chebvander(np.linspace(-1, 1, waveforms.shape[1]), count - 1)
    return waveforms @ np.linalg.pinv(basis).T


@kernel
def _resample(volume: np.ndarray, index: np.ndarray, position: np.ndarray, waveforms: np.ndarray) -> None:
    reach = waveforms.shape[1] // 2
    for n in range(position.size):
        trace, sample = volume[index[n, 0], index[n, 1]], index[n, 2]
        for lag in range(-reach, reach + 1):
            waveforms[n, lag + reach] = cubic_at(trace, sample + lag, position[n] - sample)
