"""A well's formation tops."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from updip.formats.notes import Notes
from updip.formats.tables.columns import Columns
from updip.formats.tables.headings import MEASURED_DEPTHS, VERTICAL_DEPTHS
from updip.formats.tables.numbers import NULLS, looks_numeric
from updip.formats.wells.site import Site
from updip.formats.wells.well_tables import with_whole_names
from updip.numerics.errors import InputError

_REMEDY = 'Give it headings, or set tops_columns, such as ["name", "md_ft"]'


@dataclass(frozen=True)
class Tops:
    """Tops are the depths at which a well first meets each named surface."""

    depths: dict[str, float]
    """In m, by name."""
    is_measured: bool
    """Whether they run along the hole. If not, they are below sea level."""


def read_tops(path: Path, notes: Notes, site: Site, headings: tuple[str, ...] = ()) -> Tops:
    """Read a well's tops from a table, or from the zone log of an RMS well. `headings` replace the file's."""
    columns = site.columns(path, notes, 1, headings, has_names=True)
    if len(columns.positions) < 2:
        columns = _by_order(columns)
    depth_name = columns.first(*MEASURED_DEPTHS, *VERTICAL_DEPTHS)
    if not (depth_name and columns.has("name")):
        raise columns.refuse(f"has no column of {'names' if depth_name else 'depths'}", _REMEDY)
    if columns.table.is_spaced:
        _check_names_hold_no_depths(columns)
    columns.warn_of_unknown()

    [depth] = columns.numbers(depth_name, may_be_empty=True)
    is_known = np.isfinite(depth) & ~np.isin(depth, NULLS)
    if not is_known.any():
        raise InputError(f"{path}: gives no top a depth. {_REMEDY}.")
    if not is_known.all():
        columns.table.warn(f"{(~is_known).sum()} tops have no depth, and were left out.")
    columns = columns.keeping(is_known)
    depth = depth[is_known] * site.metres(columns, depth_name, depth[is_known])

    if depth_name in MEASURED_DEPTHS:
        return Tops(_first_crossings(columns, site.along_hole(columns, depth_name, depth), True), True)
    downwards = np.argsort(np.abs(depth))
    depth[downwards] = site.below_sea_level(columns, depth_name, depth[downwards])
    return Tops(_first_crossings(columns, depth, False), False)


def _by_order(columns: Columns) -> Columns:
    """Take two columns for a name and a measured depth, in either order."""
    table = columns.table
    if columns.statements.doubts:
        raise InputError(f"{table.path}: does not show what its depths count from. {_REMEDY}.")
    width = len(columns.rows[0].cells)
    if not table.is_spaced and width != 2:
        raise columns.refuse(f"has {width} columns and no headings of a name and a depth", _REMEDY)
    depth_is_first = np.mean([looks_numeric(row.cells[0]) for row in columns.rows]) > 0.5
    names = ("md", "name") if depth_is_first else ("name", "md")
    columns = columns.assuming(*names, remedy=_REMEDY)
    return with_whole_names(columns) if table.is_spaced else columns


def _check_names_hold_no_depths(columns: Columns) -> None:
    """Between spaces, a second column of depths would pass for part of the names, and may be the one meant."""
    names = [row.cell(columns.positions["name"]).split() for row in columns.rows]
    for end in (0, -1):
        if len(names) > 1 and all(len(words) > 1 and looks_numeric(words[end]) and words[end][2:] for words in names):
            raise InputError(f"{columns.table.path}: has more than one column of numbers. {_REMEDY}.")


def _first_crossings(columns: Columns, depths: np.ndarray, is_measured: bool) -> dict[str, float]:
    """Give each name one depth. A well may meet a surface again, at a fault or where it runs along the beds."""
    names = [" ".join(row.cell(columns.positions["name"]).split()) for row in columns.rows]
    columns.refuse_first(np.array(names) == "", "the top has no name. Give it one")
    crossings: dict[str, list[float]] = {}
    for name, depth in zip(names, depths.tolist(), strict=True):
        crossings.setdefault(name, []).append(depth)

    repeated = [name for name, own in crossings.items() if len(set(own)) > 1]
    if len(repeated) == len(crossings) > 2 and not columns.first("well", "well_id"):
        raise InputError(
            f'{columns.table.path}: every top appears at two depths, as if it held several wells. Add a column "well".'
        )
    if repeated:
        columns.table.warn(f"the well crosses {', '.join(map(repr, repeated))} more than once. The first is used.")
    return {name: min(own) if is_measured else own[0] for name, own in crossings.items()}
