"""The f of a conservation law `porosity du/dt + div(velocity f(u)) = 0`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from updip.numerics.checks import ArgumentError, check_positive
from updip.numerics.jit import inner_kernel

_PIECES = 400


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
        return cls(np.array([[0, 0, 1.0, 0]]), 0.0, 1.0, -np.inf)

    @classmethod
    def burgers(cls) -> "FluxFunction":
        return cls(np.array([[0, 0.5, 0, 0]]), 0.0, 1.0, 0.0)

    @classmethod
    def of_saturation(cls, fractional_flow: Callable[[np.ndarray], np.ndarray]) -> "FluxFunction":
        """From a function that rises between 0 and 1. It is level beyond them."""
        u = np.arange(-1, _PIECES + 2) / _PIECES
        if not (np.diff(values := fractional_flow(u.clip(0, 1))) >= 0).all():
            raise ArgumentError("the fractional flow must rise with the saturation")
        return cls(np.ascontiguousarray(PchipInterpolator(u, values).c.T), float(u[0]), 1 / _PIECES, -np.inf)

    @classmethod
    def buckley_leverett(cls, viscosity_ratio: float = 1.0) -> "FluxFunction":
        """Quadratic relative permeabilities (eq. 30). The ratio is water's viscosity over oil's."""
        check_positive(viscosity_ratio=viscosity_ratio)
        return cls.of_saturation(lambda u: u**2 / (u**2 + viscosity_ratio * (1 - u) ** 2))

    def at(self, u: np.ndarray, derivative: int = 0) -> np.ndarray:
        """Its values, or with 1 its slopes."""
        piece = ((u - self.start) / self.width).clip(0, len(self.cubics) - 1).astype(int)
        x, (a, b, c, d) = u - self.start - piece * self.width, np.moveaxis(self.cubics[piece], -1, 0)
        return c + x * (2 * b + 3 * a * x) if derivative else d + x * (c + x * (b + a * x))

    def steepest(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """The largest size of its slope between each pair of values, or a little more."""
        slopes = np.abs(self.at(knots := self.start + self.width * (np.arange(len(self.cubics)) + 0.5), 1))
        rising, falling = np.maximum.accumulate(slopes), np.maximum.accumulate(slopes[::-1])[::-1]
        within = np.minimum(np.interp(high, knots, rising), np.interp(low, knots, falling))
        return np.maximum(within, np.maximum(np.abs(self.at(low, 1)), np.abs(self.at(high, 1))))


@inner_kernel
def derivatives(flux: FluxFunction, u: float) -> tuple[float, float, float, float]:
    """f and its first three derivatives."""
    piece = int(min(max((u - flux.start) / flux.width, 0), len(flux.cubics) - 1))
    x, a, b, c = (
        u - flux.start - piece * flux.width,
        flux.cubics[piece, 0],
        flux.cubics[piece, 1],
        flux.cubics[piece, 2],
    )
    return flux.cubics[piece, 3] + x * (c + x * (b + a * x)), c + x * (2 * b + 3 * a * x), 2 * b + 6 * a * x, 6 * a


@inner_kernel
def godunov_state(flux: FluxFunction, behind: float, ahead: float) -> tuple[float, bool]:
    """Between the values behind and ahead of an edge, as the velocity sees them; and whether it is the one behind."""
    if min(behind, ahead) >= flux.sonic:
        return behind, True
    if behind <= flux.sonic <= ahead:
        return flux.sonic, True
    is_behind = behind > flux.sonic and derivatives(flux, behind)[0] >= derivatives(flux, ahead)[0]
    return behind if is_behind else ahead, is_behind
