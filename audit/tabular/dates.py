"""Dates as people and spreadsheets write them. A whole column shares one order of day and month."""

import calendar
import re
from datetime import date, timedelta
from typing import Literal

import polars as pl

from audit.tabular.casts import cast_plain
from audit.tabular.table import Table, is_blank

DateOrder = Literal["detect", "month_first", "day_first"]

_TIME = re.compile(r"[ T]\d{1,2}:\d\d(:\d\d(\.\d+)?)?\s*([AP]M|Z|[+-]\d\d:?\d\d)?$", re.IGNORECASE)
_YEAR_LAST = r"^(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d\d)\b"
_MONTHS = {
    name: number
    for number, month in enumerate(
        ("january", "february", "march", "april", "may", "june", "july", "august", "september", "october",
         "november", "december"),
        start=1,
    )
    for name in (month, month[:3], month[:4])
}  # fmt: skip
_EXCEL_EPOCH = date(1899, 12, 30)
_FIRST_YEAR = 1800


def parse_date(text: str, day_first: bool = False) -> tuple[int, int, int] | None:
    """Year, month and day, or None. A two-digit year stays below 100, for the caller to place."""
    text = _TIME.sub("", text.strip())
    if re.fullmatch(r"[0-9]{8}", text):
        parts = [text[:4], text[4:6], text[6:]]
    elif re.fullmatch(r"[0-9]{5}(\.[0-9]+)?", text):  # An Excel serial. Four digits could be a bare year.
        serial = _EXCEL_EPOCH + timedelta(days=int(text[:5]))
        return serial.year, serial.month, serial.day
    else:
        parts = re.split(r"[-/.,\s]+", text.lower())
    if len(parts) != 3:
        return None
    first, second, third = parts
    if len(first) == 4 and first not in _MONTHS:
        year, month, day = parts
    elif second in _MONTHS or (day_first and first not in _MONTHS):
        year, month, day = third, second, first
    else:
        year, month, day = third, first, second
    numeric = re.fullmatch(r"(\d\d|\d{4}) (\d\d?) (\d\d?)", f"{year} {_MONTHS.get(month, month)} {day}")
    if not numeric:
        return None
    y, m, d = map(int, numeric.groups())
    if (len(year) == 4 and y < _FIRST_YEAR) or not 1 <= m <= 12:
        return None
    return (y, m, d) if 1 <= d <= calendar.monthrange(y if y > 99 else 2000 + y, m)[1] else None


def dates(
    table: Table,
    column: str,
    earliest: pl.Expr,
    latest: pl.Expr,
    order: DateOrder = "detect",
    cast: pl.Series | None = None,
) -> pl.Series:
    """A column as dates. A two-digit year goes in the century that puts it from `earliest` to `latest`.

    `cast` has the plain ones already.
    """
    cells = table[column]
    if cells.dtype == pl.Date:
        return cells
    values = cast_plain(table.frame, {column: pl.Date})[column] if cast is None else cast
    early = values < date(_FIRST_YEAR, 1, 1)
    if values.null_count() == cells.null_count() and not early.any():
        return values
    day_first = _day_first(table, column, order)
    parsed = {cell: parse_date(cell, day_first) for cell in cells.drop_nulls().unique()}
    wrong = [cell for cell, parts in parsed.items() if parts is None and not is_blank(cell)]
    table.refuse(cells.is_in(wrong), column, "{} is not a date.", "Write it as 1960-07-01.")

    def in_century(century: int) -> pl.Series:
        found = {cell: _placed(parts, century) for cell, parts in parsed.items() if parts}
        return cells.replace_strict(found, default=None, return_dtype=pl.Date)

    old, new = in_century(1900), in_century(2000)
    short = cells.is_in([cell for cell, parts in parsed.items() if parts and parts[0] < 100]).fill_null(False)
    if not short.any():
        return old
    old_fits, new_fits = (
        pl.select(pl.lit(choice).is_between(earliest, latest).fill_null(False)).to_series()
        for choice in (old, new)
    )
    problem = "{} has a two-digit year whose century is unclear."
    unclear = short & (old_fits == new_fits)
    table.refuse(unclear, column, problem, "Write the year in full.")
    table.notes.append(
        f"{table.file}: {short.sum():,} two-digit year(s) in {column} are put in the century that fits."
    )
    return old.zip_with(old_fits, new).scatter(unclear.arg_true(), None)


def _placed(parts: tuple[int, int, int], century: int) -> date | None:
    year, month, day = parts
    year += century if year < 100 else 0
    return date(year, month, day) if day <= calendar.monthrange(year, month)[1] else None


def _day_first(table: Table, column: str, order: DateOrder) -> bool:
    """The order that the column proves, or else the file's other columns. Month first if nothing does."""
    if order != "detect" or not table[column].str.contains(_YEAR_LAST).any():
        return order == "day_first"
    for name in (column, *table.written()):
        days, months = (table[name].str.extract(_YEAR_LAST, part).cast(pl.Int32) > 12 for part in (1, 2))
        days, months = days & ~months, months & ~days
        if days.any() and months.any() and name == column:
            rare, usual = (days, "month") if days.sum() <= months.sum() else (months, "day")
            problem = f"{{}} cannot be read with the {usual} first, as other dates in the column must be."
            raise table.error(rare, column, problem, "Write every date as 1960-07-01.")
        if days.any() != months.any():
            return days.any()
    table.notes.append(
        f"{table.file}: nothing shows whether {column} has the day or the month first; read as month first. "
        f'Set {table.section or "census"}.date_order = "day_first" if that is wrong.'
    )
    return False
