"""Wavelets: estimating one from seismic, and turning its phase."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy  # Loads `signal` on first use, which spares every command half a second.
from scipy import fft

from updip.numerics.checks import check_positive, check_shapes, require

_FINE_STEPS = 8


@dataclass(frozen=True)
class Wavelet:
    """A pulse sampled so finely that it can be read anywhere by linear interpolation."""

    lag_ms: np.ndarray
    amplitude: np.ndarray

    def __post_init__(self) -> None:
        check_shapes(lag_ms=(self.lag_ms, "lag"), amplitude=(self.amplitude, "lag"))
        require(
            len(self.lag_ms) > 1 and (np.diff(self.lag_ms) > 0).all(), "a wavelet needs two lags or more, which rise"
        )

    @classmethod
    def ricker(cls, peak_hz: float, length_ms: float = 128.0) -> Self:
        check_positive(peak_hz=peak_hz, length_ms=length_ms)
        lag = np.linspace(-length_ms / 2, length_ms / 2, 2 * round(length_ms) + 1)
        squared = (np.pi * peak_hz * lag / 1000) ** 2
        return cls(lag, (1 - 2 * squared) * np.exp(-squared))

    def __call__(self, lag_ms: np.ndarray) -> np.ndarray:
        return np.interp(lag_ms, self.lag_ms, self.amplitude, left=0, right=0)

    def rotated(self, degrees: float, scale: float = 1.0) -> Self:
        """Add a constant phase, and scale."""
        analytic = scipy.signal.hilbert(self.amplitude, 4 * self.amplitude.size)[: self.amplitude.size]
        turned = (analytic * np.exp(1j * np.radians(degrees))).real
        return type(self)(self.lag_ms, scale * turned * scipy.signal.windows.tukey(turned.size, 0.3))

    def autocorrelation(self, lag_ms: np.ndarray) -> np.ndarray:
        """The correlation, at these lags, of noise that has the wavelet's spectrum."""
        full = np.correlate(self.amplitude, self.amplitude, "full")
        lags = np.linspace(-np.ptp(self.lag_ms), np.ptp(self.lag_ms), full.size)
        return np.interp(lag_ms, lags, full / full.max(), left=0, right=0)

    @property
    def phase_degrees(self) -> float:
        """The constant phase that is nearest to its own, about zero lag."""
        before = round(-self.lag_ms[0] / (self.lag_ms[1] - self.lag_ms[0]))
        spectrum = fft.rfft(np.roll(np.pad(self.amplitude, (0, 4096)), -before))
        return float(np.degrees(np.angle(spectrum @ np.abs(spectrum))))

    @property
    def mean_frequency_hz(self) -> float:
        power = np.abs(fft.rfft(self.amplitude, 4096)) ** 2
        return float(fft.rfftfreq(4096, (self.lag_ms[1] - self.lag_ms[0]) / 1000) @ power / power.sum())


def statistical_wavelet(
    traces: Sequence[np.ndarray], reflectivity: Sequence[np.ndarray], sample_ms: float, length_ms: float
) -> Wavelet:
    """The zero-phase wavelet, with a peak of one, that turns the reflectivity's spectrum into that of the traces.

    Both are lists of arrays with time as the last axis, at one sample interval. Real reflectivity is not white, so
    leaving it out would put its colour into the wavelet.
    """
    reach = max(round(length_ms / 2 / sample_ms), 4)
    seismic, earth = _smooth_spectrum(traces, 2 * reach), _smooth_spectrum(reflectivity, reach // 2)
    spectrum = seismic / np.maximum(earth, 0.3 * earth.max())
    pulse = fft.irfft(spectrum, 2 * (spectrum.size - 1) * _FINE_STEPS)
    steps = np.arange(-reach * _FINE_STEPS, reach * _FINE_STEPS + 1)
    taper = scipy.signal.windows.tukey(steps.size, 0.6)
    pulse = (pulse[steps] - np.average(pulse[steps], weights=taper)) * taper
    return Wavelet(steps * sample_ms / _FINE_STEPS, pulse / pulse.max())


def _smooth_spectrum(series: Sequence[np.ndarray], reach: int) -> np.ndarray:
    """The amplitude spectrum of a tapered mean autocorrelation."""
    size = 4096
    power = sum(
        (np.abs(fft.rfft(each * scipy.signal.windows.tukey(each.shape[-1], 0.2), size)) ** 2)
        .reshape(-1, size // 2 + 1)
        .mean(0)
        for each in series
    )
    lag = np.abs(fft.fftfreq(size, 1 / size))
    taper = np.where(lag < reach, np.cos(np.pi * lag / (2 * reach)) ** 2, 0)
    return np.sqrt(np.maximum(fft.rfft(fft.irfft(power, size) * taper).real, 0))
