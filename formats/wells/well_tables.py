"""The rows of one well, from a table of one or several wells, a LAS file or an RMS well."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from updip.formats.notes import Notes
from updip.formats.tables.columns import Columns, find_columns
from updip.formats.tables.headings import DEPTHS, HARMLESS, TIMES, Heading, parse_heading
from updip.formats.tables.numbers import NULLS
from updip.formats.tables.statements import Statements
from updip.formats.tables.table import Row, Table, TableSettings, read_table, split_text
from updip.formats.tables.workbook import Exact, is_workbook
from updip.formats.text import is_number, read_text
from updip.formats.wells.las_file import LAS_TEXT, parse_las
from updip.formats.wells.log_file import DEPTH_MNEMONICS, LogFile
from updip.formats.wells.log_header import counts_from_sea_level
from updip.formats.wells.rms_well import RMS_WELL_TEXT, parse_rms_well, zone_entries
from updip.numerics.errors import InputError

_NAME_LINE = re.compile(r"(?:#\s*)?well ?name\s*:\s*(.+)|(?-i:wellname|WELLNAME|name) (.+)", re.IGNORECASE)
_USED_CURVES = (*DEPTHS, *TIMES, "x", "y", "dx", "dy", "inclination", "azimuth")
_MOST_LISTED_WELLS = 9


class NoRowsError(InputError):
    """A table has rows for other wells only."""


def read_well_columns(
    path: Path,
    notes: Notes,
    settings: TableSettings,
    well: str | None,
    least_numbers: int,
    given: tuple[str, ...],
    has_names: bool,
) -> Columns:
    """Read a well's rows. With no `well`, they are those of the first. `find_columns` has the other arguments."""
    if is_workbook(path):
        table = read_table(path, notes, settings)
    else:
        text = read_text(path, notes, settings.encoding)
        if RMS_WELL_TEXT.match(text):
            return _columns_of_logs(parse_rms_well(path, text, notes), notes, given, has_names)
        if LAS_TEXT.match(text):
            return _columns_of_logs(parse_las(path, text, notes), notes, given, has_names)
        table = split_text(path, text, notes, settings)
    columns = find_columns(_block_of(table, well), least_numbers, given, has_names)
    if has_names and table.is_spaced and columns.has("name"):
        columns = with_whole_names(columns)
    return _rows_of(columns, well)


def with_whole_names(columns: Columns) -> Columns:
    """Join the words of each name, which white space has spread over several cells."""
    first = columns.positions["name"]
    rows = []
    for row in columns.rows:
        end = first + 1 + max(len(row.cells) - columns.width, 0)
        rows.append(Row(row.line, [*row.cells[:first], " ".join(row.cells[first:end]), *row.cells[end:]]))
    return replace(columns, rows=rows)


def _columns_of_logs(file: LogFile, notes: Notes, given: tuple[str, ...], has_names: bool) -> Columns:
    """Take the curves of depths, times and positions for columns. The names are those of the zones."""
    if given and len(given) != len(file.curves):
        raise InputError(f'{file.path}: has {len(file.curves)} curves. Name each, or call it "-".')
    headings = []
    for column, curve in enumerate(file.curves):
        mnemonic = "MD" if curve.mnemonic in DEPTH_MNEMONICS else curve.mnemonic
        if mnemonic == "MD" and counts_from_sea_level(file):
            mnemonic = "MD MSL"
        texts = [given[column]] if given else [mnemonic, mnemonic.partition("_")[0], curve.description]
        readings = [parse_heading(text) for text in texts]
        readings = [each for each in readings if each.name in _USED_CURVES]
        unit = parse_heading(curve.unit).unit or ("ft" if curve.unit.upper() == "F" else None)
        headings.append(replace(readings[0], unit=readings[0].unit or unit) if readings else Heading("", HARMLESS))

    null = file.null
    rows = []
    for line, cells in zip(file.lines, file.rows, strict=True):
        numbers = [cell.replace(",", ".") for cell in cells]
        rows.append(Row(line, [Exact(each) if is_number(each) and float(each) != null else "" for each in numbers]))
    if has_names:
        rows = [Row(rows[n].line, [*rows[n].cells, name]) for n, name in zone_entries(file)]
        headings.append(Heading("Zone", "name"))
    # A curve is often sampled less densely than the file, so its gaps are no cause for a warning.
    used = [n for n, heading in enumerate(headings) if heading.name in (*TIMES, "inclination")]
    rows = [row for row in rows if not used or any(row.cell(n) for n in used)] or rows
    if not rows:
        raise InputError(f"{file.path}: the well stays in one zone, and so has no tops. Give them in a table.")
    return Columns(Table(file.path, rows, ",", notes), rows, headings, Statements())


