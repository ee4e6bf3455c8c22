"""The exhibits of a review: where the difference lies, the members who differ most, and what is accepted."""

from collections.abc import Iterator
from typing import Literal

import polars as pl

from audit.reconcile.drilldown import ALL, LEVELS, REST
from audit.reconcile.layout import Layout
from audit.reconcile.members import AUDITOR_ONLY, DIFFERENT, SUBJECT_ONLY
from audit.reconcile.review import Review
from audit.reconcile.titles import figure_title, part_title
from audit.tabular.exhibit import DOLLARS, Exhibit, Row, difference_cell, ratio_cell, shown
from audit.tabular.figures import TOTAL
from audit.valuation.measures import TITLES

_PARTS_SHOWN, _MEMBERS_SHOWN, _FLAGS_SHOWN = 4, 10, 8
# A smaller relative difference is not worth a table.
_LEAST_SHOWN = 1e-5


def review_exhibits(review: Review, layout: Layout) -> Iterator[Exhibit]:
    measure = None if review.drilldown is None else leading_measure(review.drilldown)
    if review.drilldown is not None and measure:
        yield _drill_exhibit(review.drilldown.filter(measure=measure), measure, layout)
    if review.members is not None:
        yield from _member_exhibit(review.members, measure or "pvfb")
    yield from _accepted_exhibit(review, layout)


def review_conclusions(review: Review) -> Iterator[str]:
    for flag in review.flags[:_FLAGS_SHOWN]:
        yield f"Flag: {flag.subject or 'any figure'}: {flag.message}"
    if (others := len(review.flags) - _FLAGS_SHOWN) > 0:
        yield f"Flag: {others:,} more are in flags.csv."
    if review.members is not None:
        yield review.member_tally


def leading_measure(drilldown: pl.DataFrame) -> str | None:
    """The first measure, `pvfb` before the rest, whose parts differ a tenth as much as any other's."""
    cells = drilldown.filter(pl.col("measure") != "count").group_by("measure", "level", maintain_order=True)
    gross = cells.agg(share=pl.col("difference").abs().sum() / (1 + pl.col("auditor").abs().sum()))
    shares = dict(gross.group_by("measure", maintain_order=True).agg(pl.col("share").max()).rows())
    least = max(_LEAST_SHOWN, max(shares.values(), default=0) / 10)
    return next((name for name in TITLES if shares.get(name, 0) >= least), None)


def without_rounding(parts: pl.DataFrame, *levels: str) -> pl.DataFrame:
    """What rounding leaves of a figure, beyond its own parts, is not worth a line."""
    sizes = pl.col("subject").abs() + pl.col("auditor").abs()
    return parts.filter(pl.all_horizontal(pl.col(levels) != REST) | (sizes >= _LEAST_SHOWN * sizes.sum()))


def _drill_exhibit(table: pl.DataFrame, measure: str, layout: Layout) -> Exhibit:
    """At each level, the largest parts of the largest part above."""
    rows = [_drill_row("Total", table.filter(level=TOTAL), "total")]
    path: list[str] = []
    for level in LEVELS:
        parts = table.filter(level=level).sort(
            pl.col("difference").abs(), descending=True, maintain_order=True
        )
        if not parts.height:
            break
        parts = without_rounding(parts, level)
        name, largest = level.replace("_", " "), parts[level][0]
        if parts.height > 1:
            rows.append(Row((f"{', '.join(path)}, by {name}" if path else f"By {name}",), "heading"))
            named = parts.height if parts.height <= _PARTS_SHOWN + 1 else _PARTS_SHOWN
            rows += [_drill_row(part_title(level, parts[level][n]), parts[n], "item") for n in range(named)]
            if parts.height > named:
                rows.append(_drill_row(f"{parts.height - named} others", parts[named:], "item"))
        if largest not in (ALL, REST):
            title = part_title(level, largest)
            path.append(title[0].lower() + title[1:] if path else title)
        table = table.filter(pl.col(level) == largest)
    one_sided = any(cell for row in rows for cell in row.cells[5:])
    headings = ("", layout.subject or "", layout.auditor, "Ratio", "Difference", "Of which on one side only")
    kept = 6 if one_sided else 5
    return Exhibit(
        f"{TITLES.get(measure, measure)}: where the difference lies",
        headings[:kept],
        tuple(Row(row.cells[:kept], row.role) for row in rows),
        ("drilldown.csv has every part of every measure.",),
    )


def _drill_row(label: str, parts: pl.DataFrame, role: Literal["item", "total"]) -> Row:
    sums = parts.select(pl.selectors.float().sum()).row(0, named=True)
    alone = sums["from_subject_only"] + sums["from_auditor_only"]
    both = sums["subject"], sums["auditor"]
    gaps = (None if label.lower() == REST else ratio_cell(*both), difference_cell(*both, DOLLARS))
    return Row((label, *(shown(side, DOLLARS) for side in both), *gaps, shown(alone or None, DOLLARS)), role)


def _member_exhibit(members: pl.DataFrame, measure: str) -> Iterator[Exhibit]:
    if (column := f"{measure}_difference") not in members.columns:
        return
    members = members.sort(pl.col(column).abs(), descending=True, maintain_order=True)
    kinds = {
        DIFFERENT: "Valued differently",
        SUBJECT_ONLY: "Only the subject has",
        AUDITOR_ONLY: "Only the auditor has",
    }
    rows: list[Row] = []
    for kind, heading in kinds.items():
        if (found := members.filter(match=kind)).height:
            rows.append(Row((f"{heading}: {found.height:,}",), "heading"))
            listed = found.head(_MEMBERS_SHOWN).select("member_id", "plan", "status", column, "check")
            rows += [
                Row((member, plan, part_title("status", status), shown(gap, DOLLARS), check))
                for member, plan, status, gap, check in listed.rows()
            ]
    if rows:
        title = f"{TITLES.get(measure, measure)}: members who differ most"
        headings = ("Member", "Plan", "Status", "Difference", "Check")
        yield Exhibit(title, headings, tuple(rows), ("member_differences.csv lists them all.",))


def _accepted_exhibit(review: Review, layout: Layout) -> Iterator[Exhibit]:
    rows = [
        Row((f"{figure_title(key, with_plan=True)}: {pair.accepted}", *layout.sides(key, pair)))
        for key, pair in review.pairs.items()
        if pair.accepted
    ]
    yield from layout.exhibit("Accepted differences", rows, last=())
