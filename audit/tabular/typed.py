"""Sources whose cells have types (Excel, Parquet, data frames) as text, so that one parser serves all."""

import io
from collections.abc import Collection
from pathlib import Path
from typing import Any

import polars as pl

from audit.errors import Place, nearest
from audit.tabular.header import SEARCHED_ROWS, Cells, count_filled, find_header
from audit.tabular.limits import check_package, check_shape
from audit.tabular.text import read_bytes


def sheet_names(path: Path) -> list[str]:
    """None for a file that is not a workbook that can be opened."""
    import fastexcel

    check_package(data := read_bytes(path), Place(str(path)))
    try:
        return fastexcel.read_excel(data).sheet_names
    except fastexcel.FastExcelError:
        return []


def read_workbook(data: bytes, file: str, expected: Collection[str], sheet: str | None) -> Cells:
    """Read the named sheet, or else the one sheet whose headings fit best."""
    import fastexcel

    check_package(data, Place(file))
    try:
        book = fastexcel.read_excel(data)
        if sheet is not None and sheet not in book.sheet_names:
            raise Place(file).error(f"There is no sheet '{sheet}'.", nearest(sheet, book.sheet_names))
        sheets = {name: _sheet_text(book, name) for name in ([sheet] if sheet else book.sheet_names)}
    except fastexcel.FastExcelError:
        raise Place(file).error(
            "This cannot be opened as a workbook.", "Remove any password, and save it again as .xlsx."
        ) from None
    headers = {name: find_header(rows.head(SEARCHED_ROWS).rows(), expected) for name, rows in sheets.items()}
    best = max(headers, key=lambda name: headers[name][0])
    (matches, _), above = headers[best]
    others = [name for name in headers if name != best and headers[name][0][0] * 2 > matches]
    if others and matches:
        raise Place(file).error(
            f"The sheets {', '.join([best, *others])} all look like the table.",
            "Name one with the 'sheet' setting, or put all the rows on one sheet.",
        )
    frame = sheets[best]
    headings = frame.row(above) if frame.height else ()
    return Cells(headings, frame[above + 1 :], above, count_filled(frame[:above].rows()), sheet=best)


def _sheet_text(book: Any, name: str) -> pl.DataFrame:
    """A sheet as text. The library's text keeps only nine decimals and blanks errors; both are put back."""
    sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    if not sheet.height or not sheet.width:
        return pl.DataFrame()
    arrow, faults = sheet.to_arrow_with_errors()
    text = pl.DataFrame(arrow)
    exact = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="float").to_polars()
    text = text.select(
        pl.when(pl.col(numbers.name).cast(pl.Float64, strict=False) != numbers)
        .then(numbers.cast(pl.String))
        .otherwise(numbers.name)
        .alias(numbers.name)
        for numbers in exact
    )
    for fault in faults.errors if faults else ():
        text[fault.offset_position] = "#N/A" if "(NA)" in fault.detail else "#ERROR!"
    return text


def read_parquet(data: bytes, file: str) -> Cells:
    try:
        lazy = pl.scan_parquet(io.BytesIO(data))
        check_shape(lazy.select(pl.len()).collect().item(), len(lazy.collect_schema()), file)
        return from_frame(pl.read_parquet(io.BytesIO(data)), file)
    except pl.exceptions.PolarsError:
        raise Place(file).error("This cannot be opened as a Parquet file.", "Export it again.") from None


def from_frame(frame: Any, label: str) -> Cells:
    """A polars or pandas frame. Its rows are numbered from 1. In pandas, NaN means blank."""
    if not isinstance(frame, pl.DataFrame):
        if not (type(frame).__module__.startswith("pandas") and hasattr(frame, "columns")):
            raise Place(label).error(
                f"A {type(frame).__name__} is not a table.", "Give a path, or a polars or pandas DataFrame."
            )
        frame = frame.reset_index(drop=frame.index.names == [None]).rename(columns=str)
        frame = pl.from_pandas(frame.convert_dtypes().astype("string"))
    try:
        return Cells(frame.columns, frame.select(pl.all().cast(pl.String)), rows_above=-1)
    except pl.exceptions.PolarsError:
        raise Place(label).error(
            "A column holds something other than text, numbers or dates.", "Leave that column out."
        ) from None
