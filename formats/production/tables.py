"""Production as a table: a row for each well and date, or columns for each well."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import takewhile

import numpy as np

from updip.formats.production.headings import (
    HEADINGS,
    Measure,
    Record,
    parse_measure,
    parse_well_measure,
    resembles,
    words_of,
)
from updip.formats.tables.dates import read_dates
from updip.formats.tables.numbers import NULLS, looks_numeric, read_numbers
from updip.formats.tables.table import Row, Table, TableSettings
from updip.numerics.errors import InputError

_DATES = ("date", "dates", "dateprd", "proddate", "productiondate", "reportdate", "datetime", "month", "datum", "dato")
_WELLS = ("well", "wellname", "wellbore", "wellborename", "wellid", "name", "uwi")


@dataclass(frozen=True)
class ProductionSettings(TableSettings):
    """The study's `[production]` describes each."""

    units: str | None = None
    date_order: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    well_names: Sequence[str] = ()
    """The study's, whose letter case is taken."""


def table_records(table: Table, settings: ProductionSettings) -> Iterator[Record]:
    headings, date_column, body = _headings(table, settings.columns)
    keys = ["".join(words_of(each)) for each in headings]
    well_column = next((keys.index(name) for name in _WELLS if name in keys), None)
    # A name may start with a number sign, and is then no comment.
    rows = [
        row
        for row in body
        if not row.is_comment or (well_column == 0 and len(row.cells) > 2 and row.cells[0][1:2].isalnum())
    ]
    rows = [row for row in rows if row.cell(date_column).casefold() != headings[date_column].casefold()]
    if (
        rows
        and words_of(" ".join(rows[-1].cells))[:1] in (["total"], ["sum"], ["totals"])
        and not any(map(str.isdigit, rows[-1].cell(date_column)))
    ):
        table.notes.assume(f"{table.path.name}: its last row holds totals, and is not used.")
        rows.pop()
    if not rows:
        raise InputError(
            f"{table.path}: has headings but no rows. Add the history, or remove [production] from the study."
        )
    for row in rows:
        if len(row.cells) > len(headings) or (table.delimiter == " " and len(row.cells) < len(headings)):
            raise InputError(
                f"{table.place(row)}: has {len(row.cells)} cells under {len(headings)} headings. Check its separators."
            )
    others = {n: text for n, text in enumerate(headings) if n not in (date_column, well_column) and text != "-"}
    measures = _measures(
        table,
        {n: text for n, text in others.items() if text or any(row.cell(n) for row in rows)},
        well_column is None,
        settings.units,
    )
    dates = read_dates(table, rows, date_column, settings.date_order)
    values = read_numbers(table, rows, list(measures), may_be_empty=True, may_group=True)
    if (null := np.isin(values, NULLS)).any():
        table.notes.assume(f"{table.path.name}: {values[null][0]:g} means that nothing was measured.")
        values[null] = np.nan
    for row, date, numbers in zip(rows, dates, values.tolist(), strict=True):
        own = "" if well_column is None else " ".join(row.cell(well_column).removeprefix("'").split())
        for (well, quantity, factor, offset), number in zip(measures.values(), numbers, strict=True):
            if not (well or own):
                raise InputError(f"{table.place(row)}: names no well. Give each row its well.")
            yield well or own, date, quantity, number * factor + offset * (number != 0), table.place(row)


