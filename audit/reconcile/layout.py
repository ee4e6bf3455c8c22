"""The columns that all ratio tables share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from audit.reconcile.comparison import Pair
from audit.tabular.exhibit import (
    DOLLARS,
    POINTS,
    RATE,
    WHOLE,
    Cell,
    Exhibit,
    Format,
    Row,
    difference_cell,
    ratio_cell,
    shown,
)
from audit.tabular.figures import Key, is_dollars, is_plain, is_rate

_TENTH_OF_A_MILLION = 100_000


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

    def for_liabilities(self, largest: float) -> "Layout":
        """A finer unit, since a normal cost of a fiftieth of the largest amount stands beside it."""
        return self.scaled_to(largest / 10)

    def as_printed(self, amounts: Sequence[float]) -> "Layout":
        """In millions if all the amounts were evidently printed so."""
        large = max(map(abs, amounts), default=0) >= 100 * _TENTH_OF_A_MILLION
        coarse = large and all(round(amount) % _TENTH_OF_A_MILLION == 0 for amount in amounts)
        decimals = int(any(round(amount) % 1_000_000 for amount in amounts))
        millions = Layout(self.subject, self.auditor, Format(decimals, 1e6, prefix="$"), "millions")
        return millions if coarse else self

    @property
    def corner(self) -> str:
        return f"($ {self.unit})" if self.unit else ""

    def format(self, measure: str) -> Format:
        if is_dollars(measure):
            return DOLLARS if measure.startswith("average_") else self.amounts
        if is_plain(measure):
            return Format(2 if measure.endswith("multiple") else 1)
        return RATE if is_rate(measure) else WHOLE

    def sides(self, key: Key, pair: Pair) -> tuple[Cell, Cell, Cell]:
        """The two figures, to follow a label. Rates differ in points, and the rest by ratio."""
        format, both = self.format(key.measure), (pair.subject, pair.auditor)
        gap = difference_cell(*both, POINTS, key) if is_rate(key.measure) else ratio_cell(*both, key)
        return shown(pair.subject, format), shown(pair.auditor, format), gap

    def row(
        self, label: str, key: Key, pair: Pair | None, role: Literal["item", "total"] = "item"
    ) -> list[Row]:
        """One row, or none if neither side has the figure."""
        if pair is None:
            return []
        if self.subject is None:
            return [Row((label, shown(pair.auditor, self.format(key.measure))), role)]
        check = "accepted" if pair.accepted else "" if pair.status == "info" else pair.status
        return [Row((label, *self.sides(key, pair), check), role)]

    def exhibit(
        self, title: str, rows: Sequence[Row], notes: Iterable[str] = (), last: Sequence[str] = ("Check",)
    ) -> list[Exhibit]:
        """One exhibit, or none if it would have no figures. `last` head the columns after the ratio."""
        sides: tuple[str, ...] = (self.auditor,)
        if self.subject is not None:
            gaps = {getattr(row.cells[3], "format", None) for row in rows if row.cells[3:]} - {None}
            gap = "Ratio" if POINTS not in gaps else "Ratio or difference" if len(gaps) > 1 else "Difference"
            sides = (self.subject, self.auditor, gap, *last)
        return [Exhibit(title, (self.corner, *sides), tuple(rows), tuple(notes))] if rows else []


def section(heading: str, rows: list[Row]) -> list[Row]:
    return [Row((heading,), "heading"), *rows] if rows else []
