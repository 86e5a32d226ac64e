"""A well's formation tops."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from updip.formats.notes import Notes
from updip.formats.tables.columns import Columns
from updip.formats.tables.numbers import NULLS, looks_numeric
from updip.formats.tables.table import Row
from updip.formats.wells.site import Site, mentions_vertical_depth
from updip.numerics.errors import InputError

_REMEDY = 'Give it headings, or set tops_columns, such as ["name", "md_ft"]'


@dataclass(frozen=True)
class Tops:
    depths: dict[str, float]
    """In m, by name."""
    is_measured: bool
    """Whether they run along the hole. If not, they are below sea level."""


def read_tops(path: Path, notes: Notes, site: Site, headings: tuple[str, ...] = ()) -> Tops:
    columns = site.columns(path, notes, 1, headings, names=True)
    if not columns.positions:
        if mentions_vertical_depth(columns):
            raise InputError(f"{path}: does not show what its depths count from. {_REMEDY}.")
        first = np.mean([looks_numeric(row.cells[0]) for row in columns.rows]) > 0.5
        columns = columns.assuming(*(("md", "name") if first else ("name", "md")))
        if columns.table.delimiter != " " and len(columns.rows[0].cells) != 2:
            raise InputError(
                f"{path}: has {len(columns.rows[0].cells)} columns and no headings that Updip knows. {_REMEDY}."
            )
    depth_name = columns.first("md", "depth", "tvdss", "z", "tvd", "tvdsd")
    if not (depth_name and "name" in columns.positions):
        raise InputError(f"{path}: has no column of {'names' if depth_name else 'depths'}. {_REMEDY}.")
    columns = _gathered(columns) if columns.table.delimiter == " " else columns
    [depth] = columns.numbers(depth_name, may_be_empty=True)
    known = np.isfinite(depth) & ~np.isin(depth, NULLS)
    if not known.any():
        raise InputError(f"{path}: gives no top a depth. {_REMEDY}.")
    if not known.all():
        notes.warn(f"{path.name}: {(~known).sum()} tops have no depth, and were left out.")
    rows, depth = [row for row, kept in zip(columns.rows, known, strict=True) if kept], depth[known]
    depth, is_measured = depth * site.metres(columns, depth_name, depth), depth_name in ("md", "depth")
    if not is_measured:
        order = np.argsort(np.abs(depth))
        depth[order] = site.below_sea_level(columns, depth_name, depth[order])
    tops: dict[str, float] = {}
    for row, value in zip(rows, depth.tolist(), strict=True):
        name = " ".join(row.cell(columns.positions["name"]).split())
        if not name or tops.setdefault(name, value) != value:
            problem = f"{name!r} appears at two depths" if name else "the top has no name"
            raise InputError(f"{columns.table.place(row)}: {problem}. Give each top one row, with a name of its own.")
    return Tops(tops, is_measured)


def _gathered(columns: Columns) -> Columns:
    """Join the words that make up each name."""
    name, width, rows = columns.positions["name"], columns.width, []
    for row in columns.rows:
        end = name + max(len(row.cells) - width, 0) + 1
        rows.append(Row(row.line, [*row.cells[:name], " ".join(row.cells[name:end]), *row.cells[end:]]))
    words = [row.cell(name).split() for row in rows]
    # A second column of depths would pass for part of the names, and might be the one that is meant.
    if (
        any(all(len(each) > 1 and looks_numeric(each[end]) and len(each[end]) > 2 for each in words) for end in (0, -1))
        and len(rows) > 1
    ):
        raise InputError(f"{columns.table.path}: has more than one column of numbers. {_REMEDY}.")
    return replace(columns, rows=rows)
