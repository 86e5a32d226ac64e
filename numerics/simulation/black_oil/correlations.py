"""Live oil and its gas from correlations, for a field without a PVT report.

- Rs and the saturated B of the oil: Standing (1947).
- The oil's compressibility, and its viscosity above the bubble point: Vasquez and Beggs (1980).
- The dead and the saturated oil's viscosity: Beggs and Robinson (1975).
- The gas's Z factor: Dranchuk and Abou-Kassem (1975), with Sutton's (1985) pseudo-critical point.
- The gas's viscosity: Lee, Gonzalez and Eakin (1966).

The formulas are in their authors' units: psia, degrees Fahrenheit or Rankine, scf/stb and cP. Arguments and results
are in SI.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from updip.numerics.simulation.black_oil.pvt import LiveOil
from updip.numerics.simulation.fluids import TabulatedPhase
from updip.numerics.simulation.units import CENTIPOISE

_PSI = 6894.757293168
_SCF_PER_STB = 0.1781076067  # In m³/m³.
_STANDARD_PRESSURE = 101_325.0
_STANDARD_TEMPERATURE = 288.706  # In K.
_WATER_DENSITY = 999.014
_AIR_DENSITY = 1.2232
_AIR_MOLAR_MASS = 28.97
_DRANCHUK = (0.3265, -1.0700, -0.5339, 0.01569, -0.05165, 0.5475, -0.7361, 0.1844, 0.1056, 0.6134, 0.7210)
_ROWS = 24
_UNDERSATURATED_ROWS = 8


@dataclass(frozen=True)
class CorrelatedFluid:
    """An oil and its gas, as a well test describes them."""

    oil_gravity: float
    """The oil's gravity, in degrees API."""
    gas_gravity: float
    """The gas's density over that of air."""
    gas_oil_ratio: float
    """The Rs of the oil at its bubble point."""
    temperature: float
    """The reservoir's temperature, in K."""

    @property
    def _fahrenheit(self) -> float:
        return 1.8 * self.temperature - 459.67

    @property
    def _specific_gravity(self) -> float:
        return 141.5 / (131.5 + self.oil_gravity)

    @property
    def _standing_factor(self) -> float:
        return float(10 ** (0.00091 * self._fahrenheit - 0.0125 * self.oil_gravity))

    @property
    def bubble_point(self) -> float:
        """The pressure at which the first gas comes out of solution, in Pa."""
        return float(
            18.2 * ((self.gas_oil_ratio / _SCF_PER_STB / self.gas_gravity) ** 0.83 * self._standing_factor - 1.4) * _PSI
        )

    def saturated_ratio(self, pressure: np.ndarray) -> np.ndarray:
        """Give the Rs of the oil that is saturated at each pressure."""
        return _SCF_PER_STB * self.gas_gravity * ((pressure / _PSI / 18.2 + 1.4) / self._standing_factor) ** (1 / 0.83)

    def oil_properties(self, ratio: float, bubble_point: float, pressure: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give B and the viscosity of an oil with this Rs, at pressures from its bubble point upwards."""
        rs = ratio / _SCF_PER_STB
        fahrenheit = self._fahrenheit
        swelling = rs * np.sqrt(self.gas_gravity / self._specific_gravity) + 1.25 * fahrenheit
        saturated_factor = 0.9759 + 0.00012 * swelling**1.2
        # The compressibility is this number over the pressure. For a nearly dead oil the fit turns negative.
        softness = 1e-5 * (-1433 + 5 * rs + 17.2 * fahrenheit - 1180 * self.gas_gravity + 12.61 * self.oil_gravity)
        volume_factor = saturated_factor * (bubble_point / pressure) ** max(softness, 1e-3)

        dead_viscosity = 10 ** (10 ** (3.0324 - 0.02023 * self.oil_gravity) * fahrenheit**-1.163) - 1
        saturated_viscosity = 10.715 * (rs + 100) ** -0.515 * dead_viscosity ** (5.44 * (rs + 150) ** -0.338)
        psia = pressure / _PSI
        exponent = np.maximum.accumulate(2.6 * psia**1.187 * np.exp(-11.513 - 8.98e-5 * psia))
        return volume_factor, CENTIPOISE * saturated_viscosity * (pressure / bubble_point) ** exponent

    def z_factor(self, pressure: float) -> float:
        """Give the gas's deviation from an ideal one."""
        gravity = self.gas_gravity
        reduced_temperature = 1.8 * self.temperature / (169.2 + 349.5 * gravity - 74.0 * gravity**2)
        reduced_pressure = pressure / _PSI / (756.8 - 131.0 * gravity - 3.6 * gravity**2)
        a = _DRANCHUK
        t = 1 / reduced_temperature

        def mismatch(z: float) -> float:
            density = 0.27 * reduced_pressure * t / z
            first = (a[0] + a[1] * t + a[2] * t**3 + a[3] * t**4 + a[4] * t**5) * density
            second = (a[5] + a[6] * t + a[7] * t**2) * density**2
            fifth = a[8] * (a[6] * t + a[7] * t**2) * density**5
            last = a[9] * (1 + a[10] * density**2) * density**2 * t**3 * np.exp(-a[10] * density**2)
            return float(1 + first + second - fifth + last - z)

        return float(brentq(mismatch, 0.1, 10))

    def gas_properties(self, pressure: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the gas's B and its viscosity."""
        z = np.array([self.z_factor(each) for each in pressure])
        volume_factor = z * self.temperature / _STANDARD_TEMPERATURE * _STANDARD_PRESSURE / pressure
        molar_mass = _AIR_MOLAR_MASS * self.gas_gravity
        rankine = 1.8 * self.temperature
        grams_per_cm3 = _AIR_DENSITY * self.gas_gravity / volume_factor / 1000
        k = (9.4 + 0.02 * molar_mass) * rankine**1.5 / (209 + 19 * molar_mass + rankine)
        x = 3.5 + 986 / rankine + 0.01 * molar_mass
        return volume_factor, CENTIPOISE * 1e-4 * k * np.exp(x * grams_per_cm3 ** (2.4 - 0.2 * x))

    def tables(self, highest_pressure: float) -> tuple[LiveOil, TabulatedPhase]:
        """Tabulate both fluids from the atmosphere up to a pressure, which must be above the bubble point."""
        even = np.linspace(_STANDARD_PRESSURE, highest_pressure, _ROWS)
        pressures = np.unique(np.r_[even[np.abs(even / self.bubble_point - 1) > 0.02], self.bubble_point, even[1] / 3])
        gas_factors, gas_viscosities = self.gas_properties(pressures)
        ratios = self.saturated_ratio(pressures)
        branches = [
            self._branch(ratio, pressure, highest_pressure) for ratio, pressure in zip(ratios, pressures, strict=True)
        ]

        # Oil that swells by more than the gas which it takes up would grow under pressure.
        # From there on it takes up no more.
        swelling = np.diff([branch[0, 1] for branch in branches]) / np.diff(ratios)
        is_unphysical = (swelling > 0.9 * gas_factors[1:]) & (pressures[1:] > self.bubble_point)
        if is_unphysical.any():
            last = int(is_unphysical.argmax())
            beyond = branches[last][-2:].copy()
            ratios = np.r_[ratios[: last + 1], ratios[last] * 1.0001]
            branches = [*branches[: last + 1], beyond]
        oil = LiveOil(_WATER_DENSITY * self._specific_gravity, ratios, branches)
        return oil, TabulatedPhase("gas", _AIR_DENSITY * self.gas_gravity, pressures, gas_factors, gas_viscosities)

    def _branch(self, ratio: float, bubble_point: float, reach: float) -> np.ndarray:
        pressures = bubble_point + reach * np.linspace(0, 1, _UNDERSATURATED_ROWS) ** 2
        return np.column_stack([pressures, *self.oil_properties(ratio, bubble_point, pressures)])
