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
    """A pixel's size along each axis."""

    def __post_init__(self) -> None:
        require(np.shape(self.pixel) in ((), (self.values.ndim,)), "give one size of a pixel, or one for each axis")
        check_positive(pixel=self.pixel)

    @property
    def extent(self) -> np.ndarray:
        """The coordinates of the last pixel."""
        return (np.array(self.values.shape) - 1.0) * self.pixel

    def at(self, points: np.ndarray, order: int = 1) -> np.ndarray:
        """Read the image at points over (..., axis): linearly, or with order 0 from the nearest pixel."""
        values = as_floats(self.values) if order else self.values
        return ndimage.map_coordinates(values, np.moveaxis(points / self.pixel, -1, 0), order=order, mode="nearest")

    def distances(self) -> Self:
        """Return the image of the distance to the nearest pixel that this one, a mask, has set."""
        if not self.values.any():
            raise ArgumentError("there is no feature to follow")
        return replace(self, values=ndimage.distance_transform_edt(self.values == 0, self.pixel))


def enhance_edges(
    image: np.ndarray, sigma: float = 1.0, share: float = 0.15, closings: int = 1, openings: int = 0, least: int = 30
) -> np.ndarray:
    """Find the edges in an image as a mask one pixel thick, from its Sobel gradient (Apaza Agüero et al. 2005, eq. 7).

    Parameters
    ----------
    image
        The values, in 2D or 3D.
    sigma
        The width of the Gaussian that smooths the image first, in pixels.
    share
        The share of the pixels, those with the largest gradient, that count as edge before thinning.
    closings
        The radius, in pixels, of a closing that joins an edge's pieces, or the two flanks of a reflector.
    openings
        The radius of an opening that removes noise.
    least
        The least size of a piece along each of its axes, in pixels.

    Returns
    -------
    ndarray
        The mask, in the image's shape.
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

    # Thin the mask to where the strength peaks along the axis that is nearest to the edge's normal.
    ridge = ndimage.gaussian_filter(strength * mask, 1 + closings / 2)
    normal = ndimage.gaussian_filter(np.abs(slopes), (0, *[2] * image.ndim)).argmax(axis=0)
    thin = np.zeros(image.shape, bool)
    for axis in range(image.ndim):
        thin |= mask & (normal == axis) & (ridge >= ndimage.maximum_filter1d(ridge, 3, axis))

    pieces, _ = ndimage.label(mask, np.ones((3,) * image.ndim))
    piece_sizes = np.bincount(pieces.ravel(), thin.ravel())
    return thin & (piece_sizes[pieces] >= least ** (image.ndim - 1))


def nominal_distances(distances: Image, near: float, far: float) -> Image:
    """Choose the atoms' spacing at each place: fine on the features, and growing by half of the distance from them.

    Parameters
    ----------
    distances
        The distance to the nearest feature, as from `Image.distances`.
    near, far
        The least and the greatest spacing, in the unit of the pixel size.

    Returns
    -------
    Image
        The spacing, on the same pixels.
    """
    check_positive(near=near, far=far)
    return replace(distances, values=np.clip(near + (distances.values - near) / 2, near, max(near, far)))


def regions_between(distances: Image, gap: float) -> Image:
    """Number the spaces that the features part, from 1 by decreasing size. An opening narrower than `gap` is closed."""
    cores, count = ndimage.label(distances.values > gap / 2)
    found = watershed(-distances.values, cores) if count else np.ones(cores.shape, int)
    rank = np.argsort(np.argsort(-np.bincount(found.ravel())[1:], kind="stable"))
    return replace(distances, values=rank[found - 1] + 1)
