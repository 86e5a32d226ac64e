"""The f of a conservation law `porosity du/dt + div(velocity f(u)) = 0`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from updip.numerics.checks import ArgumentError, check_positive
from updip.numerics.jit import inner_kernel

_PIECES = 400  # The cubics of a fractional flow between the saturations 0 and 1.


class FluxFunction(NamedTuple):
    """The f of a conservation law, as cubics on equal intervals, of which the outer ones go on."""

    cubics: np.ndarray
    """Over (piece, power), highest first, from each piece's start."""
    start: float
    width: float
    sonic: float
    """Where it has its only minimum, or minus infinity."""

    @classmethod
    def linear(cls) -> "FluxFunction":
        """Return f(u) = u, of linear advection."""
        return cls(np.array([[0, 0, 1.0, 0]]), 0.0, 1.0, -np.inf)

    @classmethod
    def burgers(cls) -> "FluxFunction":
        """Return f(u) = u² / 2, of Burgers' equation."""
        return cls(np.array([[0, 0.5, 0, 0]]), 0.0, 1.0, 0.0)

    @classmethod
    def of_saturation(cls, fractional_flow: Callable[[np.ndarray], np.ndarray]) -> "FluxFunction":
        """Tabulate a fractional flow that rises between the saturations 0 and 1. It is level beyond them."""
        u = np.arange(-1, _PIECES + 2) / _PIECES
        values = fractional_flow(u.clip(0, 1))
        if not (np.diff(values) >= 0).all():
            raise ArgumentError("the fractional flow must rise with the saturation")
        return cls(np.ascontiguousarray(PchipInterpolator(u, values).c.T), float(u[0]), 1 / _PIECES, -np.inf)

    @classmethod
    def buckley_leverett(cls, viscosity_ratio: float = 1.0) -> "FluxFunction":
        """Return the fractional flow of quadratic relative permeabilities (Käser and Iske 2005, eq. 30).

        The ratio is the water's viscosity over the oil's.
        """
        check_positive(viscosity_ratio=viscosity_ratio)
        return cls.of_saturation(lambda u: u**2 / (u**2 + viscosity_ratio * (1 - u) ** 2))

    def at(self, u: np.ndarray, derivative: int = 0) -> np.ndarray:
        """Return f at `u`, or its slope if `derivative` is 1."""
        piece = ((u - self.start) / self.width).clip(0, len(self.cubics) - 1).astype(int)
        x = u - self.start - piece * self.width
        a, b, c, d = np.moveaxis(self.cubics[piece], -1, 0)
        return c + x * (2 * b + 3 * a * x) if derivative else d + x * (c + x * (b + a * x))

    def steepest(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Return the largest size of the slope between each pair of values, or a little more."""
        knots = self.start + self.width * (np.arange(len(self.cubics)) + 0.5)
        slopes = np.abs(self.at(knots, 1))
        steepest_below = np.maximum.accumulate(slopes)
        steepest_above = np.maximum.accumulate(slopes[::-1])[::-1]
        within = np.minimum(np.interp(high, knots, steepest_below), np.interp(low, knots, steepest_above))
        return np.maximum(within, np.maximum(np.abs(self.at(low, 1)), np.abs(self.at(high, 1))))


@inner_kernel
def derivatives(flux: FluxFunction, u: float) -> tuple[float, float, float, float]:
    """Return f and its first three derivatives at `u`."""
    piece = int(min(max((u - flux.start) / flux.width, 0), len(flux.cubics) - 1))
    x = u - flux.start - piece * flux.width
    a = flux.cubics[piece, 0]
    b = flux.cubics[piece, 1]
    c = flux.cubics[piece, 2]
    return flux.cubics[piece, 3] + x * (c + x * (b + a * x)), c + x * (2 * b + 3 * a * x), 2 * b + 6 * a * x, 6 * a


@inner_kernel
def godunov_state(flux: FluxFunction, behind: float, ahead: float) -> tuple[float, bool]:
    """Solve the Riemann problem between the values behind and ahead of an edge, as the velocity sees them.

    Returns the value on the edge, and whether it is taken from behind.
    """
    if min(behind, ahead) >= flux.sonic:
        return behind, True
    if behind <= flux.sonic <= ahead:
        return flux.sonic, True
    is_behind = behind > flux.sonic and derivatives(flux, behind)[0] >= derivatives(flux, ahead)[0]
    return behind if is_behind else ahead, is_behind
