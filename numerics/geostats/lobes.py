"""Object-based models of lobes in shale."""

from dataclasses import dataclass

import numpy as np

from updip.numerics.checks import ArgumentError, check_between, check_finite, check_positive, check_shapes, require
from updip.numerics.geostats.channels import map_offsets

_MOST_LOBES = 100_000
_SIZE_VARIATION = 0.25
_WIDENING = 0.5  # A lobe is wider than an ellipse by this share at its front, and narrower by it at its apex.


@dataclass(frozen=True)
class LobeGeometry:
    """The mean shape of the lobes. Each varies around it by up to a quarter."""

    sand_fraction: float
    """The share of the cells that the lobes fill."""
    length_m: float
    width_m: float
    thickness_m: float
    azimuth_degrees: float = 0.0
    """The direction in which they spread, clockwise from north."""
    azimuth_spread_degrees: float = 10.0
    shares: tuple[float, ...] = (1.0,)
    """The shares of the sand that the facies 1, 2 and so on take. A lobe is of one facies."""

    def __post_init__(self) -> None:
        check_positive(length_m=self.length_m, width_m=self.width_m, thickness_m=self.thickness_m)
        check_finite(azimuth_degrees=self.azimuth_degrees)
        check_between(0, azimuth_spread_degrees=self.azimuth_spread_degrees, shares=self.shares)
        require(0 < self.sand_fraction < 1, "the sand fraction must lie between 0 and 1")
        require(abs(sum(self.shares) - 1) < 1e-6, "the shares of the sand must add up to 1")


def lobe_model(
    shape: tuple[int, int, int], steps_m: np.ndarray, layer_m: float, geometry: LobeGeometry, rng: np.random.Generator
) -> np.ndarray:
    """Draw an object model: add flat-based, domed, drop-shaped lobes to shale until the sand is nearest its target.

    The arguments and the result are those of `channel_model`, with the lobes' geometry.
    """
    check_shapes(shape=(shape, "3"), steps_m=(steps_m, "2 2"))
    check_positive(layer_m=layer_m)
    east, north = map_offsets(shape, steps_m)
    cell_depths = layer_m * (np.arange(shape[2]) + 0.5)
    mean_size = np.array([geometry.length_m, geometry.width_m, geometry.thickness_m])
    # The lobes come from a larger box, so that the model's edges get as much sand as its middle.
    margin = (1 + _SIZE_VARIATION) * mean_size[:2].max() * (1 + _WIDENING) / 2
    lowest = [east.min() - margin, north.min() - margin, 0]
    highest = [east.max() + margin, north.max() + margin, shape[2] * layer_m + (1 + _SIZE_VARIATION) * mean_size[2]]

    facies = np.zeros(shape, np.int8)
    missing_cells = geometry.sand_fraction * facies.size * np.array(geometry.shares)
    for _ in range(_MOST_LOBES):
        middle_east, middle_north, base = rng.uniform(lowest, highest)
        size = mean_size * (1 + _SIZE_VARIATION * rng.uniform(-1, 1, 3))
        azimuth = np.radians(rng.normal(geometry.azimuth_degrees, geometry.azimuth_spread_degrees))
        height = lobe_height(east - middle_east, north - middle_north, size, azimuth)
        i, j = np.nonzero(height)
        above_base = base - cell_depths
        column, k = np.nonzero((above_base >= 0) & (above_base < height[i, j, None]) & (facies[i, j] == 0))
        if k.size > 2 * missing_cells.sum():  # It would overshoot by more than is missing now.
            return facies
        sand = missing_cells.argmax()
        facies[i[column], j[column], k] = sand + 1
        missing_cells[sand] -= k.size
    raise ArgumentError("the lobes are too small for these cells to reach the sand fraction")


def lobe_height(east: np.ndarray, north: np.ndarray, size: np.ndarray, azimuth: float) -> np.ndarray:
    """Compute a lobe's thickness at offsets from its middle. `size` holds its length, its width and its thickness."""
    length, width, thickness = size
    along = 2 * (east * np.sin(azimuth) + north * np.cos(azimuth)) / length
    across = 2 * (east * np.cos(azimuth) - north * np.sin(azimuth)) / width
    across = across / (1 + _WIDENING * along.clip(-1, 1))
    return thickness * np.maximum(1 - along**2 - across**2, 0)
