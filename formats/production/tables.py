"""Production as a table: a row for each well and date, or columns for each well."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from updip.formats.production.headings import ON_STREAM, PRESSURES, Form, is_total
from updip.formats.production.layout import Layout, find_layout
from updip.formats.production.measures import Column, used_columns
from updip.formats.production.periods import Calendar
from updip.formats.production.series import Series, one_spelling
from updip.formats.production.settings import ProductionSettings
from updip.formats.rising import longest_rise
from updip.formats.tables.dates import DATE_REMEDY, is_date, not_a_date, read_dates
from updip.formats.tables.numbers import NULLS, read_numbers
from updip.formats.tables.table import Row, Table
from updip.numerics.errors import InputError

_LONGEST_DAY = 25.01 / 24  # The day on which the clocks go back.
_MOST_FIRST_RATE = 3  # Times the highest later one. A first cumulative that implies more includes earlier periods.


@dataclass(frozen=True)
class _WellRows:
    """The rows of one well by rising date, with the period that each covers."""

    name: str
    rows: list[Row]
    starts: np.ndarray
    ends: np.ndarray

    @property
    def days(self) -> np.ndarray:
        return (self.ends - self.starts).astype(float)


def table_series(table: Table, settings: ProductionSettings) -> Iterator[Series]:
    """Read each well's quantities as means over calendar days, whichever form the table gives them in."""
    layout = find_layout(table, settings.columns)
    columns = used_columns(table, layout, settings)
    layout = _with_usable_rows(table, layout, settings)
    rows = layout.rows
    dated_rows = [Row(row.line, [layout.date_text(row)]) for row in rows]
    dates = read_dates(table, dated_rows, 0, settings.date_order)
    has_volumes = any(
        each.measure.form in (Form.VOLUME, Form.MONTHLY) and each.measure.quantity != ON_STREAM for each in columns
    )
    calendar = Calendar.of(table, list(set(dates)), layout.date_kind, has_volumes, settings.dates_are)
    _check_periods(table, layout, columns, calendar)

    keys = pd.DataFrame({"well": _wells(layout, settings), "date": np.array(dates, "datetime64[D]")})
    values, first_rows = _one_row_for_each_date(table, rows, keys, _metric_values(table, rows, columns))
    for name, own in values.groupby("well", sort=False):
        starts, ends = calendar.periods(own.index.get_level_values("date").to_numpy("datetime64[D]"))
        own_rows = [rows[n] for n in first_rows[own.index]]
        for heading_well in dict.fromkeys(column.well for column in columns):
            well = _WellRows(heading_well or str(name), own_rows, starts, ends)
            readings = {column: own[n].to_numpy() for n, column in enumerate(columns) if column.well == heading_well}
            yield from _series_of_well(table, well, readings, settings)


def _with_usable_rows(table: Table, layout: Layout, settings: ProductionSettings) -> Layout:
    """Leave out the rows that have no date, and those that add up the wells."""
    rows = layout.rows
    if layout.well_column is not None:
        column = layout.well_column
        totals = {name for name in {row.cell(column) for row in rows} if is_total(name)} - set(settings.well_names)
        if totals:
            table.warn(f"the rows of {', '.join(map(repr, sorted(totals)))} add up other wells, and are not used.")
            rows = [row for row in rows if row.cell(column) not in totals] or rows
        for row in rows:
            if not row.cell(column):
                raise InputError(f"{table.place(row)}: names no well. Give each row its well.")

    not_dates = {text for text in set(map(layout.date_text, rows)) if not is_date(table, text)}
    if not_dates:
        undated = [row for row in rows if layout.date_text(row) in not_dates]
        table.leave_out(undated, len(rows), not_a_date(layout.date_text(undated[0])), DATE_REMEDY)
        rows = [row for row in rows if layout.date_text(row) not in not_dates]
    return replace(layout, rows=rows)


def _wells(layout: Layout, settings: ProductionSettings) -> list[str]:
    """Give each row's well, which is nameless in a wide table."""
    if layout.well_column is None:
        return [""] * len(layout.rows)
    names = [" ".join(row.cell(layout.well_column).removeprefix("'").split()) for row in layout.rows]
    spellings = one_spelling(names, settings.well_names)
    return [spellings[name] for name in names]


def _check_periods(table: Table, layout: Layout, columns: list[Column], calendar: Calendar) -> None:
    for column in columns:
        heading = layout.headings[column.number]
        if column.measure.form is Form.MONTHLY and calendar.step != "month":
            raise InputError(f"{table.path}: {heading!r} is per month, but its rows are not months. Give daily rates.")
        if column.measure.form is not Form.RATE and calendar.step == "uneven" and not calendar.usual_days:
            raise InputError(f"{table.path}: has one date, which shows no period for {heading!r}. Give daily rates.")


def _metric_values(table: Table, rows: list[Row], columns: list[Column]) -> np.ndarray:
    """Read the columns over (row, column), with NaN for what is missing or cannot be true."""
    values = read_numbers(table, rows, [column.number for column in columns], may_be_empty=True, is_history=True)
    is_null = np.isin(values, NULLS)
    if is_null.any():
        table.assume(f"{values[is_null][0]:g} means that nothing was measured.")
        values[is_null] = np.nan

    for column, own in zip(columns, values.T, strict=True):
        negative = np.flatnonzero(own < 0)
        if negative.size:
            problem = f"{own[negative[0]]:g} in column {column.number + 1} is negative"
            remedy = "Give production and injection both as positive"
            table.leave_out([rows[n] for n in negative], np.isfinite(own).sum(), problem, remedy)
            own[negative] = np.nan
        # A gauge that reads zero is off, and not at the pressure of the air.
        own[:] = own * column.factor + column.offset * (own != 0)
    return values


