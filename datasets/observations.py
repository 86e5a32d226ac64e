"""The readings that a history match compares with its members."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from updip.datasets.typed import TypedDataset
from updip.numerics.matching.data_errors import Measurements
from updip.numerics.matching.error_model import error_knees

SHUT = "the well is shut"
"""Why a reading is dropped, unless it is an outlier."""


class ObservationsDataset(TypedDataset):
    """Readings in order of vector and date, with their errors and their places in a simulation's results.

    Stored form, all over (reading): `name`, `when`, `observed`; `stated_error`, and `error` with that of upscaling;
    `zero`, from which the value is counted; `well_number` in the plan, or -1 for the field; `vector_number` and
    `date_number` of the first report on or after it, and the `earlier_share` of the report before; `held_out`; and
    `dropped`, which is empty or a reason. The attributes are `error_share`, `lasting_share` and `duration_days`.
    """

    @classmethod
    def build(cls, columns: Mapping[str, Any], error_share: float, lasting_share: float, duration_days: float) -> Self:
        """Gather the columns, with the settings of the error model."""
        variables = {name: ("reading", np.asarray(values)) for name, values in columns.items()}
        attributes = {"error_share": error_share, "lasting_share": lasting_share, "duration_days": duration_days}
        return cls(xr.Dataset(variables, attrs=attributes))

    @property
    def size(self) -> int:
        """The number of readings."""
        return self.data.sizes["reading"]

    @property
    def observed(self) -> np.ndarray:
        """The measured values, in metric units."""
        return self.data["observed"].values

    @property
    def errors(self) -> np.ndarray:
        """Their standard deviations, with the error of upscaling."""
        return self.data["error"].values

    @property
    def well_numbers(self) -> np.ndarray:
        """Each reading's well in the plan, or -1 for the field."""
        return self.data["well_number"].values

    @property
    def vector_numbers(self) -> np.ndarray:
        """Each reading's index among the simulated vectors."""
        return self.data["vector_number"].values

    @property
    def last_date(self) -> str:
        """The ISO date of the last reading, at which the history ends."""
        return str(self.data["when"].values.max().astype("datetime64[D]"))

    @property
    def periods(self) -> int:
        """The number of periods that a simulation must run to give them all."""
        return int(self.data["date_number"].max())

    def widened_by(self, errors: np.ndarray) -> Self:
        """Add an error of the model to each reading's, in quadrature. `stated_error` stays."""
        return type(self)(self.data.assign(error=("reading", np.hypot(self.errors, errors))))

    def dropping(self, reasons: np.ndarray) -> Self:
        """Say why readings are not to be used, with "" for those that are."""
        return type(self)(self.data.assign(dropped=("reading", reasons)))

    def matched(self) -> Self:
        """Select the readings that the members are fitted to."""
        return self._kept(held_out=False)

    def held_out(self) -> Self:
        """Select the readings that only check the forecast."""
        return self._kept(held_out=True)

    def _kept(self, held_out: bool) -> Self:
        is_kept = (self.data["dropped"].values == "") & (self.data["held_out"].values == held_out)
        return type(self)(self.data.isel(reading=is_kept))

    def table(self) -> pd.DataFrame:
        """List the readings by `name`, `when`, `observed`, `held_out`, `dropped` and `is_outlier`."""
        table = self.data[["name", "when", "observed", "held_out", "dropped"]].to_dataframe()
        return table.assign(is_outlier=~table["dropped"].isin(("", SHUT)))

    def measurements(self) -> Measurements:
        """Give the readings as the methods of matching take them."""
        dates = self.data["when"].values
        days = (dates - dates.min()) / np.timedelta64(1, "D")
        zeros = self.data["zero"].values
        return Measurements(
            self.observed,
            self.errors,
            series=self.vector_numbers,
            times=days / self.data.attrs["duration_days"],
            lasting_share=self.data.attrs["lasting_share"],
            knees=error_knees(self.observed, self.errors, zeros, self.data.attrs["error_share"]),
            zeros=zeros,
        )

    def predict(self, curves: np.ndarray) -> np.ndarray:
        """Read simulated values over (member, date, vector) as the gauges would, and give (reading, member)."""
        date = self.data["date_number"].values
        vector = self.vector_numbers
        after = curves[:, date, vector]
        before = curves[:, date - 1, vector]
        found = np.ma.masked_invalid(after + self.data["earlier_share"].values * np.nan_to_num(before - after))
        # A well that stops in one member has no pressure there. The others' mean makes it say nothing of that member.
        return np.where(found.mask, found.mean(axis=0).filled(0), found.data).T

    def squared_misses(self, predicted: np.ndarray) -> np.ndarray:
        """Compute ((predicted - observed) / error)² over (reading, member). A member's mean of that is its misfit."""
        return ((predicted - self.observed[:, None]) / self.errors[:, None]) ** 2
