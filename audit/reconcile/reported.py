"""Reads another actuary's results, as totals or member by member."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Annotated

import polars as pl

from audit.basis.fields import Locate
from audit.basis.options import choice
from audit.basis.source import SourceSettings, Text, check_mapping, read_source
from audit.basis.vocabulary import ACTIVE, STATUSES
from audit.errors import listing
from audit.reconcile.comparison import with_plan_names
from audit.tabular.figures import FIGURE_COLUMNS, Figures, is_dollars, plan_names, plans_as_rows, read_figures
from audit.tabular.mask import Mask
from audit.tabular.numbers import numbers
from audit.tabular.table import Source, Table
from audit.tabular.write import unguarded
from audit.valuation.measures import COLUMNS, LIABILITIES
from audit.valuation.totals import total_figures

# What a file of members may say of each, beside its key and its measures.
TRAITS = {"tier": pl.String, "age": pl.Float64, "service": pl.Float64}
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


@dataclass(frozen=True, eq=False)
class Reported:
    """A file's figures. If it lists members, they are its `lives`, and the figures are their sums."""

    figures: Figures
    lives: pl.DataFrame | None = None

    def under(self, plans: Collection[str]) -> "Reported":
        """With the other side's spelling of each plan, where only the case differs."""
        figures = with_plan_names(self.figures, plans)
        spelling = {old.plan: new.plan for old, new in zip(self.figures, figures, strict=True)}
        lives = None if self.lives is None else self.lives.with_columns(pl.col("plan").replace(spelling))
        return Reported(figures, lives)


def read_reported(
    source: Source,
    label: str,
    notes: list[str],
    settings: ReportedSettings,
    locate: Locate | None = None,
    mask: Mask | None = None,
    section: str = "reported",
) -> Reported:
    """`locate` finds the settings, if they are in a `section` of an engagement."""
    expected = {*FIGURE_COLUMNS, "member_id", "status", *COLUMNS}
    table = read_source(source, expected, settings, section=section if locate else "", label=label, mask=mask)
    if locate:
        check_mapping([table], settings, locate, strict=False)
    wide = "measure" in table and "plan" not in table and "value" not in table
    if settings.layout == "plans_as_columns" or (settings.layout == "detect" and wide):
        table = plans_as_rows(table)
        table.notes.append(f"{table.file}: read with a column for each plan.")
    unit = SCALES[settings.scale]
    lives = _read_members(table, unit) if "member_id" in table else None
    if lives is None:
        figures = {k: v * unit if is_dollars(k.measure) else v for k, v in read_figures(table).items()}
    else:
        figures = _sum_members(lives)
    notes += table.notes
    if settings.scale != "dollars":
        notes.append(f"{table.file}: its amounts are read as {settings.scale} of dollars.")
    return Reported(figures, lives)


def _read_members(table: Table, unit: float) -> pl.DataFrame:
    """The members' keys and measures, with any tier, age and service that can be read."""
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
    ids = unguarded(table["member_id"])
    return lives.with_columns(
        pl.exclude("plan", "status", "count") * unit,
        (table.mask.pseudonyms(ids) if table.mask else ids).fill_null(""),
        *(table[name].cast(kind, strict=False) for name, kind in TRAITS.items() if name in table),
    )


def _sum_members(lives: pl.DataFrame) -> Figures:
    if "count" not in lives.columns:
        lives = lives.with_columns(count=1.0)
    summed = pl.col([name for name in lives.columns if name in COLUMNS])
    sums = lives.group_by("plan", "status").agg(pl.when(summed.count() > 0).then(summed.sum()))
    return total_figures(
        {
            (row.pop("plan"), row.pop("status")): {name: v for name, v in row.items() if v is not None}
            for row in sums.iter_rows(named=True)
        },
        {},
    )
