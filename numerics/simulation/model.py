"""What a simulation is given: cells, their connections, fluids, aquifers and wells through time. All in SI."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from updip.numerics.checks import (
    ArgumentError,
    check_between,
    check_finite,
    check_positive,
    check_shapes,
    check_whole,
    require,
)
from updip.numerics.simulation.fluids import PHASES, Fluids, SaturationTable

RATES = ("water", "oil", "gas", "liquid", "reservoir")


class ConvergenceError(ArithmeticError):
    """The simulator could not solve a step, even a short one."""


@dataclass(frozen=True)
class Aquifer:
    """Fetkovich's aquifer: a tank of water that feeds some cells in proportion to the difference in pressure."""

    cells: np.ndarray
    share: np.ndarray
    """Each cell's part of the productivity. The shares are scaled to sum to 1."""
    productivity: float
    """The productivity index: the rate for a unit difference in pressure, in m³/(s Pa)."""
    capacity: float
    """The aquifer's volume times its total compressibility, in m³/Pa."""
    depth: float
    pressure: float | None = None
    """The initial pressure at `depth`, in Pa. By default the aquifer is in equilibrium with its cells."""

    def __post_init__(self) -> None:
        check_shapes(cells=(self.cells, "cell"), share=(self.share, "cell"))
        check_between(0, share=self.share, productivity=self.productivity)
        check_positive(capacity=self.capacity, pressure=self.pressure)
        check_finite(depth=self.depth)
        require(self.share.any(), "an aquifer needs a cell with a share above 0")


@dataclass(frozen=True)
class Model:
    """Any set of cells with two-point connections.

    Attributes
    ----------
    pore_volume : (cell,)
        In m³, at the rock's reference pressure.
    depth : (cell,)
        The depth of each cell's centre, in m, positive downwards.
    first, second : (connection,)
        The two cells of each connection.
    transmissibility : (connection,)
        In m³: times a mobility and a pressure difference, it gives a rate.
    fluids
        The fluids of each fluid region. All regions have the same two phases.
    curves
        The saturation functions of each rock region.
    fluid_region, rock_region : int or (cell,)
        Each cell's index into `fluids` and into `curves`.
    connate_water : float or (cell,)
        The share of the pores that `Fluids.connate_water` fills at the start. Saturations are shares of the rest.
    aquifers
        The analytic aquifers, which need water to be one of the phases.
    axis : (connection,), optional
        The axis, 0 to 2, along which `second` follows `first`. Streamlines need it.
    ijk : (cell, 3), optional
        Each cell's indices in its grid, from 0.
    """

    pore_volume: np.ndarray
    depth: np.ndarray
    first: np.ndarray
    second: np.ndarray
    transmissibility: np.ndarray
    fluids: Sequence[Fluids]
    curves: Sequence[SaturationTable]
    fluid_region: np.ndarray | int = 0
    rock_region: np.ndarray | int = 0
    connate_water: np.ndarray | float = 0.0
    aquifers: Sequence[Aquifer] = ()
    axis: np.ndarray | None = None
    ijk: np.ndarray | None = None

    def __post_init__(self) -> None:
        check_shapes(
            pore_volume=(self.pore_volume, "cell"),
            depth=(self.depth, "cell"),
            ijk=(self.ijk, "cell 3"),
            **{name: (getattr(self, name), "connection") for name in ("first", "second", "transmissibility", "axis")},
        )
        for name in ("fluid_region", "rock_region", "connate_water"):
            require(np.shape(getattr(self, name)) in ((), (self.size,)), f"give one {name}, or one for each cell")
        require(self.size, "a model needs at least one cell")
        check_positive(pore_volume=self.pore_volume)
        check_finite(depth=self.depth)
        check_between(0, transmissibility=self.transmissibility)
        check_between(0, 1, connate_water=self.connate_water)
        check_whole(0, self.size - 1, first=self.first, second=self.second)
        check_whole(0, 2, axis=self.axis)
        check_whole(0, len(self.fluids) - 1, fluid_region=self.fluid_region)
        check_whole(0, len(self.curves) - 1, rock_region=self.rock_region)
        for aquifer in self.aquifers:
            check_whole(0, self.size - 1, aquifer_cells=aquifer.cells)
        has_water = all(each.connate_water for each in self.fluids)
        require(has_water or not np.any(self.connate_water), "a share of connate water needs Fluids.connate_water")
        if len({each.names for each in self.fluids}) != 1 or (self.aquifers and self.phases[0] != "water"):
            raise ArgumentError("all regions must have the same two fluids, and with an aquifer one must be water")

    @property
    def size(self) -> int:
        return self.pore_volume.size

    @property
    def phases(self) -> tuple[str, str]:
        return self.fluids[0].names

    def place(self, cell: int) -> str:
        """Name a cell for a message, by its indices from 1 if the model has them, and by its depth."""
        name = cell if self.ijk is None else "({}, {}, {})".format(*self.ijk[cell] + 1)
        return f"cell {name} at {self.depth[cell]:.0f} m"


