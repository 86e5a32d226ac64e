"""The PVT properties of water, live oil and wet gas.

B is the formation volume factor, 1 / B the shrinkage factor, and mu the viscosity. Rs is the gas that is dissolved in
oil, and Rv the oil that is vaporised in gas, both as ratios of surface volumes. As in OPM Flow, 1 / B and 1 / (B mu)
are interpolated linearly, along lines that follow the saturated curve.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from updip.numerics.checks import require
from updip.numerics.jit import lane_function, lane_kernel
from updip.numerics.simulation.black_oil.duals import Dual, constant, value
from updip.numerics.simulation.black_oil.tables import Table, Tables, look_up, pack
from updip.numerics.simulation.fluids import AnyPhase, Phase, properties_at
from updip.numerics.simulation.units import BAR

# The phases, and the components that they become at the surface.
WATER = 0
OIL = 1
GAS = 2

_TABULATED_PRESSURES = np.linspace(0, 2000 * BAR, 201)  # For an oil that is given by its compressibility.
_LEAST_PROPERTY = 1e-9  # Extrapolation must not make 1 / B or 1 / (B mu) negative.

# Each region's tables. The last four give fractional rows and columns of its grids.
_SATURATED_RS = 0
_SATURATED_RV = 1
_BUBBLE_POINT = 2
_OIL_ROW = 3
_OIL_COLUMN = 4
_GAS_ROW = 5
_GAS_COLUMN = 6
_TABLES = 7


@dataclass(frozen=True)
class LiveOil:
    """Oil with dissolved gas, as in PVTO."""

    surface_density: float
    dissolved_gas: np.ndarray
    """The Rs of each branch."""
    branches: Sequence[np.ndarray]
    """Rows of pressure, B and viscosity. Each branch starts at its bubble point, and the last must go beyond it."""

    def __post_init__(self) -> None:
        bubble_points = [branch[0, 0] for branch in self.branches]
        require(len(self.branches) > 1, "needs two or more values of Rs")
        require((np.diff(self.dissolved_gas) > 0).all(), "needs values of Rs that rise")
        require((np.diff(bubble_points) > 0).all(), "needs bubble points that rise with Rs")
        require(all((np.diff(branch[:, 0]) > 0).all() for branch in self.branches), "needs rising pressures at each Rs")
        _check_branches(self.branches, "Rs")


@dataclass(frozen=True)
class WetGas:
    """Gas with vaporised oil, as in PVTG."""

    surface_density: float
    pressure: np.ndarray
    """The pressure of each branch."""
    branches: Sequence[np.ndarray]
    """Rows of Rv, B and viscosity. Each branch starts saturated, and the last must go on to a drier gas."""

    def __post_init__(self) -> None:
        require(len(self.branches) > 1 and (np.diff(self.pressure) > 0).all(), "needs two or more rising pressures")
        has_falling_rv = all((np.diff(branch[:, 0]) < 0).all() for branch in self.branches)
        require(has_falling_rv, "needs values of Rv that fall at each pressure")
        _check_branches(self.branches, "pressure")


def _check_branches(branches: Sequence[np.ndarray], label: str) -> None:
    require(all((branch[:, 1:] > 0).all() for branch in branches), "needs volume factors and viscosities above zero")
    require(len(branches[-1]) > 1, f"needs undersaturated rows for its highest {label}")


@dataclass(frozen=True)
class Pvt:
    """The three fluids of one region. A phase that a model lacks is one of `ABSENT`, and has no saturation."""

    water: Phase
    oil: AnyPhase | LiveOil
    gas: AnyPhase | WetGas

    @property
    def surface_density(self) -> np.ndarray:
        """The density of each component at the surface."""
        return np.array([self.water.surface_density, self.oil.surface_density, self.gas.surface_density])


ABSENT = {
    "water": Phase("water", 1000.0, 1e-3, 1.0, 4e-10, 100 * BAR),
    "oil": Phase("oil", 800.0, 1e-3, 1.0, 1e-9, 100 * BAR),
    "gas": Phase("gas", 1.0, 2e-5, 0.01, 1e-9, 100 * BAR),
}
"""Stand-ins that keep the equation of a missing phase solvable. Their values reach no result."""


class PvtTables(NamedTuple):
    """The fluids of all regions, packed for the kernels."""

    tables: Tables
    grids: np.ndarray
    """1 / B and 1 / (B mu), over (region, oil or gas, row, column, property)."""
    last_piece: np.ndarray
    """The last row and column from which each grid is interpolated, over (region, oil or gas, axis)."""
    water: np.ndarray
    """Each region's `Phase.pieces`."""
    surface_density: np.ndarray
    """The density of each region's components."""


