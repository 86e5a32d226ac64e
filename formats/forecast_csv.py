"""An ensemble's vectors or volumes as CSV: their P90, P50 and P10, or each member."""

from pathlib import Path

import pandas as pd
import xarray as xr

from updip.formats.tables.writing import write_csv
from updip.numerics.matching.percentiles import p90_p50_p10


def write_forecast(path: Path, ensemble: xr.Dataset) -> None:
    """Write the percentiles of a `prior` or `posterior` dataset. A shut well's pressure is left empty."""
    write_csv(path, _percentiles(ensemble))


def write_plans(path: Path, plans: xr.Dataset) -> None:
    """The same for each plan, and for each member's difference from the first plan."""
    first, *others = (plans.sel(plan=name, drop=True) for name in plans["plan"].values)
    names = plans["plan"].values.tolist()
    tables = dict(zip(names, map(_percentiles, (first, *others)), strict=True))
    for name, each in zip(names[1:], others, strict=True):
        tables[f"{name} less {names[0]}"] = _percentiles(each.assign(value=each["value"] - first["value"]))
    write_csv(path, pd.concat(tables, names=["plan"]).reset_index("plan").dropna(subset="P50"))


def _percentiles(ensemble: xr.Dataset) -> pd.DataFrame:
    cases = p90_p50_p10(ensemble["value"].values)
    columns = {name: (("date", "vector"), values) for name, values in zip(("P90", "P50", "P10"), cases, strict=True)}
    table = xr.Dataset(columns, {name: ensemble[name] for name in ("date", "vector", "unit")}).to_dataframe(
        ["vector", "date"]
    )
    table = table.reset_index()[["date", "vector", "unit", *columns]]
    table["basis"] = "history-matched" if "history_end" in ensemble.attrs else "prior"
    return table.assign(note="P90 is the low case")


def write_members(path: Path, ensemble: xr.Dataset) -> None:
    """A row for each member and date, with the days since the start, and a column for each vector in metric units."""
    table = ensemble["value"].to_series().unstack("vector")[ensemble["vector"].values.tolist()].reset_index()
    table.insert(2, "TIME", (table["date"] - table["date"].min()) / pd.Timedelta(days=1))
    write_csv(path, table if ensemble.sizes["member"] > 1 else table.drop(columns="member"))


def write_volumes(path: Path, volumes: xr.Dataset) -> None:
    """A row for each quantity, zone and fault block, and for their totals."""
    each = volumes.drop_vars("block_number").to_dataarray("quantity")
    for axis in ("zone", "block"):
        each = xr.concat(
            [each.assign_coords({axis: each[axis].values.tolist()}), each.sum(axis).expand_dims({axis: ["all"]})], axis
        )
    cases = p90_p50_p10(each.transpose("member", "quantity", "zone", "block").values)
    columns = {
        f"{name}_m3": (("quantity", "zone", "block"), values)
        for name, values in zip(("P90", "P50", "P10"), cases, strict=True)
    }
    table = (
        xr.Dataset(columns, each.isel(member=0, drop=True).coords)
        .to_dataframe(["quantity", "zone", "block"])
        .reset_index()
    )
    write_csv(path, table.assign(note="P90 is the low case"))
