"""BiCGStab with an algebraic multigrid preconditioner whose set-up is reused from step to step.

The finest level always smooths with the current matrix.
"""

import numpy as np

from updip.numerics.jit import inner_kernel
from updip.numerics.simulation.coarse_levels import coarsen
from updip.numerics.simulation.v_cycle import Graph, Hierarchy, Matrix, dot, load_finest, row_times, v_cycle

_SLOW_PACE = 4.5
"""Cycles for a tenfold fall in the residual, beyond which a new set-up is made the thorough way."""
_MAX_CYCLES = 300
_CYCLES_BEFORE_NEW_SET_UP = 60  # An old or a quick set-up that needs more is replaced.
_LARGEST_DIRECT_SOLVE = 500  # The most nodes on a coarsest level that is inverted.
_SET_UP_CYCLES = 70
"""About what a set-up costs. Cycles are counted, not timed, so that results repeat."""


class LinearSolver:
    """Solves a sequence of similar, diagonally dominant systems on one graph."""

    def __init__(self, first: np.ndarray, second: np.ndarray, size: int) -> None:
        self._graph = Graph(first, second, size)
        self._levels: Hierarchy | None = None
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
        load_finest(self._levels, matrix, self._graph.by_first, self._graph.by_second)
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
        """Build the hierarchy anew."""
        self._levels = None  # Frees the old hierarchy before the new one is built.
        levels = coarsen(self._graph.as_sparse(matrix), self._is_thorough, self._is_thinned)
        coarsest = levels.matrices[-1]
        # Coarsening stalls when the cells hardly interact, and then smoothing alone is enough.
        is_small = coarsest.shape[0] <= _LARGEST_DIRECT_SOLVE
        inverse = np.linalg.pinv(coarsest.toarray(), 1e-15) if is_small else np.zeros((0, 0))
        diagonal = np.concatenate([level.diagonal() for level in levels.matrices])
        self._levels = self._graph.hierarchy(levels, diagonal, inverse)
        self._work = np.zeros((6, diagonal.size))
        self._best_pace = np.inf
        self._wasted = 0.0
        self.set_ups += 1


@inner_kernel
def _precondition_and_multiply(
    levels: Hierarchy, given: np.ndarray, x: np.ndarray, b: np.ndarray, image: np.ndarray
) -> None:
    """Precondition a vector into `x`, and multiply that by the matrix."""
    for row in range(levels.level_start[1]):
        b[row] = given[row]
    v_cycle(levels, x, b)
    for row in range(levels.level_start[1]):
        image[row] = b[row] + row_times(levels.lower, row, x)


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
    levels: Hierarchy,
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
            product = dot(shadow, residual, size)
            beta = product / previous * alpha / omega
            previous = product
            for row in range(size):
                direction[row] = residual[row] + beta * (direction[row] - omega * image[row])
            _precondition_and_multiply(levels, direction, x, b, image)
            length = alpha = product / dot(shadow, image, size)
        else:
            _precondition_and_multiply(levels, residual, x, b, second_image)
            length = omega = dot(second_image, residual, size) / dot(second_image, second_image, size)
        if not abs(length) < np.inf:
            break
        moved = second_image if cycle % 2 else image
        for row in range(size):
            solution[row] += length * x[row]
            residual[row] -= length * moved[row]
    return -1
