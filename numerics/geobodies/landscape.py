"""Attributes on a common scale, and where they change."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from updip.numerics.checks import ArgumentError, as_floats, check_finite, check_masks, check_shapes
from updip.numerics.seismic.gaussian import gaussian_smooth


def standardised(attributes: np.ndarray, sigma: float, inside: np.ndarray | None = None) -> np.ndarray:
    """Smooth attributes, and put them on one scale: a mean of 0 and a variance of 1.

    Parameters
    ----------
    attributes : (i, j, z) or (attribute, i, j, z) array
    sigma : float
        The standard deviation of the Gaussian smoothing, in samples, or 0 for none.
    inside : (i, j, z) bool array, optional
        The samples that count. Each of the others first takes the value of the nearest one inside.

    Returns
    -------
    (attribute, i, j, z) float32 array
    """
    stack = np.array(attributes, np.float32, ndmin=4)
    check_shapes(attributes=(stack, "attribute i j z"), inside=(inside, "i j z"))
    check_masks(inside=inside)
    if inside is None:
        inside = np.ones(stack.shape[1:], bool)
    nearest_inside = None
    if not inside.all():
        nearest_inside = ndimage.distance_transform_edt(~inside, return_distances=False, return_indices=True)
    for values in stack:
        if not np.isfinite(values[inside]).all() or not np.ptp(values[inside]):
            raise ArgumentError("an attribute is constant or has gaps")
        if nearest_inside is not None:
            values[:] = values[*nearest_inside]
        if sigma:
            values[:] = gaussian_smooth(values, sigma)
        values[:] = (values - values[inside].mean(dtype=float)) / values[inside].std(dtype=float)
    return stack


def as_stack(stack: np.ndarray, **volumes: np.ndarray | None) -> np.ndarray:
    """Check that attributes are finite and that the volumes have their shape. Gives the attributes as floats."""
    check_shapes(stack=(stack, "attribute i j z"), **{name: (each, "i j z") for name, each in volumes.items()})
    check_finite(stack=stack, **volumes)
    return as_floats(stack)


def steepness(stack: np.ndarray) -> np.ndarray:
    """Compute the length of the gradient of all attributes together, per sample, over (i, j, z)."""
    return np.sqrt(sum(each * each for values in stack for each in np.gradient(values)))


def faces(volume: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield, for each of the last three axes, views of the values before and after every face between two samples."""
    for axis in (-3, -2, -1):
        moved = np.moveaxis(volume, axis, -3)
        yield moved[..., :-1, :, :], moved[..., 1:, :, :]
