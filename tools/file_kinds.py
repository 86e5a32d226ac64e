"""What kind of input a file is, by its contents and its name."""

import re
from contextlib import suppress
from pathlib import Path

from updip.formats.notes import Notes
from updip.formats.surfaces.faults import CHARISMA_TEXT, GOCAD_TEXT
from updip.formats.surfaces.gridded import IRAP_BINARY_START
from updip.formats.surfaces.picks import IRAP_TEXT, ZMAP_TEXT
from updip.formats.tables.columns import find_columns
from updip.formats.tables.numbers import looks_numeric
from updip.formats.tables.table import Table, read_table
from updip.formats.tables.workbook import is_workbook
from updip.formats.text import opened, read_text
from updip.numerics.errors import InputError

_SUFFIXES = {
    "seismic": "sgy segy seg",
    "logs": "las",
    "trajectory": "track dev wlt",
    "checkshots": "cs",
    "tops": "tops",
    "production": "",
    "horizon": "irap gri zmap zmp xyz",
    "faults": "ts tsurf sticks",
    "grid": "grdecl egrid",
    "training-image": "sgems gslib",
    "summary": "smspec unsmry",
    "deck": "",
    "study": "toml",
}
KINDS = tuple(_SUFFIXES)
_WELL_WORDS = {
    "checkshots": r"check.?shot|time.?depth|\b(cs|td|tdr|vsp)\b",
    "tops": r"\btops\b|marker",
    "trajectory": r"traj|track|deviation|\b(dev|survey|path)\b",
}
_CONTENTS = {
    "logs": re.compile(r"(\s*#.*\n)*\s*~"),
    "horizon": re.compile(rf"{IRAP_TEXT.pattern}|{ZMAP_TEXT.pattern}|\s*INLINE\s*:"),
    "training-image": re.compile(r".*\d+[ x\t]+\d+[ x\t]+\d+.*\n\s*\d+\s*\n\s*[A-Za-z]"),
}


def kind_by_name(path: Path) -> str | None:
    by_suffix = (kind for kind, suffixes in _SUFFIXES.items() if path.suffix[1:].lower() in suffixes.split())
    by_word = (kind for kind, words in _WELL_WORDS.items() if re.search(words, path.stem.lower().replace("_", " ")))
    return next(by_suffix, None) or next(by_word, None)


def find_kind(path: Path, notes: Notes) -> str:
    """A suffix settles it. A word in the name counts only for a table, and only if that has no column of dates."""
    if kind := kind_by_name(Path(f"file{path.suffix}")):
        return kind
    with opened(path) as file:
        start = file.read(3600)
    if start.startswith(IRAP_BINARY_START):
        return "horizon"
    if len(start) == 3600 and start[3224:3226].count(0) == 1 and start[3260:3500].count(0) > 180:
        return "seismic"
    if not is_workbook(path):
        text = read_text(path, Notes())[:100_000]
        if GOCAD_TEXT.search(text) or CHARISMA_TEXT.search(text):
            return "faults"
        if re.search(r"^\s*RUNSPEC\b", text, re.MULTILINE):
            return "deck"
        if re.search(r"^\s*(SPECGRID|COORD|ZCORN)\b", text, re.MULTILINE):
            return "grid"
        if kind := next((kind for kind, pattern in _CONTENTS.items() if pattern.match(text)), None):
            return kind
    if not (kind := _table_kind(read_table(path, Notes()))):
        raise InputError(f"{path}: is not a kind of file that Updip recognises. Name it with --as: {', '.join(KINDS)}.")
    notes.assume(f"{path.name}: holds {kind}. If not, give --as.")
    return kind


def _table_kind(table: Table) -> str | None:
    top = " ".join(cell for row in table.rows[:20] for cell in row.cells).lower().replace("_", " ")
    if re.search(r"\b(dates?|month|dateprd)\b", top) and re.search(r"\b(rate|bhp|pressure|w[ow][pi]r|b[ow]pd)|/d", top):
        return "production"
    if kind := kind_by_name(table.path):
        return kind
    with suppress(InputError):
        columns = find_columns(table, 1, names_spread=True)
        cells = columns.rows[-1].cells
        if columns.first("inclination", "dx") or (
            columns.first("md") and columns.first("x") and not columns.first("twt", "owt", "name")
        ):
            return "trajectory"
        if columns.first("name") or not (columns.positions or all(map(looks_numeric, cells))):
            return "tops"
        if columns.first("md", "tvd", "tvdss", "depth") and columns.first("twt", "owt", "time"):
            return "checkshots"
        if columns.first("inline", "x"):
            return "horizon"
        is_survey = (
            len(cells) == 3 and len({row.cells[0] for row in columns.rows}) == len(columns.rows) and len(cells[1]) < 7
        )
        return (
            "trajectory"
            if is_survey
            else {2: "checkshots", 3: "horizon", 4: "trajectory", 5: "horizon"}.get(len(cells))
        )
    return None
