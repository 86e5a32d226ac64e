"""Between two-way time and depth. Both count from the seismic datum, in ms and m, and either can be the given one."""

from typing import Literal

import numpy as np

from updip.numerics.jit import kernel

VelocityKind = Literal["interval", "average", "rms"]


def through_layers(
    given: np.ndarray, bases: np.ndarray, velocity: np.ndarray, gradient: np.ndarray, in_time: bool
) -> np.ndarray:
    """The other domain's value over (trace, sample), where each layer's velocity grows linearly from its top.

    `bases` is over (trace, layer) in the given domain, and `velocity` too. The last layer's base is infinite.
    """
    tops, total = np.column_stack([np.zeros(len(bases)), bases[:, :-1]]), np.zeros((len(bases), given.size))
    for n, rate in enumerate(gradient):
        above = -np.inf if n == 0 else 0
        inside, speed = np.clip(given - tops[:, n, None], above, (bases - tops)[:, n, None]), velocity[:, n, None]
        if in_time:
            total += speed * (np.expm1(rate * inside / 2000) / rate if rate else inside / 2000)
        else:
            total += 2000 * (np.log1p(rate * inside / speed) / rate if rate else inside / speed)
    return total


def through_velocities(given: np.ndarray, velocity: np.ndarray, kind: VelocityKind, in_time: bool) -> np.ndarray:
    """The other domain's value at each sample of rows of velocities. The first velocity holds up to the datum.

    RMS velocities, which exist in time only, go through Dix's equation: NaN where that has no answer.
    """
    if kind == "average":
        return velocity * given / 2000 if in_time else 2000 * given / velocity
    steps = np.diff(given, prepend=0)
    if kind == "rms":
        with np.errstate(invalid="ignore"):
            return np.cumsum(np.sqrt(np.diff(velocity**2 * given, prepend=0) * steps) / 2000, axis=1)
    rates = velocity / 2000 if in_time else 2000 / velocity
    return np.cumsum(steps * (rates + np.column_stack([rates[:, 0], rates[:, :-1]])) / 2, axis=1)


@kernel
def _interpolate_rows(wanted: np.ndarray, known: np.ndarray, values: np.ndarray) -> np.ndarray:
    out = np.empty((max(len(wanted), len(known), len(values)), wanted.shape[1]))
    for row in range(len(out)):
        at, x, y = wanted[row % len(wanted)], known[row % len(known)], values[row % len(values)]
        for n in range(at.size):
            k = min(max(np.searchsorted(x, at[n]), 1), x.size - 1)
            out[row, n] = y[k - 1] + (at[n] - x[k - 1]) * (y[k] - y[k - 1]) / max(x[k] - x[k - 1], 1e-9)
    return out


def read_rows(wanted: np.ndarray, known: np.ndarray, values: np.ndarray) -> np.ndarray:
    """`np.interp` row by row, but running straight on beyond the ends. An argument of one row serves for all."""
    return _interpolate_rows(*(np.require(np.atleast_2d(each), float, ["C", "W"]) for each in (wanted, known, values)))
