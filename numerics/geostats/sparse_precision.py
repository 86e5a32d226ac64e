"""The inverse covariance of many known cells, from a small neighbourhood around each (Vecchia 1988)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from updip.numerics.geostats.kriging import JITTER

NEIGHBOURS = 40
_CANDIDATES = 3 * NEIGHBOURS  # Up to half of a cell's nearest ones come later in the order, and cannot serve.
_CELLS_AT_ONCE = 500


@dataclass(frozen=True)
class SparsePrecision:
    """A sparse factor of the inverse covariance. It depends on where the cells are, and not on their values.

    The cells are put in a random order, and each is kriged from its nearest earlier ones. The errors of those
    estimates are nearly independent. The work and the memory grow in proportion to the number of cells.
    """

    neighbours: np.ndarray
    """The number of each cell itself and then those of its neighbours, over (cell, NEIGHBOURS + 1)."""
    coefficients: np.ndarray
    """A weight for each of those cells, which turns their values into the first one's standardised kriging error."""

    @classmethod
    def of(cls, points: np.ndarray, covariance: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> Self:
        """Factor the covariance of some cells.

        Parameters
        ----------
        points : (cell, axis) array
            Their positions, measured in the variogram's ranges. No two are the same.
        covariance
            It takes two arrays of the cells' numbers, and gives the covariance of each pair.
        """
        neighbours = _earlier_neighbours(points)
        coefficients = np.zeros(neighbours.shape)
        for first in range(0, len(points), _CELLS_AT_ONCE):
            rows = slice(first, first + _CELLS_AT_ONCE)
            coefficients[rows] = _standardised_errors(neighbours[rows], covariance)
        return cls(neighbours, coefficients)

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """The inverse covariance, over (cell, cell)."""
        count, width = self.neighbours.shape
        rows = np.repeat(np.arange(count), width)
        factor = sparse.csr_array((self.coefficients.ravel(), (rows, self.neighbours.ravel())), (count, count))
        return (factor.T @ factor).tocsr()


def _earlier_neighbours(points: np.ndarray) -> np.ndarray:
    """List each cell and its nearest earlier ones. A cell that has too few fills the row with itself."""
    count = len(points)
    order = np.random.default_rng(0).permutation(count)
    ranks = np.repeat(np.arange(count)[:, None], NEIGHBOURS + 1, axis=1)
    first = 1
    while first < count:
        last = min(2 * first, count)
        tree = KDTree(points[order[:last]])
        _, nearest = tree.query(points[order[first:last]], min(_CANDIDATES, last))
        for rank, candidates in enumerate(nearest, first):
            earlier = candidates[candidates < rank][:NEIGHBOURS]
            ranks[rank, 1 : 1 + earlier.size] = earlier
        first = last
    neighbours = np.empty(ranks.shape, np.int32)
    neighbours[order] = order[ranks]
    return neighbours


def _standardised_errors(
    neighbours: np.ndarray, covariance: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> np.ndarray:
    """Compute the coefficients, which are the first row of each neighbourhood's inverse covariance, scaled."""
    width = neighbours.shape[1]
    is_used = neighbours != neighbours[:, :1]
    is_used[:, 0] = True
    matrices = covariance(neighbours[:, :, None], neighbours[:, None, :])
    variance = matrices[0, 0, 0]
    matrices = matrices * (is_used[:, :, None] & is_used[:, None, :])
    diagonal = np.arange(width)
    matrices[:, diagonal, diagonal] = (1 + JITTER) * variance
    first_rows = np.linalg.solve(matrices, np.eye(width)[None, :, :1])[:, :, 0]
    return first_rows / np.sqrt(first_rows[:, :1])
