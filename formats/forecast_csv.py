"""`forecast.csv`: P90, P50 and P10 by date and vector."""

from pathlib import Path

import xarray as xr

from updip.numerics.matching.percentiles import p90_p50_p10


def write_forecast(path: Path, ensemble: xr.Dataset) -> None:
    """Write the percentiles of a `prior` or `posterior` dataset. A shut well's pressure is left empty."""
    cases = p90_p50_p10(ensemble["value"].values)
    columns = {name: (("date", "vector"), values) for name, values in zip(("P90", "P50", "P10"), cases, strict=True)}
    table = xr.Dataset(columns, {name: ensemble[name] for name in ("date", "vector", "unit")}).to_dataframe(
        ["vector", "date"]
    )
    table = table.reset_index()[["date", "vector", "unit", *columns]]
    table["basis"] = "history-matched" if "history_end" in ensemble.attrs else "prior"
    table["note"] = "P90 is the low case"
    table.to_csv(path, index=False, float_format="%.7g", date_format="%Y-%m-%d")
