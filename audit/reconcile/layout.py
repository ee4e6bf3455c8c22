"""The columns that all ratio tables share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from audit.reconcile.comparison import Pair
from audit.tabular.exhibit import DOLLARS, RATE, RATIO, WHOLE, Cell, Exhibit, Format, Row, shown
from audit.tabular.figures import is_dollars, is_plain, is_rate

POINTS = Format(2, 0.01, suffix=" pts")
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

    def as_printed(self, amounts: Sequence[float]) -> "Layout":
        """In millions if all the amounts were evidently printed so."""
        large = max(map(abs, amounts), default=0) >= 100 * _TENTH_OF_A_MILLION
        coarse = large and all(round(amount) % _TENTH_OF_A_MILLION == 0 for amount in amounts)
        return Layout(self.subject, self.auditor, Format(1, 1e6, prefix="$"), "millions") if coarse else self

    @property
    def corner(self) -> str:
        return f"($ {self.unit})" if self.unit else ""

    def format(self, measure: str) -> Format:
        if is_dollars(measure):
            return DOLLARS if measure.startswith("average_") else self.amounts
        if is_plain(measure):
            return Format(2 if measure.endswith("multiple") else 1)
        return RATE if is_rate(measure) else WHOLE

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

    def exhibit(
        self, title: str, rows: Sequence[Row], notes: Iterable[str] = (), gap: str = "Ratio"
    ) -> list[Exhibit]:
        """One exhibit, or none if it would have no figures."""
        sides = (self.auditor,) if self.subject is None else (self.subject, self.auditor, gap, "Check")
        return [Exhibit(title, (self.corner, *sides), tuple(rows), tuple(notes))] if rows else []


def section(heading: str, rows: list[Row]) -> list[Row]:
    return [Row((heading,), "heading"), *rows] if rows else []
