"""Hydrostatic equilibrium, in which capillary pressure balances the difference in the fluids' weights."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from updip.numerics.checks import check_finite, check_whole, require
from updip.numerics.simulation.fluids import AnyPhase, Fluids, SaturationTable, properties_at
from updip.numerics.simulation.model import Model, State
from updip.numerics.simulation.units import GRAVITY

_TABLE_DEPTHS = 2001  # At which a region's phase pressures are tabulated; cells interpolate between them.
_INTEGRATION_DEPTHS = 1001
_MAX_DENSITY_ITERATIONS = 30
_PRESSURE_TOLERANCE_PA = 1e-6
_FARTHEST_CONTACT_M = 3e3  # A contact far from the cells only has to stay on its side of them.


@dataclass(frozen=True)
class Equilibrium:
    """The pressure at one depth and the fluids' contact, which fix the state at rest. In m and Pa."""

    datum_depth: float
    datum_pressure: float
    """The non-wetting fluid's pressure if the datum is above the contact, and otherwise the wetting fluid's."""
    contact_depth: float
    contact_capillary_pressure: float = 0.0
    slices: int = 1
    """The number of depths over which a cell's state is averaged. With one, at its centre, nothing moves."""

    def __post_init__(self) -> None:
        check_finite(
            datum_depth=self.datum_depth,
            datum_pressure=self.datum_pressure,
            contact_capillary_pressure=self.contact_capillary_pressure,
        )
        require(not np.isnan(self.contact_depth), "contact_depth must not be NaN")
        check_whole(1, slices=self.slices)


def equilibrate(
    model: Model, regions: Sequence[Equilibrium], height: np.ndarray | float = 0.0, region: np.ndarray | int = 0
) -> State:
    """Compute the initial state of a model in hydrostatic equilibrium.

    Each fluid's pressure follows its own density down from the datum or the contact. Their difference is the
    capillary pressure, from which the rock's table gives the saturation.

    Parameters
    ----------
    model
        The cells and fluids. An equilibration region uses the fluids of its first cell.
    regions
        The datum and the contact of each equilibration region.
    height : float or (cell,)
        Each cell's thickness, in m. It matters where `Equilibrium.slices` is above 1.
    region : int or (cell,)
        Each cell's index into `regions`.

    Returns
    -------
    State
        Each cell's pressure, in Pa, and the saturation of its wetting fluid.
    """
    require(
        {np.shape(height), np.shape(region)} <= {(), (model.size,)}, "give one height and region, or one for each cell"
    )
    check_finite(height=height)
    check_whole(0, len(regions) - 1, region=region)
    height = np.broadcast_to(height, model.size)
    region = np.broadcast_to(region, model.size)
    fluid_region = np.broadcast_to(model.fluid_region, model.size)
    rock_region = np.broadcast_to(model.rock_region, model.size)
    top = model.depth - height / 2
    base = model.depth + height / 2

    pressure = np.zeros(model.size)
    saturation = np.zeros(model.size)
    for number in np.unique(region):
        equilibrium = regions[number]
        in_region = np.flatnonzero(region == number)
        fluids = model.fluids[fluid_region[in_region[0]]]
        levels = np.linspace(top[in_region].min(), base[in_region].max(), _TABLE_DEPTHS)
        wetting_column, non_wetting_column = _phase_pressures(fluids, equilibrium, levels)
        slice_offsets = (np.arange(equilibrium.slices) + 0.5) / equilibrium.slices - 0.5
        for rock in np.unique(rock_region[in_region]):
            cells = in_region[rock_region[in_region] == rock]
            table = model.curves[rock]
            for offset in slice_offsets:
                depth = model.depth[cells] + offset * height[cells]
                wetting = np.interp(depth, levels, wetting_column)
                non_wetting = np.interp(depth, levels, non_wetting_column)
                slice_saturation = _saturation(table, non_wetting - wetting, depth < equilibrium.contact_depth)
                slice_pressure = _reference_pressure(model, table, slice_saturation, wetting, non_wetting)
                pressure[cells] += slice_pressure / equilibrium.slices
                saturation[cells] += slice_saturation / equilibrium.slices
    return State(pressure, saturation.clip(0, 1))


def hydrostatic(phase: AnyPhase, depth: float, pressure: float, levels: np.ndarray) -> np.ndarray:
    """Compute the pressure in a static column of one fluid.

    Parameters
    ----------
    phase
        The fluid.
    depth, pressure
        A depth, in m, and the pressure there, in Pa.
    levels : (level,)
        The depths wanted, in m and in any order.

    Returns
    -------
    (level,)
        The pressures, in Pa.
    """
    needed = np.r_[levels, depth]
    depths = np.union1d(needed, np.linspace(needed.min(), needed.max(), _INTEGRATION_DEPTHS))
    datum = depths.searchsorted(depth)
    column = np.full(depths.size, float(pressure))
    # The density depends on the pressure, so the trapezoidal integral is repeated until the two agree.
    for _ in range(_MAX_DENSITY_ITERATIONS):
        shrinkage, _ = properties_at(phase, column)
        gradient = GRAVITY * phase.surface_density * shrinkage
        increments = np.diff(depths) * (gradient[1:] + gradient[:-1]) / 2
        head = np.r_[0, increments.cumsum()]
        previous = column
        column = pressure + head - head[datum]
        if np.abs(column - previous).max() < _PRESSURE_TOLERANCE_PA:
            break
    return column[depths.searchsorted(levels)]


def _phase_pressures(fluids: Fluids, equilibrium: Equilibrium, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the wetting and the non-wetting fluid's pressures at rising depths."""
    datum = equilibrium.datum_depth
    shallowest = min(levels[0], datum) - _FARTHEST_CONTACT_M
    deepest = max(levels[-1], datum) + _FARTHEST_CONTACT_M
    contact = float(np.clip(equilibrium.contact_depth, shallowest, deepest))
    levels_and_contact = np.r_[levels, contact]

    # The fluid at the datum is followed to the contact, where the other one starts.
    if datum < equilibrium.contact_depth:
        non_wetting = hydrostatic(fluids.non_wetting, datum, equilibrium.datum_pressure, levels_and_contact)
        at_contact = non_wetting[-1] - equilibrium.contact_capillary_pressure
        return hydrostatic(fluids.wetting, contact, at_contact, levels), non_wetting[:-1]
    wetting = hydrostatic(fluids.wetting, datum, equilibrium.datum_pressure, levels_and_contact)
    at_contact = wetting[-1] + equilibrium.contact_capillary_pressure
    return wetting[:-1], hydrostatic(fluids.non_wetting, contact, at_contact, levels)


def _reference_pressure(
    model: Model, table: SaturationTable, saturation: np.ndarray, wetting: np.ndarray, non_wetting: np.ndarray
) -> np.ndarray:
    """Return the pressure that `State` holds. Where its fluid cannot move, it follows the other fluid's."""
    if model.phases[0] == "oil":
        return np.where(saturation > table.saturation[0], wetting, non_wetting - table.capillary_pressure[0])
    return np.where(saturation < table.saturation[-1], non_wetting, wetting + table.capillary_pressure[-1])


def _saturation(table: SaturationTable, capillary_pressure: np.ndarray, is_above_contact: np.ndarray) -> np.ndarray:
    """Invert the capillary pressure curve. A level curve gives a sharp contact."""
    curve = table.capillary_pressure
    if curve[0] == curve[-1]:
        return np.where(is_above_contact, table.saturation[0], table.saturation[-1])
    # The curve falls, and np.interp needs one that rises.
    return np.interp(-capillary_pressure, -curve, table.saturation)
