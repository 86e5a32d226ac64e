"""The V-cycle of an algebraic multigrid, as one compiled loop over all its levels.

On the small grids of an ensemble, the cost of calling PyAMG's cycle would exceed its work.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from updip.numerics.jit import inner_kernel
from updip.numerics.simulation.coarse_levels import Levels


class Matrix(NamedTuple):
    """A sparse matrix on a graph whose edges run from a lower node to a higher one."""

    diagonal: np.ndarray
    forward: np.ndarray
    """Each edge's entry in its lower node's row."""
    backward: np.ndarray
    """Each edge's entry in its higher node's row."""


class Rows(NamedTuple):
    """A sparse matrix by rows. Unsigned indices spare the compiled loops a check for negative ones."""

    start: np.ndarray
    column: np.ndarray
    value: np.ndarray


class Hierarchy(NamedTuple):
    """All levels, numbered on from one to the next, as blocks of three matrices."""

    level_start: np.ndarray
    lower: Rows
    upper: Rows
    interpolation: Rows
    inverse_diagonal: np.ndarray
    coarsest_inverse: np.ndarray


class Graph:
    """The edges of a sparse matrix, each from a lower node to a higher one, in the orders in which sweeps meet them."""

    def __init__(self, first: np.ndarray, second: np.ndarray, size: int) -> None:
        self.first = first.astype(np.int32)
        self.second = second.astype(np.int32)
        self.size = size
        # Each row ends with the neighbour that a sweep has only just finished, so that the rest need not wait for it.
        self.by_first = np.lexsort((-self.second, first)).astype(np.uint32)
        self.by_second = np.lexsort((first, second)).astype(np.uint32)

    def as_sparse(self, matrix: Matrix) -> sparse.csr_array:
        """Convert a matrix on this graph to SciPy's form."""
        nodes = np.arange(self.size, dtype=np.int32)
        rows = np.r_[nodes, self.first, self.second]
        columns = np.r_[nodes, self.second, self.first]
        whole = sparse.csr_array((np.concatenate(matrix), (rows, columns)), (self.size, self.size))
        whole.eliminate_zeros()
        return whole

    def hierarchy(self, levels: Levels, diagonal: np.ndarray, coarsest_inverse: np.ndarray) -> Hierarchy:
        """Pack a multigrid's levels, with the diagonal of them all. `load_finest` gives the finest its values."""
        start = np.cumsum([0] + [level.shape[0] for level in levels.matrices])
        lower = [_fine_rows(self.second, self.first, self.by_second, self.size)]
        upper = [_fine_rows(self.first, self.second, self.by_first, self.size)]
        down = []
        for level, interpolation, offset in zip(levels.matrices[1:], levels.interpolations, start[1:-1], strict=True):
            lower.append(_shifted(sparse.tril(level, -1, "csr"), offset))
            upper.append(_shifted(sparse.triu(level, 1, "csr"), offset))
            down.append(_shifted(interpolation, offset))
        return Hierarchy(start, _joined(lower), _joined(upper), _joined(down), 1 / diagonal, coarsest_inverse)


def _fine_rows(row: np.ndarray, column: np.ndarray, order: np.ndarray, size: int) -> Rows:
    return Rows(np.r_[0, np.bincount(row, minlength=size).cumsum()], column[order], np.zeros(row.size))


def _shifted(matrix: sparse.csr_array, first_column: int) -> Rows:
    return Rows(matrix.indptr, matrix.indices + int(first_column), matrix.data)


def _joined(blocks: list[Rows]) -> Rows:
    return Rows(
        np.concatenate([[0], *(np.diff(each.start) for each in blocks)]).cumsum().astype(np.uint32),
        np.concatenate([np.zeros(0, np.uint32), *(each.column.astype(np.uint32) for each in blocks)]),
        np.concatenate([np.zeros(0), *(each.value for each in blocks)]),
    )


@inner_kernel
def load_finest(levels: Hierarchy, matrix: Matrix, by_first: np.ndarray, by_second: np.ndarray) -> None:
    """Copy the present matrix into the hierarchy's finest level."""
    for n in range(by_first.size):
        forward = matrix.forward[by_first[n]]
        backward = matrix.backward[by_second[n]]
        levels.upper.value[n] = forward
        levels.lower.value[n] = backward
    for row in range(matrix.diagonal.size):
        levels.inverse_diagonal[row] = 1 / matrix.diagonal[row]


@inner_kernel
def row_times(rows: Rows, row: int, vector: np.ndarray) -> float:
    total = 0.0
    n = np.uint64(rows.start[np.uint64(row)])
    end = np.uint64(rows.start[np.uint64(row + 1)])
    while n < end:
        total += rows.value[n] * vector[rows.column[n]]
        n += np.uint64(1)
    return total


@inner_kernel
def v_cycle(levels: Hierarchy, x: np.ndarray, b: np.ndarray) -> None:
    """One V-cycle from zero, with a forward Gauss-Seidel sweep on the way down and a backward one on the way up.

    It leaves in `b` the product of `x` with the matrix's diagonal and upper parts.
    """
    start, lower, upper, down, diagonal, inverse = levels
    last = start.size - 2
    for row in range(start[1], b.size):
        b[row] = 0
    for level in range(last + 1):
        for row in range(start[level], start[level + 1]):
            x[row] = (b[row] - row_times(lower, row, x)) * diagonal[row]
        if level < last:
            for row in range(start[level], start[level + 1]):
                residual = -row_times(upper, row, x)
                for n in range(down.start[row], down.start[row + 1]):
                    b[down.column[n]] += down.value[n] * residual
    for row in range(len(inverse)):
        x[start[last] + row] = 0
        for column in range(len(inverse)):
            x[start[last] + row] += inverse[row, column] * b[start[last] + column]
    for level in range(last, -1, -1):
        if level < last:
            for row in range(start[level], start[level + 1]):
                x[row] += row_times(down, row, x)
        for row in range(start[level + 1] - 1, start[level] - 1, -1):
            b[row] -= row_times(lower, row, x)
            x[row] = (b[row] - row_times(upper, row, x)) * diagonal[row]


@inner_kernel
def dot(a: np.ndarray, b: np.ndarray, size: int) -> float:
    """Multiply the first entries of two vectors."""
    total = 0.0
    for row in range(size):
        total += a[row] * b[row]
    return total
