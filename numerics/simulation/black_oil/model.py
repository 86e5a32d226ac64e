"""What the black-oil simulator is given besides its wells: cells, connections, fluids, rock, aquifers and a state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from updip.numerics.checks import check_between, check_finite, check_positive, check_shapes, check_whole, require
from updip.numerics.simulation.black_oil.pvt import Pvt
from updip.numerics.simulation.black_oil.saturation_functions import RockCurves
from updip.numerics.simulation.black_oil.tables import Table
from updip.numerics.simulation.model import Aquifer

ThreePhaseOil = Literal["default", "stone1", "stone2"]


@dataclass(frozen=True)
class Compaction:
    """How one kind of rock yields to pressure, as factors that are functions of the pressure."""

    pore_volume: Table
    transmissibility: Table
    is_reversible: bool = True
    """If not, the rock keeps the factors of the lowest pressure that it has had."""

    @classmethod
    def elastic(cls, compressibility: float, reference_pressure: float) -> "Compaction":
        """Tabulate a rock of constant compressibility, with the three terms of the exponential that Eclipse takes."""
        pressures = np.linspace(0, 2e8, 401)
        strain = compressibility * (pressures - reference_pressure)
        return cls(Table(pressures, 1 + strain + strain**2 / 2), Table.level(1))


@dataclass(frozen=True)
class CarterTracyAquifer:
    """A radial aquifer whose influx is transient (Carter and Tracy 1960)."""

    cells: np.ndarray
    share: np.ndarray
    """Each cell's part of the influx. The shares are scaled to sum to 1."""
    time_constant: float
    """The time that counts as a dimensionless time of 1, in s."""
    capacity: float
    """The influx constant, in m³/Pa."""
    depth: float
    pressure: float | None = None
    """The initial pressure at `depth`. By default the aquifer is in equilibrium with its cells."""
    influence: Table | None = None
    """The dimensionless pressure by the dimensionless time. By default the aquifer is infinite."""


@dataclass(frozen=True)
class Hysteresis:
    """The hysteresis of the non-wetting phases: of oil beside water, and of gas."""

    imbibition: RockCurves
    is_wetting_imbibing: bool = False
    """Whether the wetting phases always have their imbibition curves, in place of their drainage curves."""
    killough_modifier: float | None = None
    """The parameter of Killough's scanning curves, as in item 4 of EHYSTR. None chooses Carlson's curves."""


@dataclass(frozen=True)
class BlackOilModel:
    """Any set of cells with two-point connections. The first five fields are those of the two-phase `Model`."""

    pore_volume: np.ndarray
    depth: np.ndarray
    first: np.ndarray
    second: np.ndarray
    transmissibility: np.ndarray
    phases: tuple[str, ...]
    """The two or three phases that are present."""
    fluids: Sequence[Pvt]
    fluid_region: np.ndarray
    curves: RockCurves
    compaction: Sequence[Compaction]
    compaction_region: np.ndarray
    has_dissolved_gas: bool = False
    has_vaporised_oil: bool = False
    three_phase_oil: ThreePhaseOil = "default"
    """How the oil's relative permeability follows from its two curves."""
    hysteresis: Hysteresis | None = None
    threshold_pressure: np.ndarray | None = None
    """What a phase must overcome to flow, over (connection, from first or from second)."""
    aquifers: Sequence[Aquifer | CarterTracyAquifer] = ()
    ijk: np.ndarray | None = None

    def __post_init__(self) -> None:
        check_shapes(
            pore_volume=(self.pore_volume, "cell"),
            depth=(self.depth, "cell"),
            fluid_region=(self.fluid_region, "cell"),
            compaction_region=(self.compaction_region, "cell"),
            rock_region=(self.curves.region, "cell"),
            first=(self.first, "connection"),
            second=(self.second, "connection"),
            transmissibility=(self.transmissibility, "connection"),
            threshold_pressure=(self.threshold_pressure, "connection 2"),
        )
        check_positive(pore_volume=self.pore_volume)
        check_finite(depth=self.depth)
        check_between(0, transmissibility=self.transmissibility, threshold_pressure=self.threshold_pressure)
        check_whole(0, self.size - 1, first=self.first, second=self.second)
        check_whole(0, len(self.fluids) - 1, fluid_region=self.fluid_region)
        check_whole(0, len(self.compaction) - 1, compaction_region=self.compaction_region)
        check_whole(0, len(self.curves.functions) - 1, rock_region=self.curves.region)
        require(not (self.first == self.second).any(), "a connection joins a cell to itself")

    @property
    def size(self) -> int:
        """The number of cells."""
        return self.pore_volume.size

    def place(self, cell: int) -> str:
        """Name a cell for a message, by its indices from 1 if the model has them, and by its depth."""
        name = cell if self.ijk is None else "({}, {}, {})".format(*self.ijk[cell] + 1)
        return f"cell {name} at {self.depth[cell]:.0f} m"


@dataclass(frozen=True)
class BlackOilState:
    """The fluids in each cell."""

    pressure: np.ndarray
    """The oil's pressure, in Pa."""
    water: np.ndarray
    """The water saturation."""
    gas: np.ndarray
    """The gas saturation."""
    dissolved_gas: np.ndarray
    """The oil's Rs. It counts only where there is no free gas; elsewhere the oil is saturated."""
    vaporised_oil: np.ndarray
    """The gas's Rv. It counts only where there is no oil."""
    tracers: Mapping[str, np.ndarray] = field(default_factory=dict)
    """The concentration of each tracer in the water, per m³ at the surface."""

    @property
    def oil(self) -> np.ndarray:
        """The oil saturation."""
        return np.maximum(1 - self.water - self.gas, 0)
