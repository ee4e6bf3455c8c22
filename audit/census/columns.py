"""Census columns as the arrays that formulas work on."""

import numpy as np
import polars as pl

from audit.formula.functions import Array, date_number


def formula_values(column: pl.Series) -> Array:
    """Numbers with NaN for a blank, dates as numbers of years, and text with "" for a blank."""
    if column.dtype == pl.Date:
        parts = (column.dt.year(), column.dt.month(), column.dt.day())
        return np.asarray(date_number(*(part.cast(pl.Float64).to_numpy() for part in parts)))
    if column.dtype.is_numeric():
        return np.asarray(column.to_numpy())
    text = column.cast(pl.String).fill_null("")
    labels = text.unique().sort()
    return np.array(labels.to_list(), dtype=str).take(text.cast(pl.Enum(labels)).to_physical().to_numpy())


def code_numbers(column: pl.Series, blank: int) -> Array:
    """An Enum's positions."""
    return column.to_physical().cast(pl.Int16).fill_null(blank).to_numpy()
