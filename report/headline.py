"""The numbers that the report opens with."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from updip.datasets.ensemble import later_oil
from updip.numerics.matching.percentiles import p90_p50_p10
from updip.report.contents import Data

_VOLUMES = {"rock": "Gross rock", "sand": "Net sand", "pores": "Pores", "oil": "Oil in place, at the surface"}
Rows = dict[str, np.ndarray]
"""P90, P50 and P10 in million m3, by label."""


@dataclass(frozen=True)
class Forecast:
    rows: Rows
    members: int
    end: str
    matched_to: str | None
    varied: list[str]
    """What differs between the members."""
    has_own_structure: bool

    @classmethod
    def of(cls, forecast: xr.Dataset, data: Data) -> Self:
        value, matched_to = forecast["value"], forecast.attrs.get("history_end")
        rows = {
            "Oil in place at the start": value.sel(vector="FOIP")[:, 0],
            "Oil produced in all": later_oil(forecast, None),
            **({"Oil produced after the history": later_oil(forecast, matched_to)} if matched_to else {}),
            "Water produced in all": value.sel(vector="FWPT")[:, -1],
        }
        rock = data.get("simulation_rock", xr.Dataset())
        varied = ["the rock", *["the structure"] * ("shift" in rock), *np.asarray(rock.coords.get("key", [])).tolist()]
        end = str(forecast["date"].values[-1].astype("datetime64[D]"))
        return cls(_cases(rows), forecast.sizes["member"], end, matched_to, varied, "shift" in rock)


def volume_rows(data: Data) -> Rows:
    """Of the geological models, before any match."""
    found = data.get("volumes", xr.Dataset())
    return _cases({label: found[name].sum(("zone", "block")) for name, label in _VOLUMES.items() if name in found})


def _cases(rows: dict[str, xr.DataArray]) -> Rows:
    return {label: p90_p50_p10(each.values) / 1e6 for label, each in rows.items()}
