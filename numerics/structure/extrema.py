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
        """Return a volume with a value for each extremum at its nearest sample, and 0 elsewhere."""
        cube = np.zeros(shape, values.dtype)
        cube[tuple(self.index.T)] = values
        return cube


def find_extrema(amplitude: np.ndarray) -> Extrema:
    """Locate each trace's peaks and troughs, at the vertex of a parabola through three samples.

    A clipped, flat crest is placed at its middle.

    Parameters
    ----------
    amplitude : (inline, crossline, z) array
        What is not finite counts as zero.

    Returns
    -------
    Extrema
        Listed trace by trace and top down, with positions in samples and amplitudes in the volume's unit.
    """
    amplitude = live_traces(amplitude).amplitude
    rise = np.diff(amplitude, axis=2)
    # Level steps are left out, so a flat crest lies between two consecutive slopes, as a sharp one does.
    i, j, z = np.nonzero(rise)
    slope = rise[i, j, z].astype(float)
    is_same_trace = (i[1:] == i[:-1]) & (j[1:] == j[:-1])
    changes_sign = (slope[1:] > 0) != (slope[:-1] > 0)
    turn = np.flatnonzero(is_same_trace & changes_sign)
    before = slope[turn]
    after = slope[turn + 1]
    first_sample = z[turn] + 1  # Of the crest.
    level_steps = z[turn + 1] - first_sample
    vertex = 0.5 * (before + after) / (before - after)
    offset = np.where(level_steps > 0, level_steps / 2, vertex)
    # The crest rises above a single sample, or between two equal ones. A longer one was clipped, and keeps its value.
    overshoot = np.select([level_steps == 0, level_steps == 1], [(before + after) * offset / 4, (before - after) / 16])
    crest = amplitude[i[turn], j[turn], first_sample] + overshoot
    return Extrema(
        index=np.column_stack([i[turn], j[turn], first_sample + level_steps // 2]),
        position=first_sample + offset,
        amplitude=crest.astype(np.float32),
        polarity=np.sign(before).astype(np.int8),
    )


def nearest_extrema(traces: np.ndarray, levels: np.ndarray) -> Extrema:
    """Find on each row of traces the extremum nearest to its level, of the polarity that most rows have there."""
    extrema = find_extrema(traces[None])

    def nearest(among: Extrema) -> Extrema:
        row = among.index[:, 1]
        order = np.lexsort((np.abs(among.position - levels[row]), row))
        is_first_of_row = np.diff(row[order], prepend=-1) > 0
        return among.where(order[is_first_of_row])

    usual_polarity = 1 if nearest(extrema).polarity.sum() >= 0 else -1
    return nearest(extrema.where(extrema.polarity == usual_polarity))


def dominant_period(extrema: Extrema) -> float:
    """Return the dominant period in samples: twice the mean distance between consecutive extrema of a trace."""
    same_trace = (np.diff(extrema.index[:, :2], axis=0) == 0).all(axis=1)
    if not same_trace.any():
        raise ArgumentError("no trace has two extrema")
    return float(2 * np.diff(extrema.position)[same_trace].mean())


def training_traces(live: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the inline and crossline indices of up to 300 live traces, spread evenly over the survey."""
    i, j = np.nonzero(live)
    chosen = np.unique(np.linspace(0, i.size - 1, _TRAINING_TRACES).astype(int))
    return i[chosen], j[chosen]


def waveform_reach(period: float) -> int:
    """Return the samples to each side of an extremum that make up its waveform, for a period in samples."""
    return max(round(1.25 * period), 6)


def extract_waveforms(amplitude: np.ndarray, extrema: Extrema, reach: int) -> np.ndarray:
    """Return a row for each extremum: its trace from `reach` samples above its exact position to as many below."""
    waveforms = np.empty((len(extrema.position), 2 * reach + 1), np.float32)
    _resample(as_volume(amplitude), extrema.index, extrema.position, waveforms)
    return waveforms


def attribute_reach(period: float, count: int) -> int:
    """Return the samples to each side of an extremum that so many attributes can describe (§4.4)."""
    return max(round(count * period / 12), (count + 1) // 2)


def waveform_attributes(amplitude: np.ndarray, extrema: Extrema, period: float, count: int) -> np.ndarray:
    """Describe the trace around each extremum by the first `count` terms of its least-squares Chebyshev series."""
    waveforms = extract_waveforms(amplitude, extrema, attribute_reach(period, count))
    basis = chebyshev.chebvander(np.linspace(-1, 1, waveforms.shape[1]), count - 1)
    return waveforms @ np.linalg.pinv(basis).T


@kernel
def _resample(volume: np.ndarray, index: np.ndarray, position: np.ndarray, waveforms: np.ndarray) -> None:
    reach = waveforms.shape[1] // 2
    for n in range(position.size):
        trace = volume[index[n, 0], index[n, 1]]
        sample = index[n, 2]
        for lag in range(-reach, reach + 1):
            waveforms[n, lag + reach] = cubic_at(trace, sample + lag, position[n] - sample)
