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
        """Average a function of points over (..., axis) on a mesh, which an `adaption` first refines at its fronts."""
        if adaption:
            for _ in range(adaption.halvings):
                neighbours = moore_neighbours(mesh)
                error = error_indicator(mesh, mesh.averages(function), neighbours)
                is_rough = neighbours @ (error > adaption.refine_above * error.max()) > 0
                mesh, _ = refine(mesh, is_rough & (mesh.path < 2**adaption.halvings))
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
    """Advance the conservation law `porosity du/dt + div(velocity f(u)) = 0` by ADER (Käser and Iske 2005).

    Parameters
    ----------
    start
        The mesh and each triangle's average.
    flux, medium
        The function f, and the velocity and the porosity.
    time
        How much further to go, in the time unit of the medium's velocity.
    order
        The order of the scheme, from 1 to 4.
    adaption
        The rules by which the mesh follows the solution. Without them it stays as it is.
    bounded
        Whether to keep every value within its neighbours' range, which also clips smooth peaks.
    courant
        The time step, as a share of the longest with which the first order is monotone.
    step
        A fixed longest time step to take instead.

    Returns
    -------
    Solution
        The solution at the end, on the last mesh.
    """
    is_valid_step = step is None or step > 0
    if not (order in (1, 2, 3, 4) and 0 < courant <= 1 and 0 <= time < np.inf and is_valid_step):
        raise ArgumentError("needs an order of 1 to 4, a Courant number up to 1, and times that are positive")
    if start.values.shape != (len(start.mesh),) or not np.isfinite(start.values).all():
        raise ArgumentError("needs a finite value for each triangle")
    now = start
    scheme = Scheme(start.mesh, flux, medium, order, bounded)
    while time > 0:
        longest = step or courant * scheme.longest_step(now.values)
        steps_left = max(np.ceil(time / longest - 1e-9), 1)
        time_step = time / steps_left
        values, produced = scheme.step(now.values, time_step)
        if not np.isfinite(values).all():
            raise ArithmeticError("the scheme is unstable; shorten its steps")
        now = Solution(now.mesh, values, now.produced + produced, now.steps + 1, max(now.most_cells, values.size))
        time -= time_step
        if adaption and now.steps % adaption.every == 0:
            mesh, values = adapt(now.mesh, values, scheme, adaption)
            now = replace(now, mesh=mesh, values=values)
            scheme = Scheme(mesh, flux, medium, order, bounded)
    return now
