"""Bounded stretch and squeeze of a well's times, by dynamic programming over a few knots."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from updip.numerics.checks import check_between, check_shapes, require
from updip.numerics.inversion.reflection_series import (
    ALL_PHASES_DEGREES,
    CHANCE_QUANTILE,
    ReflectionSeries,
    correlation,
)
from updip.numerics.inversion.wavelets import Wavelet
from updip.numerics.inversion.well_tie import WellAndSeismic

_PERIODS_BETWEEN_KNOTS = 2  # Closer knots could bend any synthetic into any trace.
_STEPS_PER_PERIOD = 24  # The shifts that are tried lie so close together.
_STRAIN_COST = 0.5  # Times the squared strain, as a share of the trace's energy. It keeps quiet intervals as they are.


@dataclass(frozen=True)
class Stretch:
    """A stretch moves some times to others, and those between them in proportion. Beyond its ends it only shifts."""

    old_ms: np.ndarray
    new_ms: np.ndarray

    def __post_init__(self) -> None:
        check_shapes(old_ms=(self.old_ms, "knot"), new_ms=(self.new_ms, "knot"))
        rises = (np.diff(self.old_ms) > 0).all() and (np.diff(self.new_ms) > 0).all()
        require(self.old_ms.size and rises, "a stretch needs knots whose old and new times both rise")

    def __call__(self, time_ms: np.ndarray) -> np.ndarray:
        """Give the new times of samples that had these."""
        return time_ms + np.interp(time_ms, self.old_ms, self.new_ms - self.old_ms)

    @property
    def velocity_changes(self) -> np.ndarray:
        """The share by which the velocity between each pair of knots rises. Squeezing raises it."""
        return np.diff(self.old_ms) / np.diff(self.new_ms) - 1


@dataclass(frozen=True)
class StretchedTie:
    """The best stretch of one well, and what the same search achieves by chance."""

    stretch: Stretch
    correlation: float
    chance_correlation: float
    """What shifting, rotating and stretching reach one time in ten, with the well's reflections in wrong places."""
    beats_chance: bool
    """Whether the stretch gains more than it does on nine in ten of those false ties."""


def stretch_well(
    well: WellAndSeismic, wavelet: Wavelet, largest_ms: float, largest_velocity_change: float = 0.1
) -> StretchedTie:
    """Find the stretch and squeeze with which a well's synthetic matches its trace best.

    Parameters
    ----------
    well : WellAndSeismic
        Its log has its bulk shift already. Its `largest_shift_ms` says how widely that was searched for.
    wavelet : Wavelet
        As `tie_wells` gives it.
    largest_ms : float
        No time moves further than this.
    largest_velocity_change : float
        No interval's velocity changes by more than this share.

    Returns
    -------
    StretchedTie
    """
    check_between(0, largest_ms=largest_ms)
    check_between(0, 0.5, largest_velocity_change=largest_velocity_change)
    fine_ms = float(wavelet.lag_ms[1] - wavelet.lag_ms[0])
    series = well.reflections(fine_ms)
    search = _Search(well, wavelet, largest_ms, largest_velocity_change)
    stretch, reached = search.best(series, wavelet)
    unstretched = correlation(well.trace, series.synthetic(wavelet, well.time_ms))

    pair = (wavelet.rotated(0), wavelet.rotated(90))
    shifts = well.trial_shifts(0, fine_ms)
    false_ties = []
    false_gains = []
    for misplaced in series.misplaced():
        scores = misplaced.scan(well.time_ms, well.trace, pair, shifts, ALL_PHASES_DEGREES)
        shift, phase = np.unravel_index(scores.argmax(), scores.shape)
        shifted = ReflectionSeries(misplaced.time_ms + shifts[shift], misplaced.reflectivity)
        _, false_tie = search.best(shifted, wavelet.rotated(ALL_PHASES_DEGREES[phase]))
        false_ties.append(false_tie)
        false_gains.append(_gain(scores.max(), false_tie))
    beats_chance = _gain(unstretched, reached) > np.quantile(false_gains, CHANCE_QUANTILE)
    return StretchedTie(stretch, reached, float(np.quantile(false_ties, CHANCE_QUANTILE)), bool(beats_chance))


def _gain(before: float, after: float) -> float:
    """Compare two correlations by Fisher's transform, on which a gain means as much near 1 as near 0."""
    low, high = np.arctanh(np.clip([before, after], -0.999, 0.999))
    return float(high - low)


class _Search:
    """The knots and the shifts that are tried on one trace."""

    def __init__(self, well: WellAndSeismic, wavelet: Wavelet, largest_ms: float, largest_change: float) -> None:
        self.time_ms = well.time_ms
        self.trace = well.trace / np.sqrt(np.mean(well.trace**2))
        self.largest_change = largest_change
        period_ms = 1000 / wavelet.mean_frequency_hz
        intervals = max(round(np.ptp(well.time_ms) / (_PERIODS_BETWEEN_KNOTS * period_ms)), 1)
        self.knots = np.unique(np.linspace(0, well.time_ms.size - 1, intervals + 1).round().astype(int))
        steps = int(np.ceil(largest_ms * _STEPS_PER_PERIOD / period_ms))
        self.shifts_ms = np.linspace(-largest_ms, largest_ms, 2 * steps + 1)

    def best(self, series: ReflectionSeries, wavelet: Wavelet) -> tuple[Stretch, float]:
        """Find the shift at each knot that gives the least squared misfit; with the correlation that this reaches."""
        synthetic = series.synthetic(wavelet, series.time_ms)
        in_window = np.interp(self.time_ms, series.time_ms, synthetic, left=0, right=0)
        synthetic = synthetic / np.sqrt(np.mean(in_window**2) + 1e-300)

        least_cost = np.zeros(self.shifts_ms.size)
        choices = []
        for first, last in pairwise(self.knots):
            cost = least_cost[:, None] + self._interval_costs(series.time_ms, synthetic, first, last)
            choices.append(cost.argmin(axis=0))
            least_cost = cost.min(axis=0)
        path = [least_cost.argmin()]
        for choice in reversed(choices):
            path.insert(0, choice[path[0]])

        knot_ms = self.time_ms[self.knots]
        shifts_ms = self.shifts_ms[path]
        old_ms = self.time_ms - np.interp(self.time_ms, knot_ms, shifts_ms)
        warped = np.interp(old_ms, series.time_ms, synthetic, left=0, right=0)
        return Stretch(knot_ms - shifts_ms, knot_ms), correlation(self.trace, warped)

    def _interval_costs(self, fine_ms: np.ndarray, synthetic: np.ndarray, first: int, last: int) -> np.ndarray:
        """Give the misfit between two knots, over (shift at the first, shift at the last)."""
        time_ms = self.time_ms[first:last]
        length_ms = self.time_ms[last] - self.time_ms[first]
        strain = (self.shifts_ms[None, :] - self.shifts_ms[:, None]) / length_ms
        start, end = np.nonzero(np.abs(strain) <= self.largest_change)
        shift_ms = self.shifts_ms[start, None] + strain[start, end, None] * (time_ms - time_ms[0])
        warped = np.interp(time_ms - shift_ms, fine_ms, synthetic, left=0, right=0)
        misfit = (self.trace[first:last] - warped) ** 2 + _STRAIN_COST * strain[start, end, None] ** 2
        costs = np.full(strain.shape, np.inf)
        costs[start, end] = misfit.sum(axis=1)
        return costs
