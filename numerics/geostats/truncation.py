"""Cutting Gaussian fields into facies, by a rule for their contacts (Armstrong and others 2011, chapter 5)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit, ndtr, ndtri

Rule = Sequence[Sequence[int]]
"""Groups of facies. The first field chooses the group, and the second a facies within it, each in the order given."""

_FARTHEST_SHARE = 1e-9  # It keeps the threshold of an absent facies finite.
_NARROWEST_INTERVAL = 0.05


@dataclass(frozen=True)
class Truncation:
    """The thresholds of a rule. Each is an array that broadcasts over (i, j, k)."""

    rule: Rule
    between: list[np.ndarray]
    """The first field's, from each group to the next."""
    within: list[list[np.ndarray]]
    """The second field's for each group, from each of its facies to the next."""

    @classmethod
    def of(cls, rule: Rule, proportions: np.ndarray) -> Self:
        """Set the thresholds at which standard normal fields give these shares, which are over (i, j, k, facies)."""
        group_shares = np.stack([proportions[..., list(group)].sum(axis=-1) for group in rule], axis=-1)
        within = [_thresholds(proportions[..., list(group)]) for group in rule]
        return cls(rule, _thresholds(group_shares), within)

    @property
    def field_count(self) -> int:
        """The number of fields that the rule needs."""
        return 2 if any(self.within) else 1

    def facies(self, fields: Sequence[np.ndarray]) -> np.ndarray:
        """Give each cell its facies."""
        group_number = _place_among(self.between, fields[0])
        facies = np.zeros(group_number.shape, np.int8)
        for number, (group, thresholds) in enumerate(zip(self.rule, self.within, strict=True)):
            of_group = np.array(group, np.int8)[_place_among(thresholds, fields[-1])]
            facies += of_group * (group_number == number)
        return facies

    def suited_to(self, fields: Sequence[np.ndarray], by_layer: bool) -> Self:
        """Shift the thresholds so that these very fields give the shares, in each layer or in all cells together."""
        everywhere = np.ones(fields[0].shape, bool)
        between = _shifted(self.between, fields[0], everywhere, by_layer)
        group_number = _place_among(between, fields[0])
        within = [
            _shifted(thresholds, fields[-1], group_number == number, by_layer)
            for number, thresholds in enumerate(self.within)
        ]
        return type(self)(self.rule, between, within)

    def intervals(self, known: np.ndarray) -> np.ndarray:
        """Bound the fields in the cells whose facies is not -1. The result is over (field, lower or upper, cell)."""
        is_known = known >= 0
        facies = known[is_known]

        def edges(thresholds: list[np.ndarray]) -> np.ndarray:
            inner = [np.broadcast_to(each, known.shape)[is_known] for each in thresholds]
            return np.array([np.full(facies.size, -np.inf), *inner, np.full(facies.size, np.inf)])

        bounds = np.empty((2, 2, facies.size))
        group_edges = edges(self.between)
        for number, group in enumerate(self.rule):
            facies_edges = edges(self.within[number])
            for place, code in enumerate(group):
                cells = facies == code
                bounds[0][:, cells] = group_edges[number : number + 2, cells]
                bounds[1][:, cells] = facies_edges[place : place + 2, cells]
        bounds[:, 1] = np.maximum(bounds[:, 1], bounds[:, 0] + _NARROWEST_INTERVAL)
        return bounds[: self.field_count]

    def blurred(
        self, fields: Sequence[np.ndarray], values: np.ndarray, softness: float
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """Give each cell its facies' value, with every contact blurred over `softness` of the fields.

        Also give the derivative of that with respect to each field.
        """
        of_groups = []
        second_slopes = []
        for group, thresholds in zip(self.rule, self.within, strict=True):
            value, slope = _blurred_steps(thresholds, fields[-1], values[list(group)], softness)
            of_groups.append(value)
            second_slopes.append(slope)
        value, first_slope = _blurred_steps(self.between, fields[0], of_groups, softness)
        if self.field_count == 1:
            return value, [first_slope]
        second_slope, _ = _blurred_steps(self.between, fields[0], second_slopes, softness)
        return value, [first_slope, second_slope]


def _thresholds(shares: np.ndarray) -> list[np.ndarray]:
    below = shares.cumsum(axis=-1) / np.maximum(shares.sum(axis=-1, keepdims=True), _FARTHEST_SHARE)
    scores = ndtri(below[..., :-1].clip(_FARTHEST_SHARE, 1 - _FARTHEST_SHARE))
    return list(np.moveaxis(scores.astype(np.float32), -1, 0))


def _place_among(thresholds: list[np.ndarray], field: np.ndarray) -> np.ndarray:
    """Count the thresholds that a field exceeds."""
    place = np.zeros(field.shape, np.uint8)
    for threshold in thresholds:
        place += field > threshold
    return place


def _shifted(thresholds: list[np.ndarray], field: np.ndarray, cells: np.ndarray, by_layer: bool) -> list[np.ndarray]:
    """Move each threshold until as many of the cells lie below it as are expected to."""
    sets = field.shape[2] if by_layer else 1
    counts = cells.reshape(-1, sets).sum(axis=0)
    shifted: list[np.ndarray] = []
    for threshold in thresholds:
        expected = np.rint((ndtr(threshold) * cells).reshape(-1, sets).sum(axis=0)).astype(int)
        excess = np.where(cells, field - threshold, np.inf).reshape(-1, sets).T
        ordered = np.sort(np.ascontiguousarray(excess, np.float32), axis=1)
        last_below = ordered[np.arange(sets), np.maximum(expected - 1, 0)]
        moved = threshold + np.where((expected > 0) & (expected < counts), last_below, 0)
        shifted.append(np.maximum(moved, shifted[-1]) if shifted else moved)
    return shifted


def _blurred_steps(
    thresholds: list[np.ndarray], field: np.ndarray, values: Sequence[np.ndarray] | np.ndarray, softness: float
) -> tuple[np.ndarray, np.ndarray]:
    """Step from each value to the next along a logistic curve. Give the result and its derivative."""
    result = np.zeros_like(field) + values[0]
    slope = np.zeros_like(field)
    for number, threshold in enumerate(thresholds):
        passed = expit((field - threshold) / softness)
        step = values[number + 1] - values[number]
        result += step * passed
        slope += step * passed * (1 - passed) / softness
    return result, slope
