"""What a simulator needs of Voronoi cells: their rock from an image, and the transmissibilities between them."""

import numpy as np
from scipy.spatial import KDTree

from updip.numerics.grids.meshes.cells import Cells
from updip.numerics.grids.meshes.features import Image


def owners(cells: Cells, image: Image) -> np.ndarray:
    """Return the Voronoi cell in which each pixel lies, in the image's shape."""
    return KDTree(cells.centres).query(np.moveaxis(np.indices(image.values.shape), 0, -1) * image.pixel)[1]


def cell_means(cells: Cells, owner: np.ndarray, image: Image) -> np.ndarray:
    """Average an image over each cell, given its `owners`. A cell with no pixel takes the one at its centre."""
    sums = np.bincount(owner.ravel(), image.values.ravel(), len(cells.centres))
    counts = np.bincount(owner.ravel(), minlength=len(cells.centres))
    return np.where(counts > 0, sums / np.maximum(counts, 1), image.at(cells.centres, 0))


def transmissibilities(cells: Cells, permeability: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Compute the two-point transmissibilities between Voronoi cells.

    Parameters
    ----------
    cells
        The mesh.
    permeability : (cell,)
        Each cell's permeability, in any unit.

    Returns
    -------
    pairs : (inner face, 2)
        The two cells at each inner face.
    transmissibility : (inner face,)
        The face's area times the cells' harmonic mean permeability, over the distance between their centres.
    """
    is_inner = cells.sides[:, 1] >= 0
    pairs = cells.sides[is_inner]
    areas = np.linalg.norm(cells.normals[is_inner], axis=1)
    distance = np.linalg.norm(np.diff(cells.centres[pairs], axis=1)[:, 0], axis=1)
    a, b = permeability[pairs].T
    return pairs, areas / distance * 2 * a * b / np.maximum(a + b, 1e-300)


def crosses_mask(cells: Cells, pairs: np.ndarray, mask: Image) -> np.ndarray:
    """Tell for each pair of cells whether the line between their centres passes a thin mask, even diagonally."""
    starts, ends = cells.centres[pairs].swapaxes(0, 1)
    count = int(3 * (np.abs(ends - starts) / mask.pixel).max()) + 2
    weights = Image(mask.values.astype(np.float32), mask.pixel)
    return np.any([weights.at(starts + share * (ends - starts)) > 0.45 for share in np.linspace(0, 1, count)], axis=0)
