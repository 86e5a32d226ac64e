"""Clinoforms as translated sigmoids (Tetyukhina, van Vliet, Luthi and Wapenaar 2010, eq. 2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit

from updip.numerics.checks import check_finite, check_shapes, require


@dataclass(frozen=True)
class Clinoforms:
    """Sigmoids, each `topset + height / (1 + exp(-(x - rollover) / width))` in ms, at x metres along a line."""

    width: float
    """Negative if the basin lies towards smaller x."""
    height: float
    topset: np.ndarray
    rollover: np.ndarray
    """Where each is steepest."""
    misfit: np.ndarray
    """The RMS distance of each from its picks."""

    @classmethod
    def fit(cls, picks: Sequence[tuple[np.ndarray, np.ndarray]]) -> Self:
        """To the x and the times of each one's picks. A few stray picks do not pull it."""
        for x, time in picks:
            check_shapes(x=(x, "pick"), time=(time, "pick"))
            check_finite(x=x, time=time)
        require(picks and min(x.size for x, _ in picks) > 1, "each clinoform needs two picks or more")
        x, time = (np.concatenate(each) for each in zip(*picks, strict=True))
        owner, count, span = np.repeat(range(len(picks)), [each[0].size for each in picks]), len(picks), np.ptp(x)

        def misses(values: np.ndarray) -> np.ndarray:
            topset, rollover = values[2:].reshape(2, count)[:, owner]
            return topset + values[1] * expit((x / span - rollover) / values[0]) - time

        height, way = max(np.ptp(each[1]) for each in picks), np.sign(sum(np.cov(*each)[0, 1] for each in picks)) or 1
        middles = [own[np.abs(t - (t.min() + t.max()) / 2).argmin()] / span for own, t in picks]
        starts = (np.r_[way * width, height, [t.min() for _, t in picks], middles] for width in (0.03, 0.1, 0.3))
        best = min(
            (least_squares(misses, each, loss="soft_l1", f_scale=4, x_scale="jac") for each in starts), key=_cost
        )
        (width, height), (topset, rollover) = best.x[:2], best.x[2:].reshape(2, count)
        if height < 0:
            width, height, topset = -width, -height, topset + height
        misfit = np.sqrt(np.bincount(owner, best.fun**2) / np.bincount(owner))
        return cls(float(width * span), float(height), topset, rollover * span, misfit)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """The times over (clinoform, x)."""
        return self.topset[:, None] + self.height * expit((x - self.rollover[:, None]) / self.width)

    def growth(self, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From each to the next in this order: the metres that it moved basinwards, and the ms that it rose."""
        return np.sign(self.width) * np.diff(self.rollover[order]), -np.diff(self.topset[order])


def _cost(result: dict[str, float]) -> float:
    return result["cost"]
