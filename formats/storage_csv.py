"""The tables of a CO2 storage study."""

from pathlib import Path

import pandas as pd
import xarray as xr

from updip.datasets.storage import PlumesDataset
from updip.datasets.time_lapse import RankingDataset
from updip.formats.tables.writing import write_csv
from updip.numerics.matching.percentiles import p90_p50_p10


def write_layer_masses(path: Path, plumes: xr.Dataset, matched: xr.Dataset | None) -> None:
    """Write the percentiles of the CO2 in each layer over each model's members, before and after any match."""
    tables = _mass_tables(PlumesDataset(plumes), "prior")
    if matched is not None:
        tables += _mass_tables(PlumesDataset(matched), "history-matched")
    write_csv(path, pd.concat(tables).assign(note="P90 is the low case").reset_index(), "%.0f")


def _mass_tables(plumes: PlumesDataset, basis: str) -> list[pd.DataFrame]:
    levels = [plumes.data["time"].values, plumes.data["layer"].values.tolist()]
    rows = pd.MultiIndex.from_product(levels, names=["date", "layer"])
    tables = []
    for name in plumes.model_names:
        cases = p90_p50_p10(plumes.of_model(name).mass).reshape(3, -1)
        tables.append(pd.DataFrame(cases.T, rows, ["P90", "P50", "P10"]).assign(unit="t", model=name, basis=basis))
    return tables


def write_ranking(path: Path, ranking: xr.Dataset) -> None:
    """Write a row for each member, from the best member of the best model on."""
    table = ranking[["rank", "score", "modulus"]].to_dataframe().rename(columns={"modulus": "modulus_gpa"})
    table[[f"{name}_misfit" for name in RankingDataset(ranking).criteria]] = ranking["misfit"].values
    write_csv(path, table.sort_values(["rank", "score"]).reset_index(), "%.4g")
