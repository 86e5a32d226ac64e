"""Production history as a dataset, from any of its files."""

import datetime
from collections.abc import Collection, Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from updip.datasets.production import ProductionDataset
from updip.formats.limits import MOST_TABLE_CELLS, check_claim
from updip.formats.notes import Notes
from updip.formats.production.headings import HEADINGS, PRESSURE, Record
from updip.formats.production.summaries import summary_records
from updip.formats.production.tables import ProductionSettings, table_records
from updip.formats.tables.table import read_table
from updip.formats.tables.writing import write_csv
from updip.numerics.errors import InputError

SUMMARY_SUFFIXES = (".smspec", ".unsmry")

Values = dict[tuple[str, datetime.date, str], float]
"""Measurements by well, date and quantity."""


def read_production(path: Path, notes: Notes, settings: ProductionSettings | None = None) -> xr.Dataset:
    """Read a table or a summary into the stored form of a `ProductionDataset`."""
    settings = settings or ProductionSettings()
    is_summary = path.suffix.lower() in SUMMARY_SUFFIXES
    records = summary_records(path, notes) if is_summary else table_records(read_table(path, notes, settings), settings)
    values = _distinct_values(records, settings.well_names)
    if not np.isfinite(list(values.values())).any():
        raise InputError(f"{path}: has no measurements. Add the history, or remove [production] from the study.")

    wells = sorted({well for well, _, _ in values})
    dates = sorted({date for _, date, _ in values})
    check_claim(path, len(wells) * len(dates), MOST_TABLE_CELLS // len(HEADINGS), "pairs of a well and a date")
    rows = {well: row for row, well in enumerate(wells)}
    columns = {date: column for column, date in enumerate(dates)}
    arrays = {quantity: np.full((len(wells), len(dates)), np.nan) for quantity in HEADINGS}
    for (well, date, quantity), value in values.items():
        arrays[quantity][rows[well], columns[date]] = value

    is_unread = arrays[PRESSURE] == 0
    if is_unread.any():
        notes.assume(f"{path.name}: a pressure of zero means that none was measured.")
        arrays[PRESSURE][is_unread] = np.nan
    return ProductionDataset.build(wells, pd.to_datetime(dates), arrays).data


def _distinct_values(records: Iterable[Record], study_names: Collection[str]) -> Values:
    """Merge the records. Names that differ only in case are one well, spelt as in the study or as it first appears."""
    spellings = {name.casefold(): name for name in study_names}
    values: Values = {}
    for well, date, quantity, value, place in records:
        name = well if well in study_names else spellings.setdefault(well.casefold(), well)
        if value < 0:
            raise InputError(f"{place}: {value:g} is negative. Leave the cell empty where nothing was measured.")
        earlier = values.get((name, date, quantity), np.nan)
        if earlier != value and np.isfinite([earlier, value]).all():
            raise InputError(
                f"{place}: repeats well {well} on {date} with another value. Give one for each well and date."
            )
        values[name, date, quantity] = earlier if np.isnan(value) else value
    return values


def write_production(path: Path, production: xr.Dataset, float_format: str = "%.7g") -> None:
    """Write a row for each well and date."""
    table = production.to_dataframe(["date", "well"])[list(HEADINGS)]
    write_csv(path, table.rename(columns=HEADINGS).reset_index(), float_format)
