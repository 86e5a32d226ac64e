"""A horizon from any of its files, as the file has it: on a map grid, or as picks."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from updip.formats.notes import Notes
from updip.formats.surfaces.gridded import IRAP_BINARY_START, GriddedSurface, parse_irap, parse_zmap, read_irap_binary
from updip.formats.tables.columns import Columns, find_columns
from updip.formats.tables.headings import TIMES, Heading
from updip.formats.tables.numbers import NULLS
from updip.formats.tables.table import Table, TableSettings, read_table, split_text
from updip.formats.tables.workbook import is_workbook
from updip.formats.text import opened, read_text
from updip.formats.units import DEGREES, METRES, MILLISECONDS, plain_unit
from updip.numerics.errors import InputError

IRAP_TEXT = re.compile(r"\s*-996\s")
ZMAP_TEXT = re.compile(r"(\s*!.*\n)*\s*@")
OPENWORKS_TEXT = re.compile(r"\s*@File_Version")
_OPENWORKS_HEADER_END = "#End_of_Horizon_ASCII_Header_"
_CHARISMA_LABELS = re.compile(r"^ *INLINE *: *(\S+) +XLINE *:", re.MULTILINE)
_NULLS = (*NULLS, 9999, 99999, 999, 999999, 9999900)
_LARGEST_Z = 1e6
_FITTED_PICKS = 2000
_REMEDY = 'Give it headings, or set columns, such as ["inline", "crossline", "-", "twt_ms"]'
_ORDERS_OF_FIVE = (("inline", "crossline", "x", "y", "z"), ("x", "y", "inline", "crossline", "z"))


@dataclass(frozen=True)
class Picks:
    """Picks are a horizon's points, as the file has them."""

    z: np.ndarray
    lines: np.ndarray | None
    """Rows of inline and crossline."""
    points: np.ndarray | None
    """Rows of x and y."""
    z_unit: str | None = None
    """A unit, or else `time` or `depth`, if the file says so much."""
    metres_per_map_unit: float | None = None
    may_be_lines: bool = False
    """Whether the points are whole numbers without headings, which may as well be line numbers."""
    is_in_degrees: bool = False


def read_horizon(
    path: Path, notes: Notes, settings: TableSettings, headings: tuple[str, ...] = ()
) -> GriddedSurface | Picks:
    """Read a horizon in the format that its contents show. `headings` replace those of a table."""
    with opened(path) as file:
        if file.read(len(IRAP_BINARY_START)) == IRAP_BINARY_START:
            return read_irap_binary(path)
    if is_workbook(path):
        return _picks(read_table(path, notes, settings), headings)
    text = read_text(path, notes, settings.encoding)
    if IRAP_TEXT.match(text):
        return parse_irap(path, text)
    if OPENWORKS_TEXT.match(text):
        return _openworks_picks(path, text, notes, settings, headings)
    if ZMAP_TEXT.match(text[:100_000]):
        return parse_zmap(path, text)
    return _picks(split_text(path, _CHARISMA_LABELS.sub(r"\1", text), notes, settings), headings)


def _openworks_picks(path: Path, text: str, notes: Notes, settings: TableSettings, headings: tuple[str, ...]) -> Picks:
    """Read the rows below an OpenWorks header, which gives their domain and perhaps their unit."""
    header, *bodies = text.split(_OPENWORKS_HEADER_END)
    if len(bodies) != 1:
        raise InputError(f"{path}: holds {len(bodies)} whole OpenWorks horizons. Export each to a file of its own.")
    rows = "\n" * header.count("\n") + bodies[0].removesuffix("EOD")
    picks = _picks(split_text(path, rows, notes, settings), headings)

    items = {key.lower(): value for key, value in re.findall(r"^#(\w+?)_*-> *(\S+)", header, re.MULTILINE)}
    domain = items.get("horizon_data_domain", "").lower()
    unit = plain_unit(items.get("export_z_unit", ""))
    units = {"time": MILLISECONDS, "depth": METRES}.get(domain)
    if units is None or picks.z_unit:
        return picks
    return replace(picks, z_unit=unit if unit in units else domain)


