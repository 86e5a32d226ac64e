"""Numbers in a table, whose decimal mark is the same throughout and is found from all of them."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from updip.formats.tables.table import Row, Table
from updip.formats.tables.workbook import Exact
from updip.formats.text import is_number
from updip.numerics.errors import InputError

NULLS = (-999, -999.25, -999.99, -9999, -9999.25, -9999.99, -99999, -999999)
"""What programs write where there is no value."""

_EMPTY = {"", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "n.a.", "nan", "#n/a", "null", "none"}
_ANY_NUMBER = re.compile(r"[+\-\N{MINUS SIGN}]?(?=[.,]?\d)[\d.,'\u2019\s]+([eE][+-]?\d+)?")
_PLAIN_NUMBERS = re.compile(r"[-+.\deE\n]*", re.ASCII)
_GAP_BETWEEN_THOUSANDS = re.compile(r"(?<=\d)[ '\u2019\u00a0\u2009\u202f](?=\d{3}(?!\d))")
_FITS_EITHER_MARK = re.compile(r"^[+-]?[1-9]\d{0,2}([.,])\d{3}$", re.MULTILINE)


def _proof(mark: str, other: str) -> re.Pattern[str]:
    """Match the numbers that make sense only with this decimal mark."""
    not_three_decimals = rf"\d*[{mark}](\d{{1,2}}|\d{{4,}}|\d+[eE][+-]?\d+)"
    no_thousands_before = rf"(0|\d{{4,}})?[{mark}]\d{{3}}"
    grouped_by_the_other = rf"\d{{1,3}}([{other}]\d{{3}})+([{mark}]\d+|[{other}]\d{{3}})"
    return re.compile(rf"^[+-]?({not_three_decimals}|{no_thousands_before}|{grouped_by_the_other})$", re.MULTILINE)


_PROOFS = {".": _proof(".", ","), ",": _proof(",", ".")}


def looks_numeric(cell: str) -> bool:
    """Say whether a cell may be a number, in any way of writing one."""
    return bool(_ANY_NUMBER.fullmatch(cell))


def is_empty(cell: str) -> bool:
    """Say whether a cell is blank, or has a word or a sign that stands for no value."""
    return cell.lower() in _EMPTY


def read_numbers(
    table: Table, rows: Sequence[Row], columns: Sequence[int], may_be_empty: bool = False, is_history: bool = False
) -> np.ndarray:
    """Read some columns as numbers over (row, column), with NaN for an empty cell.

    A history has values in the thousands, so its `1.200` between tabs is not taken for 1.2. It is also too long to be
    refused for a few cells of text, which are left out with a warning.
    """
    cells = [_tidy(row.cell(column)) for row in rows for column in columns]
    written = "\n".join(cell for cell in cells if not isinstance(cell, Exact))
    mark = table.settings.decimal_mark or _decimal_mark(table, rows, cells, written, is_history)
    shape = (len(rows), len(columns))

    if mark == "." and _PLAIN_NUMBERS.fullmatch(written):
        with suppress(ValueError):
            values = np.array(cells, float)
            if np.isfinite(values).all():
                return values.reshape(shape)

    texts = [cell if isinstance(cell, Exact) else _with_point(cell, mark) for cell in cells]
    values = np.array([float(text) if is_number(text) else np.nan for text in texts]).reshape(shape)
    remedy = f"Write it like 1234{mark}5"
    for place, column in enumerate(columns):
        unread = [rows[n] for n in np.flatnonzero(np.isnan(values[:, place])).tolist()]
        wrong = [row for row in unread if not (may_be_empty and is_empty(_tidy(row.cell(column))))]
        if not wrong:
            continue
        problem = f"{wrong[0].cell(column)[:40]!r} in column {column + 1} is not a number"
        if not is_history:
            raise InputError(f"{table.place(wrong[0])}: {problem}. {remedy}.")
        table.leave_out(wrong, len(rows) - len(unread) + len(wrong), problem, remedy)
    return values


def _decimal_mark(table: Table, rows: Sequence[Row], cells: list[str], written: str, is_history: bool) -> str:
    """Find the mark from the numbers that fit only one, and refuse a table in which they conflict or are lacking."""

    def place(cell: str) -> str:
        row = rows[cells.index(cell) * len(rows) // len(cells)]
        return f"{table.place(row)}: {cell[:40]!r}"

    proofs = {mark: found[0] for mark, proof in _PROOFS.items() if (found := proof.search(written))}
    if len(proofs) == 2:
        raise InputError(f"{place(proofs[','])} has a decimal comma, and {proofs['.']!r} a decimal point. Use one.")
    if proofs:
        return next(iter(proofs))
    point_may_group = table.delimiter == ";" or (is_history and table.delimiter in ("\t", ""))
    for doubtful in _FITS_EITHER_MARK.finditer(written):
        if doubtful[1] == "," or point_may_group:
            raise InputError(
                f'{place(doubtful[0])} may have a decimal mark or group thousands. Set decimal_mark to "." or ",".'
            )
    return "."


def _tidy(cell: str) -> str:
    """Remove the gaps between thousands, and the apostrophe with which a spreadsheet marks text."""
    if cell.isascii() and " " not in cell and "'" not in cell:
        return cell
    return _GAP_BETWEEN_THOUSANDS.sub("", cell).replace("\N{MINUS SIGN}", "-").removeprefix("'").strip()


def _with_point(cell: str, mark: str) -> str:
    """Write a number with a decimal point and no other mark. It is empty if the other mark is out of place."""
    other = "," if mark == "." else "."
    if other not in cell:
        return cell.replace(mark, ".")
    is_grouped = re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{other}]\d{{3}})+([{mark}]\d*)?", cell)
    return cell.replace(other, "").replace(mark, ".") if is_grouped else ""
