"""The `[[wells]]` of a study."""

from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from updip.tasks.imports.input_keys import Crs, DecimalMark, Encoding, LengthUnit, Name
from updip.tasks.runtime.parameters import Parameters


class Curves(Parameters):
    """The mnemonics to use in place of the usual ones. `"DT.us/ft"` also sets the unit, and `""` leaves the log out."""

    sonic: str | None = None
    """Compressional slowness."""
    velocity: str | None = None
    """Compressional velocity, in place of a sonic."""
    density: str | None = None
    """Bulk density."""
    gamma_ray: str | None = None
    """For facies."""
    porosity: str | None = None
    """Effective porosity."""
    permeability: str | None = None
    """Horizontal permeability."""
    shear_sonic: str | None = None
    """Shear slowness, for fluid substitution."""
    shear_velocity: str | None = None
    """Shear velocity, in place of a shear sonic."""
    facies: str | None = None
    """Whole-number codes, for `[[rock_physics.rock_types]]`."""
    water_saturation: str | None = None
    """As a share of the pores."""
    clay: str | None = None
    """Clay or shale, as a share of the rock."""


class Well(Parameters):
    """A logged well. What is left out is [found from its files](formats.md#wells)."""

    name: Name
    """As the production history and the simulation call it."""
    logs: Path
    """A LAS file or an RMS well: sonic and density for the tie, gamma ray for facies, and optionally others."""
    trajectory: Path | None = None
    """Its positions, or its inclinations and azimuths. By default the path of an RMS well, or else vertical."""
    checkshots: Path | None = None
    """Depths and seismic times, in a table or a LAS file. Without them, its sonic hangs from the nearest well's."""
    tops: Path | None = None
    """Depths and names. By default, from the zone log of an RMS well."""
    perforations: Path | None = None
    """The measured depths of the top and the base of each open interval. By default it is open in the whole zone."""
    shift_ms: float | None = Field(None, ge=-200, le=200)
    """A bulk shift to add to its times, in place of the one that the tie would search for."""
    crs: Crs | None = None
    """The coordinate system of its positions, if it is not the seismic's."""
    head_x: float | None = None
    """The easting or the longitude of its head, in that system. By default, from the LAS header."""
    head_y: float | None = None
    """The northing or the latitude."""
    kelly_bushing_m: float | None = None
    """The height above sea level at which measured depth is zero. By default, from the LAS header."""
    checkshot_datum_m: float | None = None
    """The height above sea level of the checkshots' time zero, if it is not the seismic's datum."""
    depth_unit: LengthUnit | None = None
    """For files that state none."""
    trajectory_columns: tuple[str, ...] = ()
    """Headings to use in place of the file's, such as `["md_ft", "inclination", "azimuth"]`."""
    checkshot_columns: tuple[str, ...] = ()
    """Likewise, such as `["tvdss_m", "owt_ms"]`."""
    tops_columns: tuple[str, ...] = ()
    """Likewise, such as `["name", "md"]`."""
    perforation_columns: tuple[str, ...] = ()
    """Likewise, such as `["top_md", "base_md"]`."""
    decimal_mark: DecimalMark | None = None
    """For tables whose numbers fit either."""
    encoding: Encoding | None = None
    """The tables' code page, if it is neither Unicode nor Western Windows."""
    curves: Curves = Curves()

    @model_validator(mode="after")
    def _has_both_coordinates(self) -> Self:
        if (self.head_x is None) != (self.head_y is None):
            raise ValueError("give both head_x and head_y, or neither")
        return self


class Wells(Parameters):
    """All logged wells of a study."""

    wells: tuple[Well, ...]
