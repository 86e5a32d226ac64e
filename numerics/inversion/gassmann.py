"""Gassmann's fluid substitution (Mavko, Mukerji and Dvorkin 2009, §6.3), in SI units."""

from typing import NamedTuple

import numpy as np

from updip.numerics.checks import as_floats


class PoreFluid(NamedTuple):
    """A fluid's stiffness in Pa, and its density in kg/m3."""

    bulk_modulus: float | np.ndarray
    density: float | np.ndarray

    def mixed(self, other: "PoreFluid", share: float | np.ndarray) -> "PoreFluid":
        """With this share of the other spread evenly through the pores (Wood's law)."""
        compliance = (1 - share) / self.bulk_modulus + share / other.bulk_modulus
        return PoreFluid(1 / compliance, (1 - share) * self.density + share * other.density)


def brine_sand_shear_velocity(velocity: np.ndarray) -> np.ndarray:
    """By Greenberg and Castagna (1992)."""
    return 0.80416 * velocity - 855.88


def substitute_fluid(
    velocity: np.ndarray,
    shear_velocity: np.ndarray,
    density: np.ndarray,
    porosity: np.ndarray,
    mineral_modulus: float,
    fluids: tuple[PoreFluid, PoreFluid],
) -> tuple[np.ndarray, np.ndarray]:
    """The velocity and density once the second fluid replaces the first; NaN where the logs imply no possible frame."""
    velocity, shear_velocity, density = as_floats(velocity), as_floats(shear_velocity), as_floats(density)
    shear = density * np.where(shear_velocity > 0, shear_velocity, np.nan) ** 2
    bulk, porosity = density * velocity**2 - 4 / 3 * shear, np.where((porosity > 0) & (porosity < 1), porosity, np.nan)
    before, after = (each.bulk_modulus / (porosity * (mineral_modulus - each.bulk_modulus)) for each in fluids)
    frame = bulk / (mineral_modulus - bulk) - before
    ratio = np.where((frame > 0) & (bulk < mineral_modulus), frame + after, np.nan)
    changed = density + porosity * (fluids[1].density - fluids[0].density) + 0 * ratio
    return np.sqrt((mineral_modulus * ratio / (1 + ratio) + 4 / 3 * shear) / changed), changed
