"""Production from a simulator's summary files."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from updip.formats.eclipse.summary import read_summary, summary_start
from updip.formats.notes import Notes
from updip.formats.production.headings import (
    HEADINGS,
    INJECTION,
    OIL,
    WATER,
    Record,
    parse_measure,
)
from updip.numerics.errors import InputError

_TOTALS = {OIL: "WOPT", WATER: "WWPT", INJECTION: "WWIT"}


def summary_records(path: Path, notes: Notes) -> Iterator[Record]:
    """Observed vectors if it has any, else simulated ones. A rate comes from its total, which gives the average."""
    summary = read_summary(path)
    start = summary_start(summary)
    summary = summary.sel(date=summary["date"] > start).drop_duplicates("date", keep="last")
    dates = pd.DatetimeIndex(summary["date"].values)
    if (dates != dates.normalize()).any():
        notes.assume(f"{path.name}: only its report steps that end at midnight are used.")
        summary, dates = summary.sel(date=dates == dates.normalize()), dates[dates == dates.normalize()]
    days = np.diff(np.r_[0, (dates - start).days])
    vectors = {
        str(each["vector"].item()): (each.values, str(each["unit"].item()))
        for each in summary.transpose("vector", "date")
    }
    observed = "H" * any(
        name.split(":")[0] in ("WOPRH", "WOPTH") and values.any() for name, (values, _) in vectors.items()
    )
    notes.assume(f"{path.name}: its {'observed' if observed else 'simulated'} vectors are the history.")
    for well in sorted({name.partition(":")[2] for name in vectors} - {""}):
        for quantity in HEADINGS:
            total = _TOTALS.get(quantity, "")
            keyword = f"{total[:-1]}R" if total else "WBHP"
            if total and (found := vectors.get(f"{total}{observed}:{well}")):
                values, unit = np.maximum(np.diff(np.r_[0, found[0]]), 0) / days, f"{found[1]}/DAY"
            elif found := vectors.get(f"{keyword}{observed}:{well}"):
                values, unit = found
            else:
                if total and any(
                    vectors[each][0].any() for each in vectors.keys() & {f"{total}:{well}", f"{keyword}:{well}"}
                ):
                    notes.warn(f"{path.name}: lacks {keyword}H:{well}, so the history has no such rate. Export it too.")
                continue
            measure = parse_measure(f"{keyword} {unit}")
            if not (measure and (conversion := measure.in_metric(None))):
                raise InputError(f"{path}: {keyword} is in {unit!r}. Export it in metric or field units.")
            for date, value in zip(dates.date, values.tolist(), strict=True):
                yield well, date, quantity, value * conversion[0], f"{path}, {keyword}:{well}"
