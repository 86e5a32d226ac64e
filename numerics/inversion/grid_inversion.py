"""Blocky impedance on a fine grid: method two of Tetyukhina, van Vliet, Luthi and Wapenaar (2010), eqs. 3 to 5.

The unknown is the logarithm of impedance, in which the convolutional model is linear. The paper inverts one trace
after another away from the well, which leaves streaks. Here all traces are found together, by a primal-dual method
whose every round solves the same banded system for each trace; and the horizontal term follows the dip.
"""

import math
from collections.abc import Sequence

import numpy as np

from updip.numerics.checks import check_finite, require
from updip.numerics.inversion.banded import BandedSolver
from updip.numerics.inversion.impedance_model import Convolution, InversionWeights, check_inversion
from updip.numerics.jit import inner_kernel, vector_kernel

HALO_TRACES = 20
"""Beyond this, a trace has no visible effect on another."""
_ROUNDS = 60
_LATERAL_BOUND = 4.6
"""Of the squared norm of a difference along one axis: 4, and more where layers converge."""
_SOFTNESS = 0.025
"""The hyperbolic norm's alpha, in spreads."""
_EASING = 2.6
"""In a blocky model, a step of one spread costs so much less again for its size. That sharpens the edges."""
_STEPS = (3.9, 0.33)
"""Of the vertical and the horizontal dual, in weights per spread. They set only how fast the rounds converge."""
_Term = tuple[float, float, float, float]
"""A norm's weight, the step of its dual, its alpha, and its easing."""


def invert_grid(
    seismic: np.ndarray,
    background: np.ndarray,
    forward: Convolution,
    weights: InversionWeights,
    slopes: Sequence[np.ndarray] | None = None,
) -> np.ndarray:
    """The logarithm of impedance over (inline, crossline, grid sample), like the background.

    `slopes` are in grid samples per trace along each axis. A dead trace gets the background, and binds no other.
    """
    check_inversion(seismic, background, forward, weights, "inline crossline")
    if slopes is not None:
        fits = [np.shape(each) for each in slopes] == [background.shape] * 2
        require(fits, "give two slopes, each in the shape of the background")
        check_finite(inline_slope=slopes[0], crossline_slope=slopes[1])
    shape, live, alpha = background.shape, np.asarray(seismic.any(axis=2)), _SOFTNESS * weights.spread
    axes = [axis for axis in (0, 1) if shape[axis] > 1 and weights.horizontal]
    steps = _STEPS[0] * weights.vertical / weights.spread, _STEPS[1] * weights.horizontal / weights.spread
    anchor, whitener = _LATERAL_BOUND * len(axes) * steps[1], weights.whitener(seismic.shape[2])
    weighted, lag = whitener.T @ (whitener @ forward.matrix), weights.range_ms / forward.step_ms
    # An exponential covariance has a tridiagonal inverse: one term for the level, and one for the steps.
    looseness = (1 + 1.5 * weights.blockiness) ** 2
    level, bend = 1 / (2 * lag * looseness * weights.spread**2), lag / (2 * looseness**2 * weights.spread**2)
    second = np.diff(np.diff(np.eye(shape[2]), axis=0), axis=0, prepend=0, append=0)
    solver = BandedSolver(
        forward.matrix.T @ weighted + (level + anchor) * np.eye(shape[2]) - (bend + steps[0]) * second
    )
    start = (background - background.mean()).astype(np.float32)
    pull = ((seismic - forward(start)) * live[:, :, None]).astype(np.float32) @ weighted.astype(np.float32)
    (change, before, right), duals = np.zeros((3, *shape), np.float32), np.zeros((3, *shape), np.float32)
    dips = [np.zeros_like(start)] * 2 if slopes is None else [np.ascontiguousarray(each, np.float32) for each in slopes]
    for n in range(_ROUNDS):
        easing = _EASING * weights.blockiness / weights.spread * min(max(3 * n / _ROUNDS - 0.6, 0), 1)
        _vertical(
            start, change, before, pull, duals[2], (1.0 * weights.vertical, steps[0], alpha, easing), anchor, right
        )
        for axis in axes:
            _horizontal(
                before, dips[axis], live, axis, duals[axis], (1.0 * weights.horizontal, steps[1], alpha, 0.0), right
            )
        solver.solve(right.reshape(-1, shape[2]), before.reshape(-1, shape[2]))
        change, before = before, change
    return background + change * live[:, :, None]


