"""The numbers that the report opens with."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from updip.datasets.ensemble import EnsembleDataset
from updip.datasets.rock import RockDataset
from updip.datasets.typed import Datasets
from updip.datasets.volumes import CHAIN, VolumesDataset
from updip.numerics.matching.percentiles import p90_p50_p10

Rows = dict[str, np.ndarray]
"""P90, P50 and P10 in million m3, by label."""


@dataclass(frozen=True)
class Forecast:
    """The table of P90, P50 and P10, and what a reader must know about the ensemble behind it."""

    rows: Rows
    members: int
    end: str
    matched_to: str | None
    """The last date of the history, if the members were matched to one."""
    varied: list[str]
    """What differs between the members."""
    has_own_structure: bool

    @classmethod
    def of(cls, forecast: xr.Dataset, data: Datasets) -> Self:
        """Summarise the ensemble that is the study's forecast."""
        ensemble = EnsembleDataset(forecast)
        rows = {"Oil in place at the start": ensemble.oil_in_place, "Oil produced in all": ensemble.oil_after(None)}
        if ensemble.history_end:
            rows["Oil produced after the history"] = ensemble.oil_to_come()
        rows["Water produced in all"] = ensemble.at_end("FWPT")

        rock = RockDataset(data.get("simulation_rock", xr.Dataset()))
        varied = ["the rock"]
        if rock.has_own_structure:
            varied.append("the structure")
        varied += rock.uncertain_keys

        end = str(ensemble.dates[-1].astype("datetime64[D]"))
        return cls(_cases(rows), len(ensemble.members), end, ensemble.history_end, varied, rock.has_own_structure)


def volume_rows(data: Datasets) -> Rows:
    """Summarise the volumes of the geological models, before any match."""
    totals = VolumesDataset(data.get("volumes", xr.Dataset())).chain()
    return _cases({CHAIN[name]: total for name, total in totals.items()})


def _cases(rows: dict[str, xr.DataArray]) -> Rows:
    return {label: p90_p50_p10(each.values) / 1e6 for label, each in rows.items()}
