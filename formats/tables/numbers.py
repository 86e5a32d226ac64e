"""Numbers in a table, whose decimal mark is the same throughout and is found from all of them."""

import re
from collections.abc import Sequence

import numpy as np

from updip.formats.tables.table import Row, Table
from updip.formats.tables.workbook import Exact
from updip.formats.text import is_number
from updip.numerics.errors import InputError

NULLS = (-999, -999.25, -999.99, -9999, -9999.25, -9999.99, -99999, -999999)
"""What programs write where there is no value."""
_EMPTY = {"", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "n.a.", "nan", "#n/a", "null", "none"}
_LOOSE = re.compile(r"[+\-\N{MINUS SIGN}]?(?=[.,]?\d)[\d.,'\u2019\s]+([eE][+-]?\d+)?")
_GROUP = re.compile(r"(?<=\d)[ '\u2019\u00a0\u2009\u202f](?=\d{3}(?!\d))")
_EITHER = re.compile(r"^[+-]?[1-9]\d{0,2}([.,])\d{3}$", re.MULTILINE)


def _proof(mark: str, other: str) -> re.Pattern[str]:
    """Numbers that make sense only with this decimal mark."""
    return re.compile(
        rf"^[+-]?(\d*[{mark}](\d{{1,2}}|\d{{4,}}|\d+[eE][+-]?\d+)|(0|\d{{4,}})?[{mark}]\d{{3}}"
        rf"|\d{{1,3}}([{other}]\d{{3}})+([{mark}]\d+|[{other}]\d{{3}}))$",
        re.MULTILINE,
    )


_PROOFS = {".": _proof(".", ","), ",": _proof(",", ".")}


def looks_numeric(cell: str) -> bool:
    return bool(_LOOSE.fullmatch(cell))


def read_numbers(
    table: Table, rows: Sequence[Row], columns: Sequence[int], may_be_empty: bool = False, may_group: bool = False
) -> np.ndarray:
    """Some columns, over (row, column). With `may_group`, as for rates, `1.200` between tabs is not taken for 1.2."""
    cells = [row.cell(column) for row in rows for column in columns]
    plain = [cell if cell.isascii() and " " not in cell and "'" not in cell else _tidy(cell) for cell in cells]
    written = "\n".join(cell for cell in plain if not isinstance(cell, Exact))

    def place(text: str) -> str:
        return f"{table.place(rows[plain.index(text) // len(columns)])}: {text[:40]!r}"

    mark = table.settings.decimal_mark
    proofs = {each: found[0] for each, proof in _PROOFS.items() if (found := proof.search(written))}
    if mark is None and len(proofs) == 2:
        raise InputError(f"{place(proofs[','])} has a decimal comma, and {proofs['.']!r} a decimal point. Use one.")
    if mark is None and not proofs:
        doubtful = [
            each
            for each in _EITHER.finditer(written)
            if each[1] == "," or table.delimiter == ";" or (may_group and table.delimiter in ("\t", ""))
        ]
        if doubtful:
            raise InputError(
                f'{place(doubtful[0][0])} may have a decimal mark or group thousands. Set decimal_mark to "." or ",".'
            )
    mark = mark or next(iter(proofs), ".")
    if mark == "." and re.fullmatch(r"[-+.\deE\n]*", written, re.ASCII):
        try:
            if np.isfinite(values := np.array(plain, float)).all():
                return values.reshape(len(rows), len(columns))
        except ValueError:
            pass
    values = np.full(len(plain), np.nan)
    for n, cell in enumerate(plain):
        if not (may_be_empty and cell.lower() in _EMPTY):
            text = cell if isinstance(cell, Exact) else _with_point(cell, mark)
            if not is_number(text):
                like = f"1234{mark}5"
                raise InputError(
                    f"{place(cell)} in column {columns[n % len(columns)] + 1} is not a number. Write it like {like}."
                )
            values[n] = float(text)
    return values.reshape(len(rows), len(columns))


def _tidy(cell: str) -> str:
    return _GROUP.sub("", cell).replace("\N{MINUS SIGN}", "-").removeprefix("'").strip()


def _with_point(cell: str, mark: str) -> str:
    other = "," if mark == "." else "."
    if other not in cell:
        return cell.replace(mark, ".")
    grouped = re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{other}]\d{{3}})+([{mark}]\d*)?", cell)
    return cell.replace(other, "").replace(mark, ".") if grouped else ""
