"""Where a table's titles end, where its data lies, and what remarks follow it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from updip.formats.tables.delimiters import COMMENT
from updip.formats.tables.headings import HARMLESS, is_unit, parse_heading
from updip.formats.tables.numbers import is_empty, looks_numeric
from updip.formats.tables.table import Row, Table
from updip.numerics.errors import InputError

_RULE = re.compile(r"[-=_*+|#\s]+")
_CELL_UNIT = r"(m|ft|feet|ms|s|deg|°)"
_NUMBER_WITH_UNIT = re.compile(rf"(\S*\d)\s*{_CELL_UNIT}")
_FIELD_LINE = re.compile(r"#\s*Field:\s*\d+\s+(.*)")
_SEARCHED_ROWS = 40
_HEADING_ROWS = 4
_LONGEST_HEADING_IN_WORDS = 4
_SHORTEST_REMARK_IN_WORDS = 4  # Below tops, fewer words are more likely the name of a top that has no depth.


class Quantity(str):
    """A number that had its unit in its cell."""

    unit = ""


@dataclass(frozen=True)
class Sections:
    """The sections of a table, from the top."""

    above: list[Row]
    """Titles, headings and units."""
    data: list[Row]
    remarks: list[Row]
    """Comments among the data, and text below it."""


@dataclass(frozen=True)
class Candidate:
    """A candidate is one way in which rows above the data may be its headings."""

    texts: list[str]
    rows: list[Row]


def split_sections(table: Table, least_numbers: int, has_names: bool) -> Sections:
    """Find the data, a row of which has `least_numbers`. With `has_names`, it also has text."""
    rows = [row for row in table.rows if not _RULE.fullmatch("".join(row.cells))]
    rows = _with_units_apart(_without_margin(rows), table.is_spaced)
    start = next((n for n in range(len(rows)) if _starts_data(rows, n, least_numbers, has_names)), None)
    if start is None:
        raise InputError(f"{table.path}: has no row of data with {least_numbers} or more numbers. Check the file.")
    start = _below_headings(rows, start, has_names)
    above = rows[:start]
    for row in above:
        words = row.text.split()
        if len(words) >= max(least_numbers, 2) and all(map(looks_numeric, words)):
            raise InputError(f"{table.place(row)}: has numbers, but not in the columns of the rows below. Correct it.")

    data = [row for row in rows[start:] if not row.is_comment]
    remarks = [row for row in rows[start:] if row.is_comment]
    while len(data) > 1 and _is_remark(data[-1], data[0], has_names):
        remarks.append(data.pop())
        tell = table.warn if re.search(r"\d", remarks[-1].text) else table.assume
        tell(f"{remarks[-1].text[:60]!r}, below its data, is a remark.")
    return Sections(above, data, remarks)


def possible_headings(above: list[Row], is_spaced: bool) -> Iterator[Candidate]:
    """Give the ways in which the rows above the data may name its columns, the likeliest first."""
    texts = [row.text for row in above]
    # Petrel and EarthVision give each heading a line.
    if "BEGIN HEADER" in texts and "END HEADER" in texts:
        block = above[texts.index("BEGIN HEADER") + 1 : texts.index("END HEADER")]
        yield Candidate([row.text for row in block], block)
    if fields := [row for row in above if _FIELD_LINE.fullmatch(row.text)]:
        yield Candidate([_FIELD_LINE.sub(r"\1", row.text) for row in fields], fields)

    units: list[str] = []
    for row in reversed(above[-_HEADING_ROWS:]):
        cells = _without_comment_sign(row, is_spaced)
        if cells and all(_is_unit_cell(cell) for cell in cells):
            units = cells
            continue
        readings = [cells]
        if is_spaced or len(cells) == 1:
            words = " ".join(cells).split()
            readings = [_grouped(words, 1), _grouped(words, _LONGEST_HEADING_IN_WORDS)]
        for headings in readings:
            if units and (not is_spaced or len(units) == len(headings)):
                padded = units + [""] * len(headings)
                headings = [f"{text} {unit}".strip() for text, unit in zip(headings, padded, strict=False)]
            yield Candidate(headings, [row])


def _without_margin(rows: list[Row]) -> list[Row]:
    """Drop the columns on the left that the data leaves empty."""
    margin = min((next(n for n, cell in enumerate(row.cells) if cell) for row in rows[-50:]), default=0)
    if not margin:
        return rows
    return [row if any(row.cells[:margin]) else Row(row.line, row.cells[margin:]) for row in rows]


def _with_units_apart(rows: list[Row], is_spaced: bool) -> list[Row]:
    """Turn cells such as `1850.5 m` into numbers that know their unit, if most rows have any."""
    sample = [row for row in rows[-_SEARCHED_ROWS:] if not row.is_comment and re.search(r"\d", row.text)]
    with_units = [row for row in sample if any(isinstance(cell, Quantity) for cell in _quantities(row, is_spaced))]
    if len(with_units) <= len(sample) / 2:
        return rows
    return [row if row.is_comment else Row(row.line, _quantities(row, is_spaced)) for row in rows]


def _quantities(row: Row, is_spaced: bool) -> list[str]:
    cells: list[str] = []
    for cell in row.cells:
        if is_spaced and cells and looks_numeric(cells[-1]) and re.fullmatch(_CELL_UNIT, cell):
            cell = cells.pop() + cell
        match = _NUMBER_WITH_UNIT.fullmatch(cell)
        if match and looks_numeric(match[1]):
            quantity = Quantity(match[1])
            quantity.unit = match[2].replace("°", "deg")
            cell = quantity
        cells.append(cell)
    return cells


def _starts_data(rows: list[Row], n: int, least: int, has_names: bool) -> bool:
    """A title may hold numbers too, but is followed by headings or is not as wide as the rows below it."""
    following = rows[n : n + _SEARCHED_ROWS]
    if rows[n].is_comment or any(map(_is_heading, following)):
        return False
    numeric = [list(map(looks_numeric, row.cells)) for row in following if not row.is_comment]
    own = numeric[0]
    typical = max(reversed([each for each in numeric if any(each)][-3:]), key=sum, default=own)
    if has_names:
        starts_alike = own[0] or not typical[0]
        ends_alike = own[-1] or not typical[-1] or typical[0]
        return sum(own) >= least and starts_alike and ends_alike
    # A row with one bad cell is data, to be refused, and not a title to be skipped.
    is_all_numbers = all(own) and len(own) > 1
    is_nearly_typical = len(own) == len(typical) and sum(own) >= max(sum(typical) - 1, 1)
    return sum(typical) >= least and (is_all_numbers or is_nearly_typical)


def _below_headings(rows: list[Row], start: int, has_names: bool) -> int:
    """What lies between the headings and the first good row is data too, unless it gives units."""
    heading = next((n for n in reversed(range(start)) if _is_heading(rows[n])), start)
    for n in range(heading + 1, start):
        cells = rows[n].cells
        is_a_name = has_names and not any(map(_is_unit_cell, filter(None, cells)))
        if not rows[n].is_comment and (any(map(looks_numeric, cells)) or is_a_name):
            return n
    return start


def _is_heading(row: Row) -> bool:
    """Say whether a row is plainly one of headings. A sentence between spaces may hold two of their words too."""
    if row.is_comment or any(map(looks_numeric, row.cells)):
        return False
    if row.text.upper() == "END HEADER":
        return True
    is_sentence = re.search(r"\b(are|is|all)\b", row.text, re.IGNORECASE)
    names = [parse_heading(cell).name for cell in row.cells]
    return not is_sentence and sum(name not in (None, HARMLESS) for name in names) >= 2


def _is_remark(row: Row, first: Row, has_names: bool) -> bool:
    """Say whether a last row has text, and no number where the first row of data has one."""
    words = row.text.split()
    if has_names:
        is_one_run_of_text = sum(map(bool, row.cells)) in (1, len(words))
        has_numbers = any(map(looks_numeric, row.cells))
        return len(words) >= _SHORTEST_REMARK_IN_WORDS and is_one_run_of_text and not has_numbers
    in_numeric_columns = [row.cell(n) for n, cell in enumerate(first.cells) if looks_numeric(cell)]
    starts_with_text = not looks_numeric(in_numeric_columns[0]) if in_numeric_columns else False
    has_text = any(not (looks_numeric(cell) or is_empty(cell)) for cell in row.cells)
    is_unlike_data = len(row.cells) != len(first.cells) or not any(map(looks_numeric, in_numeric_columns))
    return starts_with_text and has_text and is_unlike_data


def _without_comment_sign(row: Row, is_spaced: bool) -> list[str]:
    first = row.cells[0]
    if COMMENT.match(first):
        first = first.lstrip("#!/- ")
    return row.cells[1:] if is_spaced and not first else [first, *row.cells[1:]]


def _is_unit_cell(cell: str) -> bool:
    """A row of units may also have blanks, datums as in `(m MSL)`, and ratios as in `deg/30m`."""
    first_word = re.split(r"[\s/]", cell.strip("()[]"))[0]
    return not cell.strip("-") or is_unit(first_word) or bool(re.fullmatch(r"(m|ft)[A-Z]{2,5}", first_word))


def _grouped(words: list[str], longest: int) -> list[str]:
    """Group words into headings: up to `longest` that make a name, with the unit or the brackets after them."""
    headings: list[str] = []
    while words:
        is_in_brackets = headings and re.search(r"[(\[][^)\]]*$", headings[-1])
        if headings and (is_in_brackets or is_unit(words[0]) or words[0][0] in "(["):
            headings[-1] += f" {words[0]}"
            count = 1
        else:
            count = next((n for n in range(longest, 1, -1) if parse_heading(" ".join(words[:n])).name), 1)
            headings.append(" ".join(words[:count]))
        words = words[count:]
    return headings
