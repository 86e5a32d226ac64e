"""The table `[fault_analysis]`."""

from typing import Self

from pydantic import Field, PositiveInt, model_validator

from updip.tasks.imports.fault_volumes import Bearing, Dip
from updip.tasks.imports.input_keys import Name
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.structure.horizon_keys import HorizonKey

FaultKey = PositiveInt | str
"""Its number or its name."""
_NEEDING_MAP = ("least_area_m2", "least_length_m", "strike_sectors_degrees", "dip_range_degrees", "systems")


class FaultSystem(Parameters):
    """Faults of one strike. With none given, systems are found from the rose diagram."""

    name: Name
    """For the report, and the table of faults."""
    strike_degrees: tuple[Bearing, Bearing]
    """Clockwise from the first to the second, or opposite that. A fault joins the first system that holds it."""


class FaultAnalysis(Parameters):
    """[Which faults to keep](methods/faults.md#analysis). Later stages see only those."""

    drop: tuple[FaultKey, ...] = ()
    """Faults to remove, by number or by name, such as `[7, "F12"]`."""
    merge: tuple[tuple[FaultKey, ...], ...] = ()
    """Lists of faults that are one, such as `[[3, 8]]`. Each takes the number of its largest part."""
    keep_artefacts: bool = False
    """Whether to keep what looks like the survey's edge, an acquisition stripe or a flank without throw."""
    least_samples: int = Field(0, ge=0)
    """Smaller faults are removed."""
    least_area_m2: float = Field(0, ge=0)
    """Likewise."""
    least_length_m: float = Field(0, ge=0)
    """Likewise, along the strike."""
    least_confidence: float = Field(0, ge=0, le=1)
    """Faults with a lower mean pheromone are removed. Imported ones have none, and stay."""
    least_throw: float = Field(0, ge=0)
    """In the seismic's ms or m. Faults whose largest throw is known and is less are removed."""
    strike_sectors_degrees: tuple[tuple[Bearing, Bearing], ...] = ()
    """Only faults that strike clockwise between the ends of a pair, or opposite that, are kept."""
    dip_range_degrees: tuple[Dip, Dip] | None = None
    """Likewise for the dip, by `attributes.dip_velocity_m_per_s`."""
    top_horizon: HorizonKey | None = None
    """Only faults that cut the zone below this horizon are kept, and they are kept whole."""
    base_horizon: HorizonKey | None = None
    """The base of that zone."""
    systems: tuple[FaultSystem, ...] = ()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.dip_range_degrees and self.dip_range_degrees[0] >= self.dip_range_degrees[1]:
            raise ValueError("dip_range_degrees must rise, as in [45, 90]")
        if any(len(each) < 2 for each in self.merge):
            raise ValueError("each list in merge needs two or more faults, as in [[3, 8], [4, 11]]")
        return self

    @property
    def key_needing_map(self) -> str | None:
        """The first key in use that only a survey with map coordinates can honour."""
        return next((f"fault_analysis.{key}" for key in _NEEDING_MAP if getattr(self, key)), None)
