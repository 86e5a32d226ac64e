"""Clinoforms as translated sigmoids (Tetyukhina, van Vliet, Luthi and Wapenaar 2010, eq. 2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit

from updip.numerics.checks import check_finite, check_shapes, require

_STRAY_PICK_MS = 4
"""Beyond this miss, a pick's pull on the fit stops growing."""
_FIRST_WIDTHS = (0.03, 0.1, 0.3)
"""In lengths of the picked line. The fit starts from each, and keeps the best result."""


@dataclass(frozen=True)
class Clinoforms:
    """Sigmoids, each `topset + height / (1 + exp(-(x - rollover) / width))` in ms, at x metres along a line."""

    width: float
    """In metres, and the same for all. It is negative if the basin lies towards smaller x."""
    height: float
    """In ms, and the same for all."""
    topset: np.ndarray
    """Shape (clinoform,): the time in ms of the flat, landward end."""
    rollover: np.ndarray
    """Shape (clinoform,): the x at which each is steepest."""
    misfit: np.ndarray
    """Shape (clinoform,): the RMS distance in ms of each from its picks."""

    @classmethod
    def fit(cls, picks: Sequence[tuple[np.ndarray, np.ndarray]]) -> Self:
        """Fit sigmoids of one shape to picked surfaces, by robust least squares that a few stray picks do not pull.

        Parameters
        ----------
        picks : sequence of pairs of (pick,) arrays
            For each clinoform, the positions in metres and the times in ms of two picks or more.

        Returns
        -------
        Clinoforms
            In the order of `picks`.
        """
        for x, time in picks:
            check_shapes(x=(x, "pick"), time=(time, "pick"))
            check_finite(x=x, time=time)
        require(picks and min(x.size for x, _ in picks) > 1, "each clinoform needs two picks or more")
        count = len(picks)
        all_x = np.concatenate([x for x, _ in picks])
        all_times = np.concatenate([time for _, time in picks])
        clinoform_of_pick = np.repeat(range(count), [x.size for x, _ in picks])
        span = np.ptp(all_x)

        def misses(unknowns: np.ndarray) -> np.ndarray:
            """The unknowns are the width, the height, the topsets and the rollovers. Lengths are in spans."""
            width, height = unknowns[:2]
            topset, rollover = unknowns[2:].reshape(2, count)[:, clinoform_of_pick]
            return topset + height * expit((all_x / span - rollover) / width) - all_times

        basinward = np.sign(sum(np.cov(x, time)[0, 1] for x, time in picks)) or 1
        first_height = max(np.ptp(time) for _, time in picks)
        first_topsets = [time.min() for _, time in picks]
        first_rollovers = [_halfway_down(x, time) / span for x, time in picks]
        fits = []
        for first_width in _FIRST_WIDTHS:
            start = np.r_[basinward * first_width, first_height, first_topsets, first_rollovers]
            fits.append(least_squares(misses, start, loss="soft_l1", f_scale=_STRAY_PICK_MS, x_scale="jac"))
        best = min(fits, key=lambda fit: fit.cost)

        width, height = best.x[:2]
        topset, rollover = best.x[2:].reshape(2, count)
        if height < 0:  # The same curves, described from their other end.
            topset = topset + height
            width = -width
            height = -height
        misfit = np.sqrt(np.bincount(clinoform_of_pick, best.fun**2) / np.bincount(clinoform_of_pick))
        return cls(float(width * span), float(height), topset, rollover * span, misfit)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """Compute the times in ms over (clinoform, x), at positions in metres."""
        return self.topset[:, None] + self.height * expit((x - self.rollover[:, None]) / self.width)

    def growth(self, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the progradation in metres and the aggradation in ms from each clinoform to the next, in this order."""
        progradation = np.sign(self.width) * np.diff(self.rollover[order])
        aggradation = -np.diff(self.topset[order])
        return progradation, aggradation


def _halfway_down(x: np.ndarray, time: np.ndarray) -> float:
    """Find the position of the pick that is nearest to halfway between the highest and the lowest."""
    middle = (time.min() + time.max()) / 2
    return x[np.abs(time - middle).argmin()]
