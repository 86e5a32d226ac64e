"""A text file or a worksheet as rows of cells."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from updip.formats.notes import Notes
from updip.formats.tables.delimiters import COMMENT, find_delimiter
from updip.formats.tables.workbook import is_workbook, worksheet_rows
from updip.formats.text import read_text
from updip.numerics.errors import InputError

_WORD = re.compile(r'"([^"]*)"|(?<!\S)\'([^\']*)\'(?!\S)|(\S+)')
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_MOST_LISTED_LINES = 8


@dataclass(frozen=True)
class TableSettings:
    """What a file cannot always show by itself."""

    sheet: str | None = None
    decimal_mark: str | None = None
    encoding: str | None = None


class Row(NamedTuple):
    """A row of a table, with the number of its line in the file."""

    line: int
    cells: list[str]
    """Trimmed, and without the empty ones at the end."""

    @property
    def is_comment(self) -> bool:
        return bool(COMMENT.match(self.cells[0]))

    @property
    def text(self) -> str:
        return " ".join(self.cells)

    def cell(self, column: int) -> str:
        """Give a cell, which is empty beyond the row's end."""
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    """A table holds the rows of a file that are not blank."""

    path: Path
    rows: list[Row]
    delimiter: str
    """A space stands for any run of white space. A worksheet has none."""
    notes: Notes
    settings: TableSettings = field(default_factory=TableSettings)

    @property
    def is_spaced(self) -> bool:
        """Whether white space parts the cells, so that none can be empty and a name may fill several."""
        return self.delimiter == " "

    def place(self, row: Row) -> str:
        """Name the file and the row, to start an error."""
        return f"{self.path}, {self._word_for_row} {row.line}"

    def assume(self, text: str) -> None:
        """Record an assumption about this file."""
        self.notes.assume(f"{self.path.name}: {text}")

    def warn(self, text: str) -> None:
        """Record a warning about this file."""
        self.notes.warn(f"{self.path.name}: {text}")

    def check_widths(self, rows: Sequence[Row], headings: int) -> None:
        """Refuse a row that is longer than the headings, or shorter where that hides which cell is empty."""
        for row in rows:
            if len(row.cells) > headings or (self.is_spaced and len(row.cells) < headings):
                raise InputError(
                    f"{self.place(row)}: has {len(row.cells)} cells under {headings} headings. Check its separators."
                )

    def leave_out(self, rows: Sequence[Row], among: int, problem: str, remedy: str) -> None:
        """Warn that bad values are not used. If most of the `among` are bad, the file is misunderstood and refused.

        `problem` is what is wrong in the first of the rows.
        """
        if len(rows) > among / 2:
            raise InputError(f"{self.place(rows[0])}: {problem}. {remedy}.")
        text = f"{self.path.name}, {self._word_for_row} {rows[0].line}: {problem}, and is left out."
        if len(rows) > 1:
            lines = ", ".join(str(row.line) for row in rows[1 : 1 + _MOST_LISTED_LINES])
            text += f" So are {len(rows) - 1} more like it, starting with {self._word_for_row} {lines}."
        self.notes.warn(text)

    @property
    def _word_for_row(self) -> str:
        return "line" if self.delimiter else "row"


def read_table(path: Path, notes: Notes, settings: TableSettings | None = None) -> Table:
    """Read a worksheet or a text file."""
    settings = settings or TableSettings()
    if is_workbook(path):
        rows = enumerate(worksheet_rows(path, settings.sheet), start=1)
        return Table(path, _filled(list(rows)), "", notes, settings)
    return split_text(path, read_text(path, notes, settings.encoding), notes, settings)


def split_text(path: Path, text: str, notes: Notes, settings: TableSettings) -> Table:
    """Cut text into cells, at the delimiter that it declares or uses."""
    lines = text.split("\n")
    if declared := _DECLARED_DELIMITER.fullmatch(lines[0]):
        delimiter = declared[1]
        lines[0] = ""
    else:
        delimiter = find_delimiter(lines)
    if delimiter == " ":
        rows = [(number, words_of_line(line)) for number, line in enumerate(lines, start=1)]
    else:
        rows = _delimited_rows(path, lines, delimiter)
    return Table(path, _filled(rows), delimiter, notes, settings)


def words_of_line(line: str) -> list[str]:
    """Split a line at white space, but not within quotation marks."""
    if '"' in line or "'" in line:
        return ["".join(groups) for groups in _WORD.findall(line)]
    return line.split()


def _delimited_rows(path: Path, lines: list[str], delimiter: str) -> list[tuple[int, list[str]]]:
    # An odd quotation mark in a comment must not swallow the rows after it.
    lines = [line.replace('"', "") if line.count('"') % 2 and COMMENT.match(line) else line for line in lines]
    reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=delimiter, skipinitialspace=True)
    rows = []
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and _holds_rows(cells, delimiter):
                raise csv.Error("a quotation is not closed")
            rows.append((line, [cell.strip() for cell in cells]))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}. Check its quotation marks.") from None
    return rows


def _holds_rows(cells: list[str], delimiter: str) -> bool:
    """A cell may hold line breaks, but not what looks like further rows."""
    later_lines = (part for cell in cells for part in cell.split("\n")[1:])
    return any(part.count(delimiter) >= 2 for part in later_lines)


def _filled(rows: list[tuple[int, list[str]]]) -> list[Row]:
    """Drop the empty cells at the end of each row, and the rows that have no others."""
    kept = []
    for line, cells in rows:
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            kept.append(Row(line, cells))
    return kept
