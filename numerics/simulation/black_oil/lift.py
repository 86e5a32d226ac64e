"""Lift tables, which give a well's bottom-hole pressure from its tubing-head pressure and its rates."""

from dataclasses import dataclass

import numpy as np

from updip.numerics.checks import require
from updip.numerics.simulation.black_oil.tables import Table

Weights = tuple[float, float, float]
"""The weights of the water, the oil and the gas in a sum of surface rates."""

SURFACE_RATES: dict[str, Weights] = {
    "water": (1, 0, 0),
    "oil": (0, 1, 0),
    "gas": (0, 0, 1),
    "liquid": (1, 1, 0),
}
RATIOS = {
    "WOR": ("water", "oil"),
    "WCT": ("water", "liquid"),
    "WGR": ("water", "gas"),
    "GOR": ("gas", "oil"),
    "GLR": ("gas", "liquid"),
    "OGR": ("oil", "gas"),
}
"""The ratios of surface rates, each as its numerator and its denominator."""


def ratio_of(name: str, rates: np.ndarray) -> np.ndarray:
    """Compute one of the `RATIOS` from rates over (..., component). It is 0 where its denominator is."""
    numerator, denominator = (rates @ SURFACE_RATES[each] for each in RATIOS[name])
    return np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator > 0)


@dataclass(frozen=True, eq=False)
class LiftTable:
    """A table as in VFPPROD or VFPINJ, in SI. It is linear along each axis, and goes on straight beyond the ends."""

    datum_depth: float
    measure: str
    """Which of the `SURFACE_RATES` it is tabulated by."""
    rates: np.ndarray
    tubing_pressures: np.ndarray
    pressures: np.ndarray
    """The bottom-hole pressures, over (water ratio, gas ratio, artificial lift, tubing-head pressure, rate)."""
    water_ratio: str = "WCT"
    water_ratios: np.ndarray | tuple[float] = (0.0,)
    gas_ratio: str = "GOR"
    gas_ratios: np.ndarray | tuple[float] = (0.0,)
    artificial_lifts: np.ndarray | tuple[float] = (0.0,)

    def __post_init__(self) -> None:
        axes = (self.water_ratios, self.gas_ratios, self.artificial_lifts, self.tubing_pressures, self.rates)
        require(all((np.diff(axis) > 0).all() for axis in axes), "needs rising values along each axis")
        require(self.rates.size > 1, "needs two or more rates")
        is_whole = self.pressures.shape == tuple(map(len, axes)) and np.isfinite(self.pressures).all()
        require(is_whole, "needs a bottom-hole pressure for each rate in every combination of its axes")

    def curve(self, rates: np.ndarray, artificial_lift: float, tubing_pressure: float) -> np.ndarray:
        """Give the bottom-hole pressure at each tabulated rate, for a stream in the proportions of `rates`."""
        return _along_first_axis(self._for_stream(rates, artificial_lift), self.tubing_pressures, tubing_pressure)

    def tubing_pressure(self, rates: np.ndarray, artificial_lift: float, pressure: float) -> float:
        """Find the tubing-head pressure at which these surface rates have this pressure at the table's datum."""
        if self.tubing_pressures.size == 1:
            return float(self.tubing_pressures[0])
        by_rate = self._for_stream(rates, artificial_lift).T
        pressures = _along_first_axis(by_rate, self.rates, float(rates @ SURFACE_RATES[self.measure]))
        rising = np.maximum.accumulate(pressures) + 1e-3 * np.arange(pressures.size)
        return max(float(Table(rising, self.tubing_pressures).at(pressure)), 0.0)

    def _for_stream(self, rates: np.ndarray, artificial_lift: float) -> np.ndarray:
        pressures = _along_first_axis(self.pressures, self.water_ratios, float(ratio_of(self.water_ratio, rates)))
        pressures = _along_first_axis(pressures, self.gas_ratios, float(ratio_of(self.gas_ratio, rates)))
        return _along_first_axis(pressures, self.artificial_lifts, artificial_lift)


def _along_first_axis(values: np.ndarray, axis: np.ndarray | tuple[float], point: float) -> np.ndarray:
    if len(axis) == 1:
        return np.asarray(values[0])
    piece = int(np.searchsorted(axis[1:-1], point))
    share = (point - axis[piece]) / (axis[piece + 1] - axis[piece])
    return np.asarray(values[piece] + share * (values[piece + 1] - values[piece]))