def _picks(table: Table, headings: tuple[str, ...]) -> Picks:
    columns = find_columns(table, 3, headings)
    is_unnamed = len(columns.positions) < 2
    if is_unnamed:
        columns = _named_by_order(columns)
    vertical = columns.first("twt", "time", "z", "tvdss", "depth", "tvd", "tvdsd")
    pairs = [pair for pair in (("inline", "crossline"), ("x", "y")) if columns.has(*pair)]
    if not (vertical and pairs):
        raise columns.refuse("needs a column of time or depth, and inline and crossline or x and y", _REMEDY)
    names = {row.cell(columns.positions["name"]) for row in columns.rows} if columns.has("name") else set()
    if len(names) > 1:
        raise InputError(f"{table.path}: holds {len(names)} horizons. Give each a file of its own.")
    columns.warn_of_unknown()

    place_names = [name for pair in pairs for name in pair]
    *places, z = columns.numbers(*place_names, vertical, may_be_empty=True)
    columns.refuse_first(np.isnan(np.sum(places, axis=0)), "the pick has no position. Correct the row")
    is_picked = _is_picked(z)
    if not is_picked.any():
        raise InputError(f"{table.path}: has no pick with a time or a depth. Export it again.")
    is_in_degrees = columns.unit("x") in DEGREES
    return Picks(
        z[is_picked],
        lines=np.column_stack(places[:2])[is_picked] if "inline" in place_names else None,
        points=np.column_stack(places[-2:])[is_picked] if "x" in place_names else None,
        z_unit=_z_unit(columns, vertical),
        metres_per_map_unit=None if is_in_degrees else columns.scale("x", METRES),
        may_be_lines=is_unnamed and "inline" not in place_names and not np.mod(places, 1).any(),
        is_in_degrees=is_in_degrees,
    )


def _is_picked(z: np.ndarray) -> np.ndarray:
    """Mask the values that are not nulls. 999 and 9999 are nulls only where they are not among the other values."""
    may_be_null = np.isin(z, _NULLS)
    is_small = np.abs(z) < _LARGEST_Z
    usual = z[is_small & ~may_be_null]
    is_among_usual = (z >= usual.min(initial=np.inf) - 4) & (z <= usual.max(initial=-np.inf) + 4)
    return is_small & (~may_be_null | is_among_usual)


def _z_unit(columns: Columns, vertical: str) -> str | None:
    if unit := columns.unit(vertical):
        return unit
    if vertical == "z":
        time_units = columns.statements.units.get("time", set())
        return min(time_units) if len(time_units) == 1 else None
    return "time" if vertical in TIMES else "depth"


def _named_by_order(columns: Columns) -> Columns:
    width = len(columns.rows[0].cells)
    if width == 3 and not columns.headings:
        return replace(columns, headings=[Heading("", name) for name in "xyz"])
    if width == 3:
        return columns.assuming("x", "y", "z", remedy=_REMEDY)
    if width == 5:
        sample = columns.rows[:: max(len(columns.rows) // _FITTED_PICKS, 1)]
        values = replace(columns, rows=sample, headings=[Heading("", name) for name in "abcd"]).numbers(*"abcd")
        numbered = [order for order in _ORDERS_OF_FIVE if _may_be_lines(values, order)]
        if numbered:
            return columns.assuming(*numbered[0], remedy=_REMEDY)
    raise columns.refuse(f"has {width} columns and no headings that Updip knows", _REMEDY)


def _may_be_lines(values: np.ndarray, order: tuple[str, ...]) -> bool:
    """Line numbers are whole, smaller than map coordinates, and change evenly across the map."""
    lines = values[[order.index("inline"), order.index("crossline")]]
    points = values[[order.index("x"), order.index("y")]]
    if np.mod(lines, 1).any() or np.abs(lines).max() > np.abs(points).max() or lines.max(axis=1).min() < 0:
        return False
    design = np.column_stack([np.ones(values.shape[1]), *(points - points.mean(axis=1, keepdims=True))])
    misfit = design @ np.linalg.lstsq(design, lines.T)[0] - lines.T
    is_one_line = np.ptp(lines, axis=1).min() == 0  # Which may be crooked.
    return bool(is_one_line or np.median(np.abs(misfit), axis=0).max() < 0.5)
