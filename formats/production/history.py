"""Production history as a dataset, from any of its files."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from updip.datasets.production import ProductionDataset
from updip.formats.limits import MOST_TABLE_CELLS, check_claim
from updip.formats.notes import Notes
from updip.formats.production.headings import ESSENTIAL, HEADINGS, PRESSURES
from updip.formats.production.ofm import OFM_TEXT, ofm_table
from updip.formats.production.series import Series, one_spelling
from updip.formats.production.settings import ProductionSettings
from updip.formats.production.summaries import summary_series
from updip.formats.production.tables import table_series
from updip.formats.tables.table import read_table, split_text
from updip.formats.tables.workbook import is_workbook
from updip.formats.tables.writing import write_csv
from updip.formats.text import read_text
from updip.numerics.errors import InputError

SUMMARY_SUFFIXES = (".smspec", ".unsmry")


def read_production(path: Path, notes: Notes, settings: ProductionSettings | None = None) -> xr.Dataset:
    """Read a table, an OFM file or a summary into the stored form of a `ProductionDataset`."""
    settings = settings or ProductionSettings()
    found = list(_read_series(path, notes, settings))
    measured = {series.quantity for series in found if np.isfinite(series.values).any()}
    if not measured:
        raise InputError(f"{path}: has no measurements. Add the history, or remove [production] from the study.")

    names = one_spelling([series.well for series in found], settings.well_names)
    wells = sorted(set(names.values()))
    dates = np.unique(np.concatenate([series.dates for series in found]))
    check_claim(path, len(wells) * len(dates), MOST_TABLE_CELLS // len(HEADINGS), "pairs of a well and a date")
    stored = [quantity for quantity in HEADINGS if quantity in ESSENTIAL or quantity in measured]
    arrays = {quantity: np.full((len(wells), len(dates)), np.nan) for quantity in stored}
    for series in found:
        if series.quantity in arrays:
            arrays[series.quantity][wells.index(names[series.well]), dates.searchsorted(series.dates)] = series.values

    for pressures in (arrays[quantity] for quantity in PRESSURES if quantity in arrays):
        if (pressures == 0).any():
            notes.assume(f"{path.name}: a pressure of zero means that none was measured.")
            pressures[pressures == 0] = np.nan
    return ProductionDataset.build(wells, pd.DatetimeIndex(dates), arrays).data


def _read_series(path: Path, notes: Notes, settings: ProductionSettings) -> Iterable[Series]:
    if path.suffix.lower() in SUMMARY_SUFFIXES:
        return summary_series(path, notes)
    if is_workbook(path):
        return table_series(read_table(path, notes, settings), settings)
    text = read_text(path, notes, settings.encoding)
    if OFM_TEXT.search(text):
        return table_series(*ofm_table(path, text, notes, settings))
    return table_series(split_text(path, text, notes, settings), settings)


def write_production(path: Path, production: xr.Dataset, float_format: str = "%.7g") -> None:
    """Write a row for each well and date."""
    table = production.to_dataframe(["date", "well"])[[quantity for quantity in HEADINGS if quantity in production]]
    write_csv(path, table.rename(columns=HEADINGS).reset_index(), float_format)
