"""A body grown from seeds until edges stop it, and shrunk by travel time (Richardsen and Randen 2005, §2.3 and §3)."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from updip.numerics.checks import check_between, require
from updip.numerics.geobodies.landscape import as_stack, faces, steepness
from updip.numerics.geobodies.marching import travel_times

_LIMITS, _SIZE_POWER = 200, 0.15


@dataclass(frozen=True)
class Growth:
    """The fronts at a series of travel times."""

    time: np.ndarray
    """Of the front's arrival at each sample."""
    limits: np.ndarray
    samples: np.ndarray
    """Within each limit."""
    contrast: np.ndarray
    """The mean change of the attributes across each front, in their standard deviations per sample."""

    @property
    def best_limit(self) -> float:
        """That of the last front with the most contrast. Noise can give a tiny one any, so size counts a little."""
        return float(self.limits[::-1][(self.contrast * self.samples**_SIZE_POWER)[::-1].argmax()])


def edge_stopping_speed(stack: np.ndarray, alpha: float = 10.0, edge_quantile: float = 0.95) -> np.ndarray:
    """C / (1 + alpha x |gradient|) for attributes over (attribute, i, j, z), where C is 0 on Canny's edges.

    The gradient counts in units of its 90th percentile. An edge is a crest of it that somewhere exceeds the quantile.
    """
    stack = as_stack(stack)
    check_between(0, alpha=alpha)
    check_between(0, 1, edge_quantile=edge_quantile)
    slope = steepness(stack)
    usual, strong = np.quantile(slope, [0.9, edge_quantile])
    speed = 1 / (1 + alpha * slope / max(usual, 1e-12))
    speed[_canny(stack, slope, strong)] = 0
    return speed


def _canny(stack: np.ndarray, slope: np.ndarray, strong: float) -> np.ndarray:
    """Crests along the axis of the steepest change, which makes them sheets that no path through faces can pass."""
    along = np.argmax([sum(np.gradient(each, axis=axis) ** 2 for each in stack) for axis in range(3)], axis=0)
    crest = np.zeros(slope.shape, bool)
    for axis in range(3):
        crest |= (along == axis) & (slope >= ndimage.maximum_filter1d(slope, 3, axis))
    label, count = ndimage.label(crest & (slope > 0.7 * strong), np.ones((3, 3, 3)))
    return (np.bincount(label[slope > strong], minlength=count + 1) > 0)[label] & (label > 0)


def grow_body(stack: np.ndarray, speed: np.ndarray, seeds: np.ndarray) -> Growth:
    """March a front from rows of indices. The body is where `time` is within a limit, such as `best_limit`."""
    stack = as_stack(stack, speed=speed)
    require(len(seeds), "a body needs at least one seed")
    time = travel_times(speed, seeds)
    reached = time[time < np.inf]
    limits = np.unique(np.quantile(reached, np.linspace(0, 1, _LIMITS + 1)[1:] ** 3))
    step, size = limits.searchsorted(time).astype(np.int16), limits.size + 1
    sums = np.zeros((len(stack) + 1, size))
    for (a, b), (before, after) in zip(faces(step), faces(stack), strict=True):
        cut = a != b
        a, b, change = a[cut], b[cut], after[:, cut] - before[:, cut]
        for total, each in zip(sums, (np.sign(b - a), *change), strict=True):
            total += np.bincount(a, each, size) - np.bincount(b, each, size)
    area, *changes = sums.cumsum(axis=1)[:, :-1]
    samples = np.bincount(step.ravel(), minlength=size).cumsum()[:-1]
    return Growth(time, limits, samples, np.linalg.norm(changes, axis=0) / np.maximum(area, 1))
