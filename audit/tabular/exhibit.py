"""An exhibit: a titled table with number formats and notes, which each output format renders."""

from dataclasses import dataclass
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


@dataclass(frozen=True)
class Shown:
    """A number with its format."""

    value: float
    format: Format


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


def shown(value: float | None, format: Format) -> Shown | None:
    return None if value is None else Shown(value, format)
