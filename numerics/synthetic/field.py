"""The demonstration field: its rock, the seismic recorded over it, and the logs of its wells."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft, ndimage

from updip.numerics.lattice import Lattice
from updip.numerics.synthetic.deformation import Deformation
from updip.numerics.synthetic.reservoir import Reservoir, draw_reservoir

SAMPLE_MS = 4.0
TOP_MS = 1730.0
"""The time of the reservoir's top before folding and faulting."""
_FINE_MS = 0.5
_FLAT_MS = np.arange(1300, 2250, _FINE_MS)  # The time axis of the layers before folding and faulting.
_OVERBURDEN_M_PER_S = 2200.0
_CHECKSHOT_ERROR_MS = 3.0
_MEAN_BED_MS = 7  # The mean thickness of the beds around the reservoir.
_HARD_BED_MS = 14  # The thickness of the hard bed on either side of it.
_PADDING_SAMPLES = 20  # Beyond each end of a trace, so that the wavelet does not wrap around into it.
_LOG_STEP_M = 0.25


@dataclass(frozen=True)
class WellData:
    """What was measured in a vertical well. Depths are below sea level."""

    depth: np.ndarray
    curves: dict[str, np.ndarray]
    checkshot_depth: np.ndarray
    checkshot_ms: np.ndarray
    top_depth: float
    base_depth: float


