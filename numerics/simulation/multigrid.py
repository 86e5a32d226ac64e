"""BiCGStab with an algebraic multigrid preconditioner whose set-up is reused from step to step.

The cycles run in one compiled loop, since on the small grids of an ensemble
the cost of calling PyAMG's would exceed their work. The finest level always smooths with the current matrix.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from updip.numerics.jit import inner_kernel
from updip.numerics.simulation.coarse_levels import coarsen

_SLOW_PACE = 4.5
"""Cycles for a tenfold fall in the residual, beyond which a new set-up is made the thorough way."""
_MAX_CYCLES = 300
_CYCLES_BEFORE_NEW_SET_UP = 60  # An old or a quick set-up that needs more is replaced.
_LARGEST_DIRECT_SOLVE = 500  # The max_cycles nodes on a coarsest level that is inverted.
_SET_UP_CYCLES = 70
"""About what a set-up costs. Cycles are counted, not timed, so that results repeat."""


class Matrix(NamedTuple):
    """A sparse matrix on a graph whose edges run from a lower node to a higher one."""

    diagonal: np.ndarray
    forward: np.ndarray
    """For each edge, the entry in its lower node's row."""
    backward: np.ndarray
    """For each edge, the entry in its higher node's row."""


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


class LinearSolver:
    """Solves a sequence of similar, diagonally dominant systems on one graph."""

    def __init__(self, first: np.ndarray, second: np.ndarray, size: int) -> None:
        self._first = first.astype(np.int32)
        self._second = second.astype(np.int32)
        self._size = size
        # Each row ends with the neighbour that a sweep has only just finished, so that the rest need not wait for it.
        self._by_first = np.lexsort((-self._second, first)).astype(np.uint32)
        self._by_second = np.lexsort((first, second)).astype(np.uint32)
        self._levels: _Hierarchy | None = None
        self._work = np.zeros((0, 0))
        self._best_pace = np.inf  # The fewest cycles for a tenfold fall while the set-up was new.
        self._wasted = 0.0  # The cycles beyond that pace since then.
        self._is_thorough = False
        self._is_thinned = True
        self.cycles = 0
        self.set_ups = 0

    def solve(self, matrix: Matrix, right: np.ndarray, tolerance: np.ndarray, total: float) -> np.ndarray | None:
        """Solve one system, with a new multigrid set-up if the old one has become slow.

        Parameters
        ----------
        matrix
            The matrix, on the solver's graph.
        right : (node,)
            The right-hand side.
        tolerance : (node,)
            The largest residual allowed at each node.
        total
            The largest sum of the residuals' sizes.

        Returns
        -------
        (node,) or None
            The solution, or None if no kind of set-up converges.
        """
        if self._levels is not None and self._wasted < _SET_UP_CYCLES:
            solution = self._iterate(matrix, right, tolerance, total, _CYCLES_BEFORE_NEW_SET_UP)
            if solution is not None:
                return solution
        if self._levels is not None and self._best_pace > _SLOW_PACE:
            self._is_thorough = True
        self._set_up(matrix)
        max_cycles = _MAX_CYCLES if self._is_thorough else _CYCLES_BEFORE_NEW_SET_UP
        solution = self._iterate(matrix, right, tolerance, total, max_cycles)

        # If even a new set-up is slow, later ones are first made thorough, and then no longer thinned.
        if not self._is_thorough and (solution is None or _SLOW_PACE < self._best_pace < np.inf):
            self._is_thorough = True
        elif self._is_thinned and (solution is None or 4 * _SLOW_PACE < self._best_pace < np.inf):
            self._is_thinned = False
        else:
            return solution
        self._levels = None
        return self.solve(matrix, right, tolerance, total) if solution is None else solution

    def _iterate(
        self, matrix: Matrix, right: np.ndarray, tolerance: np.ndarray, total: float, max_cycles: int
    ) -> np.ndarray | None:
        """Run BiCGStab with the present set-up, and note its pace."""
        assert self._levels is not None
        _load(self._levels, matrix, self._by_first, self._by_second)
        solution = np.zeros_like(right)
        residual = right.copy()
        cycles = _bicgstab(self._levels, solution, residual, tolerance, total, max_cycles, self._work)
        if cycles < 0:
            self.cycles += max_cycles
            return None
        self.cycles += cycles
        if cycles > 1:
            reduction = np.abs(right).sum() / max(np.abs(residual).sum(), 1e-300)
            decades = max(np.log10(reduction), 0.5)
            if self._wasted == 0:
                self._best_pace = min(self._best_pace, cycles / decades)
            self._wasted += max(cycles - self._best_pace * decades, 0)
        return solution

    def _set_up(self, matrix: Matrix) -> None:
        """Build the hierarchy. The finest level's values are left for `_load`."""
        first, second = self._first, self._second
        nodes = np.arange(self._size, dtype=np.int32)
        self._levels = None  # Frees the old hierarchy before the new one is built.
        rows = np.r_[nodes, first, second]
        columns = np.r_[nodes, second, first]
        whole = sparse.csr_array((np.concatenate(matrix), (rows, columns)), (self._size, self._size))
        whole.eliminate_zeros()
        levels = coarsen(whole, self._is_thorough, self._is_thinned)

        start = np.cumsum([0] + [level.shape[0] for level in levels.matrices])
        lower = [_fine_rows(second, first, self._by_second, self._size)]
        upper = [_fine_rows(first, second, self._by_first, self._size)]
        down = []
        for level, interpolation, offset in zip(levels.matrices[1:], levels.interpolations, start[1:-1], strict=True):
            lower.append(_shifted(sparse.tril(level, -1, "csr"), offset))
            upper.append(_shifted(sparse.triu(level, 1, "csr"), offset))
            down.append(_shifted(interpolation, offset))
        coarsest = levels.matrices[-1]
        # Coarsening stalls when the cells hardly interact, and then smoothing alone is enough.
        is_small = coarsest.shape[0] <= _LARGEST_DIRECT_SOLVE
        inverse = np.linalg.pinv(coarsest.toarray(), 1e-15) if is_small else np.zeros((0, 0))
        diagonal = np.concatenate([level.diagonal() for level in levels.matrices])
        self._levels = _Hierarchy(start, _joined(lower), _joined(upper), _joined(down), 1 / diagonal, inverse)
        self._work = np.zeros((6, start[-1]))
        self._best_pace = np.inf
        self._wasted = 0.0
        self.set_ups += 1


