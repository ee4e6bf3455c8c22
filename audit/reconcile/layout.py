"""The columns that all ratio tables share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from audit.reconcile.comparison import Pair
from audit.tabular.exhibit import DOLLARS, RATE, RATIO, WHOLE, Cell, Exhibit, Format, Row, shown
from audit.tabular.figures import is_rate

POINTS = Format(2, 0.01, suffix=" pts")


@dataclass(frozen=True)
class Layout:
    """The two sides' names, and the unit of amounts. With no subject, only the auditor's column shows."""

    subject: str | None
    auditor: str
    amounts: Format = DOLLARS
    unit: str = ""

    def scaled_to(self, largest: float) -> "Layout":
        for unit, size in (("millions", 1e6), ("thousands", 1e3)):
            if largest >= 100 * size:
                return Layout(self.subject, self.auditor, Format(1, size, prefix="$"), unit)
        return self

    def format(self, measure: str) -> Format:
        return RATE if is_rate(measure) else WHOLE if measure == "count" else self.amounts

    def row(
        self, label: str, measure: str, pair: Pair | None, role: Literal["item", "total"] = "item"
    ) -> list[Row]:
        """One row, or none if neither side has the figure. Rates differ in points, and the rest by ratio."""
        if pair is None:
            return []
        format = self.format(measure)
        cells: tuple[Cell, ...] = (label, shown(pair.auditor, format))
        if self.subject is not None:
            gap = shown(pair.difference, POINTS) if is_rate(measure) else shown(pair.ratio, RATIO)
            check = "" if pair.status == "info" else pair.status
            cells = (label, shown(pair.subject, format), shown(pair.auditor, format), gap, check)
        return [Row(cells, role)]

    def exhibit(self, title: str, rows: Sequence[Row], notes: Iterable[str] = ()) -> list[Exhibit]:
        """One exhibit, or none if it would have no figures."""
        corner = f"($ {self.unit})" if self.unit else ""
        sides = (self.auditor,) if self.subject is None else (self.subject, self.auditor, "Ratio", "Check")
        return [Exhibit(title, (corner, *sides), tuple(rows), tuple(notes))] if rows else []


def section(heading: str, rows: list[Row]) -> list[Row]:
    return [Row((heading,), "heading"), *rows] if rows else []
