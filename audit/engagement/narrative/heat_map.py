"""Ratios by age and service, as a shaded table."""

from collections.abc import Iterator

import polars as pl

from audit.basis.vocabulary import ACTIVE
from audit.reconcile.drilldown import ALL
from audit.reconcile.layout import Layout
from audit.reconcile.titles import measure_title
from audit.report.model import Display
from audit.tabular.exhibit import DOLLARS, RATIO, Cell, Exhibit, Named, Row, Shown

_OTHERS, _EVERY, _UNKNOWN = "Not active", "All", "Not known"
# The gap from 100% that gets the full shade is the largest there is, within these limits.
_LEAST_SPAN, _MOST_SPAN = 0.01, 0.2
_OLDEST, _LONGEST = 90, 35


def heat_maps(cells: pl.DataFrame, measure: str, layout: Layout) -> Iterator[Display]:
    """`cells` are the drill-down's lowest level. Of several plans, the one that differs most has its own."""
    if cells["age_band"].is_null().all():
        return
    gaps = cells.group_by("plan", maintain_order=True).agg(pl.col("difference").abs().sum())
    yield from _heat_map(cells, measure, "all plans" if gaps.height > 1 else gaps["plan"][0], layout)
    if gaps.height > 1:
        plan = gaps["plan"][gaps["difference"].arg_max() or 0]
        yield from _heat_map(cells.filter(plan=plan), measure, plan, layout)


def _banded(column: str, last: int) -> pl.Expr:
    low = pl.col(column).str.extract(r"^(\d+)").cast(pl.Int64)
    label = pl.when(low >= last).then(pl.lit(f"{last}+")).otherwise(pl.col(column).replace(ALL, None))
    return label.fill_null(_UNKNOWN)


def _heat_map(cells: pl.DataFrame, measure: str, plan: str, layout: Layout) -> Iterator[Display]:
    service = (
        pl.when(pl.col("status") == ACTIVE).then(_banded("service_band", _LONGEST)).otherwise(pl.lit(_OTHERS))
    )
    placed = cells.select("subject", "auditor", age=_banded("age_band", _OLDEST), service=service)
    sums: dict[tuple[str, str], tuple[float, float]] = {}
    for subject, auditor, age, band in placed.filter(
        (pl.col("subject") != 0) | (pl.col("auditor") != 0)
    ).rows():
        for place in ((age, band), (age, _EVERY), (_EVERY, band), (_EVERY, _EVERY)):
            before = sums.get(place, (0.0, 0.0))
            sums[place] = before[0] + subject, before[1] + auditor
    ages, services = (sorted({place[axis] for place in sums}, key=_order) for axis in (0, 1))
    ratios = {place: top / bottom for place, (top, bottom) in sums.items() if abs(bottom) >= 1}
    if not ratios:
        return
    span = min(max(_LEAST_SPAN, *(abs(ratio - 1) for ratio in ratios.values())), _MOST_SPAN)

    def name(side: int, place: tuple[str, str]) -> tuple[object, ...]:
        return "heat map", plan, side, place

    def ratio(place: tuple[str, str]) -> Cell:
        if place not in ratios:
            return None
        live = (Named(name(0, place)), "/", Named(name(1, place)))
        return Shown(ratios[place], RATIO, live, heat=(ratios[place] - 1) / span)

    def amounts(side: int, age: str) -> Iterator[Cell]:
        for place in ((age, band) for band in services):
            yield Shown(sums[place][side], DOLLARS, name=name(side, place)) if place in sums else None

    def row(age: str, cells: Iterator[Cell]) -> Row:
        return Row((age, *cells), "total" if age == _EVERY else "item")

    title, headings = f"{measure_title(measure)} by age and service", ("Age / service", *services)
    note = (
        f"Each cell is {layout.subject} over {layout.auditor}. Orange is above 100% and blue below. "
        f"The shade is full at {RATIO.show(span)} away. Years of service are those of active members."
    )
    rows = tuple(row(age, (ratio((age, band)) for band in services)) for age in ages)
    yield Display(Exhibit(f"{title}: {plan}", headings, rows, (note,)))
    backing = tuple(
        line
        for side, heading in enumerate((layout.subject or "", layout.auditor))
        for line in (Row((heading,), "heading"), *(row(age, amounts(side, age)) for age in ages))
    )
    yield Display(Exhibit(f"Amounts by age and service: {plan}", headings, backing), backing=True)


def _order(band: str) -> tuple[int, int]:
    if band in (_UNKNOWN, _OTHERS, _EVERY):
        return 1, (_UNKNOWN, _OTHERS, _EVERY).index(band)
    return 0, int(band.rstrip("+").split()[0])
