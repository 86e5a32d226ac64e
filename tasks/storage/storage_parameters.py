"""The tables `[storage_grid]` and `[storage_flow]`."""

import datetime
from itertools import pairwise
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from updip.numerics.simulation.units import BAR, CENTIPOISE
from updip.numerics.storage.plume_model import BrineAndCo2
from updip.tasks.imports.input_keys import Name
from updip.tasks.runtime.parameters import Parameters


class SandLayer(Parameters):
    """A sand, and the shale beneath it."""

    name: Name
    """For feeders, outlines and the results."""
    top: Path | None = None
    """An IRAP or ZMAP+ grid, or a table of x, y and depth; in metres below sea level."""
    top_depth_m: float | None = Field(None, gt=0)
    """For a level top, in its place."""
    permeability_md: float = Field(2000, gt=0)
    """Along the layer."""
    shale_thickness_m: float = Field(1.5, gt=0)
    """It lies on the next layer's top. The lowest layer has none."""

    @model_validator(mode="after")
    def _has_one_top(self) -> Self:
        if (self.top is None) == (self.top_depth_m is None):
            raise ValueError("give either top or top_depth_m")
        return self


class StorageGrid(Parameters):
    """A layered aquifer for [CO2 storage](methods/storage.md), sealed above and below and open at its sides."""

    layers: tuple[SandLayer, ...] = Field(min_length=1)
    """From the top down."""
    lowest_thickness_m: float = Field(30, gt=1)
    """That of the lowest layer."""
    area_m: tuple[float, float, float, float] | None = None
    """Its west, east, south and north edge. By default, what all tops span."""
    column_m: float = Field(100, ge=1)
    """The width of a cell."""
    cells_per_layer: int = Field(5, ge=2, le=30)
    """They thicken downwards, since CO2 spreads in a thin sheet beneath each shale."""
    porosity: float = Field(0.36, gt=0.01, lt=0.6)
    """Of all the sand."""
    vertical_permeability_ratio: float = Field(1, gt=0, le=1)
    """Vertical over horizontal permeability within a sand."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if len({each.name for each in self.layers}) < len(self.layers):
            raise ValueError("two layers have the same name")
        if self.area_m is None and not any(each.top for each in self.layers):
            raise ValueError("with only level tops, give area_m")
        return self


class RateChange(Parameters):
    """A new rate for an injector."""

    date: datetime.date
    """From which it holds."""
    rate_tonnes_per_day: float = Field(ge=0)
    """0 shuts the well."""


class Injector(Parameters):
    """A well that is open in one cell."""

    x_m: float
    """Its easting."""
    y_m: float
    """Its northing."""
    depth_m: float | None = None
    """By default, the aquifer's base."""
    rate_tonnes_per_day: float = Field(ge=0)
    """From the start. It is cut, with a warning, to stay below 1.5 times the initial pressure."""
    changes: tuple[RateChange, ...] = ()
    """Later changes of the rate, in order of date."""

    def rate_from(self, date: datetime.date) -> float:
        """Give the rate, in tonnes a day, that holds from a date on."""
        rate = self.rate_tonnes_per_day
        for change in self.changes:
            if change.date <= date:
                rate = change.rate_tonnes_per_day
        return rate


class Feeder(Parameters):
    """A known, rectangular opening in one shale, which all models have."""

    below: Name
    """The layer beneath which that shale lies."""
    x_m: float
    """The easting of its middle."""
    y_m: float
    """The northing."""
    size_m: tuple[float, float] = (50, 50)
    """From west to east, and from south to north."""
    permeability_md: float = Field(gt=0)
    """Across the shale."""


class LeakageModel(Parameters):
    """A way in which CO2 may cross the shales."""

    name: Name
    """For the ranking."""
    shales: Literal["semi-permeable", "holed"]
    """They leak everywhere (model I of Lygren et al.), or seal but for holes at random places (model II)."""
    permeability_md: float | None = Field(None, gt=0)
    """Of the shale or of its holes. By default 0.2 or 20, which leak about alike."""
    holes_per_km2: float = Field(10, gt=0, le=1000)
    """In each holed shale."""
    hole_size_m: float = Field(30, gt=0)
    """The side of a square hole."""
    members: int = Field(4, ge=1, le=1000)
    """They differ in their holes and in their permeabilities."""
    leakage_log10_std: float = Field(0.2, ge=0, le=3)
    """The standard deviation of log10 of each shale's and each feeder's permeability."""
    sand_log10_std: float = Field(0.1, ge=0, le=1)
    """Likewise for each sand."""


