"""The table `[tomography]`."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from updip.formats.notes import Notes
from updip.formats.tables.table import TableSettings
from updip.formats.travel_times import TravelTimes, read_travel_times
from updip.tasks.imports.input_keys import DecimalMark
from updip.tasks.runtime.parameters import Parameters


class Tomography(Parameters):
    """[Velocities from travel times](methods/tomography.md). It runs if the study has this table."""

    path: Path
    """A table of `source_x`, `source_y`, `receiver_x`, `receiver_y` and `time_ms`, all at the seismic's datum."""
    rays: Literal["reflected", "refracted"]
    """Off the base of one layer, along straight lines; or diving, between points of concentric circles."""
    picking_error_ms: float = Field(2, ge=0)
    """The times are fitted no closer than this."""
    reflector: Literal["flat", "dipping"] = "flat"
    """For reflected rays. A dip cannot be told from a velocity that changes evenly along the line."""
    cell_m: float | None = Field(None, gt=0)
    """For reflected rays, the size of the finest detail. By default, about 600 of them fill a line's section."""
    iterations: int = Field(6, ge=1, le=30)
    """For refracted rays, the most steps of Newton's method."""
    decimal_mark: DecimalMark | None = None
    """For numbers that fit either."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        keys_of_other_rays = {"iterations"} if self.rays == "reflected" else {"reflector", "cell_m"}
        unused = keys_of_other_rays & self.model_dump(exclude_defaults=True).keys()
        if unused:
            raise ValueError(f"{self.rays} rays have no use for {min(unused)}")
        return self

    def read(self, notes: Notes) -> TravelTimes:
        """Read the table of travel times."""
        return read_travel_times(self.path, notes, TableSettings(decimal_mark=self.decimal_mark))
