"""Figures: what every calculation gives and every comparison takes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import polars as pl

from audit.errors import Place, listing
from audit.tabular.numbers import numbers
from audit.tabular.table import Table
from audit.tabular.text import plain_name
from audit.tabular.write import unguarded

TOTAL = "total"
ALL_PLANS = "All plans"
FIGURE_COLUMNS = ("plan", "measure", "segment", "value")
_PLAIN_ENDINGS = ("_duration", "_multiple", "_funding_period", "_average_age", "_average_service")
_NOT_PLANS = ("total", "all_plans", "note", "source")


class Key(NamedTuple):
    """Names one figure. A segment is `total` or a path such as `active/retirement`."""

    plan: str
    measure: str
    segment: str = TOTAL


Figures: TypeAlias = dict[Key, float]
# One plan's figures, by measure and segment.
PlanFigures: TypeAlias = dict[tuple[str, str], float]


def is_rate(measure: str) -> bool:
    """Whether a measure is a fraction, to be shown as a percentage and compared in points."""
    return measure.rpartition("_")[2] in ("rate", "ratio", "return")


def is_plain(measure: str) -> bool:
    """Whether a measure is a small number that is neither dollars nor a rate, such as years or a multiple."""
    return f"_{measure}".endswith(_PLAIN_ENDINGS)


def is_dollars(measure: str) -> bool:
    return not (is_rate(measure) or is_plain(measure) or measure.rpartition("_")[2] == "count")


def is_all_plans(plan: str) -> bool:
    """Whether the name stands for the sum of all the plans."""
    return plain_name(plan) == plain_name(ALL_PLANS)


def plain_segment(segment: str) -> str:
    return "/".join(map(plain_name, segment.split("/")))


def figures_frame(figures: Mapping[Key, float]) -> pl.DataFrame:
    schema = dict(zip(FIGURE_COLUMNS, (pl.String, pl.String, pl.String, pl.Float64), strict=True))
    return pl.DataFrame([(*key, value) for key, value in figures.items()], schema=schema, orient="row")


def plan_names(table: Table) -> pl.Series:
    """The `plan` column, with each plan as it is first spelt. Case does not count."""
    plans = unguarded(table.filled("plan"))
    spellings = plans.unique(maintain_order=True)
    first = {name.lower(): name for name in spellings.reverse()}
    return plans.replace({name: first[name.lower()] for name in spellings})


def plans_as_rows(table: Table) -> Table:
    """A table with a column for each plan, in the results layout. Its `segment` column is optional."""
    table.require(["measure"])
    plans = [name for name in table.headings if name not in (*FIGURE_COLUMNS[1:3], *_NOT_PLANS)]
    if not plans:
        raise Place(table.file, "header").error(
            "No column is a plan.", "Head a column with each plan's name."
        )
    if skipped := [table.headings[name] for name in _NOT_PLANS if name in table]:
        table.notes.append(f"{table.file}: the column(s) {listing(skipped)} are not read as plans.")
    segments = table["segment"] if "segment" in table else pl.lit(TOTAL)
    frame = pl.concat(
        table.frame.select(
            plan=pl.lit(table.headings[name]), measure="measure", segment=segments, value=numbers(table, name)
        )
        for name in plans
    )
    rows = pl.concat([table.rows] * len(plans))
    return replace(table, frame=frame, rows=rows, headings={name: name for name in FIGURE_COLUMNS})


def read_figures(table: Table) -> Figures:
    """Figures from a table in the results layout. A blank value is absent, never zero."""
    table.require(FIGURE_COLUMNS)
    measures, segments = table.filled("measure"), table.filled("segment")
    cells = zip(plan_names(table), measures, segments, numbers(table, "value"), strict=True)
    figures: Figures = {}
    seen: dict[Key, int] = {}
    for index, (plan, measure, segment, value) in enumerate(cells):
        key = Key(plan, plain_name(measure), plain_segment(segment))
        if key in seen:
            raise table.place(index).error(
                f"{', '.join(key)} is also in row {table.rows[seen[key]]}.", "Keep one row for each figure."
            )
        seen[key] = index
        if value is None:
            table.notes.append(f"{table.place(index)}: {', '.join(key)} has no value, and counts as absent.")
        else:
            figures[key] = value
    return figures
