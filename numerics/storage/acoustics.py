"""From saturation to velocity, pull-down and traces. Times are two-way and in ms; all else is in SI."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy

from updip.numerics.checks import ArgumentError, check_positive
from updip.numerics.inversion.gassmann import PoreFluid, substitute_fluid
from updip.numerics.inversion.wavelets import Wavelet

_FINE_MS = 0.5


@dataclass(frozen=True)
class BrineSand:
    """A sand full of brine, in SI units, from which its velocity with CO2 follows."""

    velocity: float
    shear_velocity: float
    porosity: float
    mineral_modulus: float
    mineral_density: float
    brine_modulus: float
    brine_density: float

    @property
    def density(self) -> float:
        return self.mineral_density + self.porosity * (self.brine_density - self.mineral_density)

    def with_co2(
        self, saturation: np.ndarray, modulus: float, density: float, mixing: Literal["uniform", "patchy"] = "uniform"
    ) -> tuple[np.ndarray, np.ndarray]:
        """Velocity and density by Gassmann. Patches hold brine or CO2 alone, and their compliances add (Hill 1963)."""
        check_positive(modulus=modulus, density=density)
        saturation = np.asarray(saturation)
        if mixing not in ("uniform", "patchy") or not ((saturation >= 0) & (saturation <= 1)).all():
            raise ArgumentError('saturations must be from 0 to 1, and the mixing "uniform" or "patchy"')
        brine, co2 = PoreFluid(self.brine_modulus, self.brine_density), PoreFluid(modulus, density)
        speed, shear, bulk, porosity = np.array([self.velocity, self.shear_velocity, self.density, self.porosity])
        fluids = brine, brine.mixed(co2, saturation if mixing == "uniform" else 1.0)
        velocity, changed = substitute_fluid(speed, shear, bulk, porosity, self.mineral_modulus, fluids)
        if np.isnan(velocity).any():
            raise ArgumentError("no dry frame gives these velocities with this porosity, mineral and brine")
        if mixing == "uniform":
            return velocity, changed
        compliance = saturation / (changed * velocity**2) + (1 - saturation) / (self.density * self.velocity**2)
        changed = self.density + saturation * (changed - self.density)
        return (compliance * changed) ** -0.5, changed


def pull_down_ms(thickness: np.ndarray, velocity: np.ndarray, brine_velocity: float) -> np.ndarray:
    """The delay beneath cells that lie on top of each other along the last axis."""
    check_positive(velocity=velocity, brine_velocity=brine_velocity)
    return 2000 * (thickness * (1 / velocity - 1 / brine_velocity)).sum(axis=-1)


def regular_means(edges: np.ndarray, values: np.ndarray, regular: np.ndarray) -> np.ndarray:
    """The means between `regular` edges of values between rising ones. The first and last value go on for ever."""
    edges = edges.copy()
    edges[..., 0], edges[..., -1] = np.minimum(edges[..., 0], regular[0]), np.maximum(edges[..., -1], regular[-1])
    sums = np.cumsum(np.diff(edges, prepend=edges[..., :1]) * np.concatenate([values[..., :1], values], -1), axis=-1)
    columns = (each.reshape(-1, edges.shape[-1]) for each in (edges, sums))
    found = np.array([np.interp(regular, *column) for column in zip(*columns, strict=True)])
    return (np.diff(found) / np.diff(regular)).reshape(*edges.shape[:-1], -1)


def convolved_traces(edges_ms: np.ndarray, impedance: np.ndarray, wavelet: Wavelet, time_ms: np.ndarray) -> np.ndarray:
    """At normal incidence, with a rise in impedance as a peak."""
    reach = int(np.ceil(np.abs(wavelet.lag_ms).max() / _FINE_MS))
    fine = time_ms[0] + _FINE_MS * np.arange(-reach - 1, np.ptp(time_ms) / _FINE_MS + reach + 3)
    reflectivity = np.diff(regular_means(edges_ms, np.log(impedance), fine)) / 2
    pulse = wavelet(_FINE_MS * np.arange(-reach, reach + 1)).reshape((1,) * (impedance.ndim - 1) + (-1,))
    traces = scipy.signal.fftconvolve(reflectivity, pulse, "same", axes=-1)
    return scipy.interpolate.make_interp_spline(fine[1:-1], traces, 1, axis=-1)(time_ms).astype(np.float32)
