"""Tying wells to seismic with one wavelet and a bulk shift for each well."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from updip.numerics.checks import (
    as_floats,
    check_between,
    check_choice,
    check_finite,
    check_positive,
    check_shapes,
    require,
)
from updip.numerics.inversion.reflection_series import (
    ALL_PHASES_DEGREES,
    CHANCE_QUANTILE,
    ReflectionSeries,
    correlation,
)
from updip.numerics.inversion.wavelets import FINE_STEPS, Wavelet, statistical_wavelet

_RICKER_MEAN_OVER_PEAK = 1.064
"""A Ricker wavelet's mean frequency over its peak frequency."""
_PENALTY_AT_10_MS = 0.02
"""What a shift costs in correlation. Phase and shift can stand in for each other; of two nearly equal ties, this
prefers the one nearer the checkshots."""
WaveletKind = Literal["statistical", "ricker", "well"]


@dataclass(frozen=True)
class WellAndSeismic:
    """One well's impedance log, and the seismic over the window to be tied."""

    log_time_ms: np.ndarray
    """The increasing two-way times of the log's samples."""
    impedance: np.ndarray
    """The acoustic impedance at those times, in any unit and without gaps."""
    time_ms: np.ndarray
    """The window's samples."""
    trace: np.ndarray
    """The seismic along the well."""
    nearby_traces: np.ndarray
    """Shape (traces, samples), for the wavelet's spectrum."""
    shift_ms: float | None = None
    """The well's bulk shift, if it is given and not to be searched for."""
    largest_shift_ms: float | None = None
    """How far this well may be shifted, if that differs from the others."""

    def __post_init__(self) -> None:
        check_shapes(
            log_time_ms=(self.log_time_ms, "log"),
            impedance=(self.impedance, "log"),
            time_ms=(self.time_ms, "sample"),
            trace=(self.trace, "sample"),
            nearby_traces=(self.nearby_traces, "trace sample"),
        )
        check_positive(impedance=self.impedance)
        check_finite(trace=self.trace, nearby_traces=self.nearby_traces, shift_ms=self.shift_ms)
        for name, times in (("log_time_ms", self.log_time_ms), ("time_ms", self.time_ms)):
            require(times.size > 1 and (times[1:] >= times[:-1]).all(), f"{name} must be two times or more, which rise")

    def reflections(self, step_ms: float) -> ReflectionSeries:
        """Give the whole log's reflection coefficients at even times."""
        edges_ms = np.arange(self.log_time_ms[0], self.log_time_ms[-1], step_ms)
        return ReflectionSeries.of(self.log_time_ms, self.impedance, edges_ms)

    def trial_shifts(self, usual_largest_ms: float, step_ms: float) -> np.ndarray:
        """List the bulk shifts that are to be tried."""
        if self.shift_ms is not None:
            return np.array([self.shift_ms])
        largest_ms = usual_largest_ms if self.largest_shift_ms is None else self.largest_shift_ms
        most_steps = int(largest_ms / step_ms)
        return step_ms * np.arange(-most_steps, most_steps + 1)


@dataclass(frozen=True)
class Tie:
    """The wavelet, in the seismic's units for a reflection coefficient of one, and how each well matches."""

    wavelet: Wavelet
    phase_degrees: float
    """From -180 to 180. Beyond 90 either way, the polarity is reversed: a rise of impedance is a trough."""
    shift_ms: np.ndarray
    """To be added to each well's times."""
    correlation: np.ndarray
    """For each well, between its trace and its synthetic seismogram."""
    chance_correlation: np.ndarray
    """What the same search reaches one time in ten, with the well's reflections moved to wrong places."""
    synthetics: list[np.ndarray]
    """Each well's synthetic seismogram, on the samples of its trace."""
    noise_rms: float
    """The RMS difference between seismic and synthetic, over all wells."""


