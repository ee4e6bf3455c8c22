"""Reads another actuary's results, as totals or member by member."""

import polars as pl

from audit.basis.vocabulary import ACTIVE, STATUSES
from audit.errors import listing
from audit.tabular.figures import FIGURE_COLUMNS, Figures, plan_names, read_figures
from audit.tabular.numbers import numbers
from audit.tabular.table import Source, Table, read_table
from audit.valuation.measures import COLUMNS, LIABILITIES
from audit.valuation.totals import total_figures


def read_reported(source: Source, label: str, notes: list[str]) -> Figures:
    table = read_table(source, {*FIGURE_COLUMNS, "member_id", "status", *COLUMNS}, label=label)
    figures = _sum_members(table) if "member_id" in table else read_figures(table)
    notes += table.notes
    return figures


def _sum_members(table: Table) -> Figures:
    measures = [name for name in table.headings if name in COLUMNS]
    table.require(["plan", "status", *([] if set(measures) - {"count"} else ["pvfb"])])
    status = table.codes("status", {status: status for status in STATUSES}).cast(pl.String)
    table.refuse(status.is_null(), "status", "The status is missing.", "Fill it in.")
    lives = pl.DataFrame([plan_names(table), status, *(numbers(table, name) for name in measures)])
    for name in measures:
        blank = lives[name].is_null() & ((status == ACTIVE) | (name in LIABILITIES))
        if blank.any():
            rows = listing(table.rows.filter(blank).to_list())
            table.notes.append(
                f"{table.file}: {name} is blank in row(s) {rows}, and so is not in the totals."
            )
    table.notes.append(f"{table.file}: its members are summed, and only the totals are compared.")
    if "count" not in measures:
        lives = lives.with_columns(count=1.0)
    summed = pl.exclude("plan", "status")
    sums = lives.group_by("plan", "status").agg(pl.when(summed.count() > 0).then(summed.sum()))
    return total_figures(
        {
            (row.pop("plan"), row.pop("status")): {name: v for name, v in row.items() if v is not None}
            for row in sums.iter_rows(named=True)
        },
        {},
    )
