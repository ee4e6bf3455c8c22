"""Figures: what every calculation gives and every comparison takes."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import polars as pl

from audit.tabular.numbers import numbers
from audit.tabular.table import Table
from audit.tabular.text import plain_name
from audit.tabular.write import unguarded

TOTAL = "total"
FIGURE_COLUMNS = ("plan", "measure", "segment", "value")


class Key(NamedTuple):
    """Names one figure. A segment is `total` or a path such as `active/retirement`."""

    plan: str
    measure: str
    segment: str = TOTAL


Figures: TypeAlias = dict[Key, float]


def is_rate(measure: str) -> bool:
    """Whether a measure is a fraction, to be shown as a percentage and compared in points."""
    return measure.rpartition("_")[2] in ("rate", "ratio", "return")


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
