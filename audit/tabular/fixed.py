"""Cuts fixed-width text into cells, by a declared layout."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from audit.errors import Place
from audit.tabular.header import Cells, count_filled
from audit.tabular.limits import check_shape
from audit.tabular.text import as_utf8


@dataclass(frozen=True)
class FixedWidth:
    """Each column's first and last character, counted from 1, and the number of lines above the data."""

    spans: Mapping[str, tuple[int, int]]
    title_rows: int = 0


def read_fixed(data: bytes, file: str, layout: FixedWidth) -> Cells:
    notes: list[str] = []
    data = as_utf8(data, file, notes)
    check_shape(data.count(b"\n"), len(layout.spans), file)
    text = data.decode().split("\n")
    titles, lines = text[: layout.title_rows], pl.Series(text[layout.title_rows :], dtype=pl.String)
    tabbed = lines.str.contains("\t", literal=True)
    if tabbed.any():
        raise Place(file, f"row {layout.title_rows + tabbed.arg_true()[0] + 1}").error(
            "The row has a tab, so its characters cannot be counted.",
            "Pad with spaces, or take out fixed_width if the file is delimited.",
        )
    body = pl.DataFrame(
        lines.str.slice(first - 1, last - first + 1).alias(name)
        for name, (first, last) in layout.spans.items()
    )
    skipped = count_filled([title] for title in titles)
    return Cells(list(layout.spans), body, layout.title_rows - 1, skipped, notes=tuple(notes))
