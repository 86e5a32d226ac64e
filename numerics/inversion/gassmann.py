"""Gassmann's fluid substitution (Mavko, Mukerji and Dvorkin 2009, §6.3), in SI units."""

from typing import NamedTuple

import numpy as np

from updip.numerics.checks import as_floats


class PoreFluid(NamedTuple):
    """A fluid's bulk modulus in Pa, and its density in kg/m3."""

    bulk_modulus: float | np.ndarray
    density: float | np.ndarray

    def mixed(self, other: "PoreFluid", share: float | np.ndarray) -> "PoreFluid":
        """Mix in the other fluid, which takes this share of the pore volume and is spread evenly (Wood's law)."""
        compliance = (1 - share) / self.bulk_modulus + share / other.bulk_modulus
        return PoreFluid(1 / compliance, (1 - share) * self.density + share * other.density)


def brine_sand_shear_velocity(velocity: np.ndarray) -> np.ndarray:
    """Estimate a brine sandstone's S velocity from its P velocity, both in m/s (Greenberg and Castagna 1992)."""
    return 0.80416 * velocity - 855.88


def substitute_fluid(
    velocity: np.ndarray,
    shear_velocity: np.ndarray,
    density: np.ndarray,
    porosity: np.ndarray,
    mineral_modulus: float,
    fluids: tuple[PoreFluid, PoreFluid],
) -> tuple[np.ndarray, np.ndarray]:
    """Replace one pore fluid by another, by Gassmann's equation (Mavko, Mukerji and Dvorkin 2009, §6.3).

    With the bulk moduli K of the rock, K_dry of its frame, K_fl of the fluid and K_min of the mineral,
    K / (K_min - K) = K_dry / (K_min - K_dry) + K_fl / (porosity (K_min - K_fl)). The shear modulus does not change.

    Parameters
    ----------
    velocity, shear_velocity : arrays
        The P and S velocities with the first fluid, in m/s.
    density : array
        The bulk density with the first fluid, in kg/m3.
    porosity : array
        As a fraction.
    mineral_modulus : float
        The grains' bulk modulus, in Pa.
    fluids : pair of PoreFluid
        The fluid in place, and the one that replaces it.

    Returns
    -------
    velocity, density : arrays
        With the second fluid, in m/s and kg/m3. Both are NaN where the logs imply no possible frame.
    """
    velocity = as_floats(velocity)
    shear_velocity = as_floats(shear_velocity)
    density = as_floats(density)
    porosity = np.where((porosity > 0) & (porosity < 1), porosity, np.nan)
    old_fluid, new_fluid = fluids

    def fluid_term(fluid: PoreFluid) -> np.ndarray:
        return fluid.bulk_modulus / (porosity * (mineral_modulus - fluid.bulk_modulus))

    shear_modulus = density * np.where(shear_velocity > 0, shear_velocity, np.nan) ** 2
    bulk_modulus = density * velocity**2 - 4 / 3 * shear_modulus
    frame_term = bulk_modulus / (mineral_modulus - bulk_modulus) - fluid_term(old_fluid)
    is_possible = (frame_term > 0) & (bulk_modulus < mineral_modulus)
    rock_term = np.where(is_possible, frame_term + fluid_term(new_fluid), np.nan)
    new_bulk_modulus = mineral_modulus * rock_term / (1 + rock_term)
    # The last term passes the NaN of an impossible frame on to the density.
    new_density = density + porosity * (new_fluid.density - old_fluid.density) + 0 * rock_term
    return np.sqrt((new_bulk_modulus + 4 / 3 * shear_modulus) / new_density), new_density
