"""Tying wells to seismic with one constant-phase wavelet and a bulk shift for each well. Nothing is stretched."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from updip.numerics.inversion.wavelets import Wavelet, statistical_wavelet

_PHASES_DEGREES = np.arange(-175, 181, 5)
_CHANCE_TRIALS = 40


@dataclass(frozen=True)
class WellAndSeismic:
    """One well's impedance log, and the seismic over the window to be tied."""

    log_time_ms: np.ndarray
    """Increasing."""
    impedance: np.ndarray
    time_ms: np.ndarray
    """The window's samples."""
    trace: np.ndarray
    """The seismic along the well."""
    nearby_traces: np.ndarray
    """Shape (traces, samples), for the wavelet's spectrum."""


@dataclass(frozen=True)
class Tie:
    """The wavelet, in the seismic's units for a reflection coefficient of one, and how each well matches."""

    wavelet: Wavelet
    phase_degrees: float
    shift_ms: np.ndarray
    """To be added to each well's times."""
    correlation: np.ndarray
    chance_correlation: np.ndarray
    """What the same search reaches one time in ten, with the well's reflections moved to wrong places."""
    synthetics: list[np.ndarray]
    noise_rms: float
    """Of the difference between seismic and synthetic, over all wells."""


def tie_wells(wells: Sequence[WellAndSeismic], largest_shift_ms: float, wavelet_length_ms: float) -> Tie:
    """Search the phase that all wells share, and each one's shift, for the highest summed correlation."""
    sample_ms = float(wells[0].time_ms[1] - wells[0].time_ms[0])
    coarse = [_reflectivity(well, well.time_ms)[1] for well in wells]
    zero_phase = statistical_wavelet([well.nearby_traces for well in wells], coarse, sample_ms, wavelet_length_ms)
    fine_ms = sample_ms / 8
    shifts = fine_ms * np.arange(-int(largest_shift_ms / fine_ms), int(largest_shift_ms / fine_ms) + 1)
    series = [_reflectivity(well, np.arange(well.log_time_ms[0], well.log_time_ms[-1], fine_ms)) for well in wells]
    pair = zero_phase.rotated(0), zero_phase.rotated(90)
    scans = [_scan(well, *each, pair, shifts) for well, each in zip(wells, series, strict=True)]
    # Phase and shift can stand in for each other; of two nearly equal ties, prefer the one nearer the checkshots.
    penalised = [scan - 0.02 * (shifts[:, None] / 10) ** 2 for scan in scans]
    phase = int(np.argmax(sum(scan.max(axis=0) for scan in penalised)))
    chosen = [int(scan[:, phase].argmax()) for scan in penalised]

    unit = zero_phase.rotated(_PHASES_DEGREES[phase])
    synthetics = [_synthetic(*series[n], unit, well.time_ms - shifts[chosen[n]]) for n, well in enumerate(wells)]
    observed, predicted = np.concatenate([well.trace for well in wells]), np.concatenate(synthetics)
    scale = float(observed @ predicted / (predicted @ predicted))
    return Tie(
        zero_phase.rotated(_PHASES_DEGREES[phase], scale),
        float(_PHASES_DEGREES[phase]),
        shifts[chosen],
        np.array([scan[n, phase] for scan, n in zip(scans, chosen, strict=True)]),
        np.array([_chance(well, *each, pair, shifts) for well, each in zip(wells, series, strict=True)]),
        [scale * each for each in synthetics],
        float(np.sqrt(np.mean((observed - scale * predicted) ** 2))),
    )


def _reflectivity(well: WellAndSeismic, time_ms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Reflection coefficients between the averages of the log over each time step, and their times."""
    level = np.log(well.impedance)
    integral = np.r_[0, np.cumsum(np.diff(well.log_time_ms) * (level[1:] + level[:-1]) / 2)]
    time_ms = time_ms[(time_ms >= well.log_time_ms[0]) & (time_ms <= well.log_time_ms[-1])]
    averages = np.diff(np.interp(time_ms, well.log_time_ms, integral)) / np.diff(time_ms)
    return time_ms[1:-1], np.diff(averages) / 2


def _synthetic(time_ms: np.ndarray, reflectivity: np.ndarray, wavelet: Wavelet, at_ms: np.ndarray) -> np.ndarray:
    reach = wavelet.amplitude.size // 2
    convolved = np.convolve(reflectivity, wavelet.amplitude)[reach : reach + time_ms.size]
    return np.interp(at_ms, time_ms, convolved, left=0, right=0)


def _scan(
    well: WellAndSeismic,
    time_ms: np.ndarray,
    reflectivity: np.ndarray,
    pair: tuple[Wavelet, Wavelet],
    shifts: np.ndarray,
) -> np.ndarray:
    """Correlation over (shift, phase). Any phase is a mix of the wavelets at 0 and 90 degrees."""
    parts = np.stack([_synthetic(time_ms, reflectivity, each, well.time_ms - shifts[:, None]) for each in pair])
    mix = np.stack([np.cos(np.radians(_PHASES_DEGREES)), np.sin(np.radians(_PHASES_DEGREES))])
    energy = np.einsum("ap,abs,bp->sp", mix, np.einsum("ast,bst->abs", parts, parts), mix)
    return (parts @ well.trace).T @ mix / np.sqrt(energy * (well.trace @ well.trace) + 1e-300)


def _chance(
    well: WellAndSeismic,
    time_ms: np.ndarray,
    reflectivity: np.ndarray,
    pair: tuple[Wavelet, Wavelet],
    shifts: np.ndarray,
) -> float:
    rolls = (np.linspace(0.1, 0.9, _CHANCE_TRIALS) * reflectivity.size).astype(int)
    best = [_scan(well, time_ms, np.roll(reflectivity[::-1], roll), pair, shifts).max() for roll in rolls]
    return float(np.quantile(best, 0.9))
