"""Cutting Gaussian fields into facies, by a rule for their contacts (Armstrong and others 2011, chapter 5)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri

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

    @property
    def thresholds(self) -> list[np.ndarray]:
        """All the thresholds: those between the groups, and then those within each."""
        return [*self.between, *(each for of_group in self.within for each in of_group)]

    @property
    def field_numbers(self) -> list[int]:
        """The field that each of the `thresholds` cuts."""
        return [int(number >= len(self.between)) for number in range(len(self.thresholds))]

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

    def shifted(self, shifts: np.ndarray) -> Self:
        """Add a number to each of the `thresholds`."""
        moved = (threshold + shift for threshold, shift in zip(self.thresholds, shifts, strict=True))
        between = list(islice(moved, len(self.between)))
        return type(self)(self.rule, between, [list(islice(moved, len(each))) for each in self.within])

    def excesses(self, fields: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Give by how much its field exceeds each of the `thresholds`."""
        return [fields[number] - each for number, each in zip(self.field_numbers, self.thresholds, strict=True)]

    def sides(self, facies: np.ndarray) -> np.ndarray:
        """Say on which side of each threshold some cells' facies put them: 1 above, -1 below, and 0 for either.

        The result is over (threshold, cell).
        """
        table = np.zeros((len(self.thresholds), sum(map(len, self.rule))), np.int8)
        first_within = len(self.between)
        for number, group in enumerate(self.rule):
            for place, code in enumerate(group):
                table[: len(self.between), code] = np.where(np.arange(len(self.between)) < number, 1, -1)
                within = slice(first_within, first_within + len(group) - 1)
                table[within, code] = np.where(np.arange(len(group) - 1) < place, 1, -1)
            first_within += len(group) - 1
        return table[:, facies]

    def blurred(
        self, excesses: Sequence[np.ndarray], values: Sequence[np.ndarray], softness: float
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """Give each cell its facies' value, with every contact blurred along a logistic curve of width `softness`.

        Also give the derivative of that with respect to each of the `excesses`.
        """
        curves = (_logistic(each, softness) for each in excesses)
        between = list(islice(curves, len(self.between)))
        passed_groups: list[np.ndarray | float] = [1.0, *(passed for passed, _ in between), 0.0]
        of_groups = []
        slopes_within = []
        for number, group in enumerate(self.rule):
            value, slopes = _blurred_steps(list(islice(curves, len(group) - 1)), [values[code] for code in group])
            of_groups.append(value)
            slopes_within += [slope * (passed_groups[number] - passed_groups[number + 1]) for slope in slopes]
        value, slopes_between = _blurred_steps(between, of_groups)
        return value, slopes_between + slopes_within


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


def _logistic(excess: np.ndarray, softness: float) -> tuple[np.ndarray, np.ndarray]:
    """Give the logistic curve and its derivative, by way of tanh, which NumPy computes fastest."""
    half = np.tanh(excess / (2 * softness)) / 2
    return 0.5 + half, (0.25 - half * half) / softness


def _blurred_steps(
    curves: Sequence[tuple[np.ndarray, np.ndarray]], values: Sequence[np.ndarray]
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Step from each value to the next along its curve. Give the result, and its derivative along each curve."""
    result = values[0]
    slopes = []
    for (passed, slope), (lower, upper) in zip(curves, pairwise(values), strict=True):
        step = upper - lower
        result = result + step * passed
        slopes.append(step * slope)
    return result, slopes
