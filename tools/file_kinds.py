"""What kind of input a file is, by its contents and its name."""

import re
from pathlib import Path

from updip.formats.notes import Notes
from updip.formats.production.ofm import OFM_TEXT
from updip.formats.surfaces.faults import CHARISMA_TEXT, GOCAD_TEXT, RMS_LINES_TEXT
from updip.formats.surfaces.gridded import IRAP_BINARY_START
from updip.formats.surfaces.picks import IRAP_TEXT, ZMAP_TEXT
from updip.formats.tables.columns import find_columns
from updip.formats.tables.numbers import looks_numeric
from updip.formats.tables.table import Table, read_table
from updip.formats.tables.workbook import is_workbook
from updip.formats.text import opened, read_text
from updip.formats.wells.las_file import LAS_TEXT
from updip.formats.wells.rms_well import RMS_WELL_TEXT
from updip.numerics.errors import InputError

_SUFFIXES = {
    "seismic": (".sgy", ".segy", ".seg"),
    "logs": (".las", ".rmswell"),
    "trajectory": (".track", ".dev", ".wlt"),
    "checkshots": (".cs",),
    "tops": (".tops",),
    "perforations": (),
    "production": (".vol",),
    "horizon": (".irap", ".gri", ".zmap", ".zmp", ".xyz"),
    "faults": (".ts", ".tsurf", ".sticks", ".pol"),
    "grid": (".grdecl", ".egrid"),
    "training-image": (".sgems", ".gslib"),
    "summary": (".smspec", ".unsmry"),
    "deck": (),
    "study": (".toml",),
}
KINDS = tuple(_SUFFIXES)

_WORDS_IN_NAME = {
    "checkshots": r"check.?shot|time.?depth|\b(cs|td|tdr|vsp)\b",
    "perforations": r"\bperf",
    "tops": r"\btops\b|marker",
    "trajectory": r"traj|track|deviation|\b(dev|survey|path)\b",
}
_ANYWHERE_IN_TEXT = (
    ("faults", GOCAD_TEXT),
    ("faults", CHARISMA_TEXT),
    ("faults", RMS_LINES_TEXT),
    ("production", OFM_TEXT),
    ("deck", re.compile(r"^\s*RUNSPEC\b", re.MULTILINE)),
    ("grid", re.compile(r"^\s*(SPECGRID|COORD|ZCORN)\b", re.MULTILINE)),
)
_AT_START_OF_TEXT = {
    "logs": re.compile(f"{LAS_TEXT.pattern}|{RMS_WELL_TEXT.pattern}"),
    "horizon": re.compile(rf"{IRAP_TEXT.pattern}|{ZMAP_TEXT.pattern}|\s*INLINE\s*:"),
    "training-image": re.compile(r".*\d+[ x\t]+\d+[ x\t]+\d+.*\n\s*\d+\s*\n\s*[A-Za-z]"),
}
_DATE_HEADING = re.compile(r"\b(dates?|month|year|dateprd)\b")
_READING_HEADING = re.compile(r"\b(rate|bhp|pressure|w[owg][pi][rt]|b[ow]pd|vol|cum|s?m3\b|stb\b|bbl)|/d")
_BY_COLUMN_COUNT = {2: "checkshots", 3: "horizon", 4: "trajectory", 5: "horizon"}

_SEGY_HEADER_BYTES = 3600
_SEARCHED_CHARACTERS = 100_000
_SEARCHED_ROWS = 20


def kind_by_name(path: Path) -> str | None:
    """Tell a file's kind from its suffix, or else from a word in its name."""
    if kind := _kind_by_suffix(path):
        return kind
    words = path.stem.lower().replace("_", " ")
    for kind, pattern in _WORDS_IN_NAME.items():
        if re.search(pattern, words):
            return kind
    return None


def find_kind(path: Path, notes: Notes) -> str:
    """Tell a file's kind from its suffix, or else from its contents.

    A word in the name counts only for a table, and only if that has no column of dates.
    """
    if kind := _kind_by_suffix(path) or _kind_by_contents(path):
        return kind
    kind = _kind_of_table(read_table(path, Notes()))
    if kind is None:
        raise InputError(f"{path}: is not a kind of file that Updip recognises. Name it with --as: {', '.join(KINDS)}.")
    notes.assume(f"{path.name}: holds {kind}. If not, give --as.")
    return kind


def _kind_by_suffix(path: Path) -> str | None:
    for kind, suffixes in _SUFFIXES.items():
        if path.suffix.lower() in suffixes:
            return kind
    return None


def _kind_by_contents(path: Path) -> str | None:
    """Recognise the formats that have a signature or keywords, which plain tables lack."""
    with opened(path) as file:
        start = file.read(_SEGY_HEADER_BYTES)
    if start.startswith(IRAP_BINARY_START):
        return "horizon"
    if _is_segy_header(start):
        return "seismic"
    if is_workbook(path):
        return None

    text = read_text(path, Notes())[:_SEARCHED_CHARACTERS]
    for kind, pattern in _ANYWHERE_IN_TEXT:
        if pattern.search(text):
            return kind
    for kind, pattern in _AT_START_OF_TEXT.items():
        if pattern.match(text):
            return kind
    return None


def _is_segy_header(start: bytes) -> bool:
    """Look for a small format code in either byte order, and for the mostly unassigned bytes after it."""
    format_code = start[3224:3226]
    unassigned = start[3260:3500]
    return len(start) == _SEGY_HEADER_BYTES and format_code.count(0) == 1 and unassigned.count(0) > 180


def _kind_of_table(table: Table) -> str | None:
    first_cells = [cell for row in table.rows[:_SEARCHED_ROWS] for cell in row.cells]
    headings = " ".join(first_cells).lower().replace("_", " ")
    if _DATE_HEADING.search(headings) and _READING_HEADING.search(headings):
        return "production"
    if kind := kind_by_name(table.path):
        return kind
    try:
        return _kind_by_columns(table)
    except InputError:
        return None


def _kind_by_columns(table: Table) -> str | None:
    columns = find_columns(table, 1, has_names=not all(map(looks_numeric, table.rows[len(table.rows) // 2].cells)))
    last_row = columns.rows[-1].cells
    has = columns.first
    if has("base_md", "base_depth") and not has("name"):
        return "perforations"
    if has("inclination", "dx"):
        return "trajectory"
    if has("md", "mdss") and has("x") and not has("twt", "owt", "name"):
        return "trajectory"
    if has("name") or not (len(columns.positions) > 1 or all(map(looks_numeric, last_row))):
        return "tops"
    if has("md", "tvd", "tvdss", "depth") and has("twt", "owt", "time"):
        return "checkshots"
    if has("inline", "x"):
        return "horizon"

    # Three bare columns are a deviation survey if no depth repeats and the second is too short for a northing.
    first_column_is_unique = len({row.cells[0] for row in columns.rows}) == len(columns.rows)
    if len(last_row) == 3 and first_column_is_unique and len(last_row[1]) < 7:
        return "trajectory"
    return _BY_COLUMN_COUNT.get(len(last_row))
