"""All that the seismic holds beside the echo of the facies, as a Gaussian error that is correlated in 3D.

Its parts are the scatter of impedance within the facies, the variation of the gain and of the rock around the zone,
noise, and the error of the mean trace. Each band of lateral wavelengths has a covariance over the levels. The logs give
a first one, and the residual of the model then corrects it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import linalg

from updip.numerics.posterior.forward_model import ForwardModel
from updip.numerics.posterior.lateral_waves import LateralWaves

_SURROUNDINGS_RANGE_M = 3000
_GAIN_VARIATION = 0.1  # From place to place, as the overburden lets more or less through.
_NOISE_RANGE_COLUMNS = 4
_WHITE_NOISE_SHARE = 0.05  # Of the noise's variance.
_LACKING_SHARE = 0.25  # Of the frequencies that the levels can hold.
_MEAN_TRACE_ERROR = 0.1  # As a share of that trace: the wavelet's shape is known no better.
_LEAST_ERROR = 0.02  # As a share of the data. The convolutional model is no more exact.
_LEAST_ROCK_SHARE = 0.5
"""The residual cannot lower the rock's part of the variance below this share, since facies can mimic that part."""
_LARGEST_SCATTER_SHARE = 0.9  # Of the errors' variance in any direction.
_WRONG_MODEL_FACTOR = 4.0  # An unrelated model leaves twice its own variance. This allows for a too weak one.
_PRIOR_WAVES_PER_LEVEL = 2.0  # The first covariance counts as much as this many waves of the residual, for each level.


@dataclass(frozen=True)
class Scatter:
    """The variation of the logarithm of impedance within the facies."""

    spread: np.ndarray
    """The standard deviation in each layer, for the facies that it is expected to hold."""
    correlation: np.ndarray
    """The correlation within a column, over (k, k)."""
    range_m: float
    """The lateral range of the variogram."""

    @classmethod
    def of(cls, spread: np.ndarray, adjacent_correlation: float, range_m: float) -> Self:
        """Give it an exponential variogram, from the correlation of adjacent layers."""
        return cls(spread, linalg.toeplitz(adjacent_correlation ** np.arange(spread.size)), range_m)


