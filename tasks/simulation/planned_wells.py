"""The `[[simulation.wells]]` of a study."""

import datetime
from itertools import pairwise
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from updip.tasks.imports.input_keys import Name
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.simulation.field_parameters import Economics


class Change(Parameters):
    """New controls for a well, after the history. What is left out stays as it was."""

    date: datetime.date
    """The day from which the new controls hold."""
    rate_m3_per_day: float | None = Field(None, ge=0)
    """0 shuts the well."""
    pressure_limit_bar: float | None = Field(None, gt=0)
    """The new limit on the bottom-hole pressure, at the datum depth."""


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
    """The limit at the datum depth. By default 0.6 of the initial pressure for a producer, and 1.4 for an injector."""
    path_m: tuple[tuple[float, float, float], ...] = ()
    """The open part of a deviated well, from heel to toe, as [easting, northing, depth below sea level]."""
    control: Literal["surface", "oil", "reservoir"] = "surface"
    """What the rate measures: liquid or injected fluid at the surface, a producer's oil, or volume in the reservoir."""
    injects: Literal["water", "gas"] = "water"
    """The fluid that an injector injects. Gas needs `live_oil` or `black_oil`."""
    radius_m: float = Field(0.1, gt=0, le=1)
    """The radius of the bore."""
    skin: float = Field(0.0, ge=-3, le=100)
    """The extra, dimensionless pressure drop at the bore."""
    crossflow: bool = True
    """Whether fluid may pass from one layer to another through the bore."""
    changes: tuple[Change, ...] = ()
    """Later changes of the controls, in order of date."""
    bore: Name | None = None
    """The logged well whose place and perforations it has, if that has another name."""
    lift_table: Path | None = None
    """A file with one VFPPROD or VFPINJ table, in metric units unless it names FIELD."""
    tubing_pressure_limit_bar: float | None = Field(None, gt=0)
    """A producer's lowest or an injector's highest tubing-head pressure. It goes with `lift_table`."""
    economics: Economics | None = None
    """The well's own limits, in place of `simulation.economics`."""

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
        injects_to_oil_rate = self.role == "injector" and self.control == "oil"
        produces_and_injects = self.role == "producer" and self.injects != "water"
        if injects_to_oil_rate or produces_and_injects:
            raise ValueError("only a producer has control = 'oil', and only an injector injects")
        if any(earlier.date >= later.date for earlier, later in pairwise(self.changes)):
            raise ValueError("the dates of its changes must rise")
        if self.economics and self.role == "injector":
            raise ValueError("only a producer has economics")

    @property
    def points(self) -> list[tuple[float, float]]:
        """Its places on the map, if the study gives any."""
        if self.x_m is not None and self.y_m is not None:
            return [(self.x_m, self.y_m)]
        return [point[:2] for point in self.path_m]

    @property
    def injected_phase(self) -> str | None:
        """What it injects, or None for a producer."""
        return self.injects if self.role == "injector" else None
