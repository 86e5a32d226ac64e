"""A body grown from seeds until edges stop it, and shrunk by travel time (Richardsen and Randen 2005, §2.3 and §3)."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from updip.numerics.checks import check_between, require
from updip.numerics.geobodies.landscape import as_stack, faces, steepness
from updip.numerics.geobodies.marching import travel_times

_LIMITS = 200
"""The most fronts that are measured."""
_SIZE_POWER = 0.15
"""Noise can give a tiny front any contrast, so this power of the size counts too."""
_WEAK_EDGE = 0.7
"""Canny's lower threshold, as a share of the upper one."""


@dataclass(frozen=True)
class Growth:
    """The fronts at a series of travel times."""

    time: np.ndarray
    """Over (i, j, z): when the front arrives at each sample, or infinity if it never does."""
    limits: np.ndarray
    """The rising travel times at which the front was measured."""
    samples: np.ndarray
    """The number of samples within each limit."""
    contrast: np.ndarray
    """The mean change of the attributes across each front, in their standard deviations per sample."""

    @property
    def best_limit(self) -> float:
        """The limit of the front with the most contrast, in which size counts a little. Of equal ones, the last."""
        score = self.contrast * self.samples**_SIZE_POWER
        return float(self.limits[::-1][score[::-1].argmax()])


def edge_stopping_speed(stack: np.ndarray, alpha: float = 10.0, edge_quantile: float = 0.95) -> np.ndarray:
    """Compute a speed that slows a front where the attributes change, and stops it at their edges.

    The speed is C / (1 + alpha |gradient|), where C is 0 on Canny's edges and 1 elsewhere (Richardsen and Randen 2005).

    Parameters
    ----------
    stack : (attribute, i, j, z) array
        Attributes on one scale, as `standardised` gives them.
    alpha : float
        How much the gradient slows the front. The gradient counts in units of its 90th percentile.
    edge_quantile : float
        An edge is a crest of the gradient that somewhere exceeds this quantile of it.

    Returns
    -------
    (i, j, z) array
        From 0 to 1.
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
    """Mark the gradient's crests along the axis of the steepest change: sheets that no path through faces can pass."""
    change_by_axis = [sum(np.gradient(each, axis=axis) ** 2 for each in stack) for axis in range(3)]
    steepest_axis = np.argmax(change_by_axis, axis=0)
    crest = np.zeros(slope.shape, bool)
    for axis in range(3):
        crest |= (steepest_axis == axis) & (slope >= ndimage.maximum_filter1d(slope, 3, axis))
    # A weak crest counts only if it is joined to a strong one.
    label, count = ndimage.label(crest & (slope > _WEAK_EDGE * strong), np.ones((3, 3, 3)))
    has_strong_part = np.bincount(label[slope > strong], minlength=count + 1) > 0
    return has_strong_part[label] & (label > 0)


def grow_body(stack: np.ndarray, speed: np.ndarray, seeds: np.ndarray) -> Growth:
    """March a front outwards from seeds, and measure its contrast as it grows (Richardsen and Randen 2005).

    Parameters
    ----------
    stack : (attribute, i, j, z) array
        Attributes on one scale, as `standardised` gives them.
    speed : (i, j, z) array
        In samples per unit of time, such as `edge_stopping_speed`.
    seeds : (seed, 3) integer array
        The indices at which the front starts.

    Returns
    -------
    Growth
        The body is where its `time` is within a limit, such as its `best_limit`.
    """
    stack = as_stack(stack, speed=speed)
    require(len(seeds), "a body needs at least one seed")
    time = travel_times(speed, seeds)
    # Cubes of even shares space the fronts about evenly in radius.
    volume_shares = np.linspace(0, 1, _LIMITS + 1)[1:] ** 3
    limits = np.unique(np.quantile(time[time < np.inf], volume_shares))
    first_front = limits.searchsorted(time).astype(np.int16)
    bins = limits.size + 1

    # A face lies on every front from the one that takes in its first sample until the one that takes in its second.
    # So its area and its change of each attribute are added at the one, taken off at the other, and summed up.
    increments = np.zeros((len(stack) + 1, bins))
    for (front_before, front_after), (before, after) in zip(faces(first_front), faces(stack), strict=True):
        cut = front_before != front_after
        front_before = front_before[cut]
        front_after = front_after[cut]
        signed_area = np.sign(front_after - front_before)
        change = after[:, cut] - before[:, cut]
        for total, each in zip(increments, (signed_area, *change), strict=True):
            total += np.bincount(front_before, each, bins) - np.bincount(front_after, each, bins)
    area, *changes = increments.cumsum(axis=1)[:, :-1]
    samples = np.bincount(first_front.ravel(), minlength=bins).cumsum()[:-1]
    return Growth(time, limits, samples, np.linalg.norm(changes, axis=0) / np.maximum(area, 1))
