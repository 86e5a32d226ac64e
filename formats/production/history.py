"""Production history as a dataset, from any of its files."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from updip.formats.limits import MOST_TABLE_CELLS, check_claim
from updip.formats.notes import Notes
from updip.formats.production.headings import (
    HEADINGS,
    PRESSURE,
)
from updip.formats.production.summaries import summary_records
from updip.formats.production.tables import ProductionSettings, table_records
from updip.formats.tables.table import read_table
from updip.formats.tables.writing import write_csv
from updip.numerics.errors import InputError

SUMMARY_SUFFIXES = (".smspec", ".unsmry")


def read_production(path: Path, notes: Notes, settings: ProductionSettings | None = None) -> xr.Dataset:
    """Rates and pressures over (well, date), with NaN for whatever was not reported."""
    settings = settings or ProductionSettings()
    is_summary = path.suffix.lower() in SUMMARY_SUFFIXES
    records = summary_records(path, notes) if is_summary else table_records(read_table(path, notes, settings), settings)
    names = {name.casefold(): name for name in settings.well_names}
    values: dict[tuple[str, datetime.date, str], float] = {}
    for well, date, quantity, value, place in records:
        key = well if well in settings.well_names else names.setdefault(well.casefold(), well), date, quantity
        if value < 0:
            raise InputError(f"{place}: {value:g} is negative. Leave the cell empty where nothing was measured.")
        earlier = values.get(key, np.nan)
        if earlier != value and np.isfinite([earlier, value]).all():
            raise InputError(
                f"{place}: repeats well {well} on {date} with another value. Give one for each well and date."
            )
        values[key] = earlier if np.isnan(value) else value
    if not np.isfinite(list(values.values())).any():
        raise InputError(f"{path}: has no measurements. Add the history, or remove [production] from the study.")
    wells, dates = ({each: n for n, each in enumerate(sorted({key[axis] for key in values}))} for axis in (0, 1))
    check_claim(path, len(wells) * len(dates), MOST_TABLE_CELLS // 4, "pairs of a well and a date")
    arrays = {quantity: np.full((len(wells), len(dates)), np.nan) for quantity in HEADINGS}
    for (well, date, quantity), value in values.items():
        arrays[quantity][wells[well], dates[date]] = value
    if (unread := arrays[PRESSURE] == 0).any():
        notes.assume(f"{path.name}: a pressure of zero means that none was measured.")
        arrays[PRESSURE][unread] = np.nan
    variables = {
        name: (("well", "date"), each, {"units": "bar" if name == PRESSURE else "m3/day"})
        for name, each in arrays.items()
    }
    return xr.Dataset(variables, {"well": list(wells), "date": pd.to_datetime(list(dates)).as_unit("ns")})


def write_production(path: Path, production: xr.Dataset, float_format: str = "%.7g") -> None:
    """Write a row for each well and date."""
    table = production.to_dataframe(["date", "well"])[list(HEADINGS)]
    write_csv(path, table.rename(columns=HEADINGS).reset_index(), float_format)
