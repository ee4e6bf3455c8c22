"""Numbers as people write them: `$52,828.87`, `(1,381,660)`, `5.18%`, `52.828,87`."""

import math
import re

import polars as pl

from audit.tabular.casts import cast_plain
from audit.tabular.table import Table, is_blank

_DRESS = re.compile(r"(?P<open>\()?(?P<sign>[+-])?(?P<digits>[\d.,']+(?:[eE][+-]?\d+)?)(?P<end>-|%?\)?|\)%)")
_DIGITS = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}([,']\d{3})+)(\.\d*)?([eE][+-]?\d+)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([.']\d{3})+)(,\d*)?([eE][+-]?\d+)?"),
}


def parse_number(text: str, decimal: str = ".") -> float | None:
    """The finite number that the text stands for, with the given decimal mark. Otherwise None."""
    dressed = _DRESS.fullmatch(
        re.sub(r"[$€£]|(?<!\d)\s|\s(?!\d)", "", text).replace("−", "-").translate(_GAPS)
    )
    if not dressed or not _DIGITS[decimal].fullmatch(dressed["digits"]):
        return None
    end = dressed["end"]
    negatives = [bool(dressed["open"]), dressed["sign"] == "-", end == "-"]
    if bool(dressed["open"]) != (")" in end) or sum(negatives) > 1:
        return None
    digits = re.sub("[,']" if decimal == "." else "[.']", "", dressed["digits"]).replace(",", ".")
    mantissa, _, exponent = digits.lower().partition("e")
    try:
        number = float(f"{mantissa}e{int(exponent or 0) - 2 * ('%' in end)}")
    except ValueError:
        return None
    return (-number if any(negatives) else number) if math.isfinite(number) else None


# Spaces and curly apostrophes between digits separate thousands.
_GAPS = str.maketrans(dict.fromkeys(" \u00a0\u202f\u2019", "'"))


def numbers(table: Table, column: str, cast: pl.Series | None = None) -> pl.Series:
    """A column as finite numbers, with null for a blank, `-` or `N/A`. `cast` has the plain ones already."""
    cells = table[column]
    values = cast_plain(table.frame, {column: pl.Float64})[column] if cast is None else cast
    plain = values.null_count() == cells.null_count()
    certain = column not in table.written() or (plain and table.separator != ";")
    decimal = "." if certain else decimal_mark(table, column)
    if not plain or decimal == ",":
        unread = cells if decimal == "," else cells.filter(values.is_null())
        parsed = {cell: parse_number(cell, decimal) for cell in unread.drop_nulls().unique()}
        wrong = [cell for cell, number in parsed.items() if number is None and not is_blank(cell)]
        mark = "point" if decimal == "." else "comma"
        fix = f"Write a number with a decimal {mark}, such as 1234{decimal}5."
        table.refuse(cells.is_in(wrong), column, "{} is not a number.", fix)
        values = cells.replace_strict(parsed, default=values, return_dtype=pl.Float64)
    endless = ~values.is_finite()
    table.refuse(endless, column, "{} is not a number.", "Write the amount, or leave it blank.")
    return values.set(endless.fill_null(False), None) if endless.any() else values


def decimal_mark(table: Table, column: str) -> str:
    """The mark that the column's cells prove, or else the other columns'. `1,234` proves nothing."""
    if table.separator in (",", "") and not table.frame.select(_proves(column, ",").any()).item():
        return "."
    for columns in ([column], table.written()):
        point, comma = (
            sum(table.frame.select(_proves(name, mark).sum() for name in columns).row(0)) for mark in ".,"
        )
        if point or comma:
            # With a comma between cells, one stray decimal comma is a slip, not a convention.
            whole = table.separator != "," or not point
            return "," if comma > point and whole else "."
    if table.separator == ";" and (unclear := table[column].str.contains(r"\d[.,]\d")).any():
        raise table.error(
            unclear,
            column,
            "{} could have a decimal mark or a thousands separator.",
            "Save the file without thousands separators and with at least one value to two decimals.",
        )
    return "."


def _proves(column: str, mark: str) -> pl.Expr:
    """Whether each cell is a number that can be read only with this decimal mark."""
    own, other = (r"\.", ",") if mark == "." else (",", r"\.")
    forms = (
        rf"\d*{own}(\d{{1,2}}|\d{{4,}})",
        rf"(0?|\d{{4,}}){own}\d+",
        rf"\d{{1,3}}([{other}\s']\d{{3}})+{own}\d+",
        rf"\d{{1,3}}({other}\d{{3}}){{2,}}",
    )
    return pl.col(column).str.contains(rf"^[-+($€£\s]*({'|'.join(forms)})([eE][-+]?\d+)?[-%)$€£\s]*$")
