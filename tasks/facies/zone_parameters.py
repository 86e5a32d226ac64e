"""The `[[zones]]` of a study: the parts of its reservoir, each with a geology of its own."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from updip.formats.notes import Notes
from updip.formats.surfaces.gridded import GriddedSurface
from updip.formats.surfaces.picks import Picks, read_horizon
from updip.formats.tables.table import TableSettings
from updip.numerics.grids.layering import LayerStyle
from updip.tasks.facies.scenario_parameters import Scenario, check_scenario_names
from updip.tasks.imports.input_keys import Crs, Name
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.structure.horizon_keys import HorizonKey

ONE_ZONE = "reservoir"
"""The name of the zone of a study that lists none."""

Share = Annotated[float, Field(ge=0, le=1)]


class GridZone(Parameters):
    """A part of the reservoir, with layers of its own. They are listed from the top down."""

    name: Name
    """The name by which the results and the other tables know it."""
    base_horizon: HorizonKey | None = None
    """The horizon at its base, by number or name. The last zone ends at the reservoir's base instead."""
    base_well_top: str | None = None
    """The wells' marker at its base. The horizon is tied to it; without one, the base is drawn from the wells alone."""
    layering: LayerStyle = "proportional"
    """Or parallel to its top, or to its base."""
    layer_m: float | None = Field(None, ge=0.05)
    """The thickness of its layers, or their mean. By default, that of the layers of `[zone]`."""
    erodes: bool = False
    """Whether its base cuts into the zones below where it crosses them. If not, it laps onto them."""


class Place(Parameters):
    """Some fault blocks, by what lies in them. That still holds after the faults are interpreted anew."""

    wells: tuple[Name, ...] = ()
    """Logged wells. Each stands for the block in which most of its length in the reservoir lies."""
    points_m: tuple[tuple[float, float], ...] = ()
    """Points on the map, each as [easting, northing]."""

    @model_validator(mode="after")
    def _names_a_place(self) -> Self:
        if not (self.wells or self.points_m):
            raise ValueError("give wells or points_m")
        return self


class Barrier(Place):
    """The seal at a zone's base in some fault blocks."""

    multiplier: Share
    """It replaces the zone's `barrier_multiplier` in those blocks."""


class TrendMap(Parameters):
    """A map of where a facies is commoner. Only the ratios of its values count."""

    facies: Name
    """The rock type."""
    path: Path
    """An IRAP or ZMAP+ grid, or a table with the columns x, y and z. No value may be negative."""
    crs: Crs | None = None
    """Its coordinate system, if it is not the seismic's."""
    columns: tuple[str, ...] = ()
    """Headings to use in place of a table's, such as `["x", "y", "z"]`."""

    def read(self, notes: Notes) -> GriddedSurface | Picks:
        """Read the file as it is."""
        return read_horizon(self.path, notes, TableSettings(), self.columns)


class ZoneGeology(Parameters):
    """The keys of a zone that say what its facies are like."""

    name: Name
    """The name by which the results and the other tables know it."""
    facies: tuple[Name, ...] = ()
    """The rock types that it may hold. By default those that the wells meet in it. One alone fills it."""
    scenarios: tuple[Scenario, ...] = ()
    """The ideas of its geology. By default those of `[screening]`, or else broad ones proposed from the logs."""
    proportions: dict[str, Share | tuple[Share, Share]] = Field(default={})
    """A share or its range by facies, as in `{channel = [0.3, 0.5]}`, in place of the range that the wells give."""
    vertical_proportions: dict[str, tuple[Share, ...]] = Field(default={})
    """A facies' share at even steps from the top to the base, as in `{shoreface = [0.8, 0.4, 0.1]}`. By default, five
    wells or more give the curves. A single value stands for no trend."""
    trend_maps: tuple[TrendMap, ...] = ()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        check_scenario_names(self.scenarios)
        for name, share in self.proportions.items():
            if isinstance(share, tuple) and share[0] > share[1]:
                raise ValueError(f"the proportions of {name} must rise")
        if not all(self.vertical_proportions.values()):
            raise ValueError("each of the vertical_proportions needs a value")
        return self


class ReservoirZone(ZoneGeology, GridZone):
    """A [zone](methods/geology.md) of the reservoir, with its own layers and geology. They are listed from the top."""

    barrier_multiplier: Share = 1.0
    """It multiplies the transmissibility across the zone's base: 0 seals it from the zones below."""
    barriers: tuple[Barrier, ...] = ()

    @property
    def layers(self) -> GridZone:
        """The keys that bound it and divide it."""
        return GridZone(**{name: getattr(self, name) for name in GridZone.model_fields})

    @property
    def geology(self) -> ZoneGeology:
        """The keys that say what its facies are like."""
        return ZoneGeology(**{name: getattr(self, name) for name in ZoneGeology.model_fields})

    @property
    def has_barrier(self) -> bool:
        """Whether anything hinders the flow across its base."""
        return self.barrier_multiplier < 1 or bool(self.barriers)


def check_zones(zones: Sequence[GridZone]) -> None:
    """Refuse zones that do not fill the reservoir from its top to its base."""
    if len({each.name for each in zones}) < len(zones):
        raise ValueError("two zones have the same name")
    for each in zones:
        has_base = each.base_horizon is not None or each.base_well_top is not None
        is_last = each is zones[-1]
        if has_base == is_last:
            raise ValueError(
                f"{each.name}: each zone but the last needs base_horizon or base_well_top, and the last neither"
            )
