"""Splits delimited text into cells."""

import csv
import io
from collections.abc import Collection

import numpy as np
import polars as pl

from audit.errors import Place, listing
from audit.tabular.header import SEARCHED_ROWS, Cells, count_filled, find_header
from audit.tabular.limits import check_shape
from audit.tabular.text import as_utf8

SEARCHED_BYTES = 100_000
_COUNTED_BYTES = 1 << 21


def layout_of(data: bytes, expected: Collection[str]) -> tuple[str, list[list[str]]]:
    """Whichever of comma, semicolon, tab and pipe gives the best headings, and the rows down to them."""
    texts = [line.decode(errors="ignore") for line in data[:SEARCHED_BYTES].split(b"\n")[:SEARCHED_ROWS]]
    split = {mark: [_split(text, mark) for text in texts] for mark in ",;\t|"}
    headers = {mark: find_header(rows, expected) for mark, rows in split.items()}
    separator = max(headers, key=lambda mark: headers[mark][0])
    return separator, split[separator][: headers[separator][1] + 1]


def read_delimited(data: bytes, file: str, expected: Collection[str]) -> Cells:
    notes: list[str] = []
    data = as_utf8(data, file, notes)
    separator, (*titles, headings) = layout_of(data, expected)
    above = len(titles)
    data = data.split(b"\n", above)[-1] if above else data
    check_shape(_count(data, "\n"), len(headings), file)
    body = _read_regular(data, separator, len(headings))
    padding = [mark.encode() for mark in ' \t\v\f"' if mark != separator]
    trimmed = body is not None and data.isascii() and not any(mark in data for mark in padding)
    if body is None:
        body = _read_irregular(data, separator, len(headings), file, above, notes)
    return Cells(headings, body, above, count_filled(titles), separator, notes=tuple(notes), trimmed=trimmed)


def _count(data: bytes, mark: str) -> int:
    """Unlike `bytes.count`, this lets other threads work meanwhile."""
    codes, starts = np.frombuffer(data, np.uint8), range(0, len(data), _COUNTED_BYTES)
    return sum(int(np.count_nonzero(codes[at : at + _COUNTED_BYTES] == ord(mark))) for at in starts)


def _split(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), []) or [""]


def _read_regular(data: bytes, separator: str, width: int) -> pl.DataFrame | None:
    """The fast way, for a file whose rows all have as many cells as the header. Otherwise None."""
    quoted = b'"' in data
    if quoted and f'{separator} "'.encode() in data:
        return None
    try:
        frame = pl.read_csv(data, has_header=False, separator=separator, infer_schema=False)
    except pl.exceptions.PolarsError:
        return None
    separators = _count(data, separator)
    if quoted:
        separators -= sum(frame.select(pl.all().str.count_matches(separator, literal=True).sum()).row(0))
    rows = frame.height
    if separators != rows * (width - 1):
        rows -= frame.select(pl.all_horizontal(pl.all().is_null()).sum()).item()
    return frame[1:] if frame.width == width and separators == rows * (width - 1) else None


def _read_irregular(
    data: bytes, separator: str, width: int, file: str, above: int, notes: list[str]
) -> pl.DataFrame:
    """Row by row, so that a row with too many or too few cells can be named."""
    rows: list[list[str]] = []
    try:
        text = io.StringIO(data.decode())
        for row in csv.reader(text, delimiter=separator, skipinitialspace=True, strict=True):
            rows.append(row)
    except csv.Error:
        raise Place(file, f"row {above + len(rows) + 1}").error(
            "A quotation mark is unpaired or out of place.", "Quote the whole cell, or remove the mark."
        ) from None
    filled = {above + i: row for i, row in enumerate(rows[1:], start=2) if count_filled([row])}
    # A stray separator, as in 52,800, shifts a row even if the cell pushed off its end is blank.
    allowed = max(width, min(map(len, filled.values()), default=0))
    for number, row in filled.items():
        if len(row) > allowed or count_filled([row[width:]]):
            raise Place(file, f"row {number}").error(
                f"The row has {len(row)} cells, but there are {width} headings.",
                f"Put quotation marks around a value that contains '{separator}', or add the heading.",
            )
    if allowed > width:
        notes.append(f"{file}: every row has blank cells past the last heading. Check that none has shifted.")
    if short := [number for number, row in filled.items() if len(row) < width]:
        notes.append(f"{file}: row(s) {listing(short)} end early; the missing cells are read as blank.")
    padded = [row[:width] + [""] * (width - len(row)) for row in rows[1:]]
    return pl.DataFrame(padded, schema={f"c{i}": pl.String for i in range(width)}, orient="row")
