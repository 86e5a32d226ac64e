"""Object-based models of sinuous channels in shale."""

from dataclasses import dataclass

import numpy as np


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


def channel_model(
    shape: tuple[int, int, int],
    steps_m: np.ndarray,
    layer_m: float,
    geometry: ChannelGeometry,
    rng: np.random.Generator,
) -> np.ndarray:
    """Add flat-topped, half-elliptic channels until the sand fraction is as near its target as it will get.

    `steps_m` holds the (east, north) displacement of one step along i and along j. Sand is 1 and shale 0.
    """
    if not 0 < geometry.sand_fraction < 1:
        raise ValueError(f"the sand fraction must lie between 0 and 1, not {geometry.sand_fraction}")
    east, north = np.moveaxis((np.moveaxis(np.indices(shape[:2]), 0, -1) - np.array(shape[:2]) / 2) @ steps_m, -1, 0)
    sand = np.zeros(shape, np.int8)
    missing = geometry.sand_fraction * sand.size
    for _ in range(100_000):
        floor = _floor_depth(east, north, geometry, rng) / layer_m
        top = rng.uniform(-1.3 * geometry.thickness_m / layer_m, shape[2])
        layers = np.arange(max(int(np.ceil(top - 0.5)), 0), min(int(np.ceil(top + floor.max())), shape[2]))
        added = (layers + 0.5 - top < floor[:, :, None]) & (sand[:, :, layers] == 0)
        count = np.count_nonzero(added)
        if count > 2 * missing:
            return sand
        sand[:, :, layers] |= added
        missing -= count
    raise ValueError("the channels are too small for these cells to reach the sand fraction")


def _floor_depth(
    east: np.ndarray, north: np.ndarray, geometry: ChannelGeometry, rng: np.random.Generator
) -> np.ndarray:
    """One random channel's depth in metres below its top, as a map."""
    azimuth = np.radians(rng.normal(geometry.azimuth_degrees, geometry.azimuth_spread_degrees))
    along = east * np.sin(azimuth) + north * np.cos(azimuth)
    across = east * np.cos(azimuth) - north * np.sin(azimuth)
    width, thickness = np.array([geometry.width_m, geometry.thickness_m]) * rng.uniform(0.75, 1.25, 2)
    wavenumber = 2 * np.pi / (width * rng.uniform(6, 10))
    # For a gentle sine, the squared sinuosity is one plus half the square of the steepest slope.
    slope = np.sqrt(2 * (geometry.sinuosity**2 - 1))
    phase = wavenumber * along + rng.uniform(0, 2 * np.pi)
    margin = width / 2 + slope / wavenumber
    axis = rng.uniform(across.min() - margin, across.max() + margin) + slope / wavenumber * np.sin(phase)
    distance = (across - axis) / np.sqrt(1 + (slope * np.cos(phase)) ** 2)
    return thickness * np.sqrt(np.maximum(1 - (2 * distance / width) ** 2, 0))
