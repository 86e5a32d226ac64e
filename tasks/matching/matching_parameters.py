"""The table `[history_matching]`."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from updip.tasks.imports.input_keys import DecimalMark
from updip.tasks.runtime.parameters import Parameters


class MatchedField(Parameters):
    """How the match may change one property of the cells."""

    matched: bool = True
    """Whether it does."""
    least: float | None = Field(None, gt=0)
    """A bound, as a fraction or in mD along i. By default, what the prior ensemble spans."""
    greatest: float | None = Field(None, gt=0)
    """Likewise."""
    transform: Literal["log", "linear", "normal_score"] = "log"
    """What is updated, if the `space` is cells. Normal scores keep the prior's histogram."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.least and self.greatest and self.least >= self.greatest:
            raise ValueError("least must be below greatest")
        return self


class Readings(Parameters):
    """A table of [further observations](methods/history-matching.md#observations), of any vector on any date."""

    path: Path
    """With the columns date, vector and value, and perhaps error and error_share."""
    units: Literal["metric", "field"]
    """m3, m3/day and bar; or stb, stb/day and psia."""
    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    """For dates that fit more than one."""
    decimal_mark: DecimalMark | None = None
    """For numbers that fit either."""


class HistoryMatching(Parameters):
    """The [match](methods/history-matching.md). It needs production, observations or a withheld member."""

    method: Literal["es_mda", "gradual_deformation", "gauss_newton", "importance", "rejection"] = "es_mda"
    """The last two only choose among the prior's members, which suits few data."""
    space: Literal["facies", "cells"] | None = None
    """What changes: the sand's outline and the rock in it (the default, with facies), or each simulation cell."""
    iterations: int | None = Field(None, ge=1, le=500)
    """Each costs a simulation of every member. By default 6, or 30 for `gradual_deformation`."""
    localisation: Literal["distance", "adaptive", "none"] | None = None
    """Against chance correlations in `es_mda`. By default, `distance` for facies and `adaptive` for cells."""
    localisation_radius_m: float | None = Field(None, gt=0)
    """A well's data changes no rock beyond this distance. By default, four times the usual distance between wells."""
    leave_one_out: bool = False
    """With `localisation = "distance"`: a wider range and a looser fit, for a prior that may lack the truth."""
    basis: Literal["pilot_points", "zones"] = "pilot_points"
    """For `gauss_newton`: factors on permeability, kriged between points or constant in each well's area."""
    pilot_points: int = Field(4, ge=2, le=20)
    """How many each way."""
    permeability: MatchedField = MatchedField()
    porosity: MatchedField = MatchedField()
    observations: Readings | None = None
    rate_error_share: float = Field(0.1, gt=0, le=1)
    """The standard deviation of a rate, a total, or a pressure's change from the initial one, as a share of it."""
    rate_error_floor_share: float = Field(0.03, gt=0, le=1)
    """Added in quadrature to that of a rate or total, as a share of the well's usual one."""
    pressure_error_bar: float = Field(3, gt=0)
    """Added in quadrature to that of a pressure."""
    water_cut_error: float = Field(0.05, gt=0, le=1)
    """The standard deviation of a water cut."""
    lasting_error_share: float = Field(0.5, ge=0, lt=1)
    """The part of each error's variance that carries over from one reading to the next."""
    error_duration_days: float = Field(365, gt=0)
    """The time in which that part fades."""
    outlier_errors: float = Field(6, ge=2)
    """A lone reading that stands out from its neighbours by so many errors is dropped."""
    holdout_years: float = Field(0, ge=0)
    """As a check, so much of the history's end is not matched, but compared with the forecast."""
    withheld_member: int | None = Field(None, ge=0)
    """For a trial without production data: this member leaves the ensemble, and its noisy results are the history."""
    withheld_history_years: float = Field(4, gt=0)
    """How much of that member's production is used. It must end before the forecast does."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.method == "gauss_newton" and (self.space == "facies" or not self.permeability.matched):
            raise ValueError("gauss_newton changes the permeability of cells")
        if self.leave_one_out and (self.method, self.localisation) != ("es_mda", "distance"):
            raise ValueError('leave_one_out needs es_mda, with localisation = "distance"')
        if self.observations and self.withheld_member is not None:
            raise ValueError("withheld_member stands in for observations; remove one of them")
        return self
