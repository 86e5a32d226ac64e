"""The `[[named_horizons]]` of a study."""

from pathlib import Path
from typing import Literal, Self

from pydantic import model_validator

from updip.tasks.imports.input_keys import Name
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.seismic.sample_traces import Pick
from updip.tasks.structure.horizon_keys import HorizonKey


class NamedHorizon(Parameters):
    """A horizon that is [tracked](methods/horizons.md#tracking-from-seeds) from seeds. Other tables use its name."""

    name: Name
    """It cannot be a number."""
    seed: Pick | None = None
    """A point within a quarter of a period of a reflector, as [inline, crossline, time or depth]."""
    well_top: str | None = None
    """Instead of a seed: this top in the tied wells. The horizon follows the reflector that is nearest to it."""
    polarity: Literal["peak", "trough"] | None = None
    """Only such a reflector is taken, and it may then be half a period from the seed."""
    picks: tuple[Pick, ...] = ()
    """Points that it passes through exactly. One in a fault block that was joined wrongly corrects that block."""
    path: Path | None = None
    """A file of more such points, such as some interpreted lines, in a format of `[[horizons]]`."""
    join: tuple[HorizonKey, ...] = ()
    """Extracted or imported horizons that are all parts of this one. Where they overlap, the first holds."""

    @model_validator(mode="after")
    def _has_a_place(self) -> Self:
        if self.seed and self.well_top:
            raise ValueError("give either seed or well_top")
        if not (self.seed or self.well_top or self.picks or self.path or self.join):
            raise ValueError("give either seed or well_top, or else picks, path or join")
        if self.name.isdigit():
            raise ValueError(f"the name {self.name} would be taken for a horizon's number")
        return self


class NamedHorizons(Parameters):
    """All the horizons that a study names."""

    named_horizons: tuple[NamedHorizon, ...]
