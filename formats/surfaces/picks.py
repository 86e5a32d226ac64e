"""A horizon from any of its files, as the file has it: on a map grid, or as picks."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from updip.formats.notes import Notes
from updip.formats.surfaces.gridded import IRAP_BINARY_START, GriddedSurface, parse_irap, parse_zmap, read_irap_binary
from updip.formats.tables.columns import Columns, find_columns
from updip.formats.tables.numbers import NULLS
from updip.formats.tables.table import Table, TableSettings, read_table, split_text
from updip.formats.tables.workbook import is_workbook
from updip.formats.text import opened, read_text
from updip.formats.units import METRES
from updip.numerics.errors import InputError

IRAP_TEXT, ZMAP_TEXT = re.compile(r"\s*-996\s"), re.compile(r"(\s*!.*\n)*\s*@")
_NULLS = (*NULLS, 9999, 99999, 999, 999999, 9999900)
_REMEDY = 'Give it headings, or set columns, such as ["inline", "crossline", "-", "twt_ms"]'


@dataclass(frozen=True)
class Picks:
    z: np.ndarray
    lines: np.ndarray | None
    """Rows of inline and crossline."""
    points: np.ndarray | None
    """Rows of x and y."""
    z_unit: str | None = None
    """A unit, or else `time` or `depth`, if the headings say so much."""
    metres_per_map_unit: float | None = None
    may_be_lines: bool = False
    """Whether the points are whole numbers without headings, which may as well be line numbers."""


def read_horizon(
    path: Path, notes: Notes, settings: TableSettings, headings: tuple[str, ...] = ()
) -> GriddedSurface | Picks:
    """The format is found from the contents."""
    with opened(path) as file:
        if file.read(8) == IRAP_BINARY_START:
            return read_irap_binary(path)
    if is_workbook(path):
        return _picks(read_table(path, notes, settings), headings)
    text = read_text(path, notes, settings.encoding)
    if IRAP_TEXT.match(text):
        return parse_irap(path, text)
    if ZMAP_TEXT.match(text[:100_000]):
        return parse_zmap(path, text)
    text = re.sub(r"^ *INLINE *: *(\S+) +XLINE *:", r"\1", text, flags=re.MULTILINE)  # Charisma's labels.
    return _picks(split_text(path, text, notes, settings), headings)


def _picks(table: Table, headings: tuple[str, ...]) -> Picks:
    columns, unnamed = find_columns(table, 3, headings), False
    if not columns.positions:
        columns, unnamed = _unnamed(columns), True
    vertical = columns.first("twt", "time", "z", "tvdss", "depth", "tvd", "tvdsd")
    pairs = [names if set(names) <= columns.positions.keys() else () for names in (("inline", "crossline"), ("x", "y"))]
    if not (vertical and any(pairs)):
        raise InputError(
            f"{table.path}: needs a column of time or depth, and inline and crossline or x and y. {_REMEDY}."
        )
    if "name" in columns.positions and len(names := {row.cell(columns.positions["name"]) for row in columns.rows}) > 1:
        raise InputError(f"{table.path}: holds {len(names)} horizons. Give each a file of its own.")
    *places, z = columns.numbers(*pairs[0], *pairs[1], vertical, may_be_empty=True)
    columns.refuse_first(np.isnan(np.sum(places, axis=0)), "the pick has no position. Correct the row")
    # 999 and 9999 are nulls only where they are not among the other values.
    usual = z[~np.isin(z, _NULLS) & (np.abs(z) < 1e6)]
    kept = (np.abs(z) < 1e6) & (
        ~np.isin(z, _NULLS) | ((z >= usual.min(initial=np.inf) - 4) & (z <= usual.max(initial=-np.inf) + 4))
    )
    if not kept.any():
        raise InputError(f"{table.path}: has no pick with a time or a depth. Export it again.")
    lines, points = (
        np.column_stack(part)[kept] if names else None
        for names, part in zip(pairs, (places[:2], places[-2:]), strict=True)
    )
    unit = columns.units.get(vertical) or {"twt": "time", "time": "time", "z": None}.get(vertical, "depth")
    whole = unnamed and lines is None and not np.mod(places, 1).any()
    return Picks(z[kept], lines, points, unit, METRES.get(columns.units.get("x", "")), whole)


def _unnamed(columns: Columns) -> Columns:
    width = len(columns.rows[0].cells)
    if width == 3:
        return Columns(columns.table, columns.rows, {"x": 0, "y": 1, "z": 2})
    if width == 5:
        a, b, c, d = np.abs(
            Columns(columns.table, columns.rows[:50], dict(zip("abcd", range(4), strict=True))).numbers(*"abcd")
        )
        if not np.mod([a, b], 1).any() and np.max([a, b]) <= np.max([c, d]):
            return columns.assuming("inline", "crossline", "x", "y", "z")
        if not np.mod([c, d], 1).any():
            return columns.assuming("x", "y", "inline", "crossline", "z")
    raise InputError(f"{columns.table.path}: has {width} columns and no headings that Updip knows. {_REMEDY}.")
