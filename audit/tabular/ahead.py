"""Reads and casts a large CSV file on another core, while the rest of the program is still starting."""

from collections.abc import Collection, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from audit.tabular.casts import Kind, cast_plain, likely_kinds
from audit.tabular.delimited import SEARCHED_BYTES, layout_of, read_delimited
from audit.tabular.header import Cells
from audit.tabular.text import read_bytes

_ahead: dict[str, Future[tuple[bytes, Cells]]] = {}
# Columns of text, each with its cast.
_casts: list[tuple[pl.Series, pl.Series]] = []


@contextmanager
def reading_ahead(path: Path | None) -> Iterator[None]:
    def read(path: Path) -> tuple[bytes, Cells]:
        data = read_bytes(path)
        start, cells = data[:SEARCHED_BYTES], read_delimited(data, str(path), ())
        del data
        cast = cast_plain(cells.body, likely_kinds(cells.body))
        _casts.extend((cells.body[name], column.rechunk()) for name, column in cast.items())
        return start, cells

    try:
        with ThreadPoolExecutor(1) as thread:
            _ahead.update({str(path): thread.submit(read, path)} if path and path.suffix == ".csv" else {})
            yield
    finally:
        _ahead.clear()
        _casts.clear()


def read_already(file: str, expected: Collection[str]) -> Cells | None:
    """The cells, if the file is plain text and the expected headings lead to the same row and separator."""
    if (ahead := _ahead.pop(file, None)) is None or ahead.exception():
        return None
    start, cells = ahead.result()
    plain = start.isascii() and b"\0" not in start
    start = start.replace(b"\r\n", b"\n")
    same = plain and b"\r" not in start[:-1] and layout_of(start, expected) == layout_of(start, ())
    return cells if same else None


def cast_columns(frame: pl.DataFrame, kinds: Mapping[str, Kind]) -> dict[str, pl.Series]:
    """As `cast_plain`. A cast that was made ahead serves a column only if every cell is still the same."""
    found = {
        name: cast.alias(name)
        for name, kind in kinds.items()
        for text, cast in _casts
        if cast.dtype == kind and frame[name].equals(text, check_dtypes=True)
    }
    _casts.clear()
    return found | cast_plain(frame, {name: kind for name, kind in kinds.items() if name not in found})