@dataclass(frozen=True)
class Well:
    """A well as it is during one period. It flows as fast as all of its limits allow."""

    name: str
    cells: np.ndarray
    """The perforated cells, from the heel to the toe."""
    index: np.ndarray
    """Each perforation's well index, in m³: its rate for unit mobility and drawdown."""
    reference_depth: float
    """The depth at which the bottom-hole pressure is stated, in m."""
    pressure_limit: float
    """A producer's lowest or an injector's highest bottom-hole pressure, in Pa."""
    rates: Mapping[str, float] = field(default_factory=dict)
    """Limits in m³/s on any of `RATES`; all but the last are at the surface. A limit of 0 stops the well."""
    injects: str | None = None
    """The phase that an injector injects, or None for a producer."""
    voidage_of: Mapping[str, float] = field(default_factory=dict)
    """Surface rates by phase, whose volume in the reservoir is one more limit."""
    crossflow: bool = True
    """Whether fluid may pass between its perforations, also while it is stopped."""
    efficiency: float = 1.0
    """The share of the time in which it flows."""

    def __post_init__(self) -> None:
        if not (self.rates.keys() <= set(RATES) and all(rate >= 0 for rate in self.rates.values())):
            raise ArgumentError(f"the rates of {self.name} must be among {', '.join(RATES)}, and not negative")
        if not (0 < self.pressure_limit < np.inf and 0 < self.efficiency <= 1):
            raise ArgumentError(f"{self.name} needs a finite pressure limit above 0, and an efficiency up to 1")
        if not (self.voidage_of.keys() <= set(PHASES) and all(rate >= 0 for rate in self.voidage_of.values())):
            raise ArgumentError(f"the voidage of {self.name} must be of {', '.join(PHASES)}, and not negative")
        if self.cells.ndim != 1 or (self.cells.size and self.cells.dtype.kind not in "iu"):
            raise ArgumentError(f"the cells of {self.name} must be a row of integers, which number those of the model")
        if self.cells.shape != self.index.shape or not ((self.index >= 0) & (self.index < np.inf)).all():
            raise ArgumentError(f"{self.name} needs a finite index that is not negative for each of its cells")
        require(np.isfinite(self.reference_depth), f"{self.name} needs a finite reference depth")


@dataclass(frozen=True)
class Period:
    """A part of a schedule. Results are reported at its end. A well that it does not list is shut."""

    end_time: float
    """In seconds since the start of the schedule."""
    wells: Sequence[Well] = ()


@dataclass(frozen=True)
class State:
    """Each cell's pressure, in Pa, and its saturation."""

    pressure: np.ndarray
    """The oil's pressure, or the gas's in a model without oil."""
    saturation: np.ndarray
    """The wetting fluid's saturation."""
