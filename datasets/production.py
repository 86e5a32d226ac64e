"""The measured history of the wells' rates and pressures."""

from collections.abc import Collection, Mapping, Sequence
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
    "gas_rate": "WGPR",
    "gas_injection_rate": "WGIR",
    "tubing_head_pressure": "WTHP",
}
"""The quantities of a history, each with the keyword of the summary vector that simulates it."""

SERVICES = {
    "production": ("oil_rate", "water_rate", "gas_rate"),
    "water": ("water_injection_rate",),
    "gas": ("gas_injection_rate",),
}
"""What a well can do, with the rates that show it: produce, or inject one of two fluids."""
_SUFFIXES = {"water": "_WI", "gas": "_GI"}
_PRESSURES = ("bottom_hole_pressure", "tubing_head_pressure")
_UNITS = {**dict.fromkeys(_PRESSURES, "bar"), "on_stream_share": "1"}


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
    gas_rate: np.ndarray
    gas_injection_rate: np.ndarray
    tubing_head_pressure: np.ndarray

    def is_in(self, service: str) -> np.ndarray:
        """Mask the dates on which the well flowed in one of the `SERVICES`."""
        return np.any([getattr(self, rate) > 0 for rate in SERVICES[service]], axis=0)

    @property
    def services(self) -> list[str]:
        """Those of the `SERVICES` in which it ever flowed."""
        return [service for service in SERVICES if self.is_in(service).any()]


@dataclass(frozen=True)
class Conversion:
    """A conversion is a further service of a well, which is simulated as a second well in the same bore."""

    name: str
    """That of the second well."""
    bore: str
    service: str


class ProductionDataset(TypedDataset):
    """The production history.

    Stored form: `oil_rate`, `water_rate`, `water_injection_rate` (m3/day) and `bottom_hole_pressure` (bar) over
    (well, date), NaN where not reported; and the reader's notes in the attributes `assumed` and `warnings`. The other
    `MEASURED_VECTORS`, and `on_stream_share`, are stored only if they were reported.
    """

    @classmethod
    def build(cls, wells: Sequence[str], dates: pd.DatetimeIndex, quantities: Mapping[str, np.ndarray]) -> Self:
        """Gather the quantities, each given over (well, date)."""
        variables = {}
        for name, values in quantities.items():
            variables[name] = (("well", "date"), values, {"units": _UNITS.get(name, "m3/day")})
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
        absent = np.full(self.dates.size, np.nan)
        values = {quantity: own[quantity].values if quantity in own else absent for quantity in MEASURED_VECTORS}
        return WellHistory(name, self.dates, **values)

    def without_gas(self) -> Self:
        """Leave out the gas, for a model of oil and water."""
        return type(self)(self.data.drop_vars(["gas_rate", "gas_injection_rate"], errors="ignore"))

    def conversions(self) -> list[Conversion]:
        """List the services that wells have beside their first."""
        found = []
        for bore in self.well_names:
            found += [Conversion(bore + _SUFFIXES[each], bore, each) for each in self.of_well(bore).services[1:]]
        return found

    def split_into(self, names: Collection[str]) -> Self:
        """Move the rates of each conversion that has one of the names to a well of its own, with their pressures."""
        data = self.data
        for conversion in self.conversions():
            if conversion.name not in names:
                continue
            history = self.of_well(conversion.bore)
            data = data.reindex(well=[*data["well"].values.tolist(), conversion.name]).copy(deep=True)
            bore = {"well": conversion.bore}
            second = {"well": conversion.name}
            # While one well of the bore flows the other is shut, and no gap for its next rate to cover.
            is_reported = np.any([history.is_in(service) for service in SERVICES], axis=0)
            is_own = history.is_in(conversion.service)
            for service, rates in SERVICES.items():
                for rate in (each for each in rates if each in data):
                    values = data[rate].loc[bore].values
                    if service == conversion.service:
                        data[rate].loc[second] = np.where(np.isnan(values) & is_reported, 0, values)
                        data[rate].loc[bore] = np.nan
                    elif np.isfinite(values).any():
                        data[rate].loc[bore] = np.where(np.isnan(values) & is_own, 0, values)
            for pressure in (each for each in _PRESSURES if each in data):
                values = data[pressure].loc[bore].values
                data[pressure].loc[second] = np.where(is_own, values, np.nan)
                data[pressure].loc[bore] = np.where(is_own, np.nan, values)
        return type(self)(data)

    def readings(self) -> pd.DataFrame:
        """List what was reported, in rows of `quantity`, `well`, `date`, `value` and the `vector` that simulates it."""
        quantities = [quantity for quantity in MEASURED_VECTORS if quantity in self.data]
        values = self.data[quantities].to_dataarray("quantity").to_series()
        table = values.dropna().rename("value").reset_index()
        table["vector"] = table["quantity"].map(MEASURED_VECTORS) + ":" + table["well"].astype(str)
        return table
