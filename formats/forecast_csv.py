"""An ensemble's vectors or volumes as CSV: their P90, P50 and P10, or each member."""

from pathlib import Path

import pandas as pd
import xarray as xr

from updip.datasets.ensemble import EnsembleDataset
from updip.formats.tables.writing import write_csv
from updip.numerics.matching.percentiles import p90_p50_p10

_CASES = ("P90", "P50", "P10")
_NOTE = "P90 is the low case"


def write_forecast(path: Path, ensemble: xr.Dataset) -> None:
    """Write the percentiles of a `prior` or `posterior` dataset. A shut well's pressure is left empty."""
    write_csv(path, _percentiles(EnsembleDataset(ensemble)))


def write_plans(path: Path, plans: xr.Dataset) -> None:
    """Write the percentiles of each plan, and those of each member's difference from the first plan."""
    by_name = {name: plans.sel(plan=name, drop=True) for name in plans["plan"].values.tolist()}
    tables = {name: _percentiles(EnsembleDataset(plan)) for name, plan in by_name.items()}
    base, *others = by_name
    for name in others:
        gain = by_name[name].assign(value=by_name[name]["value"] - by_name[base]["value"])
        tables[f"{name} less {base}"] = _percentiles(EnsembleDataset(gain))
    write_csv(path, pd.concat(tables, names=["plan"]).reset_index("plan").dropna(subset="P50"))


def _percentiles(ensemble: EnsembleDataset) -> pd.DataFrame:
    cases = p90_p50_p10(ensemble.curves.values)
    columns = {name: (("date", "vector"), values) for name, values in zip(_CASES, cases, strict=True)}
    coordinates = {name: ensemble.data[name] for name in ("date", "vector", "unit")}
    table = xr.Dataset(columns, coordinates).to_dataframe(["vector", "date"]).reset_index()
    basis = "history-matched" if ensemble.history_end else "prior"
    return table[["date", "vector", "unit", *_CASES]].assign(basis=basis, note=_NOTE)


def write_members(path: Path, ensemble: xr.Dataset) -> None:
    """Write a row for each member and date, with the days since the start, and a column for each vector."""
    members = EnsembleDataset(ensemble)
    table = members.curves.to_series().unstack("vector")[members.vectors].reset_index()
    table.insert(2, "TIME", (table["date"] - table["date"].min()) / pd.Timedelta(days=1))
    write_csv(path, table if len(members.members) > 1 else table.drop(columns="member"))


def write_volumes(path: Path, volumes: xr.Dataset) -> None:
    """Write a row for each quantity, zone and fault block or compartment, and for their totals."""
    tables = []
    for part in ("block", "compartment"):
        names = [name for name, each in volumes.items() if each.dims == ("member", "zone", part)]
        if names:
            tables.append(_volume_rows(volumes[names].to_dataarray("quantity"), part))
    table = pd.concat(tables).assign(note=_NOTE)
    # The compartment comes last, since programs may read the other columns by their places.
    columns = ["quantity", "zone", "block", *(f"{name}_m3" for name in _CASES), "note", "compartment"]
    write_csv(path, table.reindex(columns=columns).fillna({"block": "all", "compartment": "all"}))


def _volume_rows(parts: xr.DataArray, part: str) -> pd.DataFrame:
    # Percentiles do not add up, so the totals are taken for each member first.
    for axis in ("zone", part):
        total = parts.sum(axis).expand_dims({axis: ["all"]})
        parts = xr.concat([parts.assign_coords({axis: parts[axis].values.tolist()}), total], axis)
    axes = ["quantity", "zone", part]
    cases = p90_p50_p10(parts.transpose("member", *axes).values)
    columns = {f"{name}_m3": (axes, values) for name, values in zip(_CASES, cases, strict=True)}
    return xr.Dataset(columns, parts.isel(member=0, drop=True).coords).to_dataframe(axes).reset_index()
