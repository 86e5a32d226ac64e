"""Tying wells to seismic with one wavelet and a bulk shift for each well. Nothing is stretched."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, get_args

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
from updip.numerics.inversion.log_conditioning import averaged_in_time
from updip.numerics.inversion.wavelets import Wavelet, statistical_wavelet

_PHASES_DEGREES = np.arange(-175, 181, 5)
_CHANCE_TRIALS = 40
_RICKER_MEAN_OVER_PEAK = 1.064
WaveletKind = Literal["statistical", "ricker", "well"]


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
    shift_ms: float | None = None
    """If it is not to be searched for."""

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


@dataclass(frozen=True)
class Tie:
    """The wavelet, in the seismic's units for a reflection coefficient of one, and how each well matches."""

    wavelet: Wavelet
    phase_degrees: float
    """From -180 to 180. Beyond 90 either way, the polarity is reversed: a rise of impedance is a trough."""
    shift_ms: np.ndarray
    """To be added to each well's times."""
    correlation: np.ndarray
    chance_correlation: np.ndarray
    """What the same search reaches one time in ten, with the well's reflections moved to wrong places."""
    synthetics: list[np.ndarray]
    noise_rms: float
    """Of the difference between seismic and synthetic, over all wells."""


class _Series(NamedTuple):
    """A well's reflection coefficients at fine, even times."""

    time_ms: np.ndarray
    reflectivity: np.ndarray

    @classmethod
    def of(cls, well: WellAndSeismic, edges_ms: np.ndarray) -> "_Series":
        edges_ms = edges_ms[(edges_ms >= well.log_time_ms[0]) & (edges_ms <= well.log_time_ms[-1])]
        return cls(edges_ms[1:-1], np.diff(averaged_in_time(well.log_time_ms, np.log(well.impedance), edges_ms)) / 2)

    def synthetic(self, wavelet: Wavelet, at_ms: np.ndarray) -> np.ndarray:
        reach = wavelet.amplitude.size // 2
        convolved = np.convolve(self.reflectivity, wavelet.amplitude)[reach : reach + self.time_ms.size]
        return np.interp(at_ms, self.time_ms, convolved, left=0, right=0)

    def misplaced(self) -> list["_Series"]:
        rolls = (np.linspace(0.1, 0.9, _CHANCE_TRIALS) * self.reflectivity.size).astype(int)
        return [_Series(self.time_ms, np.roll(self.reflectivity[::-1], roll)) for roll in rolls]


def tie_wells(
    wells: Sequence[WellAndSeismic],
    largest_shift_ms: float,
    wavelet_length_ms: float,
    *,
    wavelet: WaveletKind = "statistical",
    ricker_hz: float | None = None,
    phases_degrees: Sequence[float] | None = None,
) -> Tie:
    """Search the phase that all wells share, and each one's shift, for the highest summed correlation.

    A Ricker wavelet has by default the mean frequency of the statistical one. A `well` wavelet is then fitted freely.
    """
    require(wells, "give at least one well")
    check_choice(get_args(WaveletKind), wavelet=wavelet)
    check_between(0, largest_shift_ms=largest_shift_ms)
    check_positive(wavelet_length_ms=wavelet_length_ms)
    sample_ms = float(wells[0].time_ms[1] - wells[0].time_ms[0])
    is_even = all(np.allclose(np.diff(well.time_ms), sample_ms, rtol=0.01) for well in wells)
    require(is_even, "the seismic of all wells must have one sample interval")
    phases = _PHASES_DEGREES if phases_degrees is None or not len(phases_degrees) else np.array(phases_degrees)
    wells = [replace(well, trace=as_floats(well.trace)) for well in wells]
    coarse = [_Series.of(well, well.time_ms).reflectivity for well in wells]
    zero_phase = statistical_wavelet([well.nearby_traces for well in wells], coarse, sample_ms, wavelet_length_ms)
    if wavelet == "ricker":
        peak_hz = ricker_hz or zero_phase.mean_frequency_hz / _RICKER_MEAN_OVER_PEAK
        zero_phase = Wavelet(zero_phase.lag_ms, Wavelet.ricker(peak_hz, 2 * wavelet_length_ms)(zero_phase.lag_ms))
    fine_ms, pair = sample_ms / 8, (zero_phase.rotated(0), zero_phase.rotated(90))
    every = fine_ms * np.arange(-int(largest_shift_ms / fine_ms), int(largest_shift_ms / fine_ms) + 1)
    tried = [every if well.shift_ms is None else np.array([well.shift_ms]) for well in wells]
    series = [_Series.of(well, np.arange(well.log_time_ms[0], well.log_time_ms[-1], fine_ms)) for well in wells]
    # Phase and shift can stand in for each other; of two nearly equal ties, prefer the one nearer the checkshots.
    scans = [
        _scan(well, own, pair, shifts, phases) - 0.02 * (shifts[:, None] / 10) ** 2
        for well, own, shifts in zip(wells, series, tried, strict=True)
    ]
    best = int(np.argmax(sum(scan.max(axis=0) for scan in scans)))
    shift = np.array([shifts[scan[:, best].argmax()] for scan, shifts in zip(scans, tried, strict=True)])
    if wavelet == "well":
        return _tie_freely(wells, series, shift, zero_phase.lag_ms)
    chance = [
        np.quantile([_scan(well, each, pair, shifts, phases).max() for each in own.misplaced()], 0.9)
        for well, own, shifts in zip(wells, series, tried, strict=True)
    ]
    unit = zero_phase.rotated(phases[best])
    predicted = np.concatenate(_synthetics(wells, series, shift, unit))
    scale = float(np.concatenate([well.trace for well in wells]) @ predicted / (predicted @ predicted))
    scaled = Wavelet(unit.lag_ms, abs(scale) * unit.amplitude)
    return _judged(wells, _synthetics(wells, series, shift, scaled), scaled, float(phases[best]), shift, chance, 0)


