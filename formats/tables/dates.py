"""A column of dates, in whichever way it is spelt."""

import datetime
import re
from collections.abc import Sequence

import numpy as np

from updip.formats.tables.table import Row, Table
from updip.formats.tables.workbook import Exact
from updip.numerics.errors import InputError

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
_ORDERS = {"day-first": "dmy", "month-first": "mdy", "year-first": "ymd"}
_LATEST_SHORT_YEAR = 49


def read_dates(table: Table, rows: Sequence[Row], column: int, order: str | None) -> list[datetime.date]:
    """One order of day, month and year must fit the whole column. A month alone stands for its end."""
    texts = {row.cell(column): row for row in reversed(rows)}
    readings = {text: _readings(table, text) for text in texts}
    for text in reversed(texts):
        if not readings[text] or (order and not {"", _ORDERS[order]} & readings[text].keys()):
            raise InputError(
                f"{table.place(texts[text])}: {text[:40]!r} is not a {order + ' ' if order else ''}date. "
                "Write it like 2024-01-31."
            )
    # The key "" holds a reading that leaves no doubt.
    fitting = {
        name: {text: each.get("") or each[code] for text, each in readings.items()}
        for name, code in _ORDERS.items()
        if order in (None, name) and all({"", code} & each.keys() for each in readings.values())
    }
    doubtful = [text for text in reversed(texts) if "" not in readings[text]]
    if not fitting:
        raise InputError(f"{table.path}: its dates mix orders of day and month. Write them all like 2024-01-31.")
    chosen = next(iter(fitting))
    if differing := [text for text in doubtful if len({each[text] for each in fitting.values()}) > 1]:
        chosen = _settle(table, fitting, texts[differing[0]], differing[0])
    return [fitting[chosen][row.cell(column)] for row in rows]


def _settle(table: Table, fitting: dict[str, dict[str, datetime.date]], row: Row, text: str) -> str:
    """Over a year of dates is evenly spaced in one order only. Dots between them mean that the day comes first."""

    def unevenness(name: str) -> float:
        gaps = np.diff(sorted({date.toordinal() for date in fitting[name].values()}))
        return float(gaps.max() / np.median(gaps)) if gaps.size >= 12 and np.median(gaps) < 100 else np.inf

    even = [name for name in fitting if unevenness(name) < 5]
    if len(even) == 1:
        table.notes.assume(f"{table.path.name}: its dates are {even[0]}, as only then are they evenly spaced.")
        return even[0]
    if "day-first" in fitting and re.match(r"\d\d?\.\s?\d\d?\.\s?\d{4}", text):
        table.notes.assume(
            f"{table.path.name}: its dates are day-first, as those with dots are. If not, set date_order."
        )
        return "day-first"
    meanings = " or ".join(dict.fromkeys(str(each[text]) for each in fitting.values()))
    choices = " or ".join(f'"{name}"' for name in fitting)
    raise InputError(f"{table.place(row)}: {text!r} may be {meanings}. Set date_order to {choices}.")


def _readings(table: Table, cell: str) -> dict[str, datetime.date]:
    name, text = table.path.name, _WEEKDAY.sub("", cell.removeprefix("'"))
    if time := _TIME.search(text):
        text = text[: time.start()]
        if re.search("[1-9]", time[1].removeprefix("12") if (time[2] or "").lower() == "am" else time[1]):
            table.notes.assume(f"{name}: times of day are ignored.")
    if re.fullmatch(r"[1-7]\d{4}([.,]\d+)?", text):
        tell = table.notes.assume if isinstance(cell, Exact) else table.notes.warn
        tell(f"{name}: its dates are read as a spreadsheet's days since 1900.")
        return {"": datetime.date(1899, 12, 30) + datetime.timedelta(int(text[:5]))}
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)
    parts = re.findall(r"[0-9]{1,9}|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.casefold()))
    words = [n for n, part in enumerate(parts) if not part.isascii() or not part.isdecimal()]
    if len(words) > 1 or len(parts) not in (2, 3) or re.search(r"[^\w\s./,'-]", text):
        return {}
    if words:
        months = [
            n
            for n, names in enumerate(_MONTHS, start=1)
            if len(parts[words[0]]) >= 3 and any(each.startswith(parts[words[0]]) for each in names.split())
        ]
        if len(months) != 1:
            return {}
        parts[words[0]] = str(months[0])
    if len(parts) == 2:
        return _month_end(table, parts, words)
    codes = ["ymd"] if len(parts[0]) == 4 else ["dmy", "mdy"]
    codes = [code for code in codes if not words or code.index("m") == words[0]]
    dates = {code: date for code in codes if (date := _date(table, *(parts[code.index(each)] for each in "ymd")))}
    if len(codes) == 1:
        return {"": dates[codes[0]]} if dates else {}
    # A year of two digits comes first only where dashes are used, as in ISO 8601.
    if "-" in text and len(parts[2]) <= 2 and (date := _date(table, *parts)):
        dates["ymd"] = date
    return dates


def _month_end(table: Table, parts: list[str], words: list[int]) -> dict[str, datetime.date]:
    year, month = parts if len(parts[0]) == 4 else parts[::-1]
    if (len(year) != 4 and words != [0]) or not (first := _date(table, year, month, "1")):
        return {}
    table.notes.assume(
        f"{table.path.name}: each row covers the month that it names, and is dated the next month's first."
    )
    return {"": (first + datetime.timedelta(31)).replace(day=1)}


def _date(table: Table, year: str, month: str, day: str) -> datetime.date | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) <= _LATEST_SHORT_YEAR else 1900
    try:
        date = datetime.date(century + int(year), int(month), int(day))
    except ValueError:
        return None
    if century:
        table.notes.assume(f"{table.path.name}: years of two digits lie between 1950 and 2049.")
    return date if 1850 <= date.year <= 2200 else None
