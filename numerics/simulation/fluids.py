"""The fluids' PVT properties, relative permeabilities and capillary pressure. All in SI.

B is the formation volume factor, 1 / B the shrinkage factor, and mu the viscosity.
"""

from dataclasses import dataclass

import numpy as np

from updip.numerics.checks import ArgumentError, check_between, check_finite, check_positive, check_shapes

PHASES = ("water", "oil", "gas")
"""The phases from the most wetting to the least, which is also taken to be their order upwards."""


@dataclass(frozen=True)
class Phase:
    """A fluid of constant compressibility, as in Eclipse's PVTW and PVCDO.

    Attributes
    ----------
    name
        "water", "oil" or "gas".
    surface_density
        In kg/m³.
    viscosity
        In Pa s, at the reference pressure.
    volume_factor
        The formation volume factor: reservoir volume over surface volume, at the reference pressure.
    compressibility, viscosibility
        The relative rise of the density and of the viscosity with pressure, in 1/Pa.
    reference_pressure
        In Pa.
    """

    name: str
    surface_density: float
    viscosity: float
    volume_factor: float
    compressibility: float
    reference_pressure: float
    viscosibility: float = 0.0

    def __post_init__(self) -> None:
        check_positive(viscosity=self.viscosity, volume_factor=self.volume_factor)
        check_between(0, surface_density=self.surface_density, compressibility=self.compressibility)
        check_finite(reference_pressure=self.reference_pressure, viscosibility=self.viscosibility)

    def pieces(self) -> np.ndarray:
        """Express 1 / B and 1 / (B mu) as piecewise quadratics in pressure.

        Returns
        -------
        (piece, 7)
            The pressure at which a piece starts, then three coefficients for each quadratic, from the constant up.
        """
        shrinkage = _exponential_series(self.compressibility) / self.volume_factor
        conductance = _exponential_series(self.compressibility - self.viscosibility) / self.volume_factor
        return np.r_[self.reference_pressure, shrinkage, conductance / self.viscosity][None]


def _exponential_series(rate: float) -> np.ndarray:
    """Return the first three Taylor coefficients of exp(rate * x)."""
    return np.array([1, rate, rate**2 / 2])


@dataclass(frozen=True)
class TabulatedPhase:
    """A fluid given at rising pressures, as in PVDO and PVDG.

    1 / B and 1 / (B mu) are linear between the rows and beyond them.

    Attributes
    ----------
    name
        "water", "oil" or "gas".
    surface_density
        In kg/m³.
    pressure, volume_factor, viscosity : (row,)
        The table: in Pa, as reservoir volume over surface volume, and in Pa s.
    """

    name: str
    surface_density: float
    pressure: np.ndarray
    volume_factor: np.ndarray
    viscosity: np.ndarray

    def __post_init__(self) -> None:
        check_shapes(**{name: (getattr(self, name), "row") for name in ("pressure", "volume_factor", "viscosity")})
        check_between(0, surface_density=self.surface_density)
        if self.pressure.size < 2 or not (np.diff(self.pressure) > 0).all():
            raise ArgumentError("needs two or more rows, with rising pressures")
        if not ((self.volume_factor > 0).all() and (self.viscosity > 0).all()):
            raise ArgumentError("needs volume factors and viscosities above zero")
        if (np.diff(self.volume_factor) > 0).any():
            raise ArgumentError("has a volume factor that rises with pressure")

    def pieces(self) -> np.ndarray:
        """Express 1 / B and 1 / (B mu) as straight pieces, in the layout of `Phase.pieces`."""
        columns = [self.pressure[:-1]]
        for values in (1 / self.volume_factor, 1 / (self.volume_factor * self.viscosity)):
            slopes = np.diff(values) / np.diff(self.pressure)
            columns += [values[:-1], slopes, np.zeros(slopes.size)]
        return np.column_stack(columns)


AnyPhase = Phase | TabulatedPhase


