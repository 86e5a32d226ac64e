"""Simulated summary vectors, of one run and of an ensemble, and the volumes in place."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
import xarray as xr

from updip.datasets.typed import TypedDataset


def later_oil(ensemble: xr.Dataset, history_end: str | None) -> xr.DataArray:
    """Sum the oil, in m3, from the first report on or after a date to the last report. Without a date, sum all."""
    oil = ensemble["value"].sel(vector="FOPT", drop=True)
    past = oil.sel(date=np.datetime64(history_end), method="bfill", drop=True) if history_end else 0
    return oil.isel(date=-1, drop=True) - past


class RunDataset(TypedDataset):
    """The result of simulating one member.

    Stored form: `value` (date, vector) in metric units, with the coordinate `unit` (vector); the attribute `warnings`
    if the simulator gave any; and after a run with streamlines, `allocation` and `time_of_flight` as in `PriorDataset`.
    """

    @classmethod
    def build(
        cls,
        values: np.ndarray,
        dates: np.ndarray,
        units: Mapping[str, str],
        warnings: Sequence[str] = (),
        flow_paths: xr.Dataset | None = None,
    ) -> Self:
        """Gather values over (date, vector). `units` names the vectors in order, each with its unit."""
        data = xr.Dataset() if flow_paths is None else flow_paths.copy()
        if warnings:
            data = data.assign_attrs(warnings=list(warnings))
        data["value"] = ("date", "vector"), values
        return cls(data.assign_coords(date=dates, vector=list(units), unit=("vector", list(units.values()))))

    @property
    def curves(self) -> xr.DataArray:
        """The summary vectors, over (date, vector)."""
        return self.data["value"]

    @property
    def warnings(self) -> list[str]:
        """What the simulator warned of."""
        return list(self.data.attrs.get("warnings", []))


class EnsembleDataset(TypedDataset):
    """The summary vectors of all members: what `prior`, `posterior` and `plans` have in common.

    Stored form: `value` (member, date, vector) in metric units, with Eclipse's names of vectors and the coordinate
    `unit` (vector). The first date is the start. Once matched, it has the attribute `history_end`. In `plans`, `value`
    has the dimension `plan` in front.
    """

    @property
    def curves(self) -> xr.DataArray:
        """The summary vectors, over (member, date, vector)."""
        return self.data["value"]

    @property
    def members(self) -> list[int]:
        """The members' numbers. Those that failed leave gaps."""
        return list(self.data["member"].values.tolist())

    @property
    def dates(self) -> np.ndarray:
        """The start, and each report date."""
        return self.data["date"].values

    @property
    def vectors(self) -> list[str]:
        """The names of the summary vectors, such as `WOPR:P1`."""
        return list(self.data["vector"].values.tolist())

    @property
    def history_end(self) -> str | None:
        """The ISO date of the last reading, or None if the members were not matched."""
        return self.data.attrs.get("history_end")

    @property
    def oil_in_place(self) -> xr.DataArray:
        """Each member's STOIIP, in m3."""
        return self.curves.sel(vector="FOIP").isel(date=0)

    def at_end(self, vector: str) -> xr.DataArray:
        """Give each member's last value of a vector."""
        return self.curves.sel(vector=vector).isel(date=-1)

    def oil_after(self, date: str | None) -> xr.DataArray:
        """Sum each member's oil after a date, as `later_oil` does."""
        return later_oil(self.data, date)

    def oil_to_come(self) -> xr.DataArray:
        """Sum each member's oil after the history that it was matched to, or all of it if there was no match."""
        return self.oil_after(self.history_end)

    def unit_of(self, vector: str) -> str:
        """Give a vector's metric unit."""
        return str(self.data["unit"].sel(vector=vector).item())

    def beside_plans(self, curves: Mapping[str, xr.DataArray]) -> "EnsembleDataset":
        """Build the dataset `plans` from the curves of these members under several plans, by the plans' names.

        It keeps the members that ran under every plan. A vector is NaN under a plan that lacks its well.
        """
        members = [member for member in self.members if all(member in each["member"] for each in curves.values())]
        units: dict[str, str] = {}
        for each in curves.values():
            units.update(zip(each["vector"].values.tolist(), each["unit"].values.tolist(), strict=True))
        aligned = [each.sel(member=members).drop_vars("unit").reindex(vector=list(units)) for each in curves.values()]
        coordinates = {"plan": list(curves), "unit": ("vector", list(units.values()))}
        return EnsembleDataset(xr.Dataset({"value": xr.concat(aligned, "plan")}, coordinates, self.data.attrs))


class PriorDataset(EnsembleDataset):
    """The members before any match.

    It may add `upscaling_error` (date, vector); and from streamlines, `allocation` (member, injector, producer; m3/day)
    and `time_of_flight` (member, i, j, k; days).
    """

    @property
    def upscaling_error(self) -> xr.DataArray | None:
        """The first member's vectors on the simulation grid less those on the geological grid, if both were run."""
        return self.data.get("upscaling_error")

    @property
    def allocation(self) -> xr.DataArray | None:
        """The rate from each injector to each producer at the end, if streamlines were traced."""
        return self.data.get("allocation")

    @property
    def time_of_flight(self) -> xr.DataArray | None:
        """The time from the injectors to each cell at the end, if streamlines were traced."""
        return self.data.get("time_of_flight")

    def with_upscaling_error(self, error: xr.DataArray) -> Self:
        """Add the error of upscaling, over (date, vector)."""
        return type(self)(self.data.assign(upscaling_error=error))

    def without(self, member: int | None) -> Self:
        """Leave a member out, if it is there."""
        if member is None:
            return self
        return type(self)(self.data.drop_sel(member=member, errors="ignore"))


class PosteriorDataset(EnsembleDataset):
    """The members after a match.

    It adds `origin` (member), the member of the prior that each one came from; `misfit` (member); `median_misfit`
    (iteration); `well_misfit` (iteration, well); `influence` (cause); and in a trial, `withheld` (date, vector).
    """

    @property
    def withheld(self) -> xr.DataArray | None:
        """The true curves, in a trial whose history came from a member that was left out."""
        return self.data.get("withheld")

    def matched_to(self, history_end: str) -> Self:
        """Record the ISO date of the last reading."""
        return type(self)(self.data.assign_attrs(history_end=history_end))


def with_named_cases(members: xr.Dataset, cases: Mapping[str, str]) -> xr.Dataset:
    """Let names such as "low" stand for some members of a dataset that is offered for export."""
    return members.assign_attrs(cases=dict(cases))


def named_cases(members: xr.Dataset) -> dict[str, str]:
    """Give the members that `with_named_cases` named, if any."""
    return dict(members.attrs.get("cases", {}))
