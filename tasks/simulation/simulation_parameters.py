"""The `[simulation]` table: the engine, the initial state, wells and dates."""

import datetime
import zlib
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator
from scipy.special import ndtr

from updip.numerics.simulation.fluids import Fluids
from updip.numerics.simulation.units import BAR
from updip.tasks.imports.input_keys import Name
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.simulation.fluid_parameters import BlackOil, Oil, RelativePermeability, RockType, Water

_REPLACED_BY_BLACK_OIL = ("oil", "water", "relative_permeability", "rock_types")
_FIXED = ("time_limit_minutes", "longest_step_days", "datum_depth_m")


class Change(Parameters):
    """New controls for a well, after the history. What is left out stays as it was."""

    date: datetime.date
    """From which they hold."""
    rate_m3_per_day: float | None = Field(None, ge=0)
    """0 shuts the well."""
    pressure_limit_bar: float | None = Field(None, gt=0)
    """At the datum depth."""


class PlannedWell(Parameters):
    """A well. Its controls apply after the history."""

    name: Name
    """As in the production history, if it is there."""
    role: Literal["producer", "injector"]
    """Whether it takes fluid out, or puts it in."""
    x_m: float | None = None
    """The easting of a vertical well, open over the whole zone. By default it is the logged well of the same name."""
    y_m: float | None = None
    """The northing."""
    rate_m3_per_day: float | None = Field(None, ge=0)
    """The target; 0 shuts the well. By default the history's last rate, or else no target."""
    pressure_limit_bar: float | None = Field(None, gt=0)
    """At the datum depth. By default 0.6 of the initial pressure for a producer, and 1.4 for an injector."""
    path_m: tuple[tuple[float, float, float], ...] = ()
    """The open part of a deviated well, from heel to toe, as [easting, northing, depth below sea level]."""
    control: Literal["surface", "oil", "reservoir"] = "surface"
    """What the rate measures: liquid or injected fluid at the surface, a producer's oil, or volume in the reservoir."""
    injects: Literal["water", "gas"] = "water"
    """For an injector. Gas needs `black_oil`."""
    radius_m: float = Field(0.1, gt=0, le=1)
    """Of the bore."""
    skin: float = Field(0.0, ge=-3, le=100)
    """The extra, dimensionless pressure drop at the bore."""
    crossflow: bool = True
    """Whether fluid may pass from one layer to another through the bore."""
    changes: tuple[Change, ...] = ()
    """In order of date."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self._check()
        return self

    def _check(self) -> None:
        if (self.x_m is None) != (self.y_m is None):
            raise ValueError("give both x_m and y_m, or neither")
        if self.path_m and (self.x_m is not None or len(set(self.path_m)) < 2):
            raise ValueError("path_m needs two or more points, and replaces x_m and y_m")
        if self.control != "surface" and self.rate_m3_per_day is None:
            raise ValueError(f"control = {self.control!r} needs rate_m3_per_day")
        if (self.control == "oil") if self.role == "injector" else (self.injects != "water"):
            raise ValueError("only a producer has control = 'oil', and only an injector injects")
        if any(a.date >= b.date for a, b in pairwise(self.changes)):
            raise ValueError("the dates of its changes must rise")

    @property
    def points(self) -> list[tuple[float, float]]:
        """Its places on the map, if the study gives any."""
        return [each[:2] for each in self.path_m] if self.x_m is None or self.y_m is None else [(self.x_m, self.y_m)]


class Aquifer(Parameters):
    """A tank of water (Fetkovich) that feeds the grid's outer faces below the contact."""

    volume_m3: float = Field(gt=0)
    """Of its water. It has the compressibility of the water and the rock together."""
    productivity_m3_per_day_per_bar: float = Field(gt=0)
    """Its inflow for each bar by which the reservoir's pressure is below its own."""
    side: Literal["edge", "bottom"] = "edge"
    """The faces that it feeds."""


