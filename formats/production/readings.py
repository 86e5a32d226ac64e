"""A table of single readings of any summary vector."""

from pathlib import Path

import numpy as np
import pandas as pd

from updip.formats.notes import Notes
from updip.formats.production.tables import ProductionSettings
from updip.formats.tables.dates import read_dates
from updip.formats.tables.numbers import read_numbers
from updip.formats.tables.table import read_table
from updip.numerics.errors import InputError

_NEEDED, _OPTIONAL = ("date", "vector", "value"), ("error", "error_share")
_FLOWS = "(?:[OWG]P|[WG]I)[RT]|WCT"
_VECTOR = f"F(?:{_FLOWS}|PR|OIP)|W(?:{_FLOWS}|BHP):.+"


def read_readings(path: Path, notes: Notes, settings: ProductionSettings) -> pd.DataFrame:
    """`date`, `vector`, `value`, `error` (NaN if the file gives none) and `place`, in the file's own units."""
    table = read_table(path, notes, settings)
    rows = [row for row in table.rows if not row.is_comment]
    names = [each.casefold() for each in rows.pop(0).cells] if rows else []
    if not set(_NEEDED) <= set(names) <= {*_NEEDED, *_OPTIONAL, "comment"} or len(set(names)) < len(names) or not rows:
        raise InputError(
            f"{path}: needs rows under the headings date, vector and value, and may have error, error_share and "
            f"comment. Its first line has: {', '.join(names)[:200] or 'nothing'}."
        )
    for row in rows:
        if len(row.cells) > len(names) or (table.delimiter == " " and len(row.cells) < len(names)):
            raise InputError(
                f"{table.place(row)}: has {len(row.cells)} cells under {len(names)} headings. Check its separators."
            )
    numeric = [name for name in ("value", *_OPTIONAL) if name in names]
    numbers = read_numbers(table, rows, [names.index(name) for name in numeric], may_be_empty=True)
    found = pd.DataFrame(numbers, columns=numeric).reindex(columns=["value", *_OPTIONAL])
    found["date"] = pd.to_datetime(read_dates(table, rows, names.index("date"), settings.date_order)).as_unit("ns")
    parts = (row.cell(names.index("vector")).partition(":") for row in rows)
    found["vector"] = [f"{keyword.strip().upper()}{colon}{well.strip()}" for keyword, colon, well in parts]
    found["place"] = list(map(table.place, rows))
    found = found[found["value"].notna()]
    for row in found[~found["vector"].str.fullmatch(_VECTOR)][:1].itertuples():
        raise InputError(f"{row.place}: {row.vector!r} is not a vector like FOPT, FPR, WWCT:P1 or WBHP:I1.")
    is_negative, is_percent = (found[["value", *_OPTIONAL]] < 0).any(axis=1), found["error_share"] > 1
    found["error"] = np.fmax(found["error"], found.pop("error_share") * found["value"])
    for is_wrong, problem in (
        (is_negative, "has a negative number. Leave the cell empty where nothing was measured"),
        (is_percent, "has an error_share above 1. Give it as a fraction"),
        (found["vector"].str.match(".WCT") & (found["value"] > 1), "has a water cut above 1. Give it as a fraction"),
        (found["error"] == 0, "has an error of zero, which no model could meet. Give error as a floor"),
        (found.duplicated(["date", "vector"]), "repeats a vector on one date. Give each reading once"),
    ):
        if is_wrong.any():
            raise InputError(f"{found['place'][is_wrong].iloc[0]}: {problem}.")
    if found.empty:
        raise InputError(f"{path}: has no value. Add the readings, or remove the file from the study.")
    return found