def tie_wells(
    wells: Sequence[WellAndSeismic],
    largest_shift_ms: float,
    wavelet_length_ms: float,
    *,
    wavelet: WaveletKind = "statistical",
    ricker_hz: float | None = None,
    phases_degrees: Sequence[float] | None = None,
) -> Tie:
    """Tie wells to seismic: find the phase that all share and each one's shift, for the highest summed correlation.

    Parameters
    ----------
    wells : sequence of WellAndSeismic
        Their seismic has one sample interval.
    largest_shift_ms : float
        How far a well may be shifted, either way.
    wavelet_length_ms : float
    wavelet : {"statistical", "ricker", "well"}
        The amplitude spectrum is estimated from the nearby traces, or is Ricker's. For `well`, the statistical
        wavelet finds the shifts, and a wavelet of any shape is then fitted by least squares.
    ricker_hz : float, optional
        The Ricker wavelet's peak frequency. By default it gets the mean frequency of the statistical one.
    phases_degrees : sequence of float, optional
        The phases to try. By default, every fifth degree.

    Returns
    -------
    Tie
    """
    require(wells, "give at least one well")
    check_choice(get_args(WaveletKind), wavelet=wavelet)
    check_between(0, largest_shift_ms=largest_shift_ms)
    check_positive(wavelet_length_ms=wavelet_length_ms)
    sample_ms = float(wells[0].time_ms[1] - wells[0].time_ms[0])
    is_even = all(np.allclose(np.diff(well.time_ms), sample_ms, rtol=0.01) for well in wells)
    require(is_even, "the seismic of all wells must have one sample interval")
    phases = ALL_PHASES_DEGREES if phases_degrees is None or not len(phases_degrees) else np.array(phases_degrees)
    wells = [replace(well, trace=as_floats(well.trace)) for well in wells]

    reflectivity = [ReflectionSeries.of(well.log_time_ms, well.impedance, well.time_ms).reflectivity for well in wells]
    zero_phase = statistical_wavelet([well.nearby_traces for well in wells], reflectivity, sample_ms, wavelet_length_ms)
    if wavelet == "ricker":
        peak_hz = ricker_hz or zero_phase.mean_frequency_hz / _RICKER_MEAN_OVER_PEAK
        ricker = Wavelet.ricker(peak_hz, 2 * wavelet_length_ms)
        zero_phase = Wavelet(zero_phase.lag_ms, ricker(zero_phase.lag_ms))
    quadrature_pair = (zero_phase.rotated(0), zero_phase.rotated(90))

    fine_ms = sample_ms / FINE_STEPS
    series = [well.reflections(fine_ms) for well in wells]
    trial_shifts = [well.trial_shifts(largest_shift_ms, fine_ms) for well in wells]
    scores = []
    for well, own, shifts in zip(wells, series, trial_shifts, strict=True):
        # A well that may move further than the others pays the same for the same share of its limit.
        looseness = max((well.largest_shift_ms or 0) / max(largest_shift_ms, fine_ms), 1)
        penalty = _PENALTY_AT_10_MS * (shifts[:, None] / looseness / 10) ** 2
        scores.append(own.scan(well.time_ms, well.trace, quadrature_pair, shifts, phases) - penalty)
    best_phase = int(np.argmax(sum(score.max(axis=0) for score in scores)))
    shift = np.array([shifts[each[:, best_phase].argmax()] for each, shifts in zip(scores, trial_shifts, strict=True)])
    if wavelet == "well":
        return _tie_freely(wells, series, shift, zero_phase.lag_ms)

    chance = []
    for well, own, shifts in zip(wells, series, trial_shifts, strict=True):
        scans = [each.scan(well.time_ms, well.trace, quadrature_pair, shifts, phases) for each in own.misplaced()]
        false_ties = np.max(scans, axis=(1, 2))
        chance.append(np.quantile(false_ties, CHANCE_QUANTILE))
    scaled = _scaled_to_seismic(wells, series, shift, zero_phase.rotated(phases[best_phase]))
    synthetics = _synthetics(wells, series, shift, scaled)
    return _judged(wells, synthetics, scaled, float(phases[best_phase]), shift, chance, fitted_share=0)


