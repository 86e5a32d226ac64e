"""From saturation to velocity, pull-down and traces. Times are two-way and in ms; all else is in SI."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy

from updip.numerics.checks import ArgumentError, check_positive
from updip.numerics.inversion.gassmann import PoreFluid, substitute_fluid
from updip.numerics.inversion.wavelets import Wavelet

_FINE_MS = 0.5  # Reflectivity is sampled so finely that thin layers keep their place between seismic samples.


@dataclass(frozen=True)
class BrineSand:
    """A sand full of brine, from which its velocity with CO2 follows.

    Attributes
    ----------
    velocity, shear_velocity
        The P-wave and S-wave velocities with brine, in m/s.
    porosity
        A fraction.
    mineral_modulus, brine_modulus
        The bulk moduli, in Pa.
    mineral_density, brine_density
        In kg/m³.
    """

    velocity: float
    shear_velocity: float
    porosity: float
    mineral_modulus: float
    mineral_density: float
    brine_modulus: float
    brine_density: float

    @property
    def density(self) -> float:
        """The bulk density with brine, in kg/m³."""
        return self.mineral_density + self.porosity * (self.brine_density - self.mineral_density)

    def with_co2(
        self, saturation: np.ndarray, modulus: float, density: float, mixing: Literal["uniform", "patchy"] = "uniform"
    ) -> tuple[np.ndarray, np.ndarray]:
        """Replace some of the brine with CO2, by Gassmann's fluid substitution.

        Parameters
        ----------
        saturation
            The CO2's share of the pores, from 0 to 1, in any shape.
        modulus, density
            The CO2's bulk modulus, in Pa, and its density, in kg/m³.
        mixing
            "uniform" mixes the fluids in every pore. With "patchy", patches hold brine or CO2 alone, and their
            compliances add (Hill 1963).

        Returns
        -------
        velocity, density
            The rock's P-wave velocity, in m/s, and its bulk density, in kg/m³, in the shape of `saturation`.
        """
        check_positive(modulus=modulus, density=density)
        saturation = np.asarray(saturation)
        if mixing not in ("uniform", "patchy") or not ((saturation >= 0) & (saturation <= 1)).all():
            raise ArgumentError('saturations must be from 0 to 1, and the mixing "uniform" or "patchy"')
        brine = PoreFluid(self.brine_modulus, self.brine_density)
        co2 = PoreFluid(modulus, density)
        new_fluid = brine.mixed(co2, saturation if mixing == "uniform" else 1.0)
        # As NumPy numbers, impossible values give NaN instead of an exception or a complex velocity.
        speed, shear, bulk, porosity = np.array([self.velocity, self.shear_velocity, self.density, self.porosity])
        new_velocity, new_density = substitute_fluid(
            speed, shear, bulk, porosity, self.mineral_modulus, (brine, new_fluid)
        )
        if np.isnan(new_velocity).any():
            raise ArgumentError("no dry frame gives these velocities with this porosity, mineral and brine")
        if mixing == "uniform":
            return new_velocity, new_density

        modulus_with_co2 = new_density * new_velocity**2
        modulus_with_brine = self.density * self.velocity**2
        compliance = saturation / modulus_with_co2 + (1 - saturation) / modulus_with_brine
        mean_density = self.density + saturation * (new_density - self.density)
        return (compliance * mean_density) ** -0.5, mean_density


def pull_down_ms(thickness: np.ndarray, velocity: np.ndarray, brine_velocity: float) -> np.ndarray:
    """Compute the delay of reflections beneath a stack of cells whose velocity CO2 has changed.

    Parameters
    ----------
    thickness, velocity : (..., layer)
        Each cell's thickness, in m, and its velocity with CO2, in m/s.
    brine_velocity
        The velocity without CO2, in m/s.

    Returns
    -------
    (...)
        The two-way delay, in ms, positive where the rock has become slower.
    """
    check_positive(velocity=velocity, brine_velocity=brine_velocity)
    return 2000 * (thickness * (1 / velocity - 1 / brine_velocity)).sum(axis=-1)


def regular_means(edges: np.ndarray, values: np.ndarray, regular: np.ndarray) -> np.ndarray:
    """Average layered values over other intervals, the same for every column.

    Parameters
    ----------
    edges : (..., layer + 1)
        The layers' rising boundaries. The first and the last layer go on without end.
    values : (..., layer)
        The value in each layer.
    regular : (interval + 1,)
        The intervals' rising boundaries, in the unit of `edges`.

    Returns
    -------
    (..., interval)
        The mean in each interval.
    """
    edges = edges.copy()
    edges[..., 0] = np.minimum(edges[..., 0], regular[0])
    edges[..., -1] = np.maximum(edges[..., -1], regular[-1])
    # The integral is linear within a layer, so interpolating it is exact. A first layer of no width starts it at 0.
    widths = np.diff(edges, prepend=edges[..., :1])
    integrals = np.cumsum(widths * np.concatenate([values[..., :1], values], -1), axis=-1)
    count = edges.shape[-1]
    columns = zip(edges.reshape(-1, count), integrals.reshape(-1, count), strict=True)
    at_regular = np.array([np.interp(regular, column, integral) for column, integral in columns])
    means = np.diff(at_regular) / np.diff(regular)
    return means.reshape(*edges.shape[:-1], -1)


def convolved_traces(edges_ms: np.ndarray, impedance: np.ndarray, wavelet: Wavelet, time_ms: np.ndarray) -> np.ndarray:
    """Compute synthetic seismograms at normal incidence, in which a rise in impedance is a peak.

    Parameters
    ----------
    edges_ms : (..., layer + 1)
        The two-way times of the layers' boundaries.
    impedance : (..., layer)
        Each layer's acoustic impedance, in any unit.
    wavelet
        The pulse that a reflection coefficient of 1 returns.
    time_ms : (sample,)
        The rising two-way times of the traces' samples.

    Returns
    -------
    (..., sample)
        The traces, in single precision.
    """
    half_length = int(np.ceil(np.abs(wavelet.lag_ms).max() / _FINE_MS))
    fine_steps = np.arange(-half_length - 1, np.ptp(time_ms) / _FINE_MS + half_length + 3)
    fine_ms = time_ms[0] + _FINE_MS * fine_steps
    reflectivity = np.diff(regular_means(edges_ms, np.log(impedance), fine_ms)) / 2
    pulse = wavelet(_FINE_MS * np.arange(-half_length, half_length + 1))
    pulse = pulse.reshape((1,) * (impedance.ndim - 1) + (-1,))
    fine_traces = scipy.signal.fftconvolve(reflectivity, pulse, "same", axes=-1)
    interpolate = scipy.interpolate.make_interp_spline(fine_ms[1:-1], fine_traces, 1, axis=-1)
    return interpolate(time_ms).astype(np.float32)
