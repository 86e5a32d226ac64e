"""Carrying a solution through time, on a mesh that may follow it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from updip.numerics.checks import ArgumentError
from updip.numerics.simulation.ader.adaption import Adaption, adapt, error_indicator, moore_neighbours
from updip.numerics.simulation.ader.bisection import refine
from updip.numerics.simulation.ader.flux_functions import FluxFunction
from updip.numerics.simulation.ader.media import Medium
from updip.numerics.simulation.ader.scheme import Scheme
from updip.numerics.simulation.ader.triangulation import Triangulation


@dataclass(frozen=True)
class Solution:
    """The conserved quantity on a mesh at one time."""

    mesh: Triangulation
    values: np.ndarray
    """Each triangle's average."""
    produced: float = 0.0
    """How much of the conserved quantity has left, so far."""
    steps: int = 0
    most_cells: int = 0

    @classmethod
    def of(
        cls, mesh: Triangulation, function: Callable[[np.ndarray], np.ndarray], adaption: Adaption | None = None
    ) -> Self:
        """From a function of points over (..., axis), on a mesh that is first refined where it is rough."""
        for _ in range(adaption.halvings if adaption else 0):
            assert adaption
            error = error_indicator(mesh, mesh.averages(function), around := moore_neighbours(mesh))
            is_rough = around @ (error > adaption.refine_above * error.max()) > 0
            mesh = refine(mesh, is_rough & (mesh.path < 2**adaption.halvings))[0]
        return cls(mesh, mesh.averages(function))


def advance(
    start: Solution,
    flux: FluxFunction,
    medium: Medium,
    time: float,
    order: int = 2,
    adaption: Adaption | None = None,
    *,
    bounded: bool = True,
    courant: float = 0.6,
    step: float | None = None,
) -> Solution:
    """The solution of a conservation law after this much more time.

    `bounded` keeps every value within its neighbours' range, which also clips smooth peaks. Steps are `courant` times
    the longest with which the first order is monotone, or at most a fixed `step`.
    """
    if (
        order not in (1, 2, 3, 4)
        or not 0 < courant <= 1
        or not 0 <= time < np.inf
        or (step is not None and not step > 0)
    ):
        raise ArgumentError("needs an order of 1 to 4, a Courant number up to 1, and times that are positive")
    if start.values.shape != (len(start.mesh),) or not np.isfinite(start.values).all():
        raise ArgumentError("needs a finite value for each triangle")
    now, scheme = start, Scheme(start.mesh, flux, medium, order, bounded)
    while time > 0:
        length = time / max(np.ceil(time / (step or courant * scheme.longest_step(now.values)) - 1e-9), 1)
        values, produced = scheme.step(now.values, length)
        if not np.isfinite(values).all():
            raise ArithmeticError("the scheme is unstable; shorten its steps")
        now = Solution(now.mesh, values, now.produced + produced, now.steps + 1, max(now.most_cells, values.size))
        time -= length
        if adaption and now.steps % adaption.every == 0:
            mesh, values = adapt(now.mesh, values, scheme, adaption)
            now, scheme = replace(now, mesh=mesh, values=values), Scheme(mesh, flux, medium, order, bounded)
    return now