@dataclass(frozen=True)
class Field:
    """A channelled reservoir between two hard beds, in a stack of random layers."""

    lattice: Lattice
    z: np.ndarray
    deformation: Deformation
    reservoir: Reservoir
    thickness_ms: np.ndarray
    layering: np.ndarray
    """The natural logarithm of the surrounding layers' velocity, relative to its trend, over the flat time axis."""

    @classmethod
    def draw(cls, size: int, samples: int, layers: int, rng: np.random.Generator) -> Self:
        """Draw a field under `size` x `size` traces 25 m apart, in a survey that is rotated against the map.

        Each trace has `samples` samples, and the reservoir has `layers` layers.
        """
        angle = np.radians(20)
        steps = 25 * np.array([[np.sin(angle), np.cos(angle)], [np.cos(angle), -np.sin(angle)]])
        z = 1760 + SAMPLE_MS * (np.arange(samples) - samples // 2)
        u, v = np.indices((size, size)) / size
        thickness = 56 * (1 + 0.08 * np.sin(3 * u + 2 * v + rng.uniform(0, 6)))
        beds = np.cumsum(rng.random(_FLAT_MS.size) < _FINE_MS / _MEAN_BED_MS)
        return cls(
            Lattice(np.array([452_000.0, 6_481_000.0]), steps),
            z,
            Deformation.draw(size, TOP_MS + 28, rng),
            draw_reservoir(size, layers, rng),
            thickness,
            rng.normal(0, 0.06, beds[-1] + 1)[beds],
        )

    @cached_property
    def top_ms(self) -> np.ndarray:
        """The time of the top, with each fault placed where it cuts the middle of the reservoir."""
        return TOP_MS + self.deformation.shift_ms(np.array([self.deformation.reference_ms]))[:, :, 0]

    @cached_property
    def layer_depths(self) -> np.ndarray:
        """Depths of the layer boundaries over (inline, crossline, layer + 1)."""
        size, _, layers = self.reservoir.facies.shape
        # A sideways change of velocity in the overburden, which only the wells reveal.
        top = self.top_ms * _OVERBURDEN_M_PER_S / 2000 + 10 * (np.arange(size)[:, None] / size - 0.5)
        steps = self.reservoir.velocity * self.thickness_ms[:, :, None] / layers / 2000
        return np.cumsum(np.concatenate([top[:, :, None], steps], axis=2), axis=2)

    def seismic(self, noise_share: float, rng: np.random.Generator) -> np.ndarray:
        """Convolve the reflectivity with the wavelet, and add band-limited noise as a share of the signal's RMS."""
        size = self.thickness_ms.shape[0]
        step = round(SAMPLE_MS / _FINE_MS)
        padding_ms = _PADDING_SAMPLES * SAMPLE_MS
        time = np.arange(self.z[0] - padding_ms, self.z[-1] + padding_ms, _FINE_MS)
        flat = time - self.deformation.shift_ms(time)
        wavelet = _wavelet_spectrum(fft.rfftfreq(time.size, _FINE_MS / 1000))
        signal = np.empty((size, size, self.z.size))
        for i in range(size):
            velocity, density = self._elastic(np.array(i), np.arange(size)[:, None], flat[i])
            reflectivity = np.gradient(np.log(velocity * density), axis=1) / 2
            fine_traces = fft.irfft(fft.rfft(reflectivity) * wavelet, time.size)
            signal[i] = fine_traces[:, _PADDING_SAMPLES * step :: step][:, : self.z.size]
        band = np.abs(_wavelet_spectrum(fft.rfftfreq(self.z.size, SAMPLE_MS / 1000)))
        noise = fft.irfft(fft.rfft(rng.standard_normal(signal.shape)) * band, self.z.size)
        noise = ndimage.gaussian_filter(noise, (0.7, 0.7, 0))
        return (2000 * (signal / signal.std() + noise_share * noise / noise.std())).astype(np.float32)

    @staticmethod
    def wavelet(lag_ms: np.ndarray) -> np.ndarray:
        """Return the seismic's wavelet at these lags, to an arbitrary scale."""
        frequency = np.arange(0, 100, 0.5)
        return (np.exp(2j * np.pi * np.outer(lag_ms / 1000, frequency)) @ _wavelet_spectrum(frequency)).real

    def well(self, i: int, j: int, rng: np.random.Generator) -> WellData:
        """Log a vertical well at a trace, with measurement noise and checkshots that are a little late."""
        shift = self.top_ms[i, j] - TOP_MS
        time = _FLAT_MS + shift
        flat = _FLAT_MS[(time > self.z[0] + 20) & (time < self.z[-1] - 20)]
        velocity = self._elastic(np.array(i), np.array(j), flat)[0]
        flat_depth = np.cumsum(velocity) * _FINE_MS / 2000
        flat_depth += self.layer_depths[i, j, 0] - np.interp(TOP_MS, flat, flat_depth)
        depth = np.arange(np.ceil(flat_depth[0]), flat_depth[-1], _LOG_STEP_M)
        logged = np.interp(depth, flat_depth, flat)
        velocity, density = self._elastic(np.array(i), np.array(j), logged)
        layer, inside = self._layer(np.array(i), np.array(j), logged)
        noise = ndimage.gaussian_filter1d(rng.standard_normal((5, depth.size)), 2) * 2.7
        rock = self.reservoir
        curves = {
            "velocity": velocity * (1.01 + 0.01 * noise[0]),
            "density": density * (1 + 0.005 * noise[1]),
            "gamma_ray": np.where(inside & (rock.facies[i, j, layer] == 1), 38, 100) + 7 * noise[2],
            "porosity": np.where(inside, rock.porosity[i, j, layer], 0.01) * (1 + 0.04 * noise[3]),
            "permeability": np.where(inside, rock.permeability_md[i, j, layer], 0.1) * 10 ** (0.05 * noise[4]),
        }
        shots = np.arange(0, depth.size, 200)
        shot_ms = logged[shots] + shift + _CHECKSHOT_ERROR_MS + rng.normal(0, 0.3, shots.size)
        top, base = np.interp([TOP_MS, TOP_MS + self.thickness_ms[i, j]], flat, flat_depth)
        return WellData(depth, curves, np.r_[0, depth[shots]], np.r_[0, shot_ms], top, base)

    def _layer(self, i: np.ndarray, j: np.ndarray, flat_ms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the nearest reservoir layer at times before deformation, and whether they lie in the reservoir."""
        layers = self.reservoir.facies.shape[2]
        layer = np.floor((flat_ms - TOP_MS) / self.thickness_ms[i, j] * layers).astype(int)
        return np.clip(layer, 0, layers - 1), (layer >= 0) & (layer < layers)

    def _elastic(self, i: np.ndarray, j: np.ndarray, flat_ms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the velocity, in m/s, and the density, in kg/m³, at times before deformation."""
        layer, inside = self._layer(i, j, flat_ms)
        # Layers below the reservoir hang from its base, whose depth below the top varies.
        from_reservoir_ms = np.where(flat_ms < TOP_MS, flat_ms, flat_ms - self.thickness_ms[i, j]) - TOP_MS
        layering = np.interp(from_reservoir_ms + TOP_MS, _FLAT_MS, self.layering)
        log_contrast = np.where(np.abs(from_reservoir_ms) < _HARD_BED_MS, 0.26, layering)
        outer_velocity = (2700 + 0.6 * from_reservoir_ms) * np.exp(log_contrast)
        outer_density = 2330 * np.exp(0.3 * log_contrast)
        velocity = np.where(inside, self.reservoir.velocity[i, j, layer], outer_velocity)
        density = np.where(inside, self.reservoir.density[i, j, layer], outer_density)
        return velocity, density


def _wavelet_spectrum(frequency_hz: np.ndarray) -> np.ndarray:
    """Return a trapezoid from 6 to 75 Hz, with its phase turned by 25 degrees."""
    return np.interp(frequency_hz, [6, 14, 42, 75], [0, 1, 1, 0]) * np.exp(1j * np.radians(25))
