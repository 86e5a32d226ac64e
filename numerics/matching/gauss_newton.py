"""The most probable parameters, by Gauss-Newton steps with finite differences (Farmer 2005, §5.3 and §9.3)."""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from updip.numerics.checks import check_finite, check_shapes, check_whole
from updip.numerics.matching.data_errors import Measurements

_DIFFERENCE = 0.1


def most_probable(
    predict: Callable[[np.ndarray], np.ndarray], start: np.ndarray, data: Measurements, iterations: int
) -> tuple[np.ndarray, np.ndarray]:
    """The estimate, and the covariance of the posterior about it, for parameters whose prior is standard normal.

    `predict` takes (parameter, trial) to (reading, trial), with NaN for a trial that failed. A step that is no better
    is taken again with more damping (Levenberg and Marquardt).
    """
    check_shapes(start=(start, "parameter"))
    check_finite(start=start)
    check_whole(0, iterations=iterations)
    size, trial, best, damping = start.size, start, np.inf, 1.0
    for _ in range(iterations + 1):
        predicted = predict(trial[:, None] + _DIFFERENCE * np.eye(size, size + 1, 1))
        residuals = data.residuals(np.nan_to_num(predicted))
        cost = residuals[:, 0] @ residuals[:, 0] + trial @ trial if np.isfinite(predicted[:, 0]).all() else np.inf
        if cost < best:
            slopes = (residuals[:, 1:] - residuals[:, :1]) / _DIFFERENCE * np.isfinite(predicted[:, 1:]).all(axis=0)
            estimate, best, damping = trial, cost, damping / 10
            curvature, gradient = slopes.T @ slopes + np.eye(size), slopes.T @ residuals[:, 0] + trial
        elif best == np.inf:
            raise ArithmeticError("the starting model could not be simulated")
        else:
            damping *= 30
        trial = estimate - linalg.solve(
            curvature + damping * max(best / len(predicted), 1) * np.eye(size), gradient, assume_a="pos"
        )
    return estimate, linalg.inv(curvature)
