"""How little is known of the wavelet, the rocks' contrasts and the picks. Each member draws its own."""

from dataclasses import dataclass

import numpy as np

from updip.numerics.inversion.wavelets import Wavelet

_PICK_ERROR_IN_PERIODS = 0.05


@dataclass(frozen=True)
class Uncertainties:
    """Standard deviations of what the forward model takes as given."""

    phase_error_degrees: float = 10.0
    gain_error: float = 0.1
    """The error of the natural logarithm of the wavelet's strength."""
    frequency_error: float = 0.04
    """The error of the natural logarithm of the wavelet's frequency."""
    contrast_error: float = 0.3
    """The error of a rock type's mean impedance, as a share of the scatter within the type."""
    pick_error_ms: float | None = None
    """The error of the top and the base. By default a twentieth of the seismic's period."""
    scatter_range_m: float = 500.0
    """The lateral range of the scatter within a rock type, which wells are seldom close enough to show."""
    outline_error: float = 0.05
    """The error of the level at which the seismic sees a Gaussian field cut into facies."""

    def pick_error(self, period_ms: float) -> float:
        """Give the picks' standard deviation in seismic of this dominant period."""
        return _PICK_ERROR_IN_PERIODS * period_ms if self.pick_error_ms is None else self.pick_error_ms

    def draw_wavelet(self, wavelet: Wavelet, rng: np.random.Generator) -> Wavelet:
        """Turn, scale and stretch a wavelet at random."""
        phase, gain, frequency = rng.normal(0, [self.phase_error_degrees, self.gain_error, self.frequency_error])
        turned = wavelet.rotated(phase, np.exp(gain))
        return Wavelet(turned.lag_ms / np.exp(frequency), turned.amplitude)

    def draw_contrast_changes(self, scatter: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw a change of the mean logarithm of impedance for rock types that have this scatter."""
        return rng.normal(0, self.contrast_error * scatter)
