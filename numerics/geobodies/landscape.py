"""Attributes on a common scale, and where they change."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from updip.numerics.seismic.gaussian import gaussian_smooth


def standardised(attributes: np.ndarray, sigma: float, inside: np.ndarray | None = None) -> np.ndarray:
    """A volume or several, over (attribute, i, j, z): smoothed, with mean 0 and variance 1 where `inside`."""
    stack = np.array(attributes, np.float32, ndmin=4)
    inside = np.ones(stack.shape[1:], bool) if inside is None else inside
    nearest = None if inside.all() else ndimage.distance_transform_edt(~inside, None, False, True)
    for values in stack:
        if not np.isfinite(values[inside]).all() or not np.ptp(values[inside]):
            raise ValueError("an attribute is constant or has gaps")
        values[:] = values if nearest is None else values[*nearest]
        values[:] = gaussian_smooth(values, sigma) if sigma else values
        values[:] = (values - values[inside].mean(dtype=float)) / values[inside].std(dtype=float)
    return stack


def steepness(stack: np.ndarray) -> np.ndarray:
    """The length of the gradient, over all attributes."""
    return np.sqrt(sum(each * each for values in stack for each in np.gradient(values)))


def faces(volume: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each of the last three axes, the values before and after every face between two samples."""
    for axis in (-3, -2, -1):
        moved = np.moveaxis(volume, axis, -3)
        yield moved[..., :-1, :, :], moved[..., 1:, :, :]