def _synthetics(
    wells: Sequence[WellAndSeismic], series: Sequence[_Series], shift: np.ndarray, wavelet: Wavelet
) -> list[np.ndarray]:
    return [own.synthetic(wavelet, well.time_ms - by) for well, own, by in zip(wells, series, shift, strict=True)]


def _correlation(one: np.ndarray, other: np.ndarray) -> float:
    return float(one @ other / np.sqrt((one @ one) * (other @ other) + 1e-300))


def _judged(
    wells: Sequence[WellAndSeismic],
    synthetics: list[np.ndarray],
    wavelet: Wavelet,
    phase: float,
    shift: np.ndarray,
    chance: Sequence[float],
    fitted_share: float,
) -> Tie:
    """A wavelet that used up a share of the data's freedom leaves a residual that is too small by as much."""
    residual = np.concatenate([well.trace - each for well, each in zip(wells, synthetics, strict=True)])
    correlation = np.array([_correlation(well.trace, each) for well, each in zip(wells, synthetics, strict=True)])
    noise = float(np.sqrt(np.mean(residual**2))) / (1 - fitted_share)
    return Tie(wavelet, phase, shift, correlation, np.array(chance), synthetics, noise)


def _scan(
    well: WellAndSeismic, series: _Series, pair: tuple[Wavelet, Wavelet], shifts: np.ndarray, phases: np.ndarray
) -> np.ndarray:
    """Correlation over (shift, phase). Any phase is a mix of the wavelets at 0 and 90 degrees."""
    parts = np.stack([series.synthetic(each, well.time_ms - shifts[:, None]) for each in pair])
    mix = np.stack([np.cos(np.radians(phases)), np.sin(np.radians(phases))])
    energy = np.einsum("ap,abs,bp->sp", mix, np.einsum("ast,bst->abs", parts, parts), mix)
    return (parts @ well.trace).T @ mix / np.sqrt(energy * (well.trace @ well.trace) + 1e-300)


def _tie_freely(
    wells: Sequence[WellAndSeismic], series: Sequence[_Series], shift: np.ndarray, lag_ms: np.ndarray
) -> Tie:
    """The wavelet as a sum of tapered sinc pulses one sample apart, by damped least squares over all wells."""
    taper = np.cos(np.pi / 2 * lag_ms / lag_ms[-1]) ** 2
    pulses = np.sinc((lag_ms - lag_ms[::8, None]) / (lag_ms[8] - lag_ms[0])) * taper

    def design(n: int, own: _Series) -> np.ndarray:
        lags = wells[n].time_ms[:, None] - shift[n] - lag_ms
        return np.interp(lags, own.time_ms, own.reflectivity, left=0, right=0) @ pulses.T

    designs, observed = [design(n, own) for n, own in enumerate(series)], np.concatenate([each.trace for each in wells])
    weights, share = _damped_fit(np.concatenate(designs), observed)

    def by_chance(n: int, own: np.ndarray) -> float:
        refitted = _damped_fit(np.concatenate([*designs[:n], own, *designs[n + 1 :]]), observed)[0]
        return _correlation(wells[n].trace, own @ refitted)

    chance = [
        np.quantile([by_chance(n, design(n, each)) for each in own.misplaced()], 0.9) for n, own in enumerate(series)
    ]
    wavelet = Wavelet(lag_ms, weights @ pulses)
    return _judged(wells, [each @ weights for each in designs], wavelet, wavelet.phase_degrees, shift, chance, share)


def _damped_fit(design: np.ndarray, observed: np.ndarray) -> tuple[np.ndarray, float]:
    """The damping is that of generalised cross-validation. Also gives the share of the data's freedom that it uses."""
    left, values, right = np.linalg.svd(design, full_matrices=False)
    kept = values**2 / (values**2 + values[0] ** 2 * np.geomspace(1e-4, 1, 17)[:, None])
    projected, shares = left.T @ observed, np.minimum(kept.sum(axis=1) / observed.size, 0.9)
    best = int((((observed - (kept * projected) @ left.T) ** 2).sum(axis=1) / (1 - shares) ** 2).argmin())
    return (kept[best] * projected / np.maximum(values, 1e-300)) @ right, float(shares[best])
