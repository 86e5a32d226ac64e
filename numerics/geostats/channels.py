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
"""The channels in a complex, and how many widths sideways and thicknesses up each lies from the one before."""


@dataclass(frozen=True)
class ChannelGeometry:
    """The mean shape of the channels; each one varies around it."""

    sand_fraction: float
    width_m: float
    thickness_m: float
    azimuth_degrees: float
    azimuth_spread_degrees: float = 10.0
    sinuosity: float = 1.1
    """Length along the channel over length along the valley."""
    stacking: Stacking = "isolated"
    size_variation: float = 0.25
    """By what share a channel may be wider or thicker than the mean, or less so."""
    shares: tuple[float, ...] = (1.0,)
    """Of the sand, for the facies 1, 2 and so on. A channel is of one facies."""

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
    """Add flat-topped, half-elliptic channels to shale, which is 0, until the sand is nearest its target.

    `steps_m` holds the (east, north) displacement of one step along i and along j.
    """
    check_shapes(shape=(shape, "3"), steps_m=(steps_m, "2 2"))
    check_whole(1, shape=shape)
    check_finite(steps_m=steps_m)
    check_positive(layer_m=layer_m)
    if not 0 < geometry.sand_fraction < 1:
        raise ArgumentError(f"the sand fraction must lie between 0 and 1, not {geometry.sand_fraction}")
    east, north = np.moveaxis((np.moveaxis(np.indices(shape[:2]), 0, -1) - np.array(shape[:2]) / 2) @ steps_m, -1, 0)
    facies, shares = np.zeros(shape, np.int8), np.array(geometry.shares)
    missing = geometry.sand_fraction * facies.size * shares
    for _ in range(100_000):
        for top, floor in _complex(east, north, shape[2] * layer_m, geometry, rng):
            i, j = np.nonzero(floor)
            depths = layer_m * (np.arange(shape[2]) + 0.5) - top
            column, k = np.nonzero((depths >= 0) & (depths < floor[i, j, None]) & (facies[i, j] == 0))
            if k.size > 2 * missing.sum():
                return facies
            chances = np.maximum(missing, 0) + 1e-9 * shares
            code = rng.choice(shares.size, p=chances / chances.sum())
            facies[i[column], j[column], k] = code + 1
            missing[code] -= k.size
    raise ArgumentError("the channels are too small for these cells to reach the sand fraction")


def _complex(
    east: np.ndarray, north: np.ndarray, height: float, geometry: ChannelGeometry, rng: np.random.Generator
) -> Iterator[tuple[float, np.ndarray]]:
    """Channels on one random course, the youngest first: each one's top, and a map of its depth below that."""
    count, sideways, rise = _COMPLEXES[geometry.stacking]
    azimuth = np.radians(rng.normal(geometry.azimuth_degrees, geometry.azimuth_spread_degrees))
    along = east * np.sin(azimuth) + north * np.cos(azimuth)
    across = east * np.cos(azimuth) - north * np.sin(azimuth)
    mean = np.array([geometry.width_m, geometry.thickness_m])
    sizes = mean * (1 + geometry.size_variation * rng.uniform(-1, 1, (count, 2)))
    wavenumber = 2 * np.pi / (sizes[0, 0] * rng.uniform(6, 10))
    # For a gentle sine, the squared sinuosity is one plus half the square of the steepest slope.
    slope = np.sqrt(2 * (geometry.sinuosity**2 - 1))
    phase = wavenumber * along + rng.uniform(0, 2 * np.pi)
    ways = rng.choice([-1, 1], 1 if geometry.stacking == "multi_lateral" else count)
    moves = np.cumsum(
        sizes * [sideways, rise] * rng.uniform(0.7, 1.3, (count, 2)) * np.column_stack([ways, abs(ways)]), axis=0
    )
    # Every complex comes from the same box, which is so large that the model's edges get as much sand as its middle.
    largest = mean * (1 + geometry.size_variation)
    margin, above = largest * ([0.5 + 10 * slope / (2 * np.pi), 1] + 1.3 * count * np.array([sideways, rise]))
    moves += rng.uniform((across.min() - margin, -above), (across.max() + margin, height))
    across, widening = across - slope / wavenumber * np.sin(phase), np.sqrt(1 + (slope * np.cos(phase)) ** 2)
    for (axis, top), (width, thickness) in zip(moves, sizes, strict=True):
        if -thickness < top < height:
            yield top, thickness * np.sqrt(np.maximum(1 - (2 * (across - axis) / widening / width) ** 2, 0))
