"""The `[simulation]` table: fluids, initial state, wells and dates."""

import datetime
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from updip.numerics.simulation.fluids import Corey, Fluids, Phase
from updip.numerics.simulation.units import BAR, CENTIPOISE
from updip.tasks.input_keys import Name
from updip.tasks.runtime.parameters import Parameters


class Oil(Parameters):
    """Oil above its bubble point."""

    viscosity_cp: float = Field(2.0, gt=0)
    """In the reservoir."""
    density_kg_per_m3: float = Field(860, ge=300, le=1500)
    """At the surface."""
    volume_factor: float = Field(1.1, ge=0.5, le=4)
    """Reservoir volume over surface volume."""
    compressibility_per_bar: float = Field(1e-4, gt=0, le=1e-3)
    """The relative change of volume with pressure."""

    @property
    def phase(self) -> Phase:
        viscosity, compressibility = self.viscosity_cp * CENTIPOISE, self.compressibility_per_bar / BAR
        return Phase(viscosity, self.density_kg_per_m3, self.volume_factor, compressibility)


class Water(Oil):
    """Formation and injection water."""

    viscosity_cp: float = Field(0.5, gt=0)
    """In the reservoir."""
    density_kg_per_m3: float = Field(1030, ge=300, le=1500)
    """At the surface."""
    volume_factor: float = Field(1.0, ge=0.5, le=4)
    """Reservoir volume over surface volume."""
    compressibility_per_bar: float = Field(4e-5, gt=0, le=1e-3)
    """The relative change of volume with pressure."""


class RelativePermeability(Parameters):
    """Corey curves, the same for all rock."""

    connate_water: float = Field(Corey.connate_water, ge=0, lt=1)
    """The water saturation above the contact."""
    residual_oil: float = Field(Corey.residual_oil, ge=0, lt=1)
    """The oil saturation that water cannot move."""
    water_exponent: float = Field(Corey.water_exponent, ge=1, le=8)
    """The power of the water curve."""
    oil_exponent: float = Field(Corey.oil_exponent, ge=1, le=8)
    """The power of the oil curve."""
    water_end_point: float = Field(Corey.water_end_point, gt=0, le=1)
    """That of water at residual oil."""
    oil_end_point: float = Field(Corey.oil_end_point, gt=0, le=1)
    """That of oil at connate water."""

    @model_validator(mode="after")
    def _leaves_movable_oil(self) -> Self:
        if self.connate_water + self.residual_oil > 0.95:
            raise ValueError("connate_water and residual_oil leave no movable oil; their sum must be at most 0.95")
        return self


class PlannedWell(Parameters):
    """A vertical well, open over the whole zone. Its controls apply after the history."""

    name: Name
    """As in the production history, if it is there."""
    role: Literal["producer", "injector"]
    """An injector injects water."""
    x_m: float | None = None
    """The easting. By default, that of the logged well of the same name."""
    y_m: float | None = None
    """The northing."""
    rate_m3_per_day: float | None = Field(None, ge=0)
    """The target at the surface: liquid for a producer. By default the history's last rate, or else no target."""
    pressure_limit_bar: float | None = Field(None, gt=0)
    """At the datum depth. By default 0.6 of the initial pressure for a producer, and 1.4 for an injector."""
    radius_m: float = Field(0.1, gt=0, le=1)
    """Of the bore."""
    skin: float = Field(0.0, ge=-3, le=100)
    """The extra, dimensionless pressure drop at the bore."""

    @model_validator(mode="after")
    def _has_both_coordinates(self) -> Self:
        if (self.x_m is None) != (self.y_m is None):
            raise ValueError("give both x_m and y_m, or neither")
        return self


class Simulation(Parameters):
    """A waterflood of every member."""

    start_date: datetime.date | None = None
    """When production starts. By default one reporting period before the history's first date, or 2030-01-01."""
    forecast_years: int = Field(10, ge=1, le=100)
    """How far to go past the history, or past the start if there is none."""
    longest_step_days: float = Field(31, ge=0.1, le=366)
    """Shorter steps smear the water front less, and take longer."""
    datum_depth_m: float | None = None
    """The depth at which all pressures are stated. By default, the middle of the grid."""
    initial_pressure_bar: float | None = Field(None, gt=1)
    """At the datum. By default, hydrostatic."""
    oil_water_contact_m: float | None = None
    """Without one, the whole zone holds oil."""
    rock_compressibility_per_bar: float = Field(4e-5, ge=0, le=1e-3)
    """The relative change of pore volume with pressure."""
    oil: Oil = Oil()
    """The oil."""
    water: Water = Water()
    """The water."""
    relative_permeability: RelativePermeability = RelativePermeability()
    """How they share the pores."""
    wells: tuple[PlannedWell, ...] = ()
    """By default the wells of the history, or without one a what-if five-spot."""

    @field_validator("wells")
    @classmethod
    def _have_their_own_names(cls, wells: tuple[PlannedWell, ...]) -> tuple[PlannedWell, ...]:
        if len({well.name for well in wells}) < len(wells):
            raise ValueError("two wells have the same name")
        return wells

    @property
    def fluids(self) -> Fluids:
        return Fluids(self.water.phase, self.oil.phase, Corey(**self.relative_permeability.model_dump()))
