"""Exhibits as Markdown. All text is shown as it is, and never read as markup."""

import re
from collections.abc import Iterator

from audit.tabular.exhibit import Cell, Exhibit, Shown


def escaped(text: str) -> str:
    one_line = re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text)
    marked = re.sub(
        r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])|^[#+=-]|(?<=:)//|(?<=www)\.|@", r"\\\g<0>", one_line
    )
    return marked.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def exhibit_lines(exhibit: Exhibit) -> Iterator[str]:
    width = len(exhibit.headings)
    yield f"### {escaped(exhibit.title)}\n"
    yield _line([escaped(heading) for heading in exhibit.headings])
    yield _line([":--", *["--:"] * (width - 1)])
    for row in exhibit.rows:
        cells = [_text(cell) for cell in row.cells]
        if row.role in ("heading", "total"):
            cells = [cell and f"**{cell}**" for cell in cells]
        yield _line(cells + [""] * (width - len(cells)))
    yield from (f"\n{escaped(note)}" for note in exhibit.notes)
    yield ""


def _line(cells: list[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _text(cell: Cell) -> str:
    if isinstance(cell, Shown):
        return cell.format.show(cell.value).replace("$", r"\$")
    return "-" if cell is None else escaped(str(cell).strip())
