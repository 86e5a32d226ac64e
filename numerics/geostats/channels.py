"""Object-based models of sinuous channels in shale."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from updip.numerics.checks import (
    ArgumentError,
    check_between,
    check_choice,
    check_finite,
    check_positive,
    check_shapes,
    check_whole,
    require,
)

Stacking = Literal["isolated", "multi_storey", "multi_lateral"]
_COMPLEXES = {"isolated": (1, 0.0, 0.0), "multi_storey": (5, 0.25, 0.6), "multi_lateral": (5, 0.65, 0.1)}
"""The channels in a complex, and how many widths sideways and thicknesses down each lies from the one before."""
_MOST_COMPLEXES = 100_000
_WAVELENGTH_IN_WIDTHS = (6, 10)
_OFFSET_FACTORS = (0.7, 1.3)
"""The range within which each channel's offset from the one before varies about its mean."""


@dataclass(frozen=True)
class ChannelGeometry:
    """The mean shape of the channels; each one varies around it."""

    sand_fraction: float
    """The share of the cells that the channels fill."""
    width_m: float
    thickness_m: float
    azimuth_degrees: float
    """The valley's direction, clockwise from north."""
    azimuth_spread_degrees: float = 10.0
    """Its standard deviation, from one complex of channels to the next."""
    sinuosity: float = 1.1
    """Length along the channel over length along the valley."""
    stacking: Stacking = "isolated"
    size_variation: float = 0.25
    """By what share a channel may be wider or thicker than the mean, or less so."""
    shares: tuple[float, ...] = (1.0,)
    """The shares of the sand that the facies 1, 2 and so on take. A channel is of one facies."""

    def __post_init__(self) -> None:
        check_positive(width_m=self.width_m, thickness_m=self.thickness_m)
        check_finite(azimuth_degrees=self.azimuth_degrees)
        check_between(0, azimuth_spread_degrees=self.azimuth_spread_degrees, shares=self.shares)
        check_between(1, sinuosity=self.sinuosity)
        check_between(0, 1, size_variation=self.size_variation)
        check_choice(_COMPLEXES, stacking=self.stacking)
        require(abs(sum(self.shares) - 1) < 1e-6, "the shares of the sand must add up to 1")


def channel_model(
    shape: tuple[int, int, int],
    steps_m: np.ndarray,
    layer_m: float,
    geometry: ChannelGeometry,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draw an object model: add flat-topped, half-elliptic channels to shale until the sand is nearest its target.

    Parameters
    ----------
    shape : (int, int, int)
        The cells along i, j and k.
    steps_m : (2, 2) array
        The (east, north) displacement of one step along i, and of one along j.
    layer_m : float
        A cell's thickness.
    geometry : ChannelGeometry
    rng : numpy.random.Generator

    Returns
    -------
    (i, j, k) int8 array
        0 for shale, and from 1 the facies of the channels.
    """
    check_shapes(shape=(shape, "3"), steps_m=(steps_m, "2 2"))
    check_whole(1, shape=shape)
    check_finite(steps_m=steps_m)
    check_positive(layer_m=layer_m)
    if not 0 < geometry.sand_fraction < 1:
        raise ArgumentError(f"the sand fraction must lie between 0 and 1, not {geometry.sand_fraction}")

    east, north = map_offsets(shape, steps_m)
    cell_depths = layer_m * (np.arange(shape[2]) + 0.5)
    facies = np.zeros(shape, np.int8)
    shares = np.array(geometry.shares)
    missing_cells = geometry.sand_fraction * facies.size * shares
    for _ in range(_MOST_COMPLEXES):
        for top, floor in _complex(east, north, shape[2] * layer_m, geometry, rng):
            i, j = np.nonzero(floor)
            below_top = cell_depths - top
            in_channel = (below_top >= 0) & (below_top < floor[i, j, None])
            column, k = np.nonzero(in_channel & (facies[i, j] == 0))
            if k.size > 2 * missing_cells.sum():  # It would overshoot by more than is missing now.
                return facies
            chances = np.maximum(missing_cells, 0) + 1e-9 * shares
            sand = rng.choice(shares.size, p=chances / chances.sum())
            facies[i[column], j[column], k] = sand + 1
            missing_cells[sand] -= k.size
    raise ArgumentError("the channels are too small for these cells to reach the sand fraction")


def map_offsets(shape: tuple[int, ...], steps_m: np.ndarray) -> np.ndarray:
    """Compute how far each column lies east and north of the grid's middle, over (east or north, i, j)."""
    from_centre = np.moveaxis(np.indices(shape[:2]), 0, -1) - np.array(shape[:2]) / 2
    return np.moveaxis(from_centre @ steps_m, -1, 0)


def _complex(
    east: np.ndarray, north: np.ndarray, height: float, geometry: ChannelGeometry, rng: np.random.Generator
) -> Iterator[tuple[float, np.ndarray]]:
    """Draw channels on one random course, the youngest first. Yields each one's top, and a map of its thickness."""
    count, sideways, down = _COMPLEXES[geometry.stacking]
    azimuth = np.radians(rng.normal(geometry.azimuth_degrees, geometry.azimuth_spread_degrees))
    along = east * np.sin(azimuth) + north * np.cos(azimuth)
    across = east * np.cos(azimuth) - north * np.sin(azimuth)
    mean_size = np.array([geometry.width_m, geometry.thickness_m])
    sizes = mean_size * (1 + geometry.size_variation * rng.uniform(-1, 1, (count, 2)))

    wavenumber = 2 * np.pi / (sizes[0, 0] * rng.uniform(*_WAVELENGTH_IN_WIDTHS))
    # For a gentle sine, the squared sinuosity is one plus half the square of the steepest slope.
    slope = np.sqrt(2 * (geometry.sinuosity**2 - 1))
    phase = wavenumber * along + rng.uniform(0, 2 * np.pi)

    # Rows of each channel's axis and top. A multi-lateral complex migrates one way only.
    sides = rng.choice([-1, 1], 1 if geometry.stacking == "multi_lateral" else count)
    offsets = sizes * [sideways, down] * rng.uniform(*_OFFSET_FACTORS, (count, 2))
    places = np.cumsum(offsets * np.column_stack([sides, np.ones_like(sides)]), axis=0)
    # Every complex comes from the same box, which is so large that the model's edges get as much sand as its middle.
    largest_size = mean_size * (1 + geometry.size_variation)
    channel_reach = [0.5 + _WAVELENGTH_IN_WIDTHS[1] * slope / (2 * np.pi), 1]
    stacking_reach = _OFFSET_FACTORS[1] * count * np.array([sideways, down])
    margin, above = largest_size * (channel_reach + stacking_reach)
    places += rng.uniform((across.min() - margin, -above), (across.max() + margin, height))

    from_course = across - slope / wavenumber * np.sin(phase)
    # Where a channel runs obliquely to its valley, a section across the valley shows it wider.
    widening = np.sqrt(1 + (slope * np.cos(phase)) ** 2)
    for (axis, top), (width, thickness) in zip(places, sizes, strict=True):
        if -thickness < top < height:
            in_half_widths = 2 * (from_course - axis) / widening / width
            yield top, thickness * np.sqrt(np.maximum(1 - in_half_widths**2, 0))
