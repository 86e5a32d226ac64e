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


class Exact(str):
    """A number that was stored as one, so that its point is a decimal point whatever the text around it uses."""


def is_workbook(path: Path) -> bool:
    with opened(path) as file:
        start = file.read(4)
    if start == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path}: is an old or a password-protected workbook. Save it as xlsx or CSV.")
    return start == b"PK\3\4"


def worksheet_rows(path: Path, name: str | None) -> list[list[str]]:
    """The named worksheet, or the only one that holds numbers."""
    try:
        with zipfile.ZipFile(path) as archive:
            check_claim(path, sum(each.file_size for each in archive.infolist()), MOST_TEXT_BYTES, "bytes")
        sheets, formulas = (dict(_sheets(path, name, values)) for values in (True, False))
    except InputError:
        raise
    except Exception as error:  # A damaged workbook raises many kinds, none of which says which file.
        raise InputError(f"{path}: is not an xlsx workbook that can be read ({error}). Save it again.") from None
    filled = [
        title for title, rows in sheets.items() if sum(any(isinstance(cell, Exact) for cell in row) for row in rows) > 1
    ]
    filled = filled or [
        title for title, rows in sheets.items() if any(cell.strip("\0") for row in rows for cell in row)
    ]
    if len(filled) != 1:
        problem = f"has data in the sheets {', '.join(filled)}. Set sheet to one" if filled else "has no data. Check it"
        raise InputError(f"{path}: {problem}.")
    for number, (row, written) in enumerate(zip(sheets[filled[0]], formulas[filled[0]], strict=True), start=1):
        if any(formula and cell == "\0" for cell, formula in zip(row, written, strict=True)):
            raise InputError(f"{path}, row {number}: has a formula that was never calculated. Open and save it first.")
    return [[cell if cell != "\0" else "" for cell in row] for row in sheets[filled[0]]]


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
            rows, cells = list[list[str]](), 0
            for row in sheet.iter_rows():
                rows.append([_text(cell) if values else "=" * (cell.data_type == "f") for cell in row])
                cells += len(row)
                check_claim(path, len(rows), _MOST_ROWS, "rows")
                check_claim(path, cells or 1, MOST_TABLE_CELLS, "cells")
            yield sheet.title, rows


def _text(cell: Any) -> str:
    """A cell with no value at all gives a null character."""
    value = cell.value
    if value is None:
        return "\0" if cell.data_type == "n" else ""
    if isinstance(value, datetime.date):
        # A spreadsheet stores a month that was typed alone as its first day.
        shown = set(re.sub(r'\[.*?]|".*?"', "", cell.number_format.lower())) & set("ymdh")
        return f"{value:%Y-%m}" if shown == set("ym") else value.isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Exact(repr(value).removesuffix(".0"))
    return str(value).strip()
