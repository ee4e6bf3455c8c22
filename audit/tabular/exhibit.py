"""An exhibit: a titled table with number formats and notes, which each output format renders."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from datetime import date
from typing import Literal


@dataclass(frozen=True)
class Format:
    """How to show a number. It is divided by `unit` first: 1e6 for millions, 0.01 for percentages.

    With no `decimals`, it has as many as it needs.
    """

    decimals: int | None = 0
    unit: float = 1.0
    prefix: str = ""
    suffix: str = ""

    def show(self, value: float) -> str:
        digits = format(abs(value) / self.unit, ".12g" if self.decimals is None else f",.{self.decimals}f")
        sign = "-" if value < 0 and digits.strip("0.,") else ""
        return f"{sign}{self.prefix}{digits}{self.suffix}"


WHOLE = Format()
DOLLARS = Format(prefix="$")
CENTS = Format(2, prefix="$")
GENERAL = Format(None)
RATIO = Format(1, 0.01, suffix="%")
RATE = Format(2, 0.01, suffix="%")
POINTS = Format(2, 0.01, suffix=" pts")


@dataclass(frozen=True)
class Beside:
    """The cell in another column of the same row."""

    column: int


@dataclass(frozen=True)
class Named:
    """The cell that has this name, in any exhibit."""

    name: Hashable


# A spreadsheet formula, as its text and the cells that it refers to.
Live = tuple[str | Beside | Named, ...]


@dataclass(frozen=True)
class Shown:
    """A number with its format. A spreadsheet works it out by the `live` formula, and others use its `name`.

    A ratio or a difference is `about` a figure. `heat` runs from −1 to 1, for a cell of a heat map.
    """

    value: float
    format: Format
    live: Live = field(default=(), compare=False)
    name: Hashable = field(default=None, compare=False)
    about: Hashable = field(default=None, compare=False)
    heat: float | None = field(default=None, compare=False)


Cell = str | date | Shown | None


@dataclass(frozen=True)
class Row:
    """A `detail` row belongs to the row above it."""

    cells: tuple[Cell, ...]
    role: Literal["item", "detail", "heading", "total"] = "item"


@dataclass(frozen=True)
class Exhibit:
    title: str
    headings: tuple[str, ...]
    rows: tuple[Row, ...]
    notes: tuple[str, ...] = ()

    def cells(self, column: int) -> list[Cell]:
        return [row.cells[column] for row in self.rows if column < len(row.cells)]

    @property
    def narrow(self) -> bool:
        """Whether it is so small that a page's full width would part its numbers from their labels."""
        widths = (max(map(len, [h, *map(cell_text, self.cells(n))])) for n, h in enumerate(self.headings))
        return len(self.headings) < 5 and sum(widths) < 45

    def numeric_columns(self) -> list[bool]:
        """Whether each column is one of numbers, and so is set to the right."""
        columns = map(self.cells, range(len(self.headings)))
        return [
            any(isinstance(cell, Shown) for cell in cells) or all(cell is None for cell in cells)
            for cells in columns
        ]


def shown(value: float | None, format: Format) -> Shown | None:
    return None if value is None else Shown(value, format)


def ratio_cell(top: float | None, bottom: float | None, about: Hashable = None) -> Shown | None:
    """The ratio of a row's first two numbers. Two zeros agree, and so have a ratio of 1."""
    if top is None or bottom is None or (top and not bottom):
        return None
    live: Live = (Beside(1), "/", Beside(2))
    if not bottom:
        return Shown(1.0, RATIO, ("IF(", Beside(1), "=", Beside(2), ",1,", *live, ")"), about=about)
    return Shown(top / bottom, RATIO, live, about=about)


def difference_cell(
    first: float | None, second: float | None, format: Format, about: Hashable = None
) -> Shown | None:
    """A row's first number less its second."""
    if first is None or second is None:
        return None
    return Shown(first - second, format, (Beside(1), "-", Beside(2)), about=about)


def cell_text(cell: Cell) -> str:
    if isinstance(cell, Shown):
        return cell.format.show(cell.value)
    return "-" if cell is None else str(cell)


def heat_colour(heat: float) -> str:
    """From blue through white to orange, which colour-blind readers can tell apart."""
    full = (244, 165, 96) if heat > 0 else (125, 175, 220)
    return "#" + "".join(f"{round(255 + (part - 255) * min(abs(heat), 1)):02X}" for part in full)