def properties_at(phase: AnyPhase, pressure: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Evaluate a fluid's PVT properties at pressures in Pa.

    Returns
    -------
    shrinkage
        1 / B, in the shape of `pressure`.
    conductance
        1 / (B mu), in 1 / (Pa s). Neither is extrapolated below 0.
    """
    pieces = phase.pieces()
    piece = np.maximum(pieces[:, 0].searchsorted(pressure, "right") - 1, 0)
    row = pieces[piece].T
    above_start = pressure - row[0]
    shrinkage = row[1] + above_start * (row[2] + above_start * row[3])
    conductance = row[4] + above_start * (row[5] + above_start * row[6])
    return np.maximum(shrinkage, 0), np.maximum(conductance, 0)


@dataclass(frozen=True)
class Fluids:
    """Two fluids that flow, in the order of `PHASES`, and how their rock yields to pressure."""

    wetting: AnyPhase
    non_wetting: AnyPhase
    rock_compressibility: float = 0.0
    """The relative rise of the pore volume with pressure, in 1/Pa."""
    rock_reference_pressure: float = 1e5
    """The pressure at which the model's pore volumes hold, in Pa."""
    connate_water: AnyPhase | None = None
    """Immobile water that takes up pore volume in a model of oil and gas."""

    def __post_init__(self) -> None:
        check_finite(
            rock_compressibility=self.rock_compressibility, rock_reference_pressure=self.rock_reference_pressure
        )
        if not set(self.names) <= set(PHASES) or PHASES.index(self.names[0]) >= PHASES.index(self.names[1]):
            raise ArgumentError(
                f"the wetting and the non-wetting fluid must be two of {', '.join(PHASES)}, in that order"
            )

    @property
    def names(self) -> tuple[str, str]:
        return self.wetting.name, self.non_wetting.name


@dataclass(frozen=True)
class SaturationTable:
    """Curves that are linear between rising saturations of the wetting fluid, and level beyond them."""

    saturation: np.ndarray
    wetting: np.ndarray
    """The wetting fluid's relative permeability."""
    non_wetting: np.ndarray
    capillary_pressure: np.ndarray
    """The non-wetting fluid's pressure less the wetting one's, in Pa."""

    def __post_init__(self) -> None:
        check_shapes(**{name: (values, "row") for name, values in vars(self).items()})
        saturation = self.saturation
        if saturation.size < 2 or not ((np.diff(saturation) > 0).all() and 0 <= saturation[0] < saturation[-1] <= 1):
            raise ArgumentError("needs two or more saturations that rise from row to row, between 0 and 1")
        both = np.stack([self.wetting, self.non_wetting])
        is_monotonic = (np.diff(both) * [[1], [-1]] >= 0).all()  # The first rises and the second falls.
        if not ((both >= 0).all() and is_monotonic):
            raise ArgumentError("has a relative permeability that is negative, or falls as its own saturation rises")
        if self.wetting[0] > 0 or self.non_wetting[-1] > 0:
            raise ArgumentError("must give each fluid a relative permeability of 0 at its lowest saturation")
        if not (both.sum(axis=0) > 0).all():
            raise ArgumentError("has a saturation at which neither fluid flows")
        if not (np.diff(self.capillary_pressure) <= 0).all():
            raise ArgumentError("has a capillary pressure that rises with the wetting fluid's saturation")


@dataclass(frozen=True)
class Corey:
    """Relative permeabilities and capillary pressure as powers of the movable saturation."""

    connate_water: float = 0.2
    residual_oil: float = 0.2
    water_exponent: float = 2.0
    oil_exponent: float = 2.0
    water_end_point: float = 0.5
    oil_end_point: float = 1.0
    capillary_pressure: float = 0.0
    """The capillary pressure at connate water, in Pa. It falls to zero at residual oil."""
    capillary_exponent: float = 4.0

    def table(self, steps: int = 50) -> SaturationTable:
        """Tabulate the curves at `steps` even steps of saturation, with a last row for rock that holds only water."""
        movable = np.linspace(0, 1, steps + 1)
        saturation = self.connate_water + movable * (1 - self.connate_water - self.residual_oil)
        if self.residual_oil > 0:
            saturation = np.r_[saturation, 1]
            movable = np.r_[movable, 1]
        return SaturationTable(
            np.minimum(saturation, 1),
            self.water_end_point * movable**self.water_exponent,
            self.oil_end_point * (1 - movable) ** self.oil_exponent,
            self.capillary_pressure * (1 - movable) ** self.capillary_exponent,
        )
