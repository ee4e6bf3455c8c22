"""Census columns as the arrays that formulas work on, and as text."""

import numpy as np
import polars as pl

from audit.formula.functions import Array, date_number


def formula_values(column: pl.Series) -> Array:
    """Numbers with NaN for a blank, dates as numbers of years, and text with "" for a blank."""
    if column.dtype == pl.Date:
        parts = (column.dt.year(), column.dt.month(), column.dt.day())
        return np.asarray(date_number(*(part.cast(pl.Float64).to_numpy() for part in parts)))
    if column.dtype.is_numeric():
        return np.asarray((column.fill_null(np.nan) if column.dtype.is_float() else column).to_numpy())
    text = column.cast(pl.String).fill_null("")
    labels = text.unique().sort()
    return np.array(labels.to_list(), dtype=str).take(text.cast(pl.Enum(labels)).to_physical().to_numpy())


def dates_of(numbers: pl.Series) -> pl.Series:
    """The dates that formulas' numbers of years stand for. A day past a month's end is its last."""
    days = (pl.lit(numbers) * 372).round().cast(pl.Int32)
    first = pl.date(days // 372, days % 372 // 31 + 1, 1)
    day = pl.min_horizontal(first + pl.duration(days=days % 31), first.dt.month_end())
    return pl.select(day.alias(numbers.name)).to_series()


def as_text(column: pl.Series) -> pl.Series:
    """Values for a message or a log. Numbers have at most six decimals."""
    if column.dtype.is_float():
        return column.round(6).cast(pl.String).str.strip_suffix(".0")
    return column.cast(pl.String)


def code_numbers(column: pl.Series, blank: int) -> Array:
    """An Enum's positions."""
    return column.to_physical().cast(pl.Int16).fill_null(blank).to_numpy()
