"""Attributes on a common scale, and where they change."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from updip.numerics.checks import ArgumentError, as_floats, check_finite, check_masks, check_shapes
from updip.numerics.seismic.gaussian import gaussian_smooth


def standardised(attributes: np.ndarray, sigma: float, inside: np.ndarray | None = None) -> np.ndarray:
    """A volume or several as a stack over (attribute, i, j, z): smoothed, with mean 0 and variance 1 `inside`."""
    stack = np.array(attributes, np.float32, ndmin=4)
    check_shapes(attributes=(stack, "attribute i j z"), inside=(inside, "i j z"))
    check_masks(inside=inside)
    inside = np.ones(stack.shape[1:], bool) if inside is None else inside
    nearest = None if inside.all() else ndimage.distance_transform_edt(~inside, None, False, True)
    for values in stack:
        if not np.isfinite(values[inside]).all() or not np.ptp(values[inside]):
            raise ArgumentError("an attribute is constant or has gaps")
        values[:] = values if nearest is None else values[*nearest]
        values[:] = gaussian_smooth(values, sigma) if sigma else values
        values[:] = (values - values[inside].mean(dtype=float)) / values[inside].std(dtype=float)
    return stack


def as_stack(stack: np.ndarray, **volumes: np.ndarray | None) -> np.ndarray:
    """Finite attributes, and volumes that must have their shape."""
    check_shapes(stack=(stack, "attribute i j z"), **{name: (each, "i j z") for name, each in volumes.items()})
    check_finite(stack=stack, **volumes)
    return as_floats(stack)


def steepness(stack: np.ndarray) -> np.ndarray:
    """The length of the gradient, over all attributes."""
    return np.sqrt(sum(each * each for values in stack for each in np.gradient(values)))


def faces(volume: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each of the last three axes, the values before and after every face between two samples."""
    for axis in (-3, -2, -1):
        moved = np.moveaxis(volume, axis, -3)
        yield moved[..., :-1, :, :], moved[..., 1:, :, :]
