"""Relative permeabilities and capillary pressures of three phases, and the scaling of their end points by cell.

End points have Eclipse's names: SWL, SWCR and SWU are the lowest, the critical and the highest water saturation; SGL,
SGCR and SGU those of gas; SOWCR and SOGCR the oil that water and gas leave behind. KRW, KRO and KRG are the highest
relative permeabilities, and KRWR, KRORW, KRORG and KRGR those at which the displacing phase is critical. PCW and PCG
are the highest capillary pressures.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from updip.numerics.checks import require
from updip.numerics.jit import lane_function, lane_kernel
from updip.numerics.simulation.black_oil.duals import Dual, chain, constant, value
from updip.numerics.simulation.black_oil.tables import Table, Tables, look_up, pack

# The curves, in the order of `SaturationFunctions`.
KRW = 0
KROW = 1
KRG = 2
KROG = 3
PCOW = 4
PCGO = 5
_CURVES = 6

SATURATION_END_POINTS = ("SWL", "SWCR", "SWU", "SGL", "SGCR", "SGU", "SOWCR", "SOGCR")
END_POINTS = (*SATURATION_END_POINTS, "KRW", "KRWR", "KRO", "KRORW", "KRORG", "KRG", "KRGR", "PCW", "PCG")
_HEIGHTS = (("KRWR", "KRW"), ("KRORW", "KRO"), ("KRGR", "KRG"), ("KRORG", "KRO"), ("", "PCW"), ("", "PCG"))
"""The end points that give each curve's value at its middle saturation, and its highest value."""
IMMOBILE_BELOW = 1e-6
"""A relative permeability of this or less counts as zero, which is the default of Eclipse's TOLCRIT."""
_BISECTIONS = 36

# The columns of a curve's scaling. Saturations and values are each mapped by two straight pieces.
_LOWEST = 0
_LOWEST_IN_TABLE = 1
_LOWER_STRETCH = 2
_MIDDLE = 3
_UPPER_STRETCH = 4
_LOWER_FACTOR = 5
_MIDDLE_VALUE_IN_TABLE = 6
_UPPER_FACTOR = 7


class SaturationFunctions(NamedTuple):
    """The curves of one kind of rock. Each relative permeability is a function of its own phase's saturation."""

    water: Table
    oil_in_water: Table
    gas: Table
    oil_in_gas: Table
    """The oil's relative permeability beside gas and connate water."""
    oil_water_pressure: Table
    """The oil's pressure less the water's, by the water saturation."""
    gas_oil_pressure: Table
    """The gas's pressure less the oil's, by the gas saturation."""

    def check(self) -> None:
        """Refuse curves that no rock can have."""
        for curve in self[:PCOW]:
            is_rising = (np.diff(curve.values) >= 0).all() and curve.values[0] >= 0
            require(is_rising, "has a relative permeability that is negative, or falls as its own saturation rises")
            require(curve.values[0] == 0, "must give each fluid a relative permeability of 0 at its lowest saturation")
        is_monotonic = (np.diff(self.oil_water_pressure.values) <= 0).all()
        is_monotonic &= (np.diff(self.gas_oil_pressure.values) >= 0).all()
        require(is_monotonic, "has a capillary pressure that rises with the wetting fluid's saturation")

    def end_points(self) -> dict[str, float]:
        """Read all `END_POINTS` off the curves."""
        points = {
            "SWL": self.oil_water_pressure.arguments[0],
            "SWCR": _critical_saturation(self.water),
            "SWU": self.oil_water_pressure.arguments[-1],
            "SGL": self.gas_oil_pressure.arguments[0],
            "SGCR": _critical_saturation(self.gas),
            "SGU": self.gas_oil_pressure.arguments[-1],
            "SOWCR": _critical_saturation(self.oil_in_water),
            "SOGCR": _critical_saturation(self.oil_in_gas),
            "PCW": self.oil_water_pressure.values[0],
            "PCG": self.gas_oil_pressure.values[-1],
        }
        saturations = _anchors({name: np.array(point) for name, point in points.items()})
        for number in reversed(range(PCOW)):  # The oil's highest value is that beside water, so it is set last.
            for name, saturation in zip(_HEIGHTS[number], saturations[number][1:], strict=True):
                points[name] = np.interp(saturation, *self[number])
        return points


