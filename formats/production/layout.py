"""Where a table of production has its headings, its dates, its wells and its rows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import takewhile

from updip.formats.production.headings import HEADINGS, is_total, parse_measure, parse_well_measure, words_of
from updip.formats.tables.numbers import looks_numeric
from updip.formats.tables.table import Row, Table
from updip.numerics.errors import InputError

_DATES = (
    *("date", "dates", "dateprd", "proddate", "productiondate", "reportdate", "datetime", "dateandtime", "timestamp"),
    *("datum", "dato", "fecha", "yearmonth", "monthyear", "period"),
)
_MONTHS = ("month", "prodmonth", "productionmonth", "reportmonth", "mon", "måned")
_YEARS = ("year", "prodyear", "productionyear", "yr", "år")
_DAYS = ("day",)
_WELLS = (
    *("well", "wellname", "wellbore", "wellborename", "wellid", "name", "uwi"),
    *("npdwellborename", "wellborecode", "wellidentifier", "wellno", "wellnumber", "borehole", "api", "apinumber"),
)
_SEARCHED_ROWS = 200
UNUSED = "-"


@dataclass(frozen=True)
class Layout:
    """A layout has a row for each well and date. A wide one has a row for each date, and wells in its headings."""

    headings: list[str]
    """The headings include the study's changes, and any row of wells or units above or below them."""
    own_headings: list[str]
    """Likewise, as the file has them."""
    date_columns: list[int]
    """One column of dates, or those of the year and perhaps the month and the day."""
    date_kind: str
    """`day`, `month` or `year`: the shortest of these that the headings name."""
    well_column: int | None
    rows: list[Row]

    @property
    def is_wide(self) -> bool:
        return self.well_column is None

    def other_columns(self) -> list[int]:
        """List the columns that may hold measurements."""
        keys = (*_DATES, *_MONTHS, *_YEARS, *_DAYS, *_WELLS)
        others = [n for n, text in enumerate(self.headings) if text != UNUSED and _key(text) not in keys]
        return [n for n in others if self.headings[n] or any(row.cell(n) for row in self.rows)]

    def date_text(self, row: Row) -> str:
        """Give a row's date as one cell. A year alone becomes its last month."""
        parts = [row.cell(n) for n in self.date_columns]
        if self.date_kind == "year" and len(parts[0]) == 4:
            parts.append("12")
        return parts[0] if len(parts) == 1 else "-".join(parts)


def find_layout(table: Table, renamed: Mapping[str, str]) -> Layout:
    """Find the first row with a heading for dates, and the data below it. `renamed` is the study's `columns`."""
    aliases = {old.casefold().strip(): new or UNUSED for old, new in renamed.items()}
    for start in range(min(len(table.rows), _SEARCHED_ROWS)):
        if layout := _layout_at(table, start, aliases):
            return replace(layout, rows=_data_rows(table, layout))
    raise InputError(
        f"{table.path}: has no row of headings. Give it date, well and any of {', '.join(HEADINGS.values())}."
    )


def _key(heading: str) -> str:
    return "".join(words_of(heading.partition("(")[0].partition("[")[0]))


def _column_of(keys: list[str], spellings: tuple[str, ...]) -> int | None:
    return next((keys.index(spelling) for spelling in spellings if spelling in keys), None)


def _date_columns(keys: list[str]) -> tuple[list[int], str]:
    date, year, month, day = (_column_of(keys, each) for each in (_DATES, _YEARS, _MONTHS, _DAYS))
    if date is not None:
        return [date], "day"
    if year is not None and month is not None:
        return ([year, month], "month") if day is None else ([year, month, day], "day")
    for column, kind in ((month, "month"), (day, "day"), (year, "year")):
        if column is not None:
            return [column], kind
    return [], ""


