"""The lines or surfaces that a mesh should follow, and the fields that steer its atoms."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import ndimage
from skimage.segmentation import watershed

from updip.numerics.checks import ArgumentError, as_floats, check_between, check_positive, check_whole, require


@dataclass(frozen=True)
class Image:
    """Values in the mesh's space, in which the first pixel is at 0."""

    values: np.ndarray
    pixel: tuple[float, ...] | float = 1.0
    """Its size along each axis."""

    def __post_init__(self) -> None:
        require(np.shape(self.pixel) in ((), (self.values.ndim,)), "give one size of a pixel, or one for each axis")
        check_positive(pixel=self.pixel)

    @property
    def extent(self) -> np.ndarray:
        return (np.array(self.values.shape) - 1.0) * self.pixel

    def at(self, points: np.ndarray, order: int = 1) -> np.ndarray:
        """Linearly, or with order 0 from the nearest pixel. Points are over (..., axis)."""
        values = as_floats(self.values) if order else self.values
        return ndimage.map_coordinates(values, np.moveaxis(points / self.pixel, -1, 0), order=order, mode="nearest")

    def distances(self) -> Self:
        """To the nearest pixel of a mask."""
        if not self.values.any():
            raise ArgumentError("there is no feature to follow")
        return replace(self, values=ndimage.distance_transform_edt(self.values == 0, self.pixel))


def enhance_edges(
    image: np.ndarray, sigma: float = 1.0, share: float = 0.15, closings: int = 1, openings: int = 0, least: int = 30
) -> np.ndarray:
    """A mask, one pixel thick, from the `share` of the pixels with the largest Sobel gradient (eq. 7).

    Closing joins an edge's pieces, or the two flanks of a reflector. Opening, and the `least` size of a piece along
    each of its axes, remove noise. What is left is thinned to its ridge.
    """
    check_between(0, sigma=sigma, least=least)
    check_whole(0, closings=closings, openings=openings)
    if not np.isfinite(image).all() or not 0 < share < 1:
        raise ArgumentError("needs finite values, and a share between 0 and 1")
    smooth = ndimage.gaussian_filter(image.astype(np.float32), sigma)
    slopes = np.array([ndimage.sobel(smooth, axis) for axis in range(image.ndim)])
    strength = np.abs(slopes).sum(axis=0)
    mask = strength > np.quantile(strength, 1 - share)
    mask = ndimage.grey_opening(ndimage.grey_closing(mask, 2 * closings + 1), 2 * openings + 1)
    ridge, thin = ndimage.gaussian_filter(strength * mask, 1 + closings / 2), np.zeros(image.shape, bool)
    normal = ndimage.gaussian_filter(np.abs(slopes), (0, *[2] * image.ndim)).argmax(axis=0)
    for axis in range(image.ndim):
        thin |= mask & (normal == axis) & (ridge >= ndimage.maximum_filter1d(ridge, 3, axis))
    pieces = ndimage.label(mask, np.ones((3,) * image.ndim))[0]
    return thin & (np.bincount(pieces.ravel(), thin.ravel())[pieces] >= least ** (image.ndim - 1))


def nominal_distances(distances: Image, near: float, far: float) -> Image:
    """The atoms' spacing: `near` on the features. Away from them it grows by half of the distance, up to `far`."""
    check_positive(near=near, far=far)
    return replace(distances, values=np.clip(near + (distances.values - near) / 2, near, max(near, far)))


def regions_between(distances: Image, gap: float) -> Image:
    """The spaces that the features part, from 1 by decreasing size. An opening narrower than `gap` counts as closed."""
    cores, count = ndimage.label(distances.values > gap / 2)
    found = watershed(-distances.values, cores) if count else np.ones(cores.shape, int)
    rank = np.argsort(np.argsort(-np.bincount(found.ravel())[1:], kind="stable"))
    return replace(distances, values=rank[found - 1] + 1)