def _critical_saturation(curve: Table) -> float:
    """Find the highest saturation at which a phase does not flow."""
    return float(curve.arguments[curve.values <= 0][-1])


def _anchors(points: Mapping[str, np.ndarray]) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Give the lowest, the middle and the highest saturation by which each curve is scaled."""
    most_oil = 1 - points["SWL"] - points["SGL"]
    return [
        (points["SWCR"], 1 - points["SOWCR"] - points["SGL"], points["SWU"]),
        (points["SOWCR"], 1 - points["SWCR"] - points["SGL"], most_oil),
        (points["SGCR"], 1 - points["SOGCR"] - points["SWL"], points["SGU"]),
        (points["SOGCR"], 1 - points["SGCR"] - points["SWL"], most_oil),
        (points["SWL"], points["SWU"], points["SWU"]),
        (points["SGL"], points["SGU"], points["SGU"]),
    ]


@dataclass(frozen=True)
class RockCurves:
    """The saturation functions that the cells have, in drainage or in imbibition."""

    functions: Sequence[SaturationFunctions]
    region: np.ndarray
    """Each cell's index into `functions`."""
    end_points: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Any of `END_POINTS` for each cell. NaN leaves a cell with that of its table."""
    has_three_points: bool = False
    """Whether a relative permeability is also pinned where the displacing phase is critical, as with SCALECRS."""

    def tabulated_end_points(self) -> dict[str, np.ndarray]:
        """Give each cell the `END_POINTS` of its table."""
        by_region = [functions.end_points() for functions in self.functions]
        return {name: np.array([points[name] for points in by_region], float)[self.region] for name in END_POINTS}

    def scaled_end_points(self) -> dict[str, np.ndarray]:
        """Give each cell's own `END_POINTS`."""
        points = self.tabulated_end_points()
        for name, given in self.end_points.items():
            points[name] = np.where(np.isnan(given), points[name], given)
        return points

    def joined_with(self, other: "RockCurves") -> "RockCurves":
        """List the cells of another set of curves after these."""
        end_points = {}
        for name in self.end_points.keys() | other.end_points.keys():
            parts = [each.end_points.get(name, np.full(each.region.size, np.nan)) for each in (self, other)]
            end_points[name] = np.concatenate(parts)
        region = np.r_[self.region, other.region + len(self.functions)]
        return RockCurves([*self.functions, *other.functions], region, end_points, self.has_three_points)


class CellCurves(NamedTuple):
    """`RockCurves`, packed for the kernels."""

    tables: Tables
    region: np.ndarray
    scaling: np.ndarray
    """The maps from cells' saturations to their tables' and back to the cells' values, over (row, curve, column)."""
    scaling_row: np.ndarray
    """Each cell's row. Cells without end points of their own share that of their region."""


def pack_curves(curves: RockCurves) -> CellCurves:
    """Pack the cells' curves for `curve_value`."""
    tables = pack([curve.level_beyond_ends() for functions in curves.functions for curve in functions])
    if curves.end_points:
        distinct = curves
        scaling_row = np.arange(curves.region.size)
    else:
        distinct = RockCurves(curves.functions, np.arange(len(curves.functions)))
        scaling_row = curves.region
    tabulated = distinct.tabulated_end_points()
    scaled = distinct.scaled_end_points()
    scaling = np.zeros((distinct.region.size, _CURVES, 8))
    for number, (in_table, in_cell) in enumerate(zip(_anchors(tabulated), _anchors(scaled), strict=True)):
        columns = _saturation_map(in_table, in_cell, curves.has_three_points)
        columns += _value_map(distinct, number, tabulated, scaled)
        scaling[:, number] = np.column_stack(columns)
    return CellCurves(tables, curves.region.astype(np.uint32), scaling, scaling_row.astype(np.uint32))


