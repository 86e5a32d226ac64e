"""The text of records and tables in a deck."""

from collections.abc import Iterable

import numpy as np

Item = float | str | None


def line(items: Iterable[Item]) -> str:
    """Write some items, with a default for each None."""
    return " " + " ".join(_item(each) for each in items)


def record(name: str, *items: Item) -> str:
    """Write a keyword with one record."""
    return f"\n{name}\n{line(items)} /\n"


def listed(name: str, records: Iterable[Iterable[Item]]) -> str:
    """Write a keyword with records up to an empty one, or nothing if there are none."""
    lines = "".join(f"{line(each)} /\n" for each in records)
    return f"\n{name}\n{lines}/\n" if lines else ""


def tables(name: str, tables: Iterable[np.ndarray]) -> str:
    """Write a keyword with its tables."""
    return f"\n{name}\n" + "".join("".join(f"{line(row)}\n" for row in table) + "/\n" for table in tables)


def _item(value: Item) -> str:
    if value is None:
        return "1*"
    return f"'{value}'" if isinstance(value, str) else f"{value:.10g}"
