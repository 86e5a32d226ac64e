"""Least squares that fit data no closer than their error (Morozov's discrepancy principle)."""

import numpy as np
from scipy import linalg

_STRONGEST, _WEAKEST, _HALVINGS = 3.0, -7.0, 6


def damped_solution(design: np.ndarray, penalty: np.ndarray, data: np.ndarray, error: float) -> np.ndarray:
    """With the strongest penalty that leaves no more misfit than the error, or 5% more than the least there is."""
    normal, right = design.T @ design, design.T @ data
    penalty = penalty * (np.trace(normal) / np.trace(penalty))

    def solve(power: float) -> tuple[np.ndarray, float]:
        found = linalg.cho_solve(linalg.cho_factor(normal + 10**power * penalty, overwrite_a=True), right)
        return found, float(np.sqrt(np.mean((design @ found - data) ** 2)))

    (best, least), weak, strong = solve(_WEAKEST), _WEAKEST, _STRONGEST
    for _ in range(_HALVINGS):
        found, misfit = solve(middle := (weak + strong) / 2)
        best, weak, strong = (found, middle, strong) if misfit <= max(error, 1.05 * least) else (best, weak, middle)
    return best
