"""Production history as CSV: a row for each well and date."""

import csv
import datetime
import difflib
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from updip.formats.text import parse_number, read_text
from updip.numerics.errors import InputError

_COLUMNS = {
    "oil_rate_m3_per_day": ("oil_rate", "m3/day"),
    "water_rate_m3_per_day": ("water_rate", "m3/day"),
    "water_injection_rate_m3_per_day": ("water_injection_rate", "m3/day"),
    "bottom_hole_pressure_bar": ("bottom_hole_pressure", "bar"),
}
_NOT_REPORTED = ("", "na", "n/a", "nan", "#n/a")


def read_production(path: Path) -> xr.Dataset:
    """Read rates and pressures over (well, date), with NaN for whatever was not reported."""
    delimiter, rows = _table(path)
    (_, header), *body = rows
    names = _column_names(path, header)
    records: dict[tuple[str, datetime.date], dict[str, float]] = {}
    for line, cells in body:
        place = f"{path}, line {line}"
        if len(cells) < len(names) or any(cells[len(names) :]):
            raise InputError(f"{place}: has {len(cells)} cells under {len(names)} headings. Check its separators.")
        row = dict(zip(names, cells, strict=False))
        key = row["well"], _date(row["date"], place)
        if not key[0] or key in records:
            problem = f"repeats well {key[0]} on {key[1]}" if key[0] else "names no well"
            raise InputError(f"{place}: {problem}. Give one row for each well and date.")
        records[key] = {name: _value(row.get(name, ""), delimiter, f"{place}, {name}") for name in _COLUMNS}
    if not records:
        raise InputError(f"{path}: has headings but no rows. Add the history, or remove [production] from the study.")
    wells, dates = sorted({well for well, _ in records}), sorted({date for _, date in records})
    dataset = xr.Dataset(coords={"well": wells, "date": pd.to_datetime(dates).as_unit("ns")})
    for column, (name, unit) in _COLUMNS.items():
        values = [[records.get((well, date), {}).get(column, np.nan) for date in dates] for well in wells]
        dataset[name] = (("well", "date"), np.array(values), {"units": unit})
    return dataset.assign_attrs(ignored_columns=[name for name in names if name not in ("date", "well", *_COLUMNS)])


def write_production(path: Path, production: xr.Dataset) -> None:
    """Write what `read_production` reads."""
    table = production.to_dataframe(["date", "well"])[[name for name, _ in _COLUMNS.values()]]
    table.set_axis(list(_COLUMNS), axis=1).to_csv(path, float_format="%.1f", date_format="%Y-%m-%d")


def _table(path: Path) -> tuple[str, list[tuple[int, list[str]]]]:
    """The delimiter, and the rows that are not blank from the headings on."""
    text = read_text(path)
    for delimiter in ",;\t":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise InputError(f"{path}, line {reader.line_num}: {error}. Check its quotation marks.") from None
        rows = [(line, cells) for line, cells in rows if any(cells) and not cells[0].startswith("#")]
        for start, (_, cells) in enumerate(rows):
            if {"date", "well"} <= {cell.lower() for cell in cells}:
                return delimiter, rows[start:]
    raise InputError(f"{path}: has no row of headings. Start it with date, well and any of {', '.join(_COLUMNS)}.")


def _column_names(path: Path, header: list[str]) -> list[str]:
    names = [cell.lower().replace(" ", "_") for cell in header]
    while not names[-1]:
        names.pop()
    known = ["date", "well", *_COLUMNS]
    for name in names:
        nearest = difflib.get_close_matches(name, known, n=1, cutoff=0)[0]
        # A column of remarks is harmless to skip. One that looks like a measurement in another unit is not.
        if name not in known and re.search("oil|wat|inj|rate|press|bhp|^w[ow][pi]r", name) and "gas" not in name:
            raise InputError(f"{path}: has an unknown column {name!r}. Remove it, or did you mean {nearest}?")
        if name in known and names.count(name) > 1:
            raise InputError(f"{path}: has two columns named {name}. Keep one.")
    if not set(names) & set(_COLUMNS):
        raise InputError(f"{path}: has no measurements. Add any of {', '.join(_COLUMNS)}.")
    return names


def _date(text: str, place: str) -> datetime.date:
    if parts := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)([ T]00:00(:00(\.0+)?)?Z?)?", text):
        try:
            return datetime.date(*map(int, parts.groups()[:3]))
        except ValueError:
            pass
    raise InputError(f"{place}: {text!r} is not a date with the year first. Write it like 2024-01-31.")


def _value(text: str, delimiter: str, place: str) -> float:
    if text.lower() in _NOT_REPORTED:
        return np.nan
    if delimiter != "," and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
        raise InputError(f"{place}: the mark in {text!r} may group thousands. Save as comma-separated, with 1234.5.")
    value = parse_number(text if delimiter == "," else text.replace(",", "."), place)
    if value < 0:
        raise InputError(f"{place}: {text} is negative. Leave the cell empty where nothing was measured.")
    return value
