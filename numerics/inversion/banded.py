"""Solving one banded system for many traces at once."""

import numpy as np
from scipy import linalg

_LEAST_BLOCK = 32


class BandedSolver:
    """Block elimination of a symmetric positive definite matrix. The work grows with its size times its bandwidth."""

    def __init__(self, matrix: np.ndarray) -> None:
        rows, columns = np.nonzero(matrix)
        width = max(int(np.abs(rows - columns).max()), _LEAST_BLOCK)
        self._blocks = [slice(n, n + width) for n in range(0, len(matrix), width)]
        # Blocks as wide as the band make the matrix block tridiagonal. A link couples a block to the next.
        self._inverses: list[np.ndarray] = []
        self._links: list[np.ndarray] = []
        pivot = matrix[self._blocks[0], self._blocks[0]]
        for own, after in zip(self._blocks, [*self._blocks[1:], slice(0)], strict=True):
            inverse = linalg.inv(pivot)
            link = inverse @ matrix[own, after]
            pivot = matrix[after, after] - matrix[after, own] @ link
            self._inverses.append(inverse.astype(np.float32))
            self._links.append(link.astype(np.float32))

    def solve(self, rows: np.ndarray, out: np.ndarray) -> None:
        """Solve for each float32 row of right-hand sides, into that row of `out`. `rows` is overwritten."""
        for own, after, link in zip(self._blocks, self._blocks[1:], self._links, strict=False):
            rows[:, after] -= rows[:, own] @ link
        for n, own in reversed(list(enumerate(self._blocks))):
            np.matmul(rows[:, own], self._inverses[n], out=out[:, own])
            if n + 1 < len(self._blocks):
                out[:, own] -= out[:, self._blocks[n + 1]] @ self._links[n].T
