"""The state at rest, in which capillary pressure balances the fluids' weights."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from updip.numerics.checks import check_finite, check_whole, require
from updip.numerics.simulation.fluids import AnyPhase, SaturationTable, properties_at
from updip.numerics.simulation.model import Model, State
from updip.numerics.simulation.units import GRAVITY


@dataclass(frozen=True)
class Equilibrium:
    """The pressure at one depth and the fluids' contact, which fix the state at rest. In m and Pa."""

    datum_depth: float
    datum_pressure: float
    """Of the non-wetting fluid if the datum is above the contact, and else of the wetting one."""
    contact_depth: float
    contact_capillary_pressure: float = 0.0
    slices: int = 1
    """The level slices over which a cell's state is averaged. With one, at its centre, nothing moves."""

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
    """The state at rest. `height` is each cell's, and `region` the number of its equilibrium."""
    require(
        {np.shape(height), np.shape(region)} <= {(), (model.size,)}, "give one height and region, or one for each cell"
    )
    check_finite(height=height)
    check_whole(0, len(regions) - 1, region=region)
    pressure, saturation = np.zeros((2, model.size))
    height, region, fluid_region, rock_region = (
        np.broadcast_to(each, model.size) for each in (height, region, model.fluid_region, model.rock_region)
    )
    for number in np.unique(region):
        own, rest = np.flatnonzero(region == number), regions[number]
        fluids = model.fluids[fluid_region[own[0]]]
        offsets = (np.arange(rest.slices) + 0.5) / rest.slices - 0.5
        levels = np.linspace((model.depth - height / 2)[own].min(), (model.depth + height / 2)[own].max(), 2001)
        columns = _columns((fluids.wetting, fluids.non_wetting), rest, levels)
        for rock in np.unique(rock_region[own]):
            cells, table = own[rock_region[own] == rock], model.curves[rock]
            for offset in offsets:
                depth = model.depth[cells] + offset * height[cells]
                lower, upper = (np.interp(depth, levels, each) for each in columns)
                found = _saturation(table, upper - lower, depth < rest.contact_depth)
                # Where the reference fluid cannot move, its pressure follows the other's.
                if model.phases[0] == "oil":
                    reference = np.where(found > table.saturation[0], lower, upper - table.capillary_pressure[0])
                else:
                    reference = np.where(found < table.saturation[-1], upper, lower + table.capillary_pressure[-1])
                pressure[cells] += reference / rest.slices
                saturation[cells] += found / rest.slices
    return State(pressure, saturation.clip(0, 1))


def hydrostatic(phase: AnyPhase, depth: float, pressure: float, levels: np.ndarray) -> np.ndarray:
    """The pressure at some levels in a column of the fluid, from that at one depth."""
    known = np.r_[levels, depth]
    grid = np.union1d(known, np.linspace(known.min(), known.max(), 1001))
    found = np.full(grid.size, float(pressure))
    for _ in range(30):
        weight = GRAVITY * phase.surface_density * properties_at(phase, found)[0]
        head = np.r_[0, (np.diff(grid) * (weight[1:] + weight[:-1]) / 2).cumsum()]
        found, before = pressure + head - head[grid.searchsorted(depth)], found
        if np.abs(found - before).max() < 1e-6:
            break
    return found[grid.searchsorted(levels)]


def _columns(phases: tuple[AnyPhase, AnyPhase], rest: Equilibrium, levels: np.ndarray) -> list[np.ndarray]:
    at_datum = int(rest.datum_depth < rest.contact_depth)
    # A contact far from the cells only has to stay on its side of them.
    contact = float(
        np.clip(rest.contact_depth, min(levels[0], rest.datum_depth) - 3e3, max(levels[-1], rest.datum_depth) + 3e3)
    )
    own = hydrostatic(phases[at_datum], rest.datum_depth, rest.datum_pressure, np.r_[levels, contact])
    across = own[-1] + rest.contact_capillary_pressure * (-1 if at_datum else 1)
    other = hydrostatic(phases[1 - at_datum], contact, across, levels)
    return [other, own[:-1]] if at_datum else [own[:-1], other]


def _saturation(table: SaturationTable, capillary: np.ndarray, is_above: np.ndarray) -> np.ndarray:
    curve, saturation = table.capillary_pressure, table.saturation
    if curve[0] == curve[-1]:
        return np.where(is_above, saturation[0], saturation[-1])
    return np.interp(-capillary, -curve, saturation)
