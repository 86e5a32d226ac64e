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
# The steps of the dual variables, in weights per spread. They set only how fast the rounds converge.
_VERTICAL_STEP = 3.9
_HORIZONTAL_STEP = 0.33
_Term = tuple[float, float, float, float]
"""A norm's weight, the step of its dual, its alpha, and its easing."""


def invert_grid(
    seismic: np.ndarray,
    background: np.ndarray,
    forward: Convolution,
    weights: InversionWeights,
    slopes: Sequence[np.ndarray] | None = None,
) -> np.ndarray:
    """Invert post-stack seismic for blocky impedance on a fine grid.

    This is method two of Tetyukhina, van Vliet, Luthi and Wapenaar (2010), eqs. 3 to 5, for all traces together.

    Parameters
    ----------
    seismic : (inline, crossline, seismic sample) array
        A dead trace is all zeros. It gets the background, and binds no other trace.
    background : (inline, crossline, grid sample) array
        The prior mean of the natural logarithm of impedance.
    forward : Convolution
        The wavelet, and the times of both kinds of sample.
    weights : InversionWeights
    slopes : two arrays in the shape of the background, optional
        The layers' slopes along the first two axes, in grid samples per trace. By default the layers are level.

    Returns
    -------
    (inline, crossline, grid sample) array
        The natural logarithm of impedance.
    """
    check_inversion(seismic, background, forward, weights, "inline crossline")
    if slopes is not None:
        fits = [np.shape(each) for each in slopes] == [background.shape] * 2
        require(fits, "give two slopes, each in the shape of the background")
        check_finite(inline_slope=slopes[0], crossline_slope=slopes[1])

    shape = background.shape
    live = np.asarray(seismic.any(axis=2))
    lateral_axes = [axis for axis in (0, 1) if shape[axis] > 1 and weights.horizontal]
    alpha = _SOFTNESS * weights.spread
    vertical_step = _VERTICAL_STEP * weights.vertical / weights.spread
    horizontal_step = _HORIZONTAL_STEP * weights.horizontal / weights.spread
    # The lateral term stays out of the matrix. In its place, each round is tied to the one before with this weight.
    anchor = _LATERAL_BOUND * len(lateral_axes) * horizontal_step
    whitener = weights.whitener(seismic.shape[2])
    weighted_forward = whitener.T @ (whitener @ forward.matrix)
    solver = BandedSolver(_normal_matrix(forward, weighted_forward, weights, anchor, vertical_step))

    # The seismic does not see the mean, and single precision is more exact without it.
    start = (background - background.mean()).astype(np.float32)
    residual = (seismic - forward(start)) * live[:, :, None]
    data_pull = residual.astype(np.float32) @ weighted_forward.astype(np.float32)
    if slopes is None:
        slopes = [np.zeros_like(start)] * 2
    dips = [np.ascontiguousarray(each, np.float32) for each in slopes]

    # `change` is the model less the start, and `before` is that of the round before.
    change, before, right_side = np.zeros((3, *shape), np.float32)
    duals = np.zeros((3, *shape), np.float32)
    horizontal_term = (1.0 * weights.horizontal, horizontal_step, alpha, 0.0)
    for n in range(_ROUNDS):
        # Easing makes the problem non-convex, so it sets in only after a fifth of the rounds.
        ramp = min(max(3 * n / _ROUNDS - 0.6, 0), 1)
        easing = _EASING * weights.blockiness / weights.spread * ramp
        vertical_term = (1.0 * weights.vertical, vertical_step, alpha, easing)
        _vertical(start, change, before, data_pull, duals[2], vertical_term, anchor, right_side)
        for axis in lateral_axes:
            _horizontal(before, dips[axis], live, axis, duals[axis], horizontal_term, right_side)
        solver.solve(right_side.reshape(-1, shape[2]), before.reshape(-1, shape[2]))
        change, before = before, change
    return background + change * live[:, :, None]


def _normal_matrix(
    forward: Convolution, weighted_forward: np.ndarray, weights: InversionWeights, anchor: float, vertical_step: float
) -> np.ndarray:
    """Build the banded matrix that each round solves for every trace."""
    range_samples = weights.range_ms / forward.step_ms
    # The blockier the model, the more of the Gaussian prior's work the vertical norm takes over.
    looseness = (1 + 1.5 * weights.blockiness) ** 2
    # An exponential covariance has a tridiagonal inverse: one term for the level, and one for the steps.
    level_weight = 1 / (2 * range_samples * looseness * weights.spread**2)
    step_weight = range_samples / (2 * looseness**2 * weights.spread**2)
    identity = np.eye(forward.grid_ms.size)
    second_difference = np.diff(np.diff(identity, axis=0), axis=0, prepend=0, append=0)
    data_term = forward.matrix.T @ weighted_forward
    return data_term + (level_weight + anchor) * identity - (step_weight + vertical_step) * second_difference


@inner_kernel
def _update_dual(dual: np.ndarray, difference: np.ndarray, term: _Term) -> None:
    """Take the proximal step of the hyperbolic norm's conjugate, by two Newton steps from the absolute value's."""
    full = np.float32(term[0] / term[1])
    step = np.float32(term[1])
    alpha = np.float32(term[2])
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
    nz = start.shape[2]
    push = np.zeros(start.shape[2] + 1, np.float32)
    difference = np.empty(nz - 1, np.float32)
    rho = np.float32(term[1])
    hold = np.float32(anchor)
    for i in range(start.shape[0]):
        for j in range(start.shape[1]):
            now = change[i, j]
            ahead = before[i, j]
            own = dual[i, j]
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
    """Add the lateral term along one axis to the right-hand sides.

    Each sample is compared with the same layer on the next trace, (a, b). There the layer lies between the samples
    `index` and `index + 1`, at this `share` of the way.
    """
    ni, nj, nz = model.shape
    difference = np.empty(nz, np.float32)
    share = np.empty(nz, np.float32)
    index = np.empty(nz, np.uint32)
    for i in range(ni - 1 + axis):
        for j in range(nj - axis):
            a, b = i + 1 - axis, j + axis
            if not (live[i, j] and live[a, b]):
                continue
            own = model[i, j]
            other = model[a, b]
            force = dual[i, j]
            pushed = right[a, b]
            for z in range(nz):
                place = np.float32(z) + np.float32(0.5) * (slope[i, j, z] + slope[a, b, z])
                index[z] = min(max(int(place), 0), nz - 2)
                share[z] = place - np.float32(index[z])
            for z in range(nz):
                above = other[index[z]]
                below = other[index[z] + np.uint32(1)]
                difference[z] = above + share[z] * (below - above) - own[z] if 0 <= share[z] <= 1 else np.float32(0)
            _update_dual(force, difference, term)
            for z in range(nz):
                right[i, j, z] += force[z]
            for z in range(nz):
                pushed[index[z]] -= force[z] - share[z] * force[z]
                pushed[index[z] + np.uint32(1)] -= share[z] * force[z]
