"""Exhibits and messages in the terminal. All text is shown as it is, and never read as markup."""

import re

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from audit.tabular.exhibit import Cell, Exhibit, Shown

_CHECKS = {
    "pass": "green",
    "fail": "bold red",
    "missing": "bold yellow",
    "error": "bold red",
    "warning": "yellow",
    "outside": "yellow",
}
_ROLES = {"item": "", "detail": "dim", "heading": "bold", "total": "bold"}
_LEAST_LABEL_WIDTH = 24


def plain(text: str, style: str = "") -> Text:
    return Text(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text), style)


def say(console: Console, text: str, style: str = "") -> None:
    """A line that the terminal wraps for itself, so that a path in it can be copied."""
    console.print(plain(text, style), soft_wrap=True)


def show_exhibit(console: Console, exhibit: Exhibit) -> None:
    """Labels wrap to fit the terminal. Numbers are never cut short, even if the table then runs over."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    body = [[_text(cell) for cell in row.cells] for row in exhibit.rows]
    labelled = isinstance(exhibit.rows[0].cells[0], str)
    needed = 0
    for position, heading in enumerate(exhibit.headings):
        label = labelled and position == 0
        words = [*heading.split(), *(cells[position].plain for cells in body if position < len(cells))]
        width = max(map(len, words), default=0)
        needed += 2 + (min(width, _LEAST_LABEL_WIDTH) if label else width)
        table.add_column(plain(heading), justify="left" if label else "right", width=None if label else width)
    for number, (row, cells) in enumerate(zip(exhibit.rows, body, strict=True)):
        after_total = exhibit.rows[number - 1].role == "total" and row.role == "item"
        if number and (row.role == "heading" or after_total):
            table.add_row()
        first = Padding.indent(cells[0], 2) if row.role == "detail" else cells[0]
        table.add_row(first, *cells[1:], style=_ROLES[row.role])
    console.print()
    say(console, exhibit.title, "bold cyan")
    room = console.width
    console.width = max(room, needed)
    console.print(table)
    console.width = room
    for note in exhibit.notes:
        say(console, note, "dim")


def _text(cell: Cell) -> Text:
    if isinstance(cell, Shown):
        return Text(cell.format.show(cell.value))
    return Text("-") if cell is None else plain(str(cell), _CHECKS.get(str(cell), ""))
