"""The period that each row of a history covers, which turns its volumes into rates."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from updip.formats.tables.dates import MONTHS_NOTE, MonthEnd
from updip.formats.tables.table import Table

_DAY = np.timedelta64(1, "D")


@dataclass(frozen=True)
class Calendar:
    """A calendar says how a table's dates mark its periods."""

    step: str
    """`day`, `month` or `year`; or `uneven`, for periods that reach from one of a well's dates to the next."""
    marks_start: bool = False
    """Whether a date lies within its period or starts it. If not, it ends it."""
    usual_days: int = 0
    """The usual length of an uneven period, or 0 if the table has one date."""

    @classmethod
    def of(
        cls, table: Table, dates: Sequence[datetime.date], named: str, has_volumes: bool, dates_are: str | None
    ) -> Self:
        """Find it from a table's distinct dates.

        `named` is what their heading calls them: `day`, `month` or `year`. `dates_are` is the study's key.
        """
        if all(isinstance(date, MonthEnd) for date in dates):
            return cls("year" if named == "year" else "month")
        days = np.unique(np.array(dates, "datetime64[D]"))
        gaps = np.diff(days).astype(int)
        if gaps.size and np.median(gaps) == 1:
            return cls("day")

        months = days.astype("datetime64[M]")
        month_gaps = np.diff(months).astype(int)
        is_monthly = month_gaps.size and month_gaps.min() == 1
        if is_monthly and ((days + _DAY).astype("datetime64[M]") != months).all():
            return cls("month")
        are_firsts = (days == months).all()
        if named == "month" and month_gaps.all() and (are_firsts or has_volumes) and dates_are != "period-end":
            table.assume(MONTHS_NOTE)
            return cls("month", marks_start=True)
        if is_monthly and are_firsts:
            # A volume is filed under its month's first day far more often than under the next month's.
            if has_volumes and dates_are is None:
                table.warn(
                    "each volume is taken to be that of the month which starts on its date. Set dates_are to "
                    '"period-start" if so, or to "period-end".'
                )
            return cls("month", marks_start=dates_are == "period-start" or (has_volumes and dates_are is None))
        if has_volumes and dates_are is None and gaps.size:
            table.warn(
                'each volume is taken to be that since the date before it. If not, set dates_are to "period-start".'
            )
        return cls("uneven", dates_are == "period-start", int(np.median(gaps)) if gaps.size else 0)

    def periods(self, dates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the start and the end of each period of one well, whose dates rise."""
        if self.step == "day":
            return dates - _DAY, dates
        if self.step == "uneven":
            gaps = np.diff(dates) if dates.size > 1 else np.array([self.usual_days * _DAY])
            if self.marks_start:
                return dates, np.r_[dates[1:], dates[-1] + gaps[-1]]
            return np.r_[dates[0] - gaps[0], dates[:-1]], dates

        months = dates.astype("datetime64[M]")
        if self.marks_start:
            return months.astype(dates.dtype), (months + 1).astype(dates.dtype)
        if (dates == months).all():
            return (months - (12 if self.step == "year" else 1)).astype(dates.dtype), dates
        return months.astype(dates.dtype) - _DAY, dates
