"""Least squares that fit data no closer than their error (Morozov's discrepancy principle)."""

import numpy as np
from scipy import linalg

# The limits of the search, as powers of ten of the penalty's weight against the data's.
_WEAKEST = -7.0
_STRONGEST = 3.0
_BISECTIONS = 6


def damped_solution(design: np.ndarray, penalty: np.ndarray, data: np.ndarray, error: float) -> np.ndarray:
    """Solve `design @ x = data` with the strongest penalty `x @ penalty @ x` that leaves an RMS misfit within `error`.

    Where no solution fits so well, the misfit may be 5% above the least that there is.
    """
    normal = design.T @ design
    right_side = design.T @ data
    penalty = penalty * (np.trace(normal) / np.trace(penalty))

    def solve(power: float) -> tuple[np.ndarray, float]:
        factor = linalg.cho_factor(normal + 10**power * penalty, overwrite_a=True)
        solution = linalg.cho_solve(factor, right_side)
        return solution, float(np.sqrt(np.mean((design @ solution - data) ** 2)))

    best, least_misfit = solve(_WEAKEST)
    allowed_misfit = max(error, 1.05 * least_misfit)
    weak = _WEAKEST
    strong = _STRONGEST
    for _ in range(_BISECTIONS):
        middle = (weak + strong) / 2
        solution, misfit = solve(middle)
        if misfit <= allowed_misfit:
            best = solution
            weak = middle
        else:
            strong = middle
    return best