@inner_kernel
def _update_dual(dual: np.ndarray, difference: np.ndarray, term: _Term) -> None:
    """The proximal step of the hyperbolic norm's conjugate: two Newton steps from that of the absolute value."""
    full, step, alpha = np.float32(term[0] / term[1]), np.float32(term[1]), np.float32(term[2])
    easing = np.float32(term[3])
    for z in range(difference.size):
        reach = full / (np.float32(1) + easing * abs(difference[z]))
        aim = dual[z] / step + difference[z]
        size = max(abs(aim) - reach, abs(aim) * alpha / (alpha + reach))
        for _ in range(2):
            inverse = np.float32(1) / math.sqrt(size * size + alpha * alpha)
            size -= (size + reach * size * inverse - abs(aim)) / (np.float32(1) + reach * alpha * alpha * inverse**3)
        dual[z] = step * (aim - math.copysign(size, aim))


@vector_kernel
def _vertical(
    start: np.ndarray,
    change: np.ndarray,
    before: np.ndarray,
    pull: np.ndarray,
    dual: np.ndarray,
    term: _Term,
    anchor: float,
    right: np.ndarray,
) -> None:
    """Begin the right-hand sides. `before` becomes the model as extrapolated from the last two rounds."""
    nz, push = start.shape[2], np.zeros(start.shape[2] + 1, np.float32)
    difference, rho, hold = np.empty(nz - 1, np.float32), np.float32(term[1]), np.float32(anchor)
    for i in range(start.shape[0]):
        for j in range(start.shape[1]):
            now, ahead, own = change[i, j], before[i, j], dual[i, j]
            for z in range(nz):
                ahead[z] = start[i, j, z] + now[z] + now[z] - ahead[z]
            for z in range(nz - 1):
                difference[z] = ahead[z + 1] - ahead[z]
            if term[0]:
                _update_dual(own, difference, term)
            for z in range(nz - 1):
                push[z + 1] = rho * (now[z + 1] - now[z]) - own[z]
            for z in range(nz):
                right[i, j, z] = pull[i, j, z] + hold * now[z] + push[z] - push[z + 1]


@vector_kernel
def _horizontal(
    model: np.ndarray,
    slope: np.ndarray,
    live: np.ndarray,
    axis: int,
    dual: np.ndarray,
    term: _Term,
    right: np.ndarray,
) -> None:
    """Each sample is compared with the same layer on the next trace."""
    ni, nj, nz = model.shape
    difference, share, index = np.empty(nz, np.float32), np.empty(nz, np.float32), np.empty(nz, np.uint32)
    for i in range(ni - 1 + axis):
        for j in range(nj - axis):
            a, b = i + 1 - axis, j + axis
            if not (live[i, j] and live[a, b]):
                continue
            own, other, force, pushed = model[i, j], model[a, b], dual[i, j], right[a, b]
            for z in range(nz):
                place = np.float32(z) + np.float32(0.5) * (slope[i, j, z] + slope[a, b, z])
                index[z] = min(max(int(place), 0), nz - 2)
                share[z] = place - np.float32(index[z])
            for z in range(nz):
                above, below = other[index[z]], other[index[z] + np.uint32(1)]
                difference[z] = above + share[z] * (below - above) - own[z] if 0 <= share[z] <= 1 else np.float32(0)
            _update_dual(force, difference, term)
            for z in range(nz):
                right[i, j, z] += force[z]
            for z in range(nz):
                pushed[index[z]] -= force[z] - share[z] * force[z]
                pushed[index[z] + np.uint32(1)] -= share[z] * force[z]
