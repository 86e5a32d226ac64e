"""What a simulation is given: cells, their connections, fluids, aquifers and wells through time. All in SI."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from updip.numerics.simulation.fluids import Fluids, SaturationTable

RATES = ("water", "oil", "gas", "liquid", "reservoir")


class ConvergenceError(ArithmeticError):
    """The simulator could not solve a step, even a short one."""


@dataclass(frozen=True)
class Aquifer:
    """Fetkovich's: a tank of water that feeds some cells in proportion to the difference in pressure."""

    cells: np.ndarray
    share: np.ndarray
    """Of the productivity, for each cell."""
    productivity: float
    """Its rate for unit difference in pressure."""
    capacity: float
    """The water that it gives for a unit fall in its own pressure: its volume times its total compressibility."""
    depth: float
    pressure: float | None = None
    """At that depth, at the start. By default it is at rest with its cells."""


@dataclass(frozen=True)
class Model:
    """Any set of cells with two-point connections."""

    pore_volume: np.ndarray
    depth: np.ndarray
    first: np.ndarray
    second: np.ndarray
    transmissibility: np.ndarray
    fluids: Sequence[Fluids]
    """By fluid region. All have the same two phases."""
    curves: Sequence[SaturationTable]
    """By rock region."""
    fluid_region: np.ndarray | int = 0
    rock_region: np.ndarray | int = 0
    connate_water: np.ndarray | float = 0.0
    """The share of the pores that `Fluids.connate_water` fills at the start. Saturations are shares of the rest."""
    aquifers: Sequence[Aquifer] = ()
    axis: np.ndarray | None = None
    """Of each connection, along which `second` follows `first`. Streamlines need it."""
    ijk: np.ndarray | None = None
    """Over (cell, axis), from 0."""

    def __post_init__(self) -> None:
        if not ((self.pore_volume > 0).all() and (self.transmissibility >= 0).all()):
            raise ValueError("pore volumes must be positive, and transmissibilities not negative")
        for cells, count in (
            (self.first, self.size),
            (self.second, self.size),
            (self.fluid_region, len(self.fluids)),
            (self.rock_region, len(self.curves)),
            *((aquifer.cells, self.size) for aquifer in self.aquifers),
        ):
            if np.any(np.less(cells, 0) | np.greater_equal(cells, count)):
                raise ValueError("a connection, a region or an aquifer names something that the model lacks")
        if self.depth.size != self.size or not self.first.size == self.second.size == self.transmissibility.size:
            raise ValueError("the arrays of the cells, or those of the connections, differ in size")
        if len({each.names for each in self.fluids}) != 1 or (self.aquifers and self.phases[0] != "water"):
            raise ValueError("all regions must have the same two fluids, and with an aquifer one must be water")

    @property
    def size(self) -> int:
        return self.pore_volume.size

    @property
    def phases(self) -> tuple[str, str]:
        return self.fluids[0].names

    def place(self, cell: int) -> str:
        """For a message."""
        name = cell if self.ijk is None else "({}, {}, {})".format(*self.ijk[cell] + 1)
        return f"cell {name} at {self.depth[cell]:.0f} m"


@dataclass(frozen=True)
class Well:
    """A well as it is during one period. It flows as fast as all of its limits allow."""

    name: str
    cells: np.ndarray
    """From its heel to its toe."""
    index: np.ndarray
    """Each perforation's flow for unit mobility and drawdown."""
    reference_depth: float
    """Where its bottom-hole pressure is stated."""
    pressure_limit: float
    rates: Mapping[str, float] = field(default_factory=dict)
    """Limits on any of `RATES`; all but the last are at the surface. A limit of 0 stops the well."""
    injects: str | None = None
    """The phase. Otherwise it produces."""
    voidage_of: Mapping[str, float] = field(default_factory=dict)
    """Surface rates by phase, whose volume in the reservoir is one more limit."""
    crossflow: bool = True
    """Whether fluid may pass between its perforations, also while it is stopped."""
    efficiency: float = 1.0
    """The share of the time in which it flows."""

    def __post_init__(self) -> None:
        if not (self.rates.keys() <= set(RATES) and all(rate >= 0 for rate in self.rates.values())):
            raise ValueError(f"the rates of {self.name} must be among {', '.join(RATES)}, and not negative")
        if not (0 < self.pressure_limit < np.inf and 0 < self.efficiency <= 1):
            raise ValueError(f"{self.name} needs a finite pressure limit above 0, and an efficiency up to 1")
        if self.cells.shape != self.index.shape or not (self.index >= 0).all():
            raise ValueError(f"{self.name} needs an index that is not negative for each of its cells")


@dataclass(frozen=True)
class Period:
    """Results are reported at its end. A well that it does not list is shut."""

    end_time: float
    wells: Sequence[Well] = ()


@dataclass(frozen=True)
class State:
    """Each cell's pressure, in Pa, and its saturation."""

    pressure: np.ndarray
    """Of the oil, or without any of the gas."""
    saturation: np.ndarray
    """Of the wetting fluid."""
