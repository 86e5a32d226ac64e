"""Production from a simulator's summary files."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from updip.datasets.production import MEASURED_VECTORS
from updip.formats.eclipse.summary import read_summary, summary_restart, summary_start
from updip.formats.notes import Notes
from updip.formats.production.headings import ESSENTIAL, PRESSURES, parse_measure
from updip.formats.production.series import Series
from updip.numerics.errors import InputError


def summary_series(path: Path, notes: Notes) -> Iterator[Series]:
    """Read the observed vectors if it has any, and else the simulated ones. A rate comes from its total, as a mean."""
    summary = _at_whole_days(read_summary(path), path, notes)
    dates = pd.DatetimeIndex(summary["date"].values)
    days = np.diff(np.r_[0, (dates - summary_start(summary)) / pd.Timedelta(days=1)])
    if base_case := summary_restart(summary):
        notes.warn(f"{path.name}: is a run that restarts from {base_case}, whose history is not read.")
        days[:1] = np.nan  # The first totals include the base case's.

    vectors = {str(each["vector"].item()): each for each in summary.transpose("vector", "date")}
    is_observed = any(name.startswith(("WOPRH:", "WOPTH:")) and each.values.any() for name, each in vectors.items())
    notes.assume(f"{path.name}: its {'observed' if is_observed else 'simulated'} vectors are the history.")
    for well in sorted({name.partition(":")[2] for name in vectors} - {""}):
        suffix = f"H:{well}" if is_observed else f":{well}"
        for quantity, keyword in MEASURED_VECTORS.items():
            keywords = [keyword] if quantity in PRESSURES else [keyword, f"{keyword[:-1]}T"]
            own = {each: _in_metric(vectors[each + suffix], path) for each in keywords if each + suffix in vectors}
            if not own:
                was_simulated = any(vectors[f"{each}:{well}"].any() for each in keywords if f"{each}:{well}" in vectors)
                if was_simulated and quantity in ESSENTIAL and quantity not in PRESSURES:
                    notes.warn(f"{path.name}: lacks {keyword}H:{well}, so the history has no such rate. Export it too.")
                continue
            values = own.get(keyword, np.full(days.size, np.nan))
            if keywords[-1] != keyword and keywords[-1] in own:
                means = np.maximum(np.diff(np.r_[0, own[keywords[-1]]]), 0) / days
                values = np.where(np.isnan(days), values, means)
            yield Series(well, quantity, dates.to_numpy("datetime64[D]"), np.where(values < 0, np.nan, values))


def _at_whole_days(summary: xr.DataArray, path: Path, notes: Notes) -> xr.DataArray:
    """Keep the report steps that end at midnight, or at the time of day at which most of them do."""
    summary = summary.sel(date=summary["date"] > summary_start(summary)).drop_duplicates("date", keep="last")
    dates = pd.DatetimeIndex(summary["date"].values)
    times = pd.Series(dates - dates.normalize())
    if not times.any():
        return summary
    start = summary_start(summary)
    counts = {time: (times == time).sum() for time in (pd.Timedelta(0), start - start.normalize())}
    chosen = max(counts, key=lambda time: counts[time])
    notes.assume(f"{path.name}: only its report steps that end at {start.normalize() + chosen:%H:%M} are used.")
    return summary.sel(date=(times == chosen).to_numpy())


def _in_metric(vector: xr.DataArray, path: Path) -> np.ndarray:
    keyword = str(vector["vector"].item()).partition(":")[0]
    unit = str(vector["unit"].item())
    measure = parse_measure(f"{keyword} {unit}")
    if not (measure and measure.factor):
        raise InputError(f"{path}: {keyword} is in {unit!r}. Export it in metric or field units.")
    return vector.values * measure.factor