def _fine_rows(row: np.ndarray, column: np.ndarray, order: np.ndarray, size: int) -> _Rows:
    return _Rows(np.r_[0, np.bincount(row, minlength=size).cumsum()], column[order], np.zeros(row.size))


def _shifted(matrix: sparse.csr_array, first_column: int) -> _Rows:
    return _Rows(matrix.indptr, matrix.indices + int(first_column), matrix.data)


def _joined(blocks: list[_Rows]) -> _Rows:
    return _Rows(
        np.concatenate([[0], *(np.diff(each.start) for each in blocks)]).cumsum().astype(np.uint32),
        np.concatenate([np.zeros(0, np.uint32), *(each.column.astype(np.uint32) for each in blocks)]),
        np.concatenate([np.zeros(0), *(each.value for each in blocks)]),
    )


@inner_kernel
def _load(levels: _Hierarchy, matrix: Matrix, by_first: np.ndarray, by_second: np.ndarray) -> None:
    """Copy the present matrix into the hierarchy's finest level."""
    for n in range(by_first.size):
        forward = matrix.forward[by_first[n]]
        backward = matrix.backward[by_second[n]]
        levels.upper.value[n] = forward
        levels.lower.value[n] = backward
    for row in range(matrix.diagonal.size):
        levels.inverse_diagonal[row] = 1 / matrix.diagonal[row]


@inner_kernel
def _row_times(rows: _Rows, row: int, vector: np.ndarray) -> float:
    total = 0.0
    n = np.uint64(rows.start[np.uint64(row)])
    end = np.uint64(rows.start[np.uint64(row + 1)])
    while n < end:
        total += rows.value[n] * vector[rows.column[n]]
        n += np.uint64(1)
    return total


@inner_kernel
def _cycle(levels: _Hierarchy, x: np.ndarray, b: np.ndarray) -> None:
    """One V-cycle from zero, with a forward Gauss-Seidel sweep on the way down and a backward one on the way up.

    It leaves in `b` the product of `x` with the matrix's diagonal and upper parts.
    """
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
            b[row] -= _row_times(lower, row, x)
            x[row] = (b[row] - _row_times(upper, row, x)) * diagonal[row]


@inner_kernel
def _precondition_and_multiply(
    levels: _Hierarchy, given: np.ndarray, x: np.ndarray, b: np.ndarray, image: np.ndarray
) -> None:
    """Precondition a vector into `x`, and multiply that by the matrix."""
    for row in range(levels.level_start[1]):
        b[row] = given[row]
    _cycle(levels, x, b)
    for row in range(levels.level_start[1]):
        image[row] = b[row] + _row_times(levels.lower, row, x)


@inner_kernel
def _dot(a: np.ndarray, b: np.ndarray, size: int) -> float:
    total = 0.0
    for row in range(size):
        total += a[row] * b[row]
    return total


@inner_kernel
def is_within(residual: np.ndarray, tolerance: np.ndarray, total: float) -> bool:
    """Tell whether every residual is within its tolerance, and the sum of their sizes within `total`."""
    unmet = 0
    summed = 0.0
    for row in range(residual.size):
        unmet += abs(residual[row]) > tolerance[row]
        summed += abs(residual[row])
    return unmet == 0 and summed <= total


@inner_kernel
def _bicgstab(
    levels: _Hierarchy,
    solution: np.ndarray,
    residual: np.ndarray,
    tolerance: np.ndarray,
    total: float,
    max_cycles: int,
    work: np.ndarray,
) -> int:
    """Improve the solution and its residual in place, and return the cycles needed, or -1 for too many."""
    x = work[0]  # The preconditioned vector, on all levels.
    b = work[1]
    shadow = work[2]
    direction = work[3]
    image = work[4]
    second_image = work[5]
    size = solution.size
    previous = alpha = omega = 1.0
    for row in range(size):
        shadow[row] = residual[row]
        direction[row] = 0.0
        image[row] = 0.0
    # A BiCGStab iteration has two halves, each with one cycle, and may converge after either.
    for cycle in range(max_cycles):
        if is_within(residual, tolerance, total):
            return cycle
        if cycle % 2 == 0:
            product = _dot(shadow, residual, size)
            beta = product / previous * alpha / omega
            previous = product
            for row in range(size):
                direction[row] = residual[row] + beta * (direction[row] - omega * image[row])
            _precondition_and_multiply(levels, direction, x, b, image)
            length = alpha = product / _dot(shadow, image, size)
        else:
            _precondition_and_multiply(levels, residual, x, b, second_image)
            length = omega = _dot(second_image, residual, size) / _dot(second_image, second_image, size)
        if not abs(length) < np.inf:
            break
        moved = second_image if cycle % 2 else image
        for row in range(size):
            solution[row] += length * x[row]
            residual[row] -= length * moved[row]
    return -1
