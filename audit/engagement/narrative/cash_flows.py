"""The expected benefit payments, as a table and a plot."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Literal

import numpy as np
import polars as pl

from audit.basis.vocabulary import ACTIVE, IN_PAYMENT, NOT_IN_PAYMENT
from audit.reconcile.layout import Layout
from audit.report.model import Display, Layers
from audit.tabular.exhibit import Exhibit, Row, Shown

_GROUPS = {"Now in payment": IN_PAYMENT, "Now terminated": NOT_IN_PAYMENT, "Now active": (ACTIVE,)}
# The table's lines start in these years from the valuation date.
_STARTS = (0, 1, 2, 3, 4, 5, 10, 20, 30, 40, 50)
# The plot stops once payments stay below this share of their peak.
_TAIL = 0.004


def cash_flow_display(flows: pl.DataFrame, year: int, layout: Layout) -> Iterator[Display]:
    """`year` is that of the valuation date."""
    if not flows.height or not flows["payments"].abs().sum():
        return
    length = int(flows["t"].to_numpy().max()) + 1

    def by_year(rows: pl.DataFrame, column: str) -> list[float]:
        return list(
            np.bincount(rows["t"].to_numpy().astype(int), rows[column].to_numpy(), length).astype(float)
        )

    groups = {
        name: flows.filter(pl.col("status").is_in(list(statuses))) for name, statuses in _GROUPS.items()
    }
    series = {name: by_year(rows, "payments") for name, rows in groups.items() if rows.height}
    total = by_year(flows, "payments")
    columns = series | {"Total": total, "Present value": by_year(flows, "present_value")}
    layout, plotted = layout.scaled_to(max(total)), layout.scaled_to(30 * max(total))

    def row(label: str, start: int, end: int, role: Literal["item", "total"] = "item") -> Row:
        return Row(
            (label, *(Shown(float(sum(own[start:end])), layout.amounts) for own in columns.values())), role
        )

    spans = pairwise([*(start for start in _STARTS if start < length), length])
    rows = [row(f"{year + a + 1}" + f" to {year + b}" * (b > a + 1), a, b) for a, b in spans]
    exhibit = Exhibit(
        f"Expected benefit payments: {layout.auditor}",
        (f"Years ending {layout.corner}".strip(), *columns),
        (*rows, row("Total", 0, length, "total")),
        ("These are for present members only, and leave out any liability that belongs to no member.",),
    )
    drawn = max(2, 1 + max(t for t, amount in enumerate(total) if abs(amount) >= _TAIL * max(total)))
    layers = {name: [*own, 0.0][:drawn] for name, own in series.items()}
    axis = f"Payments in the year {plotted.corner or '($)'}"
    yield Display(exhibit, Layers(range(year + 1, year + 1 + drawn), layers, plotted.amounts, axis))
