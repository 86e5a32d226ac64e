"""What a simulator needs of Voronoi cells: their rock from an image, and the transmissibilities between them."""

import numpy as np
from scipy.spatial import KDTree

from updip.numerics.grids.meshes.cells import Cells
from updip.numerics.grids.meshes.features import Image


def owners(cells: Cells, image: Image) -> np.ndarray:
    """The cell in which each pixel lies."""
    return KDTree(cells.centres).query(np.moveaxis(np.indices(image.values.shape), 0, -1) * image.pixel)[1]


def cell_means(cells: Cells, owner: np.ndarray, image: Image) -> np.ndarray:
    """Over each one's pixels. A cell with none takes the pixel at its centre."""
    sums, counts = (np.bincount(owner.ravel(), each, len(cells.centres)) for each in (image.values.ravel(), None))
    return np.where(counts > 0, sums / np.maximum(counts, 1), image.at(cells.centres, 0))


def transmissibilities(cells: Cells, permeability: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows of the two cells at each inner face, and its area times their harmonic mean over their distance."""
    is_inner = cells.sides[:, 1] >= 0
    pairs, areas = cells.sides[is_inner], np.linalg.norm(cells.normals[is_inner], axis=1)
    (a, b), distance = permeability[pairs].T, np.linalg.norm(np.diff(cells.centres[pairs], axis=1)[:, 0], axis=1)
    return pairs, areas / distance * 2 * a * b / np.maximum(a + b, 1e-300)


def crosses_mask(cells: Cells, pairs: np.ndarray, mask: Image) -> np.ndarray:
    """Whether the line between two centres passes a mask that is one pixel thick, even diagonally."""
    starts, ends = cells.centres[pairs].swapaxes(0, 1)
    count = int(3 * (np.abs(ends - starts) / mask.pixel).max()) + 2
    weights = Image(mask.values.astype(np.float32), mask.pixel)
    return np.any([weights.at(starts + share * (ends - starts)) > 0.45 for share in np.linspace(0, 1, count)], axis=0)
