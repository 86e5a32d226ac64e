"""The levels of an algebraic multigrid: PyAMG's Ruge-Stuben coarsening, thinned so that a cycle stays cheap."""

from dataclasses import dataclass

import numpy as np
from pyamg.classical.interpolate import classical_interpolation
from pyamg.classical.split import RS
from pyamg.strength import classical_strength_of_connection
from scipy import sparse

# The share of a row's largest coupling from which another counts as strong.
_STRONG = 0.25
_THOROUGHLY_STRONG = 0.1

_COARSEST = 60  # By default, coarsening ends at so many nodes.
_MOST_LEVELS = 25
_LEAST_WEIGHT = 0.2
_LEAST_COUPLING = 0.002
"""Shares of the largest in a row, below which an entry is given to the others. On SPE10, dropping couplings of up to 1%
already doubles the cycles."""


@dataclass(frozen=True)
class Levels:
    """The matrices of a multigrid, from the finest to the coarsest."""

    matrices: list[sparse.csr_array]
    interpolations: list[sparse.csr_array]
    """To each level but the last, from the next."""


def coarsen(matrix: sparse.csr_array, is_thorough: bool, is_thinned: bool = True, coarsest: int = _COARSEST) -> Levels:
    """Build the levels of a multigrid from its finest matrix.

    A thorough coarsening keeps more nodes, which rock of strong contrasts needs.

    Thinning would cut all flow along layers whose cells are a hundred times as wide as they are thick.
    """
    levels = Levels([matrix], [])
    while matrix.shape[0] > coarsest and len(levels.matrices) < _MOST_LEVELS:
        strength = classical_strength_of_connection(matrix, _THOROUGHLY_STRONG if is_thorough else _STRONG, norm="min")
        is_coarse = RS(strength, second_pass=is_thorough)
        if not 0 < is_coarse.sum() < is_coarse.size:
            break
        interpolation = _truncated(sparse.csr_array(classical_interpolation(matrix, strength, is_coarse)))
        matrix = interpolation.T.tocsr() @ (matrix @ interpolation)
        matrix = _thinned(matrix) if is_thinned else matrix.sorted_indices()
        levels.matrices.append(matrix)
        levels.interpolations.append(interpolation)
    return levels


def _truncated(weights: sparse.csr_array) -> sparse.csr_array:
    """Drop the small weights of an interpolation. Each row keeps its sum."""
    count = np.diff(weights.indptr)
    total = weights.sum(axis=1)
    largest = np.repeat(_largest(weights.data, weights.indptr), count)
    weights.data[weights.data < _LEAST_WEIGHT * largest] = 0
    weights.data *= np.repeat(total / np.maximum(weights.sum(axis=1), 1e-300), count)
    weights.eliminate_zeros()
    return weights


def _thinned(matrix: sparse.csr_array) -> sparse.csr_array:
    """Drop the couplings that are weak for both of their nodes. Each row keeps its sum."""
    row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    is_diagonal = row == matrix.indices
    size = np.abs(matrix.data)
    largest = _largest(size * ~is_diagonal, matrix.indptr)
    is_weak = (size < _LEAST_COUPLING * np.minimum(largest[row], largest[matrix.indices])) & ~is_diagonal
    matrix.data[is_diagonal] += np.bincount(row, matrix.data * is_weak, matrix.shape[0])[row[is_diagonal]]
    matrix.data[is_weak] = 0
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return matrix


def _largest(values: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Return the largest value in each row of a sparse matrix."""
    return np.maximum.reduceat(np.r_[values, 0], starts[:-1])
