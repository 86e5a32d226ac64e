"""The tables of a CO2 storage study."""

from pathlib import Path

import pandas as pd
import xarray as xr

from updip.formats.tables.writing import write_csv
from updip.numerics.matching.percentiles import p90_p50_p10


def write_layer_masses(path: Path, plumes: xr.Dataset, matched: xr.Dataset | None) -> None:
    """The percentiles of each model's members."""
    tables = []
    for basis, each in (("prior", plumes), ("history-matched", matched)):
        for name in dict.fromkeys(each["model"].values.tolist()) if each is not None else ():
            assert each is not None
            cases = p90_p50_p10(each["mass"].values[each["model"].values == name]).reshape(3, -1)
            rows = pd.MultiIndex.from_product(
                [each["time"].values, each["layer"].values.tolist()], names=["date", "layer"]
            )
            tables.append(pd.DataFrame(cases.T, rows, ["P90", "P50", "P10"]).assign(unit="t", model=name, basis=basis))
    write_csv(path, pd.concat(tables).assign(note="P90 is the low case").reset_index(), "%.0f")


def write_ranking(path: Path, ranking: xr.Dataset) -> None:
    table = ranking[["rank", "score", "modulus"]].to_dataframe().rename(columns={"modulus": "modulus_gpa"})
    table[[f"{each}_misfit" for each in ranking["criterion"].values]] = ranking["misfit"].values
    write_csv(path, table.sort_values(["rank", "score"]).reset_index(), "%.4g")
