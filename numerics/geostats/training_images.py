"""Training images on other axes, and of different sizes."""

from collections.abc import Sequence

import numpy as np


def resample_image(image: np.ndarray, steps: np.ndarray, layer_step: float = 1) -> np.ndarray:
    """Resample the largest central part of a training image on a turned or scaled grid, by nearest cell.

    Parameters
    ----------
    image : (i, j, k) array
    steps : (2, 2) array
        Row `n` is the new grid's step along its axis `n`, in the image's cells.
    layer_step : float
        A new layer's thickness, in the image's layers.

    Returns
    -------
    (i, j, k) array
        On the new grid.
    """
    size = np.array(image.shape[:2])
    # The new grid's box around the whole image is shrunk until it fits within the image.
    outer_box = np.abs(np.linalg.inv(steps)).T @ size
    shrinkage = (size / (np.abs(steps).T @ outer_box)).min()
    shape = np.maximum(np.floor(outer_box * shrinkage + 1e-6), 1).astype(int)
    from_centre = np.moveaxis(np.indices(tuple(shape)), 0, -1) - (shape - 1) / 2
    cells = np.clip(np.floor(size / 2 + from_centre @ steps), 0, size - 1).astype(int)
    layers = max(int(image.shape[2] / layer_step), 1)
    k = ((np.arange(layers) + 0.5) * layer_step).astype(int)
    return image[cells[..., 0], cells[..., 1]][:, :, np.minimum(k, image.shape[2] - 1)]


def stack_images(images: Sequence[np.ndarray]) -> np.ndarray:
    """Stack images of facies along a new first axis, each padded with -1 to the size of the largest."""
    shape = np.max([each.shape for each in images], axis=0)
    return np.stack(
        [np.pad(each.astype(np.int8), [(0, n) for n in shape - each.shape], constant_values=-1) for each in images]
    )


def unpadded(image: np.ndarray) -> np.ndarray:
    """Cut the padding off one image of `stack_images`."""
    ni, nj, nk = ((line >= 0).sum() for line in (image[:, 0, 0], image[0, :, 0], image[0, 0]))
    return image[:ni, :nj, :nk]
