"""Between two-way time and depth. Both count from the seismic datum, in ms and m, and either can be the given one."""

from typing import Literal

import numpy as np

from updip.numerics.jit import kernel

_TWO_WAY_MS = 2000  # The two-way time, in ms, of one second of travel.

VelocityKind = Literal["interval", "average", "rms"]


def through_layers(
    given: np.ndarray, bases: np.ndarray, velocity: np.ndarray, gradient: np.ndarray, in_time: bool
) -> np.ndarray:
    """Convert between time and depth through layers in which the velocity grows linearly with depth.

    Parameters
    ----------
    given : (sample,)
        Two-way times in ms, or depths in m.
    bases : (trace, layer)
        Each layer's base, in the given domain. The last layer's is infinite.
    velocity : (trace, layer)
        The velocity at each layer's top, in m/s.
    gradient : (layer,)
        The velocity's rise with depth, in 1/s.
    in_time
        Whether `given` and `bases` are times.

    Returns
    -------
    (trace, sample)
        The depths or the times.
    """
    tops = np.column_stack([np.zeros(len(bases)), bases[:, :-1]])
    spans = bases - tops
    total = np.zeros((len(bases), given.size))
    for layer, rate in enumerate(gradient):
        least = -np.inf if layer == 0 else 0  # The first layer also reaches above the datum.
        inside = np.clip(given - tops[:, layer, None], least, spans[:, layer, None])
        speed = velocity[:, layer, None]
        if in_time:
            total += speed * (np.expm1(rate * inside / _TWO_WAY_MS) / rate if rate else inside / _TWO_WAY_MS)
        else:
            total += _TWO_WAY_MS * (np.log1p(rate * inside / speed) / rate if rate else inside / speed)
    return total


def through_velocities(given: np.ndarray, velocity: np.ndarray, kind: VelocityKind, in_time: bool) -> np.ndarray:
    """Convert between time and depth through sampled velocities. The first velocity holds up to the datum.

    Parameters
    ----------
    given : (sample,)
        The samples' two-way times in ms, or their depths in m.
    velocity : (trace, sample)
        The velocities, in m/s.
    kind
        What they are. RMS velocities exist in time only, and go through Dix's equation.
    in_time
        Whether `given` holds times.

    Returns
    -------
    (trace, sample)
        The depths or the times; NaN from where Dix's equation has no answer.
    """
    if kind == "average":
        return velocity * given / _TWO_WAY_MS if in_time else _TWO_WAY_MS * given / velocity
    steps = np.diff(given, prepend=0)
    if kind == "rms":
        # By Dix's equation, this is each interval's squared velocity times its duration.
        interval_terms = np.diff(velocity**2 * given, prepend=0)
        with np.errstate(invalid="ignore"):
            return np.cumsum(np.sqrt(interval_terms * steps) / _TWO_WAY_MS, axis=1)
    rates = velocity / _TWO_WAY_MS if in_time else _TWO_WAY_MS / velocity
    rates_above = np.column_stack([rates[:, 0], rates[:, :-1]])
    return np.cumsum(steps * (rates + rates_above) / 2, axis=1)


@kernel
def _interpolate_rows(wanted: np.ndarray, known: np.ndarray, values: np.ndarray) -> np.ndarray:
    out = np.empty((max(len(wanted), len(known), len(values)), wanted.shape[1]))
    for row in range(len(out)):
        at = wanted[row % len(wanted)]
        x = known[row % len(known)]
        y = values[row % len(values)]
        for n in range(at.size):
            k = min(max(np.searchsorted(x, at[n]), 1), x.size - 1)
            out[row, n] = y[k - 1] + (at[n] - x[k - 1]) * (y[k] - y[k - 1]) / max(x[k] - x[k - 1], 1e-9)
    return out


def read_rows(wanted: np.ndarray, known: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Interpolate linearly row by row, running straight on beyond the ends. An argument of one row serves for all.

    Parameters
    ----------
    wanted : (row, new sample)
        Where to read.
    known, values : (row, sample)
        The rising positions of the samples, and their values.

    Returns
    -------
    (row, new sample)
        The values there.
    """
    return _interpolate_rows(*(np.require(np.atleast_2d(each), float, ["C", "W"]) for each in (wanted, known, values)))
