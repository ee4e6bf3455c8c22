"""Reads a large CSV file on another core, while the rest of the program is still starting."""

from collections.abc import Collection, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from audit.tabular.delimited import SEARCHED_BYTES, layout_of, read_delimited
from audit.tabular.header import Cells
from audit.tabular.text import read_bytes

_ahead: dict[str, Future[tuple[bytes, Cells]]] = {}


@contextmanager
def reading_ahead(path: Path | None) -> Iterator[None]:
    def read(path: Path) -> tuple[bytes, Cells]:
        data = read_bytes(path)
        return data[:SEARCHED_BYTES], read_delimited(data, str(path), ())

    with ThreadPoolExecutor(1) as thread:
        try:
            _ahead.update({str(path): thread.submit(read, path)} if path and path.suffix == ".csv" else {})
            yield
        finally:
            _ahead.clear()


def read_already(file: str, expected: Collection[str]) -> Cells | None:
    """The cells, if the file is plain text and the expected headings lead to the same row and separator."""
    if (ahead := _ahead.pop(file, None)) is None or ahead.exception():
        return None
    start, cells = ahead.result()
    plain = start.isascii() and b"\0" not in start
    start = start.replace(b"\r\n", b"\n")
    same = plain and b"\r" not in start[:-1] and layout_of(start, expected) == layout_of(start, ())
    return cells if same else None