def _headings(table: Table, renamed: Mapping[str, str]) -> tuple[list[str], int, list[Row]]:
    """Those of the row with a heading for dates, joined with a row of wells or units above or below it."""
    aliases = {old.casefold().strip(): new or "-" for old, new in renamed.items()}
    for start, row in enumerate(table.rows[:200]):
        cells = [aliases.get(cell.casefold(), cell) for cell in [row.cells[0].lstrip("# "), *row.cells[1:]]]
        keys = ["".join(words_of(cell.partition("(")[0])) for cell in cells]
        date_column = next((keys.index(name) for name in _DATES if name in keys), None)
        if date_column is None or any(map(looks_numeric, cells[date_column + 1 : date_column + 2])):
            continue
        below = list(takewhile(partial(_continues_headings, date_column), table.rows[start + 1 : start + 3]))
        is_long = bool(set(keys) & set(_WELLS))
        for above in ([], table.rows[max(start - 1, 0) : start]):
            levels = [*(each.cells for each in above), cells, *(each.cells for each in below if not each.is_comment)]
            headings = _joined(
                levels, {n: cells[n] for n, key in enumerate(keys) if key in (*_DATES, *_WELLS)}, is_long
            )
            if any(map(parse_measure if is_long else parse_well_measure, headings)):
                return headings, date_column, table.rows[start + 1 + len(below) :]
        if len(cells) > 2 or is_long:
            return cells, date_column, table.rows[start + 1 :]
    raise InputError(
        f"{table.path}: has no row of headings. Give it date, well and any of {', '.join(HEADINGS.values())}."
    )


def _continues_headings(date_column: int, row: Row) -> bool:
    return not any(map(str.isdigit, row.cell(date_column))) and not any(map(looks_numeric, row.cells))


def _joined(levels: list[list[str]], fixed: Mapping[int, str], is_long: bool) -> list[str]:
    """In a wide table the top row may have merged cells, of which only the first is filled."""
    width = max(map(len, levels))
    levels = [[*cells, *[""] * (width - len(cells))] for cells in levels]
    if len(levels) > 1 and not is_long:
        for n in range(1, width):
            levels[0][n] = levels[0][n] or (levels[0][n - 1] if n - 1 not in fixed else "")
    headings = []
    for parts in zip(*levels, strict=True):
        units = [
            part
            for part in parts[1:]
            if part and (parse_measure(f"oil {part}") or parse_measure(f"bhp {part}")) and not parse_measure(part)
        ]
        named = (" " if is_long else ":").join(part for part in parts if part and part not in units)
        headings.append(named + "".join(f" ({unit.strip('()[]')})" for unit in units if words_of(unit)))
    return [fixed.get(n, text) for n, text in enumerate(headings)]


def _measures(
    table: Table, headings: Mapping[int, str], is_wide: bool, units: str | None
) -> dict[int, tuple[str, str, float, float]]:
    """By column: the well if the heading names one, the quantity, and the factor and offset of its unit."""
    found: dict[tuple[str, str], tuple[int, Measure]] = {}
    unknown = []
    for n, text in headings.items():
        well, measure = (parse_well_measure(text) or ("", None)) if is_wide else ("", parse_measure(text))
        if measure is None:
            unknown.append(text)
        elif found.setdefault((well.casefold(), measure.quantity), (n, measure))[0] != n:
            raise InputError(
                f"{table.path}: has a second column of {measure.quantity}, {text!r}. "
                f'Leave one out: columns = {{"{text}" = ""}}.'
            )
    for text in unknown:
        # A column of remarks is harmless to skip. One that may be the only measurement of its kind is not.
        quantity = resembles(text)
        has_it = [
            well
            for well, own in found
            if own == quantity and (not is_wide or well in text.casefold() or words_of(text)[0] in ("field", "total"))
        ]
        if quantity and not has_it:
            meant = f"WELL:{HEADINGS[quantity]}" if is_wide else HEADINGS[quantity]
            raise InputError(
                f"{table.path}: the column {text!r} is not a daily rate or a bottom-hole pressure in a known unit"
                f'{", with its well" * is_wide}. Say what it is, as in columns = {{"{text}" = "{meant}"}}, or "" to '
                "leave it out."
            )
    if unknown:
        table.notes.warn(f"{table.path.name}: these columns are not used: {', '.join(map(repr, unknown[:12]))}.")
    if not found:
        raise InputError(
            f"{table.path}: has no measurements. Give it a column of wells, and any of {', '.join(HEADINGS.values())}."
        )
    measures = {}
    for (_, quantity), (n, measure) in found.items():
        if (conversion := measure.in_metric(units)) is None:
            raise InputError(f'{table.path}: the column {headings[n]!r} has no unit. Set units to "metric" or "field".')
        named = parse_well_measure(headings[n]) if is_wide else None
        measures[n] = (named[0] if named else "", quantity, *conversion)
    return measures
