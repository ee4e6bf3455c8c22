"""Reads another actuary's results, as totals or member by member."""

from typing import Annotated

import polars as pl

from audit.basis.fields import Locate
from audit.basis.options import choice
from audit.basis.source import SourceSettings, Text, check_mapping, read_source
from audit.basis.vocabulary import ACTIVE, STATUSES
from audit.errors import listing
from audit.tabular.figures import FIGURE_COLUMNS, Figures, is_dollars, plan_names, plans_as_rows, read_figures
from audit.tabular.mask import Mask
from audit.tabular.numbers import numbers
from audit.tabular.table import Source, Table
from audit.valuation.measures import COLUMNS, LIABILITIES
from audit.valuation.totals import total_figures

SCALES = {"dollars": 1.0, "thousands": 1e3, "millions": 1e6}


class ReportedSettings(SourceSettings):
    """The subject's results. `[auditor_results]` has the same keys, and both take those of a mapping too."""

    file: str | None = None
    """Totals, or a member-level file. `--reported` replaces it."""

    column: Text | None = None
    """This side's column in the `[[printed]]` tables. With no `file`, its figures are read there."""

    scale: Annotated[
        str, choice(dollars="as written", thousands="1 means $1,000", millions="1 means $1,000,000")
    ] = "dollars"
    """The unit of its amounts. Rates, counts and multiples are never scaled."""

    layout: Annotated[
        str,
        choice(
            detect="plans as columns if there is a `measure` column, but no `plan` or `value`",
            rows="a row for each figure or member",
            plans_as_columns="`measure`, an optional `segment`, and a column for each plan",
        ),
    ] = "detect"
    """How it is laid out."""


def read_reported(
    source: Source,
    label: str,
    notes: list[str],
    settings: ReportedSettings,
    locate: Locate | None = None,
    mask: Mask | None = None,
    section: str = "reported",
) -> Figures:
    """`locate` finds the settings, if they are in a `section` of an engagement."""
    expected = {*FIGURE_COLUMNS, "member_id", "status", *COLUMNS}
    table = read_source(source, expected, settings, section=section if locate else "", label=label, mask=mask)
    if locate:
        check_mapping([table], settings, locate, strict=False)
    wide = "measure" in table and "plan" not in table and "value" not in table
    if settings.layout == "plans_as_columns" or (settings.layout == "detect" and wide):
        table = plans_as_rows(table)
        table.notes.append(f"{table.file}: read with a column for each plan.")
    figures = _sum_members(table) if "member_id" in table else read_figures(table)
    notes += table.notes
    if settings.scale == "dollars":
        return figures
    notes.append(f"{table.file}: its amounts are read as {settings.scale} of dollars.")
    return {
        key: value * SCALES[settings.scale] if is_dollars(key.measure) else value
        for key, value in figures.items()
    }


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
    repeated = lives.select(table["member_id"], "plan", "status").is_duplicated()
    if repeated.any():
        rows = listing(table.rows.filter(repeated).to_list())
        table.notes.append(f"{table.file}: row(s) {rows} repeat an id in one plan and status. Each counts.")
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
