"""Ages by the calendar."""

import calendar
from datetime import date
from typing import cast

import numpy as np
import polars as pl

from audit.basis.vocabulary import LAST_AGE
from audit.formula.functions import Array
from audit.tabular.dates import DateOrder, dates
from audit.tabular.table import Table

_MONTHS_ADDED = {"last": 0, "nearest": 6, "next": 12}


def completed_months(born: pl.Series, on: date) -> pl.Series:
    """A month is complete on the same day number, or on the last day of a shorter month."""
    days = born.to_physical()
    first, last = (cast(int | None, end) for end in (days.min(), days.max()))
    if first is not None and last is not None and len(days) > 2 * (last - first + 1):
        # In a large census many share a birthday, so each day is worked out once.
        every = pl.int_range(first, last + 1, dtype=pl.Int32, eager=True).cast(pl.Date).alias(born.name)
        return completed_months(every, on).gather(days - first)
    months = 12 * (on.year - born.dt.year()) + on.month - born.dt.month().cast(pl.Int32)
    if on.day == calendar.monthrange(on.year, on.month)[1]:
        return months
    return months - (born.dt.day() > on.day).cast(pl.Int32)


def whole_age(months: Array, rounding: str) -> Array:
    """floor((months + 0, 6 or 12) / 12), for age last, nearest or next birthday."""
    return np.asarray(np.minimum((months + _MONTHS_ADDED[rounding]) // 12, LAST_AGE), dtype=np.intp)


def past_dates(table: Table, column: str, on: date, order: DateOrder) -> pl.Series:
    """A column of dates, in which a two-digit year is one of the hundred up to the valuation date."""
    return dates(table, column, pl.lit(years_before(on, 99)), pl.lit(on), order)


def years_before(day: date, years: int) -> date:
    year = day.year - years
    return date(year, day.month, min(day.day, calendar.monthrange(year, day.month)[1]))
