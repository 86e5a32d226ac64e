"""A column of dates, in whichever way it is spelt."""

import datetime
import re
from collections.abc import Iterable, Sequence

import numpy as np

from updip.formats.tables.table import Row, Table
from updip.formats.tables.workbook import Exact
from updip.numerics.errors import InputError

DATE_REMEDY = "Write it like 2024-01-31"
MONTHS_NOTE = "each row covers the month that it names, and is dated the next month's first."

_MONTHS = (
    "january januar janvier enero janeiro januari",
    "february februar février fevrier febrero fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril",
    "may mai mayo maio mei",
    "june juni juin junio junho",
    "july juli juillet julio julho",
    "august août aout agosto augustus",
    "september septembre septiembre setembro",
    "october oktober octobre octubre outubro",
    "november novembre noviembre novembro",
    "december dezember desember décembre decembre diciembre dezembro",
)
_TIME = re.compile(
    r"(?<=\d)(?:,?\s+|T)(\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?)\s*([ap]m)?\s*(?:Z|UTC|[+-]\d\d:?\d\d)?$", re.IGNORECASE
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.IGNORECASE)
_SERIAL_DAY = re.compile(r"[1-7]\d{4}([.,]\d+)?")
_SERIAL_DAY_ZERO = datetime.date(1899, 12, 30)
_ORDERS = {"day-first": "dmy", "month-first": "mdy", "year-first": "ymd"}
_CERTAIN = ""
_LATEST_SHORT_YEAR = 49

Readings = dict[str, datetime.date]
"""What a cell may mean: a date for each order of `_ORDERS` that it fits, or one under the key `_CERTAIN`."""


class MonthEnd(datetime.date):
    """The first of the next month, for which a cell stands that names a month and no day."""


def read_dates(table: Table, rows: Sequence[Row], column: int, order: str | None) -> list[datetime.date]:
    """Read a column of dates. One order of day, month and year must fit them all."""
    first_rows: dict[str, Row] = {}
    for row in rows:
        first_rows.setdefault(row.cell(column), row)
    readings = {text: _readings(table, text) for text in first_rows}
    for text, row in first_rows.items():
        if not _fits(readings[text], order):
            raise InputError(f"{table.place(row)}: {not_a_date(text, order)}. {DATE_REMEDY}.")

    fitting = {}
    for name, code in _ORDERS.items():
        if order in (None, name) and all(_fits(each, name) for each in readings.values()):
            fitting[name] = {text: each.get(_CERTAIN) or each[code] for text, each in readings.items()}
    if not fitting:
        raise InputError(f"{table.path}: its dates mix orders of day and month. Write them all like 2024-01-31.")
    doubtful = [text for text in first_rows if len({dates[text] for dates in fitting.values()}) > 1]
    chosen = _settle(table, fitting, first_rows[doubtful[0]], doubtful[0]) if doubtful else next(iter(fitting))
    if any(isinstance(date, MonthEnd) for date in fitting[chosen].values()):
        table.assume(MONTHS_NOTE)
    return [fitting[chosen][row.cell(column)] for row in rows]


def is_date(table: Table, cell: str) -> bool:
    """Say whether a cell is a date in any order."""
    return bool(_readings(table, cell))


def not_a_date(cell: str, order: str | None = None) -> str:
    """Give the clause that says so."""
    return f"{cell[:40]!r} is not a {order} date" if order else f"{cell[:40]!r} is not a date"


def _fits(readings: Readings, order: str | None) -> bool:
    if order is None:
        return bool(readings)
    return _CERTAIN in readings or _ORDERS[order] in readings


