"""The table `[depth_conversion]`."""

from typing import Literal, Self

from pydantic import Field, model_validator

from updip.numerics.grids.velocity_models import VelocityKind
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.structure.horizon_keys import HorizonKey

# No rock is slower or faster, so a velocity beyond these is in other units.
SLOWEST_M_PER_S = 300
FASTEST_M_PER_S = 8000


class VelocityLayer(Parameters):
    """A horizon, top down: to tie to a well top, and for `intervals` the base of a layer."""

    horizon: HorizonKey
    """By number or name."""
    well_top: str | None = None
    """The top that it is made to meet in every well."""
    velocity_m_per_s: float | None = Field(None, ge=SLOWEST_M_PER_S, le=FASTEST_M_PER_S)
    """At the top of the layer above it. By default, the wells' interval velocities."""
    gradient_per_s: float = Field(0, ge=0, le=3)
    """By how much that velocity grows for each metre down."""

    @model_validator(mode="after")
    def _has_a_start(self) -> Self:
        if self.gradient_per_s and self.velocity_m_per_s is None:
            raise ValueError("gradient_per_s needs velocity_m_per_s")
        return self


class VelocityCube(Seismic):
    """Velocities in m/s as SEG-Y, in time or in depth, at any sampling. It shares the datum of `[seismic]`."""

    kind: VelocityKind
    """`interval`, `average`, or for a cube in time `rms`."""

    @model_validator(mode="after")
    def _shares_the_datum(self) -> Self:
        if self.datum_elevation_m or self.replacement_velocity_m_per_s:
            raise ValueError(
                "the cube must count from the seismic's datum; remove its datum_elevation_m and "
                "replacement_velocity_m_per_s"
            )
        return self


class BodyVelocity(Parameters):
    """A body with a velocity of its own, such as salt. Where two overlap, the later holds."""

    name: str
    """One of the `[[geobodies]]`."""
    velocity_m_per_s: float = Field(ge=SLOWEST_M_PER_S, le=FASTEST_M_PER_S)
    """It replaces the interval velocity within it."""


class DepthConversion(Parameters):
    """[From time to depth](methods/depth-conversion.md), or back. It runs if the study has this table."""

    velocity: Literal["checkshots", "intervals", "cube", "tomography"] = "checkshots"
    """Where the velocities come from."""
    velocity_below_m_per_s: float | None = Field(None, ge=SLOWEST_M_PER_S, le=FASTEST_M_PER_S)
    """For `intervals`: below the last horizon. By default, the wells'."""
    sample_interval: float | None = Field(None, gt=0)
    """Of the converted seismic, in m or ms. By default, about as fine as the finest part of the seismic."""
    layers: tuple[VelocityLayer, ...] = ()
    bodies: tuple[BodyVelocity, ...] = ()
    cube: VelocityCube | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.velocity == "cube") != (self.cube is not None):
            raise ValueError('velocity = "cube" and [depth_conversion.cube] need each other')
        if self.cube and self.cube.kind == "rms" and self.cube.domain == "depth":
            raise ValueError("RMS velocities must be in time")
        if self.velocity != "intervals" and any(self.given_velocities):
            raise ValueError('the layers\' velocities need velocity = "intervals"')
        return self

    @property
    def given_velocities(self) -> list[float | None]:
        """Each layer's velocity, and last the one below them all. None leaves it to the wells."""
        return [*(each.velocity_m_per_s for each in self.layers), self.velocity_below_m_per_s]

    @property
    def needs_wells(self) -> bool:
        """Whether wells give any of the velocities, or a top to tie to."""
        if self.velocity == "checkshots" or any(layer.well_top for layer in self.layers):
            return True
        return self.velocity == "intervals" and not all(self.given_velocities)