class _Grid(NamedTuple):
    """One hydrocarbon's properties over (row, column, property), and what the rows and columns stand for."""

    rows: np.ndarray
    columns: np.ndarray
    properties: np.ndarray


def pack_pvt(regions: Sequence[Pvt], has_dissolved_gas: bool, has_vaporised_oil: bool) -> PvtTables:
    """Pack the regions' fluids. Without dissolved gas or vaporised oil, a live fluid is taken at Rs or Rv = 0."""
    grids = [(_oil_grid(region.oil), _gas_grid(region.gas)) for region in regions]
    shapes = np.array([[grid.properties.shape[:2] for grid in pair] for pair in grids])
    packed = np.zeros((len(regions), 2, *shapes.max(axis=(0, 1)), 2))
    tables = []
    for number, (region, pair) in enumerate(zip(regions, grids, strict=True)):
        saturated_rs = Table.level(0)
        saturated_rv = Table.level(0)
        bubble_point = Table.level(0)
        if isinstance(region.oil, LiveOil):
            bubble_point = Table(region.oil.dissolved_gas, _saturated_ends(region.oil))
            if has_dissolved_gas:
                saturated_rs = Table(bubble_point.values, bubble_point.arguments)
        if isinstance(region.gas, WetGas) and has_vaporised_oil:
            saturated_rv = Table(region.gas.pressure, _saturated_ends(region.gas))
        tables += [saturated_rs, saturated_rv, bubble_point]
        for phase, grid in enumerate(pair):
            packed[number, phase, : grid.rows.size, : grid.columns.size] = grid.properties
            tables += [Table(axis, np.arange(axis.size, dtype=float)) for axis in (grid.rows, grid.columns)]
    water = np.concatenate([region.water.pieces() for region in regions])
    densities = np.array([region.surface_density for region in regions], float)
    return PvtTables(pack(tables), packed, shapes - 2.0, water, densities)


def _saturated_ends(fluid: LiveOil | WetGas) -> np.ndarray:
    """List an oil's bubble points, or a gas's saturated Rv."""
    return np.array([branch[0, 0] for branch in fluid.branches])


def _oil_grid(oil: AnyPhase | LiveOil) -> _Grid:
    """Tabulate an oil by its Rs, and by the pressure above its bubble point."""
    if not isinstance(oil, LiveOil):
        pressures, properties = _dead_properties(oil)
        return _Grid(np.array([0.0, 1.0]), pressures, np.stack([properties, properties]))
    branches = _completed(oil.branches)
    above_bubble_point = [branch[:, 0] - branch[0, 0] for branch in branches]
    return _on_common_columns(oil.dissolved_gas, above_bubble_point, branches)


def _gas_grid(gas: AnyPhase | WetGas) -> _Grid:
    """Tabulate a gas by its pressure, and by its dryness: the share of the saturated Rv that it lacks."""
    if not isinstance(gas, WetGas):
        pressures, properties = _dead_properties(gas)
        return _Grid(pressures, np.array([0.0, 1.0]), np.stack([properties, properties], axis=1))
    branches = _completed(gas.branches)
    dryness = []
    for number, branch in enumerate(branches):
        if branch[0, 0] > 0:
            dryness.append(1 - branch[:, 0] / branch[0, 0])
        else:  # A gas that can hold no oil at this pressure has one state.
            dryness.append(np.array([0.0, 1.0]))
            branches[number] = branch[[0, 0]]
    return _on_common_columns(gas.pressure, dryness, branches)


def _dead_properties(phase: AnyPhase) -> tuple[np.ndarray, np.ndarray]:
    pressures = _TABULATED_PRESSURES if isinstance(phase, Phase) else phase.pressure
    return pressures, np.column_stack(properties_at(phase, pressures))


