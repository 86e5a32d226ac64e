"""Wavelets: estimating one from seismic, and turning its phase."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy  # Loads `signal` on first use, which spares every command half a second.
from scipy import fft

from updip.numerics.checks import check_positive, check_shapes, require

FINE_STEPS = 8
"""An estimated wavelet has so many samples to each of the seismic's."""
_FFT_SIZE = 4096
_WATER_LEVEL = 0.3
"""The reflectivity's spectrum counts as at least this share of its peak, so that dividing by it amplifies no noise."""


@dataclass(frozen=True)
class Wavelet:
    """A pulse sampled so finely that it can be read anywhere by linear interpolation."""

    lag_ms: np.ndarray
    """Shape (lag,): rising times after the reflection."""
    amplitude: np.ndarray
    """Shape (lag,): the response to a reflection coefficient of one."""

    def __post_init__(self) -> None:
        check_shapes(lag_ms=(self.lag_ms, "lag"), amplitude=(self.amplitude, "lag"))
        require(
            len(self.lag_ms) > 1 and (np.diff(self.lag_ms) > 0).all(), "a wavelet needs two lags or more, which rise"
        )

    @classmethod
    def ricker(cls, peak_hz: float, length_ms: float = 128.0) -> Self:
        """Make a zero-phase Ricker wavelet with a peak of one, whose spectrum is highest at `peak_hz`."""
        check_positive(peak_hz=peak_hz, length_ms=length_ms)
        lag = np.linspace(-length_ms / 2, length_ms / 2, 2 * round(length_ms) + 1)
        squared = (np.pi * peak_hz * lag / 1000) ** 2
        return cls(lag, (1 - 2 * squared) * np.exp(-squared))

    def __call__(self, lag_ms: np.ndarray) -> np.ndarray:
        """Interpolate the amplitude at these lags. It is 0 beyond the wavelet's ends."""
        return np.interp(lag_ms, self.lag_ms, self.amplitude, left=0, right=0)

    def rotated(self, degrees: float, scale: float = 1.0) -> Self:
        """Add a constant phase and multiply by `scale`. The ends are tapered, as turning lengthens the tails."""
        analytic = scipy.signal.hilbert(self.amplitude, 4 * self.amplitude.size)[: self.amplitude.size]
        turned = (analytic * np.exp(1j * np.radians(degrees))).real
        return type(self)(self.lag_ms, scale * turned * scipy.signal.windows.tukey(turned.size, 0.3))

    def autocorrelation(self, lag_ms: np.ndarray) -> np.ndarray:
        """Compute the correlation, at these lags, of noise that has the wavelet's spectrum."""
        full = np.correlate(self.amplitude, self.amplitude, "full")
        lags = np.linspace(-np.ptp(self.lag_ms), np.ptp(self.lag_ms), full.size)
        return np.interp(lag_ms, lags, full / full.max(), left=0, right=0)

    @property
    def phase_degrees(self) -> float:
        """The constant phase that is nearest to its own, about zero lag."""
        before = round(-self.lag_ms[0] / (self.lag_ms[1] - self.lag_ms[0]))
        spectrum = fft.rfft(np.roll(np.pad(self.amplitude, (0, _FFT_SIZE)), -before))
        return float(np.degrees(np.angle(spectrum @ np.abs(spectrum))))

    @property
    def mean_frequency_hz(self) -> float:
        """The centroid of the power spectrum."""
        power = np.abs(fft.rfft(self.amplitude, _FFT_SIZE)) ** 2
        frequency = fft.rfftfreq(_FFT_SIZE, (self.lag_ms[1] - self.lag_ms[0]) / 1000)
        return float(frequency @ power / power.sum())


def statistical_wavelet(
    traces: Sequence[np.ndarray], reflectivity: Sequence[np.ndarray], sample_ms: float, length_ms: float
) -> Wavelet:
    """Estimate the zero-phase wavelet that turns the reflectivity's spectrum into that of the traces.

    Real reflectivity is not white, so leaving it out would put its colour into the wavelet.

    Parameters
    ----------
    traces, reflectivity : sequences of arrays
        Each has time as its last axis.
    sample_ms : float
        The sample interval of both.
    length_ms : float
        The wavelet's length. It spans at least eight sample intervals.

    Returns
    -------
    Wavelet
        With a peak of one and a mean of zero.
    """
    reach = max(round(length_ms / 2 / sample_ms), 4)
    seismic_spectrum = _smooth_spectrum(traces, 2 * reach)
    earth_spectrum = _smooth_spectrum(reflectivity, reach // 2)
    spectrum = seismic_spectrum / np.maximum(earth_spectrum, _WATER_LEVEL * earth_spectrum.max())
    steps = np.arange(-reach * FINE_STEPS, reach * FINE_STEPS + 1)
    pulse = fft.irfft(spectrum, _FFT_SIZE * FINE_STEPS)[steps]
    taper = scipy.signal.windows.tukey(steps.size, 0.6)
    pulse = (pulse - np.average(pulse, weights=taper)) * taper
    return Wavelet(steps * sample_ms / FINE_STEPS, pulse / pulse.max())


def _smooth_spectrum(series: Sequence[np.ndarray], reach: int) -> np.ndarray:
    """Estimate an amplitude spectrum from the series' mean autocorrelation, tapered to zero at `reach` samples."""

    def mean_power(rows: np.ndarray) -> np.ndarray:
        tapered = rows * scipy.signal.windows.tukey(rows.shape[-1], 0.2)
        power = np.abs(fft.rfft(tapered, _FFT_SIZE)) ** 2
        return power.reshape(-1, _FFT_SIZE // 2 + 1).mean(axis=0)

    autocorrelation = fft.irfft(sum(mean_power(each) for each in series), _FFT_SIZE)
    lag = np.abs(fft.fftfreq(_FFT_SIZE, 1 / _FFT_SIZE))
    taper = np.where(lag < reach, np.cos(np.pi * lag / (2 * reach)) ** 2, 0)
    return np.sqrt(np.maximum(fft.rfft(autocorrelation * taper).real, 0))
