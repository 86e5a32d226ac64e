"""Truncated pluri-Gaussian simulation of facies (Galli and others 1994; Armstrong and others 2011)."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from updip.numerics.checks import check_between, check_shapes, check_whole, require
from updip.numerics.geostats.gaussian_fields import GaussianModel
from updip.numerics.geostats.sparse_precision import SparsePrecision
from updip.numerics.geostats.truncation import Rule, Truncation
from updip.numerics.jit import kernel

_GIBBS_SWEEPS = 300
_LEAST_SHARE_AT_WELLS = 0.02  # A trend may rule out a facies in a cell in which a well has met it.
_LEAST_BODIES_IN_A_LAYER = 9
_INSIDE_INTERVAL = 0.01


@dataclass(frozen=True)
class LatentFields:
    """Gaussian fields that honour the wells, and the thresholds that cut them into facies."""

    fields: list[np.ndarray]
    truncation: Truncation

    @classmethod
    def draw(
        cls,
        model: GaussianModel,
        rule: Rule,
        proportions: np.ndarray,
        known: np.ndarray | None,
        factor: SparsePrecision | None,
        rng: np.random.Generator,
    ) -> Self:
        """Draw them. The arguments are those of `plurigaussian_model`, with proportions of four axes."""
        if known is not None and (known >= 0).any():
            proportions = np.broadcast_to(proportions, (*model.shape, proportions.shape[-1])).copy()
            at_wells = (*np.nonzero(known >= 0), known[known >= 0])
            proportions[at_wells] = np.maximum(proportions[at_wells], _LEAST_SHARE_AT_WELLS)
        truncation = Truncation.of(rule, proportions)
        fields = [model.draw(rng).astype(np.float32) for _ in range(truncation.field_count)]
        # A sheet fills some layers and misses others, so only smaller bodies can have their share of each.
        truncation = truncation.suited_to(fields, by_layer=_bodies_in_a_layer(model) >= _LEAST_BODIES_IN_A_LAYER)
        if known is None or (known < 0).all():
            return cls(fields, truncation)

        cells = np.argwhere(known >= 0)
        factor = factor or model.factor(cells)
        precision = factor.matrix
        conditioned = []
        for field, (lower, upper) in zip(fields, truncation.intervals(known), strict=True):
            values = within_intervals(field[*cells.T].astype(float), lower, upper)
            _gibbs_sweeps(precision.indptr, precision.indices, precision.data, lower, upper, values, rng)
            conditioned.append(model.condition(field, cells, values, factor).astype(np.float32))
        return cls(conditioned, truncation)

    def facies(self, known: np.ndarray | None = None) -> np.ndarray:
        """Cut the fields. A known cell keeps its facies even where its interval had to be widened."""
        facies = self.truncation.facies(self.fields)
        return facies if known is None else np.where(known >= 0, known, facies).astype(np.int8)


def plurigaussian_model(
    model: GaussianModel,
    rule: Rule,
    proportions: np.ndarray,
    rng: np.random.Generator,
    known: np.ndarray | None = None,
    factor: SparsePrecision | None = None,
) -> np.ndarray:
    """Draw facies by truncating one or two independent Gaussian fields (Armstrong and others 2011).

    The fields' values at the wells come from a Gibbs sampler, and are spread by kriging. Unlike in the publication,
    the thresholds are first shifted so that the unconditional fields give the proportions exactly: in each layer if
    that holds nine bodies or more, and else in the whole grid.

    Parameters
    ----------
    model : GaussianModel
        The fields' grid over (i, j, k), and their variogram, whose sill is 1.
    rule : sequence of sequences of int
        Groups of facies, such as `[[0], [1, 2], [3]]`. A facies touches those beside it in its group, and those of the
        groups beside its own. It may touch others only where a band between them is thinner than a cell.
    proportions : (facies,), (k, facies) or (i, j, k, facies) array
        The share of each facies: everywhere, by layer, or by cell.
    rng : numpy.random.Generator
    known : (i, j, k) integer array, optional
        The wells' facies, and -1 elsewhere.
    factor : optional
        `model.factor(numpy.argwhere(known >= 0))`, which saves work if many models are drawn.

    Returns
    -------
    (i, j, k) int8 array
    """
    require(len(model.shape) == 3, "the fields must be over (i, j, k)")
    proportions = np.array(proportions, float, ndmin=4)
    count = proportions.shape[-1]
    named = sorted(code for group in rule for code in group)
    require(named == list(range(count)) and all(map(len, rule)), f"the rule must name each of the {count} facies once")
    fits = all(size in (1, wanted) for size, wanted in zip(proportions.shape, model.shape, strict=False))
    require(fits and proportions.ndim == 4, f"the proportions do not fit the grid of {model.shape} cells")
    check_between(0, 1, proportions=proportions)
    require(np.allclose(proportions.sum(axis=-1), 1, atol=1e-3), "the proportions must add up to 1")
    if known is not None:
        check_shapes(known=(known, " ".join(map(str, model.shape))))
        check_whole(-1, count - 1, known=known)
    return LatentFields.draw(model, rule, proportions, known, factor, rng).facies(known)


def within_intervals(values: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Move each value that lies outside its interval to just inside."""
    return np.clip(values, lower + _INSIDE_INTERVAL, upper - _INSIDE_INTERVAL)


def _bodies_in_a_layer(model: GaussianModel) -> float:
    """Count how many patches of the variogram's ranges a layer holds."""
    if model.steps_in_ranges is None:
        return np.inf
    return float(abs(np.linalg.det(model.steps_in_ranges[:2, :2])) * model.shape[0] * model.shape[1])


@kernel
def _gibbs_sweeps(
    starts: np.ndarray,
    columns: np.ndarray,
    precision: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    values: np.ndarray,
    rng: Any,
) -> None:
    """Draw each value in turn, within its interval and given all others. The precision is in compressed rows."""
    for _ in range(_GIBBS_SWEEPS):
        for cell in range(values.size):
            own = 0.0
            pull = 0.0
            for entry in range(starts[cell], starts[cell + 1]):
                if columns[entry] == cell:
                    own = precision[entry]
                else:
                    pull -= precision[entry] * values[columns[entry]]
            mean = pull / own
            # Slice sampling works however far the interval lies in the normal distribution's tail.
            reach = math.sqrt((values[cell] - mean) ** 2 - 2 * math.log(1 - rng.random()) / own)
            least = max(lower[cell], mean - reach)
            greatest = min(upper[cell], mean + reach)
            values[cell] = least + rng.random() * (greatest - least)
