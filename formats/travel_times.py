"""A table of travel times between sources and receivers."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from updip.formats.notes import Notes
from updip.formats.tables.columns import find_columns
from updip.formats.tables.table import TableSettings, read_table
from updip.formats.units import METRES, MILLISECONDS
from updip.numerics.errors import InputError

_PLACES = ("source_x", "source_y", "receiver_x", "receiver_y")


@dataclass(frozen=True)
class TravelTimes:
    """Travel times are in seconds and their stations in metres, with a row for each ray."""

    source: np.ndarray
    receiver: np.ndarray
    time: np.ndarray
    line: np.ndarray
    """Its name, which is empty if the table gives none."""


def read_travel_times(path: Path, notes: Notes, settings: TableSettings) -> TravelTimes:
    """Read the picks of a table with headings."""
    columns = find_columns(read_table(path, notes, settings), 5)
    time = columns.first("time", "twt")
    others = set(range(columns.width)) - {n for name, n in columns.positions.items() if name in (*_PLACES, time)}
    if not time or not columns.has(*_PLACES) or len(others) > 1:
        raise InputError(
            f"{path}: needs the headings {', '.join(_PLACES)} and time_ms, and may have one more column that names "
            "each ray's line."
        )
    if not (milliseconds := columns.scale(time, MILLISECONDS)):
        raise InputError(f"{path}: the heading of the times gives no unit. Write time_ms or time_s.")
    if len(scales := {columns.scale(name, METRES) for name in _PLACES}) > 1:
        raise InputError(f"{path}: the headings of the four coordinates must give the same unit, or none.")
    if scales == {None}:
        notes.assume(f"{path.name}: its coordinates are in metres.")
    if others:
        notes.assume(f"{path.name}: column {min(others) + 1} names each ray's line.")
    *places, times = columns.numbers(*_PLACES, time)
    columns.refuse_first(times <= 0, "its time is not above 0. Remove the row if it is no pick")
    source, receiver = np.hsplit(np.transpose(places) * (scales.pop() or 1), 2)
    line = np.array([row.cell(min(others)) if others else "" for row in columns.rows])
    return TravelTimes(source, receiver, times * milliseconds / 1000, line)
