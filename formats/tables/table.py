"""A text file or a worksheet as rows of cells."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from updip.formats.notes import Notes
from updip.formats.tables.workbook import is_workbook, worksheet_rows
from updip.formats.text import read_text
from updip.numerics.errors import InputError

COMMENT = re.compile(r"\s*(#(?!N/A|(?:DIV/0|REF|VALUE|NUM|NULL)!|NAME\?)|!|//|--(?!\S*\d))")
_WORD = re.compile(r'"([^"]*)"|(?<!\S)\'([^\']*)\'(?!\S)|(\S+)')
_NUMBER_WITH_COMMA = re.compile(r"[+-]?(\d*,\d+([eE][+-]?\d+)?|\d{1,3}(,\d{3})+\.\d+|\d{1,3}(\.\d{3})+,\d+)")
_TWO_NUMBERS = re.compile(r"(^|\t) *(?![+-]?\d{1,3}( \d{3})+([.,]\d+)? *(\t|$))[+-]?[\d.,]+( +[+-]?[\d.,]+)+ *(\t|$)")


@dataclass(frozen=True)
class TableSettings:
    """What a file cannot always show by itself."""

    sheet: str | None = None
    decimal_mark: str | None = None
    encoding: str | None = None


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Trimmed, and without the empty ones at the end."""

    @property
    def is_comment(self) -> bool:
        return bool(COMMENT.match(self.cells[0]))

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    """The rows that are not blank."""

    path: Path
    rows: list[Row]
    delimiter: str
    """A space stands for any run of white space. A worksheet has none."""
    notes: Notes
    settings: TableSettings = field(default_factory=TableSettings)

    def place(self, row: Row) -> str:
        return f"{self.path}, {'line' if self.delimiter else 'row'} {row.line}"


def read_table(path: Path, notes: Notes, settings: TableSettings | None = None) -> Table:
    settings = settings or TableSettings()
    if is_workbook(path):
        return _table(path, list(enumerate(worksheet_rows(path, settings.sheet), start=1)), "", notes, settings)
    return split_text(path, read_text(path, notes, settings.encoding), notes, settings)


def split_text(path: Path, text: str, notes: Notes, settings: TableSettings) -> Table:
    lines = text.split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):
        lines[0] = ""
    delimiter = declared[1] if declared else _delimiter(lines)
    if delimiter == " ":
        return _table(path, [(n, _words(line)) for n, line in enumerate(lines, start=1)], " ", notes, settings)
    # An odd quotation mark in a comment must not swallow the rows after it.
    lines = [line.replace('"', "") if line.count('"') % 2 and COMMENT.match(line) else line for line in lines]
    reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            # A cell may hold line breaks, but not what looks like further rows.
            if reader.line_num > line and any(
                part.count(delimiter) >= 2 for cell in cells for part in cell.split("\n")[1:]
            ):
                raise csv.Error("a quotation is not closed")
            rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}. Check its quotation marks.") from None
    return _table(path, rows, delimiter, notes, settings)


def _table(
    path: Path, rows: list[tuple[int, list[str]]], delimiter: str, notes: Notes, settings: TableSettings
) -> Table:
    kept = []
    for line, cells in rows:
        if delimiter not in ("", " "):
            cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            kept.append(Row(line, cells))
    return Table(path, kept, delimiter, notes, settings)


def _words(line: str) -> list[str]:
    return ["".join(groups) for groups in _WORD.findall(line)] if '"' in line or "'" in line else line.split()


def _delimiter(lines: list[str]) -> str:
    """Judged by the rows with digits near the end, since titles and headings come first."""
    sample = [line for line in lines[-500:] if re.search(r"\d", line) and not COMMENT.match(line)]
    sample = [re.sub(r'"[^"]*"', "q", line).strip(" ") for line in sample[len(sample) // 3 :]]

    def mostly(count: int) -> bool:
        return count > 0.6 * len(sample)

    for each in ";|":
        if mostly(sum(each in line for line in sample)):
            return each
    tabs = Counter(line.count("\t") for line in sample if "\t" in line.strip())
    # Tabs that only line the columns up come in varying numbers, or mixed with spaces.
    if mostly(tabs.total()) and not any(_TWO_NUMBERS.search(line) for line in sample):
        if (
            len(tabs) == 1
            or not any("\t\t" in line for line in sample)
            or any(re.search(r"\d[-/.]\w+[-/.]\d", line) for line in sample)
        ):
            return "\t"
        return " "
    parts = [[word for word in line.split() if "," in word] for line in sample]
    parted = [" " not in line and "\t" not in line for line in sample]
    commas = [
        bool(words) and (bare or not all(map(_NUMBER_WITH_COMMA.fullmatch, words)))
        for words, bare in zip(parts, parted, strict=True)
    ]
    return "," if mostly(sum(commas)) or (not sample and any("," in line for line in lines[:50])) else " "