def _saturation_map(
    in_table: Sequence[np.ndarray], in_cell: Sequence[np.ndarray], has_three_points: bool
) -> list[np.ndarray]:
    """Compute the columns that take a cell's lowest, middle and highest saturation to its table's."""
    lowest, middle, highest = in_cell
    table_lowest, table_middle, table_highest = in_table
    if not has_three_points:
        middle = highest
        table_middle = table_highest
    middle = np.minimum(np.maximum(middle, lowest), highest)
    table_middle = np.minimum(np.maximum(table_middle, table_lowest), table_highest)
    lower_stretch = _ratio(table_middle - table_lowest, middle - lowest, 0)
    # Where the upper piece has no length, the lower one goes on, so that the curve still reaches its table's end.
    upper_stretch = _ratio(table_highest - table_middle, highest - middle, lower_stretch)
    return [lowest, table_lowest, lower_stretch, middle, upper_stretch]


def _value_map(
    curves: RockCurves, number: int, tabulated: Mapping[str, np.ndarray], scaled: Mapping[str, np.ndarray]
) -> list[np.ndarray]:
    """Compute the columns that take a table's values to those of each cell."""
    middle, highest = _HEIGHTS[number]
    factor = _ratio(scaled[highest], tabulated[highest], 1)
    if middle not in curves.end_points:
        return [factor, np.zeros_like(factor), factor]
    middle_value = np.where(np.isnan(curves.end_points[middle]), tabulated[middle] * factor, scaled[middle])
    lower_factor = _ratio(middle_value, tabulated[middle], 1)
    upper_factor = _ratio(scaled[highest] - middle_value, tabulated[highest] - tabulated[middle], 0)
    return [lower_factor, tabulated[middle], upper_factor]


def _ratio(numerator: np.ndarray, denominator: np.ndarray, otherwise: np.ndarray | float) -> np.ndarray:
    is_defined = denominator > 1e-12
    return np.where(is_defined, numerator / np.where(is_defined, denominator, 1), otherwise)


@lane_function
def curve_value(curves: CellCurves, cell: int, number: int, saturation: Dual) -> Dual:
    """Evaluate one of a cell's scaled curves."""
    scaling = curves.scaling
    row = curves.scaling_row[cell]
    own = value(saturation)
    middle = scaling[row, number, _MIDDLE]
    stretch = scaling[row, number, _LOWER_STRETCH]
    in_table = scaling[row, number, _LOWEST_IN_TABLE] + stretch * (min(own, middle) - scaling[row, number, _LOWEST])
    if own > middle:
        stretch = scaling[row, number, _UPPER_STRETCH]
        in_table += stretch * (own - middle)
    tabulated = look_up(curves.tables, _CURVES * curves.region[cell] + number, chain(saturation, in_table, stretch))

    middle_value = scaling[row, number, _MIDDLE_VALUE_IN_TABLE]
    lower_factor = scaling[row, number, _LOWER_FACTOR]
    if value(tabulated) <= middle_value:
        return tabulated * lower_factor
    return middle_value * lower_factor + (tabulated - middle_value) * scaling[row, number, _UPPER_FACTOR]


def curve_values(curves: CellCurves, cells: np.ndarray, number: int, saturation: np.ndarray | float) -> np.ndarray:
    """Evaluate one curve in some cells, outside a kernel."""
    found = np.array(np.broadcast_to(saturation, cells.shape), float)
    _replace_by_values(curves, np.ascontiguousarray(cells, int), number, found)
    return found


@lane_kernel
def _replace_by_values(curves: CellCurves, cells: np.ndarray, number: int, saturations: np.ndarray) -> None:
    for point in range(cells.size):
        saturations[point] = value(curve_value(curves, cells[point], number, constant(saturations[point])))


def bisect(
    excess: Callable[[np.ndarray, np.ndarray], np.ndarray], lowest: np.ndarray, highest: np.ndarray
) -> np.ndarray:
    """Find, for each point, the highest saturation between the bounds at which a rising function is not above zero.

    `excess` takes the numbers of some points and a saturation for each.
    """
    points = np.arange(lowest.size)
    is_low = excess(points, lowest) > 0
    found = np.where(is_low, lowest, highest)
    points = points[~is_low & (excess(points, highest) > 0)]
    low = lowest[points]
    high = highest[points]
    for _ in range(_BISECTIONS if points.size else 0):
        middle = (low + high) / 2
        is_above = excess(points, middle) > 0
        low = np.where(is_above, low, middle)
        high = np.where(is_above, middle, high)
    found[points] = low
    return found
