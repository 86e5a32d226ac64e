"""A table of single readings of any summary vector."""

from pathlib import Path

import numpy as np
import pandas as pd

from updip.formats.notes import Notes
from updip.formats.production.settings import ProductionSettings
from updip.formats.tables.dates import read_dates
from updip.formats.tables.numbers import read_numbers
from updip.formats.tables.table import Row, Table, read_table
from updip.numerics.errors import InputError

_NEEDED = ("date", "vector", "value")
_ERRORS = ("error", "error_share")
_FLOWS = "(?:[OWG]P|[WG]I)[RT]|WCT"
_VECTOR = f"F(?:{_FLOWS}|PR|OIP)|W(?:{_FLOWS}|BHP):.+"


def read_readings(path: Path, notes: Notes, settings: ProductionSettings) -> pd.DataFrame:
    """Read `date`, `vector`, `value`, `error` (NaN if the file gives none) and `place`, in the file's own units."""
    table = read_table(path, notes, settings)
    names, rows = _headings_and_rows(table)
    numeric = [name for name in ("value", *_ERRORS) if name in names]
    numbers = read_numbers(table, rows, [names.index(name) for name in numeric], may_be_empty=True)
    found = pd.DataFrame(numbers, columns=numeric).reindex(columns=["value", *_ERRORS])
    found["date"] = pd.to_datetime(read_dates(table, rows, names.index("date"), settings.date_order)).as_unit("ns")
    parts = (row.cell(names.index("vector")).partition(":") for row in rows)
    found["vector"] = [f"{keyword.strip().upper()}{colon}{well.strip()}" for keyword, colon, well in parts]
    found["place"] = list(map(table.place, rows))

    found = found[found["value"].notna()]
    if found.empty:
        raise InputError(f"{path}: has no value. Add the readings, or remove the file from the study.")
    _check(found)
    found["error"] = np.fmax(found["error"], found.pop("error_share") * found["value"])
    return found


def _headings_and_rows(table: Table) -> tuple[list[str], list[Row]]:
    rows = [row for row in table.rows if not row.is_comment]
    names = [cell.casefold() for cell in rows.pop(0).cells] if rows else []
    are_known = set(_NEEDED) <= set(names) <= {*_NEEDED, *_ERRORS, "comment"}
    if not (rows and are_known and len(set(names)) == len(names)):
        raise InputError(
            f"{table.path}: needs rows under the headings date, vector and value, and may have error, error_share and "
            f"comment. Its first line has: {', '.join(names)[:200] or 'nothing'}."
        )
    table.check_widths(rows, len(names))
    return names, rows


def _check(found: pd.DataFrame) -> None:
    unknown = found[~found["vector"].str.fullmatch(_VECTOR)]
    if len(unknown):
        row = unknown.iloc[0]
        raise InputError(f"{row['place']}: {row['vector']!r} is not a vector like FOPT, FPR, WWCT:P1 or WBHP:I1.")

    is_negative = (found[["value", *_ERRORS]] < 0).any(axis=1)
    is_water_cut = found["vector"].str.match(".WCT")
    has_no_error = np.fmax(found["error"], found["error_share"] * found["value"]) == 0
    problems = {
        "has a negative number. Leave the cell empty where nothing was measured": is_negative,
        "has an error_share above 1. Give it as a fraction": found["error_share"] > 1,
        "has a water cut above 1. Give it as a fraction": is_water_cut & (found["value"] > 1),
        "has an error of zero, which no model could meet. Give error as a floor": has_no_error,
        "repeats a vector on one date. Give each reading once": found.duplicated(["date", "vector"]),
    }
    for problem, is_wrong in problems.items():
        if is_wrong.any():
            raise InputError(f"{found['place'][is_wrong].iloc[0]}: {problem}.")
