"""An exhibit: a titled table with number formats and notes, which each output format renders."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Format:
    """How to show a number. It is divided by `unit` first: 1e6 for millions, 0.01 for percentages."""

    decimals: int = 0
    unit: float = 1.0
    prefix: str = ""
    suffix: str = ""

    def show(self, value: float) -> str:
        digits = f"{abs(value) / self.unit:,.{self.decimals}f}"
        sign = "-" if value < 0 and digits.strip("0.,") else ""
        return f"{sign}{self.prefix}{digits}{self.suffix}"


WHOLE = Format()
DOLLARS = Format(prefix="$")
RATIO = Format(1, 0.01, suffix="%")
RATE = Format(2, 0.01, suffix="%")


@dataclass(frozen=True)
class Shown:
    """A number with its format."""

    value: float
    format: Format


Cell = str | Shown | None


@dataclass(frozen=True)
class Row:
    cells: tuple[Cell, ...]
    role: Literal["item", "heading", "total"] = "item"


@dataclass(frozen=True)
class Exhibit:
    title: str
    headings: tuple[str, ...]
    rows: tuple[Row, ...]
    notes: tuple[str, ...] = ()


def shown(value: float | None, format: Format) -> Shown | None:
    return None if value is None else Shown(value, format)
