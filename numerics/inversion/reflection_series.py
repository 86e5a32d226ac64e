"""A well's reflection coefficients, and how well their synthetic seismogram matches a trace."""

from typing import NamedTuple, Self

import numpy as np

from updip.numerics.inversion.log_conditioning import averaged_in_time
from updip.numerics.inversion.wavelets import Wavelet

ALL_PHASES_DEGREES = np.arange(-175, 181, 5)
CHANCE_QUANTILE = 0.9
_CHANCE_TRIALS = 40


class ReflectionSeries(NamedTuple):
    """A series holds a well's reflection coefficients at even times."""

    time_ms: np.ndarray
    reflectivity: np.ndarray

    @classmethod
    def of(cls, log_time_ms: np.ndarray, impedance: np.ndarray, edges_ms: np.ndarray) -> Self:
        """Average a log between the edges that it spans, and put a reflection at each inner edge."""
        edges_ms = edges_ms[(edges_ms >= log_time_ms[0]) & (edges_ms <= log_time_ms[-1])]
        log_impedance = averaged_in_time(log_time_ms, np.log(impedance), edges_ms)
        return cls(edges_ms[1:-1], np.diff(log_impedance) / 2)

    def synthetic(self, wavelet: Wavelet, at_ms: np.ndarray) -> np.ndarray:
        """Convolve with a centred wavelet of the same sample interval, and read the result at these times."""
        reach = wavelet.amplitude.size // 2
        convolved = np.convolve(self.reflectivity, wavelet.amplitude)[reach : reach + self.time_ms.size]
        return np.interp(at_ms, self.time_ms, convolved, left=0, right=0)

    def misplaced(self) -> list[Self]:
        """Make series that have this one's spectrum but cannot truly tie: reversed, and rolled by various amounts."""
        rolls = (np.linspace(0.1, 0.9, _CHANCE_TRIALS) * self.reflectivity.size).astype(int)
        return [type(self)(self.time_ms, np.roll(self.reflectivity[::-1], roll)) for roll in rolls]

    def scan(
        self,
        time_ms: np.ndarray,
        trace: np.ndarray,
        pair: tuple[Wavelet, Wavelet],
        shifts_ms: np.ndarray,
        phases_degrees: np.ndarray,
    ) -> np.ndarray:
        """Correlate a trace with the synthetic, over (shift, phase).

        `pair` is the wavelet at 0 and at 90 degrees, of which any other phase is a mix.
        """
        parts = np.stack([self.synthetic(each, time_ms - shifts_ms[:, None]) for each in pair])
        mix = np.stack([np.cos(np.radians(phases_degrees)), np.sin(np.radians(phases_degrees))])
        energy = np.einsum("ap,abs,bp->sp", mix, np.einsum("ast,bst->abs", parts, parts), mix)
        return (parts @ trace).T @ mix / np.sqrt(energy * (trace @ trace) + 1e-300)


def correlation(one: np.ndarray, other: np.ndarray) -> float:
    """Correlate two traces without removing their means, which seismic does not have."""
    return float(one @ other / np.sqrt((one @ one) * (other @ other) + 1e-300))