@dataclass(frozen=True)
class SeismicErrors:
    """The errors that the logs lead one to expect."""

    forward: ForwardModel
    waves: LateralWaves
    scatter: Scatter
    inflation: float = 1.0
    """A factor on every variance."""

    @cached_property
    def observed(self) -> np.ndarray:
        """The seismic, over (wave, level)."""
        return self.waves.of_traces(self.forward.seismic.amplitude)

    def whiteners(self, synthetic: np.ndarray, blur: np.ndarray, trust: float = 1.0) -> np.ndarray:
        """Estimate the errors' covariance from what a model leaves of the seismic, and invert its square root.

        Parameters
        ----------
        synthetic : (wave, level) array
            The model's blurred traces.
        blur : (wave, 1) array
        trust : float
            It is 1 for a model of the posterior. At 0, the model is taken to be still far from the data: as much of
            the residual as a wrong model could have caused is then not counted as an error.

        Returns
        -------
        (band, level, level) array
            A band's rows of the residual times its matrix are independent, with a variance of 1.
        """
        white = self._white_variance * np.eye(synthetic.shape[1])
        whiteners = []
        for band in self.waves.bands:
            of_rock = self._of_rock(band, blur)
            of_mean = self._of_mean_trace if band.start == 0 else 0
            expected = of_rock + self._of_noise(band) + of_mean + white
            floor = _LEAST_ROCK_SHARE * of_rock + of_mean + white
            seen = self._corrected(expected, synthetic[band], self.observed[band], trust)
            ratios, directions = linalg.eigh(seen, trust * floor + (1 - trust) * expected)
            whiteners.append(directions / np.sqrt(self.inflation * np.maximum(ratios, 1)))
        return np.array(whiteners, np.float32)

    def without_scatter(self, whiteners: np.ndarray, blur: np.ndarray) -> np.ndarray:
        """Turn the whiteners of all the errors into those of the errors other than the scatter."""
        others = []
        for band, whitener in zip(self.waves.bands, whiteners, strict=True):
            shares, directions = linalg.eigh(whitener.T @ self._of_scatter(band, blur) @ whitener)
            others.append(whitener @ directions / np.sqrt(1 - np.minimum(shares, _LARGEST_SCATTER_SHARE)))
        return np.array(others, np.float32)

    def scatter_of(self, numbers: np.ndarray) -> np.ndarray:
        """Turn standard normal numbers over (wave, k) into a field of scatter over (i, j, k), with a variance of 1."""
        return self.waves.inverse(self._scatter_amplitude * numbers @ self._scatter_factor)

    def scatter_adjoint(self, cells: np.ndarray) -> np.ndarray:
        """Apply the adjoint of `scatter_of`."""
        return self._scatter_amplitude * self.waves.transform(cells) @ self._scatter_factor.T

    def draw_traces(
        self, zone: np.ndarray, spread: np.ndarray, shifts_ms: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Compute a model's traces with a draw of the scatter, of the rock around it and of the gain's variation.

        `zone` and `shifts_ms` are as `ForwardModel.echoes` takes them, and `spread` is that of each cell's scatter.
        """
        around = self.forward.surroundings
        waves = self.waves.reliable.size
        scatter = spread * self.scatter_of(rng.standard_normal((waves, spread.shape[2]), np.float32))
        numbers = rng.standard_normal((2, waves, around.cells)) @ linalg.cholesky(self._around_correlation)
        amplitude = np.sqrt(self._surroundings_spectrum)[:, None]
        deviations = np.array([self.waves.inverse(amplitude * each) for each in numbers])
        rock_around = around.log_impedance[:, None, None] + around.spread[:, None, None] * deviations
        gain = np.exp(_GAIN_VARIATION * self.waves.inverse(amplitude * rng.standard_normal((waves, 1))))
        return gain * self.forward.echoes(zone + scatter, shifts_ms, rock_around).traces

    def _corrected(self, expected: np.ndarray, synthetic: np.ndarray, observed: np.ndarray, trust: float) -> np.ndarray:
        """Average a band's expected covariance with that of its residual."""
        own = synthetic.astype(float)
        residual = observed - own
        squares = residual.T @ residual - (1 - trust) * _WRONG_MODEL_FACTOR * own.T @ own
        # The filled columns add no short waves, so the reliable ones hold more of them than the transform shows.
        squares /= self.waves.reliable.mean()
        prior_waves = _PRIOR_WAVES_PER_LEVEL * len(expected)
        return (prior_waves * expected + squares) / (prior_waves + len(residual))

    def _of_scatter(self, band: slice, blur: np.ndarray) -> np.ndarray:
        return np.mean((blur[band] * self._scatter_amplitude[band]) ** 2) * self._scatter_echo

    def _of_rock(self, band: slice, blur: np.ndarray) -> np.ndarray:
        of_surroundings = np.mean(blur[band, 0] ** 2 * self._surroundings_spectrum[band]) * self._surroundings_echo
        return self._of_scatter(band, blur) + of_surroundings

    def _of_noise(self, band: slice) -> np.ndarray:
        seismic = self.forward.seismic
        white = _WHITE_NOISE_SHARE * np.eye(len(seismic.noise_correlation))
        return seismic.noise_rms**2 * (self._noise_spectrum[band].mean() * seismic.noise_correlation + white)

    @cached_property
    def _mean_trace(self) -> np.ndarray:
        return self.forward.seismic.amplitude[self.waves.reliable].mean(axis=0)

    @cached_property
    def _of_mean_trace(self) -> np.ndarray:
        seismic = self.forward.seismic
        power = np.mean(self._mean_trace**2)
        values, vectors = linalg.eigh(seismic.noise_correlation)
        of_wavelet = _MEAN_TRACE_ERROR**2 * power * (vectors * np.maximum(values, 0)) @ vectors.T
        return seismic.reliable.size * (of_wavelet + self._echo_of_surroundings(self.forward.surroundings.mean_error))

    @cached_property
    def _scatter_echo(self) -> np.ndarray:
        operator = self.scatter.spread[:, None] * self.forward.typical_operator[self.forward.zone_cells]
        return operator.T @ self.scatter.correlation @ operator

    @cached_property
    def _surroundings_echo(self) -> np.ndarray:
        """The covariance of all that varies over long distances: the rock around the zone, and the gain."""
        of_gain = _GAIN_VARIATION * self._mean_trace
        return self._echo_of_surroundings(self.forward.surroundings.spread) + np.outer(of_gain, of_gain)

    def _echo_of_surroundings(self, spread: np.ndarray) -> np.ndarray:
        cells = self.forward.zone_cells
        operator = self.forward.typical_operator
        sides = spread[:, :, None] * np.array([operator[: cells.start], operator[cells.stop :]])
        return (sides.mT @ self._around_correlation @ sides).sum(axis=0)

    @cached_property
    def _around_correlation(self) -> np.ndarray:
        around = self.forward.surroundings
        return linalg.toeplitz(around.correlation ** np.arange(around.cells))

    @cached_property
    def _scatter_amplitude(self) -> np.ndarray:
        return np.sqrt(self.waves.spectrum(self.scatter.range_m), dtype=np.float32)[:, None]

    @cached_property
    def _scatter_factor(self) -> np.ndarray:
        return linalg.cholesky(self.scatter.correlation).astype(np.float32)

    @cached_property
    def _surroundings_spectrum(self) -> np.ndarray:
        return self.waves.spectrum(_SURROUNDINGS_RANGE_M)

    @cached_property
    def _noise_spectrum(self) -> np.ndarray:
        return self.waves.spectrum(_NOISE_RANGE_COLUMNS * min(self.waves.spacing_m))

    @cached_property
    def _white_variance(self) -> float:
        """The variance of white noise, which no band can have less of.

        It is measured where the rock hardly shows: in the short waves, at the frequencies that the wavelet lacks.
        The longest waves are too few to show it themselves, and would else be fitted to their noise.
        """
        seismic = self.forward.seismic
        _, weakest_first = linalg.eigh(seismic.noise_correlation)
        lacking = weakest_first[:, : max(int(_LACKING_SHARE * len(weakest_first)), 1)]
        short_waves = self.observed[len(self.observed) // 2 :]
        measured = np.mean((short_waves @ lacking) ** 2)
        data_rms = max(np.sqrt(np.mean(seismic.amplitude[seismic.reliable] ** 2)), seismic.noise_rms, 1e-12)
        return float(max(measured, (_LEAST_ERROR * data_rms) ** 2))
