"""Training images on other axes, and of different sizes."""

from collections.abc import Sequence

import numpy as np


def resample_image(image: np.ndarray, steps: np.ndarray, layer_step: float = 1) -> np.ndarray:
    """The largest central part on a turned or scaled grid, by nearest cell.

    Row `n` of `steps` is the new grid's step along its axis `n`, in the image's cells.
    """
    size = np.array(image.shape[:2])
    spans = np.abs(np.linalg.inv(steps)).T @ size
    shape = np.maximum(np.floor(spans * (size / (np.abs(steps).T @ spans)).min() + 1e-6), 1).astype(int)
    offsets = np.moveaxis(np.indices(tuple(shape)), 0, -1) - (shape - 1) / 2
    i, j = np.moveaxis(np.clip(np.floor(size / 2 + offsets @ steps), 0, size - 1).astype(int), -1, 0)
    k = ((np.arange(max(int(image.shape[2] / layer_step), 1)) + 0.5) * layer_step).astype(int)
    return image[i, j][:, :, np.minimum(k, image.shape[2] - 1)]


def stack_images(images: Sequence[np.ndarray]) -> np.ndarray:
    """Along a new first axis, each padded with -1 to the size of the largest."""
    shape = np.max([each.shape for each in images], axis=0)
    return np.stack(
        [np.pad(each.astype(np.int8), [(0, n) for n in shape - each.shape], constant_values=-1) for each in images]
    )


def unpadded(image: np.ndarray) -> np.ndarray:
    ni, nj, nk = ((line >= 0).sum() for line in (image[:, 0, 0], image[0, :, 0], image[0, 0]))
    return image[:ni, :nj, :nk]
