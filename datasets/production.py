"""The measured history of the wells' rates and pressures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from updip.datasets.typed import TypedDataset

MEASURED_VECTORS = {
    "oil_rate": "WOPR",
    "water_rate": "WWPR",
    "water_injection_rate": "WWIR",
    "bottom_hole_pressure": "WBHP",
}
"""The quantities of a history, each with the keyword of the summary vector that simulates it."""


@dataclass(frozen=True)
class WellHistory:
    """One well's measurements over (date), with NaN for whatever was not reported."""

    name: str
    dates: np.ndarray
    oil_rate: np.ndarray
    """In m3/day, like the other rates: the mean over the period that ends on the date."""
    water_rate: np.ndarray
    water_injection_rate: np.ndarray
    bottom_hole_pressure: np.ndarray
    """In bar."""


class ProductionDataset(TypedDataset):
    """The production history.

    Stored form: `oil_rate`, `water_rate`, `water_injection_rate` (m3/day) and `bottom_hole_pressure` (bar) over
    (well, date), NaN where not reported; and the reader's notes in the attributes `assumed` and `warnings`.
    """

    @classmethod
    def build(cls, wells: Sequence[str], dates: pd.DatetimeIndex, quantities: Mapping[str, np.ndarray]) -> Self:
        """Gather each of `MEASURED_VECTORS`, given over (well, date)."""
        variables = {}
        for name, values in quantities.items():
            units = "bar" if name == "bottom_hole_pressure" else "m3/day"
            variables[name] = (("well", "date"), values, {"units": units})
        return cls(xr.Dataset(variables, {"well": list(wells), "date": dates.as_unit("ns")}))

    @property
    def well_names(self) -> list[str]:
        """The wells that have a history."""
        return list(self.data["well"].values.tolist())

    @property
    def dates(self) -> np.ndarray:
        """The dates on which any well reported."""
        return self.data["date"].values

    @property
    def assumed(self) -> list[str]:
        """What the file left unsaid, and the reader settled."""
        return list(self.data.attrs["assumed"])

    @property
    def warnings(self) -> list[str]:
        """What the reader dropped or repaired."""
        return list(self.data.attrs["warnings"])

    def of_well(self, name: str) -> WellHistory:
        """Give one well's measurements."""
        own = self.data.sel(well=name)
        return WellHistory(name, self.dates, **{quantity: own[quantity].values for quantity in MEASURED_VECTORS})

    def readings(self) -> pd.DataFrame:
        """List what was reported, in rows of `quantity`, `well`, `date`, `value` and the `vector` that simulates it."""
        values = self.data[list(MEASURED_VECTORS)].to_dataarray("quantity").to_series()
        table = values.dropna().rename("value").reset_index()
        table["vector"] = table["quantity"].map(MEASURED_VECTORS) + ":" + table["well"].astype(str)
        return table