def _settle(table: Table, fitting: dict[str, dict[str, datetime.date]], row: Row, text: str) -> str:
    """Choose the order in which over a year of dates is evenly spaced. Dots mean that the day comes first."""
    even = [name for name, dates in fitting.items() if _are_evenly_spaced(dates.values())]
    if len(even) == 1:
        table.assume(f"its dates are {even[0]}, as only then are they evenly spaced.")
        return even[0]
    if "day-first" in fitting and re.match(r"\d\d?\.\s?\d\d?\.\s?\d{4}", text):
        table.assume("its dates are day-first, as those with dots are. If not, set date_order.")
        return "day-first"
    meanings = " or ".join(dict.fromkeys(str(dates[text]) for dates in fitting.values()))
    choices = " or ".join(f'"{name}"' for name in fitting)
    raise InputError(f"{table.place(row)}: {text!r} may be {meanings}. Set date_order to {choices}.")


def _are_evenly_spaced(dates: Iterable[datetime.date]) -> bool:
    gaps = np.diff(sorted({date.toordinal() for date in dates}))
    return bool(gaps.size >= 12 and np.median(gaps) < 100 and gaps.max() < 5 * np.median(gaps))


def _readings(table: Table, cell: str) -> Readings:
    text = _without_time(table, _WEEKDAY.sub("", cell.removeprefix("'")))
    if _SERIAL_DAY.fullmatch(text):
        tell = table.assume if isinstance(cell, Exact) else table.warn
        tell("its dates are read as a spreadsheet's days since 1900.")
        return {_CERTAIN: _SERIAL_DAY_ZERO + datetime.timedelta(int(text[:5]))}

    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)
    text = re.sub(r"^((?:19|20)\d\d)(\d\d)$", r"\1-\2", text)
    parts = re.findall(r"[0-9]{1,9}|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.casefold()))
    words = [n for n, part in enumerate(parts) if not (part.isascii() and part.isdecimal())]
    if len(words) > 1 or len(parts) not in (2, 3) or re.search(r"[^\w\s./,'-]", text):
        return {}
    month_place = words[0] if words else None
    if month_place is not None:
        parts[month_place] = _month_number(parts[month_place])
    if len(parts) == 2:
        return _month_end(table, parts, month_place)

    codes = ["ymd"] if len(parts[0]) == 4 else ["dmy", "mdy"]
    codes = [code for code in codes if month_place in (None, code.index("m"))]
    # A year of two digits comes first only where dashes are used, as in ISO 8601.
    if len(codes) == 2 and "-" in text and len(parts[2]) <= 2:
        codes.append("ymd")
    readings = {}
    for code in codes:
        year, month, day = (parts[code.index(letter)] for letter in "ymd")
        if date := _date(table, year, month, day):
            readings[code if len(codes) > 1 else _CERTAIN] = date
    return readings


def _without_time(table: Table, text: str) -> str:
    time = _TIME.search(text)
    if not time:
        return text
    is_morning = (time[2] or "").lower() == "am"
    since_midnight = time[1].removeprefix("12") if is_morning else time[1]
    if re.search("[1-9]", since_midnight):
        table.assume("times of day are ignored.")
    return text[: time.start()]


def _month_number(word: str) -> str:
    """Give the number of the one month whose name starts with the word, or 0."""
    numbers = []
    for number, names in enumerate(_MONTHS, start=1):
        if len(word) >= 3 and any(name.startswith(word) for name in names.split()):
            numbers.append(number)
    return str(numbers[0]) if len(numbers) == 1 else "0"


def _month_end(table: Table, parts: list[str], month_place: int | None) -> Readings:
    year, month = parts if len(parts[0]) == 4 else parts[::-1]
    # "Jan-20" is a month, and "20-Jan" may be a day.
    first = _date(table, year, month, "1") if len(year) == 4 or month_place == 0 else None
    if not first:
        return {}
    following = first + datetime.timedelta(31)
    return {_CERTAIN: MonthEnd(following.year, following.month, 1)}


def _date(table: Table, year: str, month: str, day: str) -> datetime.date | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    century = 0
    if len(year) == 2:
        century = 2000 if int(year) <= _LATEST_SHORT_YEAR else 1900
    try:
        date = datetime.date(century + int(year), int(month), int(day))
    except ValueError:
        return None
    if century:
        table.assume("years of two digits lie between 1950 and 2049.")
    return date if 1850 <= date.year <= 2200 else None
