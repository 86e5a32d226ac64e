"""How a study's case starts: its three phases, its regions at rest and its initial water, and their lines in a deck."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from updip.formats.decks.deck_lines import Item, line, listed, tables
from updip.formats.decks.unit_systems import UnitSystem
from updip.numerics.simulation.equilibration import Equilibrium
from updip.numerics.simulation.model import Model

SATURATED = 1.0
"""A ratio of vaporised oil that no gas can hold, so that each takes as much as it can."""

_TABLE_MARGIN_M = 1000


@dataclass(frozen=True)
class BlackOil:
    """Three phases, in place of the model's own fluids and curves."""

    parts: Sequence[tuple[Path | None, str]]
    """The text of the PROPS section, with the user's file that each part of it is from."""
    units: UnitSystem
    redissolves: bool
    has_wet_gas: bool = False

    @property
    def props(self) -> str:
        """The whole text of the section."""
        return "\n".join(text for _, text in self.parts)


@dataclass(frozen=True)
class Region:
    """The fluids of one compartment at rest."""

    equilibrium: Equilibrium
    gas_contact_depth: float = -np.inf
    dissolved_gas: float = 0.0
    """Surface gas over surface oil, at the start."""


@dataclass(frozen=True)
class Regions:
    """The equilibration regions. Threshold pressures keep them at rest where they touch."""

    all: Sequence[Region]
    number: np.ndarray
    """Each cell's index among them."""

    def touching(self, model: Model) -> np.ndarray:
        """List the pairs of regions that some connection joins."""
        pairs = np.sort(np.column_stack([self.number[model.first], self.number[model.second]]))
        return np.unique(pairs[pairs[:, 0] < pairs[:, 1]], axis=0)


@dataclass(frozen=True)
class InitialWater:
    """The water that each cell starts with. Its capillary pressure is scaled to hold that much at rest."""

    saturation: np.ndarray
    connate: np.ndarray
    """The saturation up to which the water cannot move."""

    def end_points(self, has_gas: bool) -> dict[str, np.ndarray]:
        """Give the arrays that scale the curves to the connate water."""
        of_water = {"SWL": self.connate, "SWCR": self.connate}
        return of_water | {"SGU": 1 - self.connate} if has_gas else of_water

    def arrays(self, has_gas: bool) -> dict[str, np.ndarray]:
        """Give all its arrays of the PROPS section."""
        return self.end_points(has_gas) | {"SWATINIT": self.saturation}


def equilibrium_lines(regions: Regions, model: Model, units: UnitSystem, gas: BlackOil | None) -> Iterator[str]:
    """Write the keywords of the SOLUTION section that put the regions at rest."""
    yield "\nEQUIL\n"
    for region in regions.all:
        rest = region.equilibrium
        items: list[Item] = [rest.datum_depth / units.length, rest.datum_pressure / units.pressure]
        items += [rest.contact_depth / units.length, rest.contact_capillary_pressure / units.pressure]
        items += [region.gas_contact_depth / units.length, 0, 1, int(gas.has_wet_gas)] if gas else [None] * 4
        yield f"{line([*items, -(rest.slices // 2)])} /\n"

    depths = np.array([model.depth.min() - _TABLE_MARGIN_M, model.depth.max() + _TABLE_MARGIN_M]) / units.length
    gas_per_oil = units.gas / units.liquid
    if gas:
        yield tables("RSVD", [np.c_[depths, [each.dissolved_gas / gas_per_oil] * 2] for each in regions.all])
    if gas and gas.has_wet_gas:
        yield tables("RVVD", [np.c_[depths, [SATURATED * gas_per_oil] * 2]] * len(regions.all))
    if len(regions.all) > 1:
        # A threshold that is left to its default is the largest difference in potential at the start.
        yield listed("THPRES", ([*pair, None] for pair in regions.touching(model) + 1)) or "\nTHPRES\n/\n"