class Uncertain(Parameters):
    """A value that differs between the members, and that a history match adjusts."""

    key: str
    """A number under `[simulation]`, such as `oil_water_contact_m` or `aquifer.volume_m3`; or `fault_multiplier.F1`."""
    least: float
    """A bound."""
    greatest: float
    """The other."""
    transform: Literal["linear", "log"] = "linear"
    """Before the match, the value or its logarithm is spread evenly between them."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if (
            self.least >= self.greatest
            or (self.transform == "log" and self.least <= 0)
            or (self.is_of_faults and self.least < 0)
        ):
            raise ValueError("least must be below greatest, and above 0 for a logarithm or a multiplier")
        return self

    @property
    def is_of_faults(self) -> bool:
        return self.key.partition(".")[0] == "fault_multiplier"

    def value(self, deviate: float) -> float:
        """For a standard normal number."""
        share = float(ndtr(deviate))
        return (
            self.least + share * (self.greatest - self.least)
            if self.transform == "linear"
            else self.least * (self.greatest / self.least) ** share
        )


class Simulation(Parameters):
    """The production of every member."""

    engine: Literal["updip", "opm-flow"] = "updip"
    """Updip's own [simulator](methods/simulation.md), or OPM Flow's program `flow`."""
    method: Literal["finite-volume", "streamline"] = "finite-volume"
    """Of Updip's engine. Streamlines suit a steady waterflood, and show which injector feeds which producer."""
    time_limit_minutes: float = Field(60, gt=0)
    """For one member in OPM Flow."""
    start_date: datetime.date | None = None
    """When production starts. By default one reporting period before the history's first date, or 2030-01-01."""
    forecast_years: int = Field(10, ge=1, le=100)
    """How far to go past the history, or past the start if there is none."""
    longest_step_days: float | None = Field(None, ge=0.1, le=366)
    """Shorter steps smear the water front less, and take longer. By default 31, or 183 for streamlines."""
    datum_depth_m: float | None = None
    """The depth at which all pressures are stated. By default, the middle of the grid."""
    initial_pressure_bar: float | None = Field(None, gt=1)
    """At the datum. By default, hydrostatic."""
    oil_water_contact_m: float | None = None
    """Where the capillary pressure is zero. Without one, the whole zone holds oil."""
    rock_compressibility_per_bar: float = Field(4e-5, ge=0, le=1e-3)
    """The relative change of pore volume with pressure."""
    oil: Oil = Oil()
    """The oil."""
    water: Water = Water()
    """The water."""
    relative_permeability: RelativePermeability = RelativePermeability()
    """How they share the pores."""
    rock_types: tuple[RockType, ...] = ()
    """Other curves for poorer rock."""
    aquifer: Aquifer | None = None
    """Without one, the grid is closed."""
    black_oil: BlackOil | None = None
    """Three phases in place of oil and water."""
    wells: tuple[PlannedWell, ...] = ()
    """By default the wells of the history, or without one a what-if five-spot."""
    uncertain: tuple[Uncertain, ...] = ()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if len({well.name for well in self.wells}) < len(self.wells):
            raise ValueError("two wells have the same name")
        if len({each.below_md for each in self.rock_types}) < len(self.rock_types):
            raise ValueError("two rock_types have the same below_md")
        if self.aquifer and self.oil_water_contact_m is None:
            raise ValueError("an aquifer needs oil_water_contact_m")
        if self.method == "streamline" and self.engine != "updip":
            raise ValueError("only the engine 'updip' has streamlines")
        if self.method == "streamline" and any(each.curves().capillary_pressure.any() for each in self.rocks):
            raise ValueError("streamlines leave out capillary pressure; remove it, or use finite volumes")
        if self.black_oil is None and any(well.injects == "gas" for well in self.wells):
            raise ValueError("a well injects gas, which needs [simulation.black_oil]")
        if self.black_oil and self.engine != "opm-flow":
            raise ValueError("black_oil has three phases, and needs engine = 'opm-flow'")
        for name in _REPLACED_BY_BLACK_OIL if self.black_oil else ():
            if getattr(self, name) != Simulation.model_fields[name].default:
                raise ValueError(f"black_oil.props replaces {name}; remove one of them")
        if len({each.key for each in self.uncertain}) < len(self.uncertain):
            raise ValueError("two of [[simulation.uncertain]] have the same key")
        for far in (-9, 9) if self.uncertain else ():
            self.of_member([far] * len(self.uncertain))
        return self

    def deviates(self, seed: int | None, member: int) -> dict[str, float]:
        """A standard normal number for each uncertain key, which is the same in every stage."""
        assert seed is not None
        return {
            each.key: np.random.default_rng([seed, member, zlib.crc32(each.key.encode())]).standard_normal()
            for each in self.uncertain
        }

    def of_member(self, deviates: Sequence[float]) -> "Simulation":
        """With the uncertain keys set."""
        document = self.model_dump(exclude={"uncertain"})
        for each, deviate in zip(self.uncertain, deviates, strict=True):
            if each.is_of_faults:
                continue
            *tables, last = [int(part) if part.isdecimal() else part for part in each.key.split(".")]
            table: Any = document
            try:
                for name in tables:
                    table = table[name]
                is_number = isinstance(table[last], float) and last not in _FIXED and tables[:1] != ["wells"]
            except (LookupError, TypeError):
                is_number = False
            if not is_number:
                raise ValueError(
                    f"{each.key} cannot be uncertain: name a number of the rock or the fluids that the study sets"
                )
            table[last] = each.value(deviate)
        try:
            return Simulation.model_validate(document)
        except ValidationError as error:
            problem = error.errors()[0]
            raise ValueError(
                f"at the bounds of [[simulation.uncertain]], {'.'.join(map(str, problem['loc']))}: {problem['msg']}"
            ) from None

    @property
    def rocks(self) -> list[RelativePermeability]:
        """By rising permeability."""
        return [*sorted(self.rock_types, key=lambda each: each.below_md), self.relative_permeability]

    def fluids(self, initial_pressure: float) -> Fluids:
        phases = self.water.phase("water", initial_pressure), self.oil.phase("oil", initial_pressure)
        return Fluids(*phases, self.rock_compressibility_per_bar / BAR, initial_pressure)