class StorageFluids(Parameters):
    """At the pressure and the temperature of the aquifer's middle."""

    co2_density_kg_per_m3: float = Field(650, ge=50, le=950)
    """The seismic model uses it too."""
    co2_viscosity_cp: float = Field(0.06, gt=0)
    """Constant."""
    co2_compressibility_per_bar: float = Field(1e-3, gt=0, le=0.02)
    """The relative change of its density with pressure."""
    brine_density_kg_per_m3: float = Field(1020, ge=960, le=1300)
    """It also sets the initial pressure."""
    brine_viscosity_cp: float = Field(0.8, gt=0)
    """Constant."""
    residual_brine: float = Field(0.1, ge=0.01, le=0.6)
    """The saturation that CO2 cannot displace."""
    critical_co2: float = Field(0.02, ge=0.001, le=0.35)
    """The saturation below which CO2 does not move, and which it leaves behind."""
    exponent: float = Field(2.5, ge=1, le=6)
    """Of both relative permeabilities."""
    solubility_kg_per_m3: float = Field(0, ge=0, le=100)
    """Of CO2 in brine, typically 50. Only OPM Flow dissolves it."""

    def in_si(self) -> BrineAndCo2:
        """Convert the fluids to the simulator's units."""
        return BrineAndCo2(
            brine_density=self.brine_density_kg_per_m3,
            brine_viscosity=self.brine_viscosity_cp * CENTIPOISE,
            co2_density=self.co2_density_kg_per_m3,
            co2_viscosity=self.co2_viscosity_cp * CENTIPOISE,
            co2_compressibility=self.co2_compressibility_per_bar / BAR,
            residual_brine=self.residual_brine,
            critical_co2=self.critical_co2,
            exponent=self.exponent,
        )


class StorageFlow(Parameters):
    """The injection, and the ensembles that are simulated."""

    start_date: datetime.date
    """Of the injection."""
    end_date: datetime.date
    """Of the simulation."""
    report_dates: tuple[datetime.date, ...] = ()
    """The saturation is kept on these, at the end, and on the date of each monitor."""
    engine: Literal["updip", "opm-flow"] = "updip"
    """The simulator."""
    longest_step_days: float = Field(20, ge=0.1, le=3660)
    """Longer steps smear the plume more, and often fail and are cut."""
    time_limit_minutes: float = Field(60, gt=0)
    """For one member in OPM Flow."""
    fluids: StorageFluids = StorageFluids()
    injectors: tuple[Injector, ...] = Field(min_length=1)
    feeders: tuple[Feeder, ...] = ()
    models: tuple[LeakageModel, ...] = Field(
        (LeakageModel(name="I", shales="semi-permeable"), LeakageModel(name="II", shales="holed")), min_length=1
    )
    """By default, one of each kind."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for date in (*self.report_dates, self.end_date):
            if not self.start_date < date <= self.end_date:
                raise ValueError(f"{date} is not after start_date and up to end_date")
        for injector in self.injectors:
            dates = [self.start_date, *(change.date for change in injector.changes)]
            if any(earlier >= later for earlier, later in pairwise(dates)):
                raise ValueError("the dates of an injector's changes must rise from after start_date")
        if not any(each.rate_tonnes_per_day for each in self.injectors):
            raise ValueError("no injector has a rate at start_date")
        if len({each.name for each in self.models}) < len(self.models):
            raise ValueError("two models have the same name")
        if self.fluids.solubility_kg_per_m3 and self.engine != "opm-flow":
            raise ValueError("only engine = 'opm-flow' dissolves CO2")
        return self

    @property
    def survey_dates(self) -> list[datetime.date]:
        """The dates on which the saturation is kept."""
        return sorted({*self.report_dates, self.end_date})

    @property
    def period_ends(self) -> list[datetime.date]:
        """The dates on which the masses are reported: those, each new year, and each change of a rate."""
        years = (datetime.date(year + 1, 1, 1) for year in range(self.start_date.year, self.end_date.year))
        changes = (change.date for each in self.injectors for change in each.changes if change.date < self.end_date)
        return sorted({*self.survey_dates, *years, *changes})
