"""The most probable parameters, by Gauss-Newton steps with finite differences (Farmer 2005, §5.3 and §9.3)."""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from updip.numerics.checks import check_finite, check_shapes, check_whole
from updip.numerics.matching.data_errors import Measurements

_DIFFERENCE = 0.1  # The step of the finite differences, in standard deviations of the prior.
_DAMPING_FALL = 10  # After a step that lowers the cost.
_DAMPING_RISE = 30  # After one that does not.


def most_probable(
    predict: Callable[[np.ndarray], np.ndarray], start: np.ndarray, data: Measurements, iterations: int
) -> tuple[np.ndarray, np.ndarray]:
    """Find the maximum a posteriori estimate of parameters whose prior is standard normal.

    A Gauss-Newton step that is no better is taken again with more damping (Levenberg and Marquardt).

    Parameters
    ----------
    predict
        A function from (parameter, trial) to (reading, trial), with NaN for a trial that failed.
    start : (parameter,)
        The first guess.
    data
        The observations and their errors.
    iterations
        The number of steps. Each step, and the start, costs one trial more than there are parameters.

    Returns
    -------
    estimate : (parameter,)
        The best parameters that were tried.
    covariance : (parameter, parameter)
        The covariance of the posterior, linearised about the estimate.

    Raises
    ------
    ArithmeticError
        If the prediction fails at `start`.
    """
    check_shapes(start=(start, "parameter"))
    check_finite(start=start)
    check_whole(0, iterations=iterations)
    identity = np.eye(start.size)
    # The first column is the trial itself, and each other one moves one parameter.
    offsets = _DIFFERENCE * np.eye(start.size, start.size + 1, 1)
    trial = start
    best_cost = np.inf
    damping = 1.0
    for _ in range(iterations + 1):
        predicted = predict(trial[:, None] + offsets)
        succeeded = np.isfinite(predicted).all(axis=0)
        residuals = data.residuals(np.nan_to_num(predicted))
        cost = residuals[:, 0] @ residuals[:, 0] + trial @ trial if succeeded[0] else np.inf
        if cost < best_cost:
            estimate = trial
            best_cost = cost
            damping /= _DAMPING_FALL
            # A parameter whose trial failed is taken to have no effect.
            jacobian = (residuals[:, 1:] - residuals[:, :1]) / _DIFFERENCE * succeeded[1:]
            hessian = jacobian.T @ jacobian + identity
            gradient = jacobian.T @ residuals[:, 0] + trial
        elif best_cost == np.inf:
            raise ArithmeticError("the starting model could not be simulated")
        else:
            damping *= _DAMPING_RISE
        misfit = max(best_cost / len(predicted), 1)  # Far from the data, the steps are damped more.
        trial = estimate - linalg.solve(hessian + damping * misfit * identity, gradient, assume_a="pos")
    return estimate, linalg.inv(hessian)
