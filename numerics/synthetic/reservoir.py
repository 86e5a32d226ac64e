"""The true rock of the demonstration field.

Its channels are drawn by other rules than those of the scenarios, so that no training image can hold the truth.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from updip.numerics.geostats.gaussian_fields import gaussian_field

SAND_FRACTION = 0.3


@dataclass(frozen=True)
class Reservoir:
    """The rock over (inline, crossline, layer). Facies 1 is sand; velocity is in m/s and density in kg/m³."""

    facies: np.ndarray
    porosity: np.ndarray
    permeability_md: np.ndarray
    velocity: np.ndarray
    density: np.ndarray


def draw_reservoir(size: int, layers: int, rng: np.random.Generator) -> Reservoir:
    """Draw soft, permeable channel sands in tight shale, on `size` x `size` traces 25 m apart."""
    sand = _channels(size, layers, rng)
    quality = gaussian_field(sand.shape, (24, 16, 3), rng)
    scatter = gaussian_field(sand.shape, (24, 16, 3), rng)
    return Reservoir(
        facies=sand.astype(np.int8),
        porosity=np.where(sand, 0.25 + 0.025 * quality, 0.01 + 0.001 * quality),
        permeability_md=10 ** (np.where(sand, 2.9, -1.5) + 0.25 * (0.8 * quality + 0.6 * scatter)),
        velocity=np.where(sand, 2450, 2750) * (1 - 0.015 * quality + 0.01 * scatter),
        density=np.where(sand, 2150, 2350) * (1 - 0.008 * quality),
    )


def _channels(size: int, layers: int, rng: np.random.Generator) -> np.ndarray:
    """Draw channels about 320 m wide and 4.5 layers thick that wander along the inline axis, with parabolic floors."""
    sand = np.zeros((size, size, layers), bool)
    i, j, k = np.ogrid[:size, :size, :layers]
    while sand.mean() < SAND_FRACTION - 0.005:
        wander, swell = ndimage.gaussian_filter1d(rng.standard_normal((2, size + 80)), 8)[:, 40:-40, None, None] * 5.3
        axis = rng.uniform(-0.1, 1.1) * size + rng.normal(0, 0.15) * (i - size / 2) + 4.5 * wander
        half_width = rng.uniform(5, 8) * np.exp(0.12 * swell)
        below_top = k + 0.5 - rng.integers(-2, layers - 1)
        thickness = rng.uniform(3.5, 5.8) * (1 - ((j - axis) / half_width) ** 2)
        sand |= (below_top > 0) & (below_top < thickness)
    return sand
