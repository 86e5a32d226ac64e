"""Conjugate gradients with an algebraic multigrid preconditioner whose set-up is reused from step to step.

PyAMG chooses the coarse levels. The cycles run in one compiled loop, since on the small grids of an ensemble
the cost of calling PyAMG's own would exceed their work.
"""

from typing import NamedTuple

import numpy as np
import pyamg
from scipy import sparse

from updip.numerics.jit import kernel, vector_kernel
from updip.numerics.simulation.model import ConvergenceError

_MOST_ITERATIONS = 200


class _Rows(NamedTuple):
    """A sparse matrix by rows. Unsigned indices spare the compiled loops a check for negative ones."""

    start: np.ndarray
    column: np.ndarray
    value: np.ndarray


class _Hierarchy(NamedTuple):
    """All levels, numbered on from one to the next, as blocks of three matrices."""

    level_start: np.ndarray
    lower: _Rows
    upper: _Rows
    interpolation: _Rows
    inverse_diagonal: np.ndarray
    coarsest_inverse: np.ndarray


class PressureSolver:
    """Solves a sequence of similar symmetric positive definite systems."""

    def __init__(self) -> None:
        self._hierarchy: _Hierarchy | None = None
        self._patience = 0

    def solve(self, matrix: sparse.csr_array, right: np.ndarray, tolerance: np.ndarray) -> np.ndarray:
        """Iterate until each row's residual is within its own tolerance."""
        rows, solution, residual = _rows(matrix), np.zeros_like(right), right.copy()
        if (
            self._hierarchy is None
            or _iterate(rows, self._hierarchy, solution, residual, tolerance, self._patience) < 0
        ):
            self._hierarchy = _set_up(matrix)
            iterations = _iterate(rows, self._hierarchy, solution, residual, tolerance, _MOST_ITERATIONS)
            if iterations < 0:
                raise ConvergenceError(f"the pressure did not converge in {_MOST_ITERATIONS} iterations")
            self._patience = max(self._patience, iterations + 8, 14)
        return solution


def _rows(matrix: sparse.sparray) -> _Rows:
    matrix = sparse.csr_array(matrix)
    return _Rows(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data)


def _set_up(matrix: sparse.csr_array) -> _Hierarchy:
    compact = sparse.csr_array((matrix.data.copy(), matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)))
    compact.eliminate_zeros()
    levels = pyamg.ruge_stuben_solver(compact, max_coarse=40).levels
    whole = sparse.block_diag([level.A for level in levels], format="csr")
    start = np.cumsum([0] + [level.A.shape[0] for level in levels])
    interpolation = sparse.block_diag([sparse.csr_array((0, start[1])), *(level.P for level in levels[:-1])])
    coarsest = levels[-1].A
    # Coarsening stalls when the cells hardly interact, and then smoothing alone is enough.
    inverse = np.linalg.inv(coarsest.toarray()) if coarsest.shape[0] <= 500 else np.zeros((0, 0))
    parts = (_rows(each) for each in (sparse.tril(whole, -1), sparse.triu(whole, 1), interpolation))
    return _Hierarchy(start, next(parts), next(parts), next(parts), 1 / whole.diagonal(), inverse)


@kernel
def _row_times(rows: _Rows, row: int, vector: np.ndarray) -> float:
    total = 0.0
    for n in range(rows.start[row], rows.start[row + 1]):
        total += rows.value[n] * vector[rows.column[n]]
    return total


@kernel
def _cycle(levels: _Hierarchy, x: np.ndarray, b: np.ndarray) -> None:
    """One V-cycle from zero, with a forward Gauss-Seidel sweep on the way down and a backward one on the way up."""
    start, lower, upper, down, diagonal, inverse = levels
    last = start.size - 2
    for row in range(start[1], b.size):
        b[row] = 0
    for level in range(last + 1):
        for row in range(start[level], start[level + 1]):
            x[row] = (b[row] - _row_times(lower, row, x)) * diagonal[row]
        if level < last:
            for row in range(start[level], start[level + 1]):
                residual = -_row_times(upper, row, x)
                for n in range(down.start[row], down.start[row + 1]):
                    b[down.column[n]] += down.value[n] * residual
    for row in range(len(inverse)):
        x[start[last] + row] = 0
        for column in range(len(inverse)):
            x[start[last] + row] += inverse[row, column] * b[start[last] + column]
    for level in range(last, -1, -1):
        if level < last:
            for row in range(start[level], start[level + 1]):
                x[row] += _row_times(down, row, x)
        for row in range(start[level + 1] - 1, start[level] - 1, -1):
            x[row] = (b[row] - _row_times(lower, row, x) - _row_times(upper, row, x)) * diagonal[row]


@vector_kernel
def _iterate(
    matrix: _Rows, levels: _Hierarchy, solution: np.ndarray, residual: np.ndarray, tolerance: np.ndarray, most: int
) -> int:
    """Improve the solution and its residual in place, and return the iterations needed, or -1 for too many."""
    size = solution.size
    x, b = np.zeros(levels.inverse_diagonal.size), np.zeros(levels.inverse_diagonal.size)
    direction, image, previous = np.zeros(size), np.zeros(size), 1.0
    for iteration in range(most):
        unmet = 0
        for row in range(size):
            unmet += not abs(residual[row]) <= tolerance[row]
            b[row] = residual[row]
        if unmet == 0:
            return iteration
        _cycle(levels, x, b)
        product = curvature = 0.0
        for row in range(size):
            product += residual[row] * x[row]
        for row in range(size):
            direction[row] = x[row] + product / previous * direction[row]
        for row in range(size):
            image[row] = _row_times(matrix, row, direction)
            curvature += direction[row] * image[row]
        for row in range(size):
            solution[row] += product / curvature * direction[row]
            residual[row] -= product / curvature * image[row]
        previous = product
    return -1