def _completed(branches: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Give each branch that has only its saturated row the steps and the relative changes of the next full one."""
    completed = list(branches)
    for number in reversed(range(len(branches) - 1)):
        if len(branches[number]) == 1:
            own = branches[number][0]
            pattern = completed[number + 1]
            steps = pattern[:, 0] - pattern[0, 0]
            completed[number] = np.column_stack([own[0] + steps, own[1:] * pattern[:, 1:] / pattern[0, 1:]])
    return completed


def _on_common_columns(rows: np.ndarray, positions: Sequence[np.ndarray], branches: Sequence[np.ndarray]) -> _Grid:
    """Resample the branches at every position that any of them has, which changes none of them."""
    columns = np.unique(np.concatenate(positions))
    columns = columns[np.diff(columns, prepend=-np.inf) > 1e-9 * columns[-1]]
    properties = np.zeros((rows.size, columns.size, 2))
    for row, (own, branch) in enumerate(zip(positions, branches, strict=True)):
        _, volume_factor, viscosity = branch.T
        properties[row, :, 0] = Table(own, 1 / volume_factor).at(columns)
        properties[row, :, 1] = Table(own, 1 / (volume_factor * viscosity)).at(columns)
    return _Grid(rows, columns, properties)


@lane_function
def saturated_ratio(pvt: PvtTables, region: int, phase: int, pressure: Dual) -> Dual:
    """Give the most Rs that the oil can hold, or the most Rv that the gas can."""
    ratio = look_up(pvt.tables, _TABLES * region + _SATURATED_RS + phase - OIL, pressure)
    if value(ratio) < 0:
        return constant(0.0)
    return ratio


@lane_function
def water_properties(pvt: PvtTables, region: int, pressure: Dual) -> tuple[Dual, Dual]:
    """Give the water's 1 / B and 1 / (B mu)."""
    water = pvt.water
    excess = pressure - water[region, 0]
    shrinkage = water[region, 1] + excess * (water[region, 2] + excess * water[region, 3])
    fluidity = water[region, 4] + excess * (water[region, 5] + excess * water[region, 6])
    return shrinkage, fluidity


@lane_function
def hydrocarbon_properties(
    pvt: PvtTables, region: int, phase: int, pressure: Dual, ratio: Dual, saturated: Dual
) -> tuple[Dual, Dual]:
    """Give 1 / B and 1 / (B mu) of the oil or the gas, from its Rs or Rv and its `saturated_ratio`."""
    first = _TABLES * region
    if phase == OIL:
        along_rows = ratio
        along_columns = pressure - look_up(pvt.tables, first + _BUBBLE_POINT, ratio)
    else:
        along_rows = pressure
        along_columns = 1 - ratio / saturated if value(saturated) > 0 else constant(1.0)
    grid = np.uint64(phase - OIL)
    row = look_up(pvt.tables, first + _OIL_ROW + 2 * (phase - OIL), along_rows)
    column = look_up(pvt.tables, first + _OIL_COLUMN + 2 * (phase - OIL), along_columns)
    i = _piece(value(row), pvt.last_piece[region, grid, 0])
    j = _piece(value(column), pvt.last_piece[region, grid, 1])
    corners = pvt.grids[region, grid]
    return _bilinear(corners, i, j, 0, row - i, column - j), _bilinear(corners, i, j, 1, row - i, column - j)


@lane_function
def _piece(position: float, last: float) -> int:
    """Give the row or the column from which a fractional position is interpolated or extrapolated."""
    if position > 0:
        return int(min(position, last))
    return 0


@lane_function
def _bilinear(grid: np.ndarray, i: int, j: int, which: int, down: Dual, across: Dual) -> Dual:
    upper = grid[i, j, which] + across * (grid[i, j + 1, which] - grid[i, j, which])
    lower = grid[i + 1, j, which] + across * (grid[i + 1, j + 1, which] - grid[i + 1, j, which])
    result = upper + down * (lower - upper)
    if value(result) < _LEAST_PROPERTY:
        return constant(_LEAST_PROPERTY)
    return result


class FluidState(NamedTuple):
    """One phase at some pressures."""

    ratio: np.ndarray
    """Its Rs or Rv, which is zero for water."""
    shrinkage: np.ndarray
    viscosity: np.ndarray
    density: np.ndarray


def fluid_state(
    pvt: PvtTables,
    region: np.ndarray | int,
    phase: int,
    pressure: np.ndarray | float,
    ratio: np.ndarray | float = np.inf,
) -> FluidState:
    """Evaluate one phase outside a kernel. It holds the given Rs or Rv, or as much as it can if that is less."""
    regions, pressures, ratios = np.broadcast_arrays(np.atleast_1d(region), pressure, ratio)
    found = np.empty((4, regions.size))
    _fill_fluid_state(pvt, np.array(regions, int), phase, np.array(pressures, float), np.array(ratios, float), found)
    return FluidState(*found)


@lane_kernel
def _fill_fluid_state(
    pvt: PvtTables, regions: np.ndarray, phase: int, pressures: np.ndarray, ratios: np.ndarray, found: np.ndarray
) -> None:
    for point in range(regions.size):
        region = regions[point]
        pressure = constant(pressures[point])
        ratio = 0.0
        surface_density = pvt.surface_density[region, phase]
        if phase == WATER:
            shrinkage, fluidity = water_properties(pvt, region, pressure)
        else:
            saturated = saturated_ratio(pvt, region, phase, pressure)
            ratio = min(ratios[point], value(saturated))
            shrinkage, fluidity = hydrocarbon_properties(pvt, region, phase, pressure, constant(ratio), saturated)
            surface_density += ratio * pvt.surface_density[region, OIL + GAS - phase]
        found[0, point] = ratio
        found[1, point] = value(shrinkage)
        found[2, point] = value(shrinkage) / value(fluidity)
        found[3, point] = value(shrinkage) * surface_density