def _layout_at(table: Table, start: int, aliases: Mapping[str, str]) -> Layout | None:
    row = table.rows[start]
    own_cells = [row.cells[0].lstrip("# "), *row.cells[1:]]
    cells = [aliases.get(cell.casefold(), cell) for cell in own_cells]
    keys = list(map(_key, cells))
    date_columns, date_kind = _date_columns(keys)
    # A title such as "Date, 2020" has a value after the word.
    if not date_columns or looks_numeric(row.cell(date_columns[0] + 1)):
        return None
    well_column = _column_of(keys, _WELLS)
    is_wide = well_column is None

    def continues_headings(later: Row) -> bool:
        return not any(map(str.isdigit, later.cell(date_columns[0]))) and not any(map(looks_numeric, later.cells))

    below = list(takewhile(continues_headings, table.rows[start + 1 : start + 3]))
    levels_below = [each.cells for each in below if not each.is_comment]
    fixed = {n for n, key in enumerate(keys) if key in (*_DATES, *_MONTHS, *_YEARS, *_DAYS, *_WELLS)}
    fixed |= {n for n, cell in enumerate(own_cells) if cell.casefold() in aliases and cells[n] == UNUSED}
    for above in ([], [each.cells for each in table.rows[max(start - 1, 0) : start]]):
        own = _joined([*above, own_cells, *levels_below], own_cells, fixed, is_wide)
        joined = _joined([*above, cells, *levels_below], cells, fixed, is_wide)
        headings = [aliases.get(text.casefold(), other) for text, other in zip(own, joined, strict=True)]
        if any(map(parse_well_measure if is_wide else parse_measure, headings)):
            return Layout(headings, own, date_columns, date_kind, well_column, table.rows[start + 1 + len(below) :])
    if len(cells) > 2 or not is_wide:
        return Layout(cells, own_cells, date_columns, date_kind, well_column, table.rows[start + 1 :])
    return None


def _padded(cells: list[str], width: int) -> list[str]:
    """Lengthen a row with empty cells."""
    return cells + [""] * (width - len(cells))


def _joined(levels: list[list[str]], cells: list[str], fixed: set[int], is_wide: bool) -> list[str]:
    """Join the rows of headings down each column, but for the `fixed` columns, which keep their `cells`."""
    width = max(map(len, levels))
    levels = [_padded(level, width) for level in levels]
    if is_wide and len(levels) > 1:
        # The top row may have merged cells, of which only the first is filled.
        top = levels[0]
        for n in range(1, width):
            if not top[n] and n - 1 not in fixed:
                top[n] = top[n - 1]

    headings = []
    for n, parts in enumerate(zip(*levels, strict=True)):
        units = [part for part in parts[1:] if _is_unit(part)]
        name = (":" if is_wide else " ").join(part for part in parts if part and part not in units)
        unit = "".join(f" ({each.strip('()[]')})" for each in units)
        headings.append(cells[n] if n in fixed else name + unit)
    return headings


def _is_unit(cell: str) -> bool:
    with_names = [parse_measure(f"{name} {cell}") for name in ("oil", "gas", "bhp", "on stream")]
    has_factor = any(measure and measure.factor for measure in with_names)
    is_name_too = parse_measure(cell) and not (with_names[-1] and with_names[-1].factor)
    return has_factor and not is_name_too


def _data_rows(table: Table, layout: Layout) -> list[Row]:
    """Leave out comments, repeated headings, and a last row of totals or remarks. Refuse a row of the wrong width."""
    date_column = layout.date_columns[0]
    date_heading = layout.headings[date_column].casefold()
    rows = []
    for row in layout.rows:
        # A well's name may start with a number sign, and is then no comment.
        is_a_name = layout.well_column == 0 and len(row.cells) > 2 and row.cells[0][1:2].isalnum()
        if (is_a_name or not row.is_comment) and row.cell(date_column).casefold() != date_heading:
            rows.append(row)
    while rows and not any(map(str.isdigit, rows[-1].cell(date_column))):
        last = rows[-1]
        if is_total(last.text.split()[0]):
            table.assume("its last row holds totals, and is not used.")
        elif not any(map(looks_numeric, last.cells)):
            table.warn(f"{last.text[:60]!r}, below its data, is a remark.")
        else:
            break
        rows.pop()
    if not rows:
        raise InputError(
            f"{table.path}: has headings but no rows. Add the history, or remove [production] from the study."
        )
    table.check_widths(rows, len(layout.headings))
    return rows
