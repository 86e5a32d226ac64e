"""Oil and water, and how they share the pores. All in SI."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

_TABLE_SATURATIONS = np.linspace(0, 1, 1001)


@dataclass(frozen=True)
class Phase:
    viscosity: float
    surface_density: float
    volume_factor: float
    """Reservoir volume over surface volume."""
    compressibility: float

    @property
    def density(self) -> float:
        """In the reservoir."""
        return self.surface_density / self.volume_factor


@dataclass(frozen=True)
class Corey:
    """Relative permeabilities as powers of the movable saturation."""

    connate_water: float = 0.2
    residual_oil: float = 0.2
    water_exponent: float = 2.0
    oil_exponent: float = 2.0
    water_end_point: float = 0.5
    oil_end_point: float = 1.0

    def __call__(self, water_saturation: np.ndarray) -> np.ndarray:
        """Of water and of oil, stacked."""
        movable = np.clip((water_saturation - self.connate_water) / (1 - self.connate_water - self.residual_oil), 0, 1)
        return np.stack(
            [
                self.water_end_point * movable**self.water_exponent,
                self.oil_end_point * (1 - movable) ** self.oil_exponent,
            ]
        )


@dataclass(frozen=True)
class Fluids:
    water: Phase
    oil: Phase
    relative_permeability: Corey

    @cached_property
    def mobility_table(self) -> np.ndarray:
        """Of water and of oil, at even steps of water saturation from 0 to 1."""
        viscosity = np.array([[self.water.viscosity], [self.oil.viscosity]])
        return self.relative_permeability(_TABLE_SATURATIONS) / viscosity

    def mobility(self, water_saturation: np.ndarray) -> np.ndarray:
        """Of water and of oil, stacked."""
        place = np.clip(water_saturation, 0, 1) * (_TABLE_SATURATIONS.size - 1)
        n = np.minimum(place.astype(int), _TABLE_SATURATIONS.size - 2)
        lower, upper = self.mobility_table.take(n, axis=1), self.mobility_table.take(n + 1, axis=1)
        return lower + (place - n) * (upper - lower)