def _block_of(table: Table, well: str | None) -> Table:
    """Choose among wells that follow each other, each under a line with its name, as ResInsight writes them."""
    rows = [row for row in table.rows if not _ends_a_well(row)]
    starts = {}
    for n, row in enumerate(rows):
        named = _NAME_LINE.fullmatch(row.text) if table.is_spaced else None
        # A row of headings may start with "name" too.
        if named and (named[1] or not any(parse_heading(cell).name in DEPTHS for cell in row.cells)):
            starts[n] = (named[1] or named[2]).strip("'\" ")
    if len({name.casefold() for name in starts.values()}) < 2:
        return replace(table, rows=rows)
    chosen = _choose_well(table, list(starts.values()), well).casefold()
    bounds = [*starts, len(rows)]
    place = [name.casefold() for name in starts.values()].index(chosen)
    return replace(table, rows=rows[: bounds[0]] + rows[bounds[place] : bounds[place + 1]])


def _ends_a_well(row: Row) -> bool:
    return len(row.cells) == 1 and is_number(row.text) and float(row.text) in NULLS


def _rows_of(columns: Columns, well: str | None) -> Columns:
    """Keep the rows that any column of names or identifiers gives to the well."""
    naming = [n for n, heading in enumerate(columns.headings) if heading.name in ("well", "well_id")]
    if not naming:
        _refuse_unnamed_wells(columns)
        return columns
    names = np.array([[" ".join(row.cell(n).split()) for n in naming] for row in columns.rows])
    distinct = [list(dict.fromkeys(column)) for column in names.T.tolist()]
    wells = max(distinct, key=len)
    # An identifier need not be the study's name for the well, as long as there is no choice to make.
    if len(wells) == 1 and not columns.has("well"):
        return columns
    columns.refuse_first((names == "").all(axis=1), "names no well. Give each row its well")

    folded = np.char.lower(names)
    if well is None or well.lower() not in folded:
        well = _choose_well(columns.table, wells, well)
    own = columns.keeping((folded == well.lower()).any(axis=1))
    for n in naming:
        bores = {row.cell(n).casefold() for row in own.rows} - {""}
        if len(bores) > 1:
            raise InputError(
                f"{columns.table.path}: the rows of {well} are of {len(bores)} bores, by its column "
                f"{columns.headings[n].text!r}. Name the well as that column does."
            )
    return own


def _choose_well(table: Table, wells: list[str], wanted: str | None) -> str:
    listed = ", ".join(sorted(wells)[:_MOST_LISTED_WELLS])
    if wanted is None:
        if len(wells) > 1:
            table.warn(f"holds the wells {listed}, and only {wells[0]} is read. For another, set name.")
        return wells[0]
    if wanted.casefold() not in map(str.casefold, wells):
        raise NoRowsError(f"{table.path}: has no row for well {wanted}, only for {listed}. Correct the well's name.")
    return wanted


def _refuse_unnamed_wells(columns: Columns) -> None:
    """Refuse a table in which the depths start again wherever a column that is not understood changes."""
    depth_name = columns.first(*DEPTHS)
    if depth_name is None:
        return
    for column in columns.unknown:
        labels = np.array([row.cell(column) for row in columns.rows])
        changes = labels[1:] != labels[:-1]
        if not 0 < changes.sum() < len(columns.rows) / 2:
            continue
        [depth] = columns.numbers(depth_name, may_be_empty=True)
        goes_back = np.diff(np.abs(depth)) < 0
        if goes_back[changes].any() and not goes_back[~changes].all():
            raise InputError(
                f"{columns.table.path}: its depths start again where {columns.headings[column].text!r} changes, as "
                'if it held several wells. If so, head that column "well".'
            )