def _one_row_for_each_date(
    table: Table, rows: list[Row], keys: pd.DataFrame, values: np.ndarray
) -> tuple[pd.DataFrame, pd.Series]:
    """Merge the rows of one well and date, and give the number of the first. Values that disagree are left out."""
    index = pd.MultiIndex.from_frame(keys)
    groups = pd.DataFrame(values, index).groupby(["well", "date"])
    numbers = pd.Series(np.arange(len(rows)), index).groupby(["well", "date"])
    merged = groups.min()
    disagrees = groups.max() > merged
    repeats = numbers.max()[disagrees.any(axis=1)].sort_values()
    if repeats.size:
        well, date = repeats.index[0]
        problem = f"the row repeats {f'well {well} on ' if well else ''}{date.date()} with another value"
        table.leave_out([rows[n] for n in repeats], len(merged), problem, "Give one for each well and date")
    return merged.mask(disagrees), numbers.min()


def _series_of_well(
    table: Table, well: _WellRows, readings: dict[Column, np.ndarray], settings: ProductionSettings
) -> Iterator[Series]:
    on_stream = None
    for column, values in readings.items():
        if column.measure.quantity == ON_STREAM:
            on_stream = _share_on_stream(table, well, column, values)
            yield Series(well.name, ON_STREAM, well.ends, on_stream)

    for column, values in readings.items():
        measure = column.measure
        if measure.quantity == ON_STREAM:
            continue
        if measure.quantity in PRESSURES:
            yield Series(well.name, measure.quantity, well.ends, values)
        elif measure.form is Form.RATE:
            rates = _calendar_rates(table, column, values, on_stream, settings)
            yield Series(well.name, measure.quantity, well.ends, rates)
        elif measure.form is Form.CUMULATIVE:
            yield Series(well.name, measure.quantity, well.ends, _rates_of_cumulatives(table, well, values))
        else:
            yield Series(well.name, measure.quantity, *_rates_of_volumes(table, well, values))


def _share_on_stream(table: Table, well: _WellRows, column: Column, values: np.ndarray) -> np.ndarray:
    shares = values if column.measure.form is Form.RATE else values / well.days
    too_long = np.flatnonzero(shares > _LONGEST_DAY)
    if too_long.size:
        table.warn(
            f"{too_long.size} rows of {well.name}, from line {well.rows[too_long[0]].line}, have more time on stream "
            "than their periods hold. Those times are left out."
        )
    return np.where(shares > _LONGEST_DAY, np.nan, np.minimum(shares, 1))


def _calendar_rates(
    table: Table, column: Column, rates: np.ndarray, on_stream: np.ndarray | None, settings: ProductionSettings
) -> np.ndarray:
    """Spread the rates that hold only while the well flowed over the whole period."""
    per_stream_day = column.measure.per_stream_day
    if per_stream_day is None and settings.rates_are:
        per_stream_day = settings.rates_are == "stream-day"
    if on_stream is None:
        if per_stream_day and np.isfinite(rates).any():
            raise InputError(
                f"{table.path}: its rates are per day on stream, and it has no hours on stream. Add a column of them."
            )
        return rates
    if per_stream_day is None and ((rates > 0) & (on_stream < 0.99)).any():
        table.warn(
            "its rates are taken to be means over calendar days, although it gives time on stream. Set rates_are to "
            '"calendar-day" if so, or to "stream-day".'
        )
    return np.where(rates == 0, 0, rates * on_stream) if per_stream_day else rates


def _rates_of_volumes(table: Table, well: _WellRows, volumes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give dates and rates. Where periods have no row, a rate of zero keeps the next row's from covering them."""
    rates = volumes / well.days
    follows_a_gap = (well.starts[1:] > well.ends[:-1]) & np.isfinite(rates[1:])
    places = np.flatnonzero(follows_a_gap) + 1
    if places.size:
        table.assume("nothing flowed in a period for which a well has no row.")
    return np.insert(well.ends, places, well.starts[places]), np.insert(rates, places, 0)


def _rates_of_cumulatives(table: Table, well: _WellRows, totals: np.ndarray) -> np.ndarray:
    rates = np.full(totals.size, np.nan)
    known = np.flatnonzero(np.isfinite(totals))
    kept = known[longest_rise(totals[known], may_repeat=True)]
    if kept.size < known.size:
        strays = [well.rows[n] for n in np.setdiff1d(known, kept)]
        table.leave_out(strays, known.size, "the cumulative is out of order", "A cumulative never falls")
    if not kept.size:
        return rates
    rates[kept[1:]] = np.diff(totals[kept]) / np.diff(well.ends[kept]).astype(float)

    first_rate = totals[kept[0]] / well.days[kept[0]]
    if first_rate <= _MOST_FIRST_RATE * rates[kept[1:]].max(initial=0):
        rates[kept[0]] = first_rate
        if first_rate:
            table.assume("a well's first cumulative is the volume of one period.")
    else:
        table.warn(
            f"the first cumulative of {well.name} is too large for one period, so what flowed before "
            f"{well.ends[kept[0]]} is not in the history."
        )
    return rates
