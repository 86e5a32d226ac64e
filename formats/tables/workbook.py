"""The cells of an xlsx worksheet, as text."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from updip.formats.limits import MOST_TABLE_CELLS, MOST_TEXT_BYTES, check_claim
from updip.formats.text import opened
from updip.numerics.errors import InputError

_MOST_ROWS = 1_048_576
_NO_VALUE = "\0"  # Unlike empty text, this may be a formula that was never calculated.


class Exact(str):
    """A number that was stored as one, so that its point is a decimal point whatever the text around it uses."""


def is_workbook(path: Path) -> bool:
    """Say whether a file is an xlsx workbook, and refuse the older kind."""
    with opened(path) as file:
        start = file.read(4)
    if start == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path}: is an old or a password-protected workbook. Save it as xlsx or CSV.")
    return start == b"PK\3\4"


def worksheet_rows(path: Path, name: str | None) -> list[list[str]]:
    """Read the named worksheet, or the only one that holds numbers."""
    try:
        with zipfile.ZipFile(path) as archive:
            check_claim(path, sum(each.file_size for each in archive.infolist()), MOST_TEXT_BYTES, "bytes")
        sheets = dict(_sheets(path, name, values=True))
        formulas = dict(_sheets(path, name, values=False))
    except InputError:
        raise
    except Exception as error:  # A damaged workbook raises many kinds, none of which says which file.
        raise InputError(f"{path}: is not an xlsx workbook that can be read ({error}). Save it again.") from None
    title = _sheet_with_data(path, sheets)
    for number, (row, written) in enumerate(zip(sheets[title], formulas[title], strict=True), start=1):
        if any(formula and cell == _NO_VALUE for cell, formula in zip(row, written, strict=True)):
            raise InputError(f"{path}, row {number}: has a formula that was never calculated. Open and save it first.")
    return [[cell if cell != _NO_VALUE else "" for cell in row] for row in sheets[title]]


def _sheet_with_data(path: Path, sheets: dict[str, list[list[str]]]) -> str:
    """Give the title of the one sheet that has two rows with numbers, or else of the one that has anything."""
    with_numbers = []
    with_text = []
    for title, rows in sheets.items():
        if sum(any(isinstance(cell, Exact) for cell in row) for row in rows) > 1:
            with_numbers.append(title)
        if any(cell.strip(_NO_VALUE) for row in rows for cell in row):
            with_text.append(title)
    titles = with_numbers or with_text
    if not titles:
        raise InputError(f"{path}: has no data. Check it.")
    if len(titles) > 1:
        raise InputError(f"{path}: has data in the sheets {', '.join(titles)}. Set sheet to one.")
    return titles[0]


def _sheets(path: Path, name: str | None, values: bool) -> Iterator[tuple[str, list[list[str]]]]:
    import openpyxl

    with opened(path) as file, warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=values, keep_links=False)
        chosen = [
            each
            for each in book.worksheets
            if (each.title.casefold() == name.casefold() if name else each.sheet_state == "visible")
        ]
        if not chosen:
            raise InputError(f"{path}: has no sheet {name!r}. Set sheet to one of {', '.join(book.sheetnames)}.")
        for sheet in chosen:
            sheet.reset_dimensions()
            rows: list[list[str]] = []
            cells = 0
            for row in sheet.iter_rows():
                rows.append([_text(cell) if values else "=" * (cell.data_type == "f") for cell in row])
                cells += len(row)
                check_claim(path, len(rows), _MOST_ROWS, "rows")
                check_claim(path, cells or 1, MOST_TABLE_CELLS, "cells")
            yield sheet.title, rows


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return _NO_VALUE if cell.data_type == "n" else ""
    if isinstance(value, datetime.date):
        # A spreadsheet stores a month that was typed alone as its first day.
        shown = set(re.sub(r'\[.*?]|".*?"', "", cell.number_format.lower())) & set("ymdh")
        return f"{value:%Y-%m}" if shown == set("ym") else value.isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Exact(repr(value).removesuffix(".0"))
    return str(value).strip()
