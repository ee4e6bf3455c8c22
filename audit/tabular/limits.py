"""Limits on the size of an input, far above real use. Past one, a file is refused before it is worked on."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator

from audit.errors import Place

MEGABYTE = 1_000_000
MOST_BYTES = 2_000 * MEGABYTE
# Of a file of settings, a suite or an XTbML table.
MOST_DOCUMENT_BYTES = 20 * MEGABYTE
MOST_UNPACKED_BYTES = 2_000 * MEGABYTE
MOST_ROWS = 20_000_000
MOST_COLUMNS = 2_000
# Rows times columns, blank or not.
MOST_CELLS = 400_000_000
MOST_SHEET_CELLS = 100_000_000

_CHUNK, _OVERLAP = 1 << 22, 64
# A cell past column Z, or on a row past Excel's last.
_FAR_CELL = re.compile(rb""" r=["']([A-Za-z]{2,9}|[A-Za-z](?=\d{8}))(\d{1,12})""")
_LOW_ROW = re.compile(rb""" r=["'][A-Za-z]+(\d{4,12})""")
_SPLIT = "Split it into several files, or leave out what is not needed."


def check_size(size: int, most: int, file: str) -> None:
    if size > most:
        raise Place(file).error(
            f"The file has {size / MEGABYTE:,.0f} MB, and the limit is {most / MEGABYTE:,.0f} MB.", _SPLIT
        )


def check_shape(rows: int, columns: int, file: str) -> None:
    for size, most, what in (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (rows * columns, MOST_CELLS, "cells"),
    ):
        if size > most:
            raise Place(file).error(f"The table has {size:,} {what}, and the limit is {most:,}.", _SPLIT)


def check_package(data: bytes, place: Place) -> None:
    """Of a workbook or a Word file. One that cannot be unpacked is left for its reader to refuse."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as package:
            if (size := sum(part.file_size for part in package.infolist())) > MOST_UNPACKED_BYTES:
                raise place.error(
                    f"Unpacked, the file has {size / MEGABYTE:,.0f} MB, and the limit is "
                    f"{MOST_UNPACKED_BYTES / MEGABYTE:,.0f} MB.",
                    "Save the table as CSV.",
                )
            for part in package.infolist():
                _check_part(package, part, place)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError):
        if data.startswith(b"PK"):
            raise place.error(
                "This cannot be opened as a workbook or a Word file.",
                "Remove any password, and save it again.",
            ) from None


def _check_part(package: zipfile.ZipFile, part: zipfile.ZipInfo, place: Place) -> None:
    """A reader sets memory aside for the whole rectangle out to a sheet's furthest cell."""
    columns, rows = 26, 1000
    for number, chunk in enumerate(_chunks(package, part)):
        if not number and part.filename.lower().endswith((".xml", ".rels")) and _declares_entities(chunk):
            raise place.error("XML entities are not read.", "Save the file again from Excel or Word.")
        if far := _FAR_CELL.findall(chunk):
            letters = max({column.upper() for column, _ in far}, key=lambda column: (len(column), column))
            columns = max(columns, sum((c - 64) * 26**n for n, c in enumerate(reversed(letters))))
            rows = max(rows, *(int(row) for _, row in far))
    if columns > 26:
        rows = max([rows, *(int(row) for chunk in _chunks(package, part) for row in _LOW_ROW.findall(chunk))])
    if rows * columns > MOST_SHEET_CELLS:
        raise place.error(
            f"A sheet reaches {rows:,} rows and {columns:,} columns. "
            f"The limit is {MOST_SHEET_CELLS:,} cells.",
            "Delete the stray cells far from the table, or save the table as CSV.",
        )


def _declares_entities(start: bytes) -> bool:
    return b"<!DOCTYPE" in start or b"<!DOCTYPE" in start[:100_000].replace(b"\0", b"")


def _chunks(package: zipfile.ZipFile, part: zipfile.ZipInfo) -> Iterator[bytes]:
    """Each overlaps the one before, so that no short pattern is cut."""
    with package.open(part) as file:
        last = b""
        while chunk := file.read(_CHUNK):
            yield last[-_OVERLAP:] + chunk
            last = chunk