def _scaled_to_seismic(
    wells: Sequence[WellAndSeismic], series: Sequence[ReflectionSeries], shift: np.ndarray, wavelet: Wavelet
) -> Wavelet:
    """Give the wavelet the strength that fits all traces best. Its sign stays, as the phase holds the polarity."""
    predicted = np.concatenate(_synthetics(wells, series, shift, wavelet))
    observed = np.concatenate([well.trace for well in wells])
    scale = float(observed @ predicted / (predicted @ predicted))
    return Wavelet(wavelet.lag_ms, abs(scale) * wavelet.amplitude)


def _synthetics(
    wells: Sequence[WellAndSeismic], series: Sequence[ReflectionSeries], shift: np.ndarray, wavelet: Wavelet
) -> list[np.ndarray]:
    return [own.synthetic(wavelet, well.time_ms - by) for well, own, by in zip(wells, series, shift, strict=True)]


def _judged(
    wells: Sequence[WellAndSeismic],
    synthetics: list[np.ndarray],
    wavelet: Wavelet,
    phase: float,
    shift: np.ndarray,
    chance: Sequence[float],
    fitted_share: float,
) -> Tie:
    """Measure the tie. A wavelet that used up a share of the data's freedom leaves a residual too small by as much."""
    residual = np.concatenate([well.trace - each for well, each in zip(wells, synthetics, strict=True)])
    correlations = np.array([correlation(well.trace, each) for well, each in zip(wells, synthetics, strict=True)])
    noise = float(np.sqrt(np.mean(residual**2))) / (1 - fitted_share)
    return Tie(wavelet, phase, shift, correlations, np.array(chance), synthetics, noise)


def _tie_freely(
    wells: Sequence[WellAndSeismic], series: Sequence[ReflectionSeries], shift: np.ndarray, lag_ms: np.ndarray
) -> Tie:
    """Fit the wavelet as a sum of tapered sinc pulses one sample apart, by damped least squares over all wells."""
    taper = np.cos(np.pi / 2 * lag_ms / lag_ms[-1]) ** 2
    sample_ms = lag_ms[FINE_STEPS] - lag_ms[0]
    pulses = np.sinc((lag_ms - lag_ms[::FINE_STEPS, None]) / sample_ms) * taper

    def design(n: int, own: ReflectionSeries) -> np.ndarray:
        """Give well n's synthetic for each pulse, over (sample, pulse)."""
        times = wells[n].time_ms[:, None] - shift[n] - lag_ms
        return np.interp(times, own.time_ms, own.reflectivity, left=0, right=0) @ pulses.T

    designs = [design(n, own) for n, own in enumerate(series)]
    observed = np.concatenate([well.trace for well in wells])
    weights, fitted_share = _damped_fit(np.concatenate(designs), observed)

    def false_tie(n: int, misplaced: ReflectionSeries) -> float:
        """Fit again with well n's reflections in wrong places, and give the correlation that it then reaches."""
        wrong = design(n, misplaced)
        refitted, _ = _damped_fit(np.concatenate([*designs[:n], wrong, *designs[n + 1 :]]), observed)
        return correlation(wells[n].trace, wrong @ refitted)

    chance = []
    for n, own in enumerate(series):
        chance.append(np.quantile([false_tie(n, each) for each in own.misplaced()], CHANCE_QUANTILE))
    wavelet = Wavelet(lag_ms, weights @ pulses)
    synthetics = [each @ weights for each in designs]
    return _judged(wells, synthetics, wavelet, wavelet.phase_degrees, shift, chance, fitted_share)


def _damped_fit(design: np.ndarray, observed: np.ndarray) -> tuple[np.ndarray, float]:
    """Solve least squares with the damping of generalised cross-validation.

    Gives the solution, and the share of the data's degrees of freedom that it uses.
    """
    left, singular, right = np.linalg.svd(design, full_matrices=False)
    dampings = singular[0] ** 2 * np.geomspace(1e-4, 1, 17)[:, None]
    filter_factors = singular**2 / (singular**2 + dampings)
    projected = left.T @ observed
    shares = np.minimum(filter_factors.sum(axis=1) / observed.size, 0.9)
    residuals = observed - (filter_factors * projected) @ left.T
    best = int(((residuals**2).sum(axis=1) / (1 - shares) ** 2).argmin())
    solution = (filter_factors[best] * projected / np.maximum(singular, 1e-300)) @ right
    return solution, float(shares[best])
