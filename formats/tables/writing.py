"""Tables that are safe to open in a spreadsheet."""

from pathlib import Path

import pandas as pd


def write_csv(path: Path, table: pd.DataFrame, float_format: str = "%.7g") -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    safe = table.rename(columns=_as_text)
    for name in safe.columns[[not pd.api.types.is_numeric_dtype(each) for each in safe.dtypes]]:
        safe[name] = safe[name].map(_as_text)
    safe.to_csv(path, index=False, float_format=float_format, date_format="%Y-%m-%d")


def _as_text(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value
