"""Finds the row of headings beneath any title rows."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import polars as pl

from audit.tabular.text import plain_name

SEARCHED_ROWS = 50


@dataclass(frozen=True)
class Cells:
    """A table as text: its headings, the rows beneath, and how many rows stand above the headings."""

    headings: Sequence[str | None]
    body: pl.DataFrame
    rows_above: int
    title_rows: int = 0
    separator: str = ""
    sheet: str = ""
    notes: tuple[str, ...] = ()
    trimmed: bool = False  # Known to have no padded or empty text.


def find_header(
    rows: Iterable[Sequence[str | None]], expected: Collection[str]
) -> tuple[tuple[int, int], int]:
    """The score and index of the first row with the most expected headings, and then the most headings."""
    best, found = (0, 0), 0
    for index, row in enumerate(rows):
        names = {plain_name(cell) for cell in row if cell} - {""}
        score = (sum(name in expected for name in names), len(names))
        if score > best:
            best, found = score, index
    return best, found


def count_filled(rows: Iterable[Sequence[str | None]]) -> int:
    return sum(any(cell and cell.strip() for cell in row) for row in rows)
