"""Water saturation as a function of the height above the free-water level, fitted to logs.

The form is Leverett's (1941), with a power law for his J-function: Sw = irreducible + scale * (h * sqrt(k / phi))^-b,
and at most 1. The height h is in m and the permeability k in mD.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

LEAST_SAMPLES = 20
"""A rock type with fewer samples above the free-water level gets no function of its own."""

_EXPONENT_LIMITS = (0.1, 2.0)
_MOST_SAMPLES = 5000


class SaturationSamples(NamedTuple):
    """Log samples. Each array has a value for every one."""

    depth: np.ndarray
    compartment: np.ndarray
    rock_type: np.ndarray
    porosity: np.ndarray
    quality: np.ndarray
    """The natural logarithm of sqrt(k / phi)."""
    water: np.ndarray


@dataclass(frozen=True)
class SaturationHeight:
    """The functions of all rock types, which share their exponent."""

    irreducible: np.ndarray
    """The saturation far above the contact, over (type,). The scale has that shape too."""
    scale: np.ndarray
    exponent: float

    def water(self, rock_type: np.ndarray, quality: np.ndarray, height: np.ndarray | float) -> np.ndarray:
        """Compute the water saturation. `quality` is the natural logarithm of sqrt(k / phi)."""
        log_leverett = np.log(np.maximum(height, 1e-9)) + quality
        held = self.scale[rock_type] * np.exp(-self.exponent * log_leverett)
        return np.where(np.greater(height, 0), np.minimum(self.irreducible[rock_type] + held, 1), 1)

    @classmethod
    def fit(cls, samples: SaturationSamples, types: int, contacts: np.ndarray) -> tuple["SaturationHeight", np.ndarray]:
        """Fit by least squares, with the samples weighted by their porosity so that the hydrocarbons are unbiased.

        Parameters
        ----------
        samples
            The logs. Their rock types count from 0 to `types` less 1, and every type has some.
        types
            The number of rock types.
        contacts : (compartment, 2) array
            The shallowest and the deepest that each free-water level can be, in m. It is fitted between them.

        Returns
        -------
        function : SaturationHeight
        levels : (compartment,) array
            The free-water levels that suit the logs best. Where those say nothing, it is the middle of the range.
        """
        samples = SaturationSamples(*(each[:: each.size // _MOST_SAMPLES + 1] for each in samples))
        weights = np.sqrt(samples.porosity)
        middle = contacts.mean(axis=1)
        half_range = np.ptp(contacts, axis=1) / 2

        def unpacked(unknowns: np.ndarray) -> tuple["SaturationHeight", np.ndarray]:
            irreducible, log_scale, [exponent], places = np.split(unknowns, [types, 2 * types, 2 * types + 1])
            return cls(irreducible, np.exp(log_scale), float(exponent)), middle + places * half_range

        def misses(unknowns: np.ndarray) -> np.ndarray:
            function, levels = unpacked(unknowns)
            water = function.water(samples.rock_type, samples.quality, levels[samples.compartment] - samples.depth)
            # A slight pull keeps a level that no log constrains in the middle of its range.
            return np.r_[weights * (water - samples.water), 0.01 * unknowns[2 * types + 1 :]]

        counts = [types, types, 1, len(contacts)]
        lower = np.repeat([0, -10, _EXPONENT_LIMITS[0], -1], counts)
        upper = np.repeat([1, 15, _EXPONENT_LIMITS[1], 1], counts)
        # The misfit has kinks where a level passes the logs, so the search starts from several levels.
        starts = [np.repeat([0.05, 0, 0.5, place], counts) for place in (0, -0.6, 0.6)]
        fits = [least_squares(misses, start, bounds=(lower, upper)) for start in starts]
        return unpacked(min(fits, key=lambda each: each.cost).x)
