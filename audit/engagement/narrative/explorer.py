"""The data behind the web page's drill-down, held to a size that does not grow with the census."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any

import polars as pl

from audit.basis.vocabulary import DECREMENTS, STATUSES
from audit.engagement.narrative.dossier import Dossier
from audit.reconcile.comparison import summed
from audit.reconcile.drilldown import ALL, LEVELS, lowest_cells
from audit.reconcile.members import ROUNDING
from audit.reconcile.review_exhibits import leading_measure, without_rounding
from audit.reconcile.titles import measure_title, part_title
from audit.report.model import Explorer
from audit.tabular.figures import ALL_PLANS, TOTAL, Key, is_all_plans, is_dollars
from audit.valuation.groups import Grouping, ancestors
from audit.valuation.measures import COLUMNS, TITLES, decrement_column

# The most sums and members in a page. At about 30 and 60 bytes each, they take about 3 MB.
MOST_VALUES, MOST_MEMBERS = 55_000, 22_000
_MEMBERS_SHOWN = 10
_LEVEL_TITLES = ("Plan", "Status", "Decrement", "Tier", "Age", "Service")


def build_explorer(
    dossier: Dossier, figures: Iterable[Hashable], worded: Callable[[str], str]
) -> Explorer | None:
    """`figures` are those that have a ratio in the report."""
    review = dossier.pairing.review
    if review is None or review.drilldown is None:
        return None
    leading = leading_measure(review.drilldown) or "pvfb"
    sets = dict(
        sorted(_cell_sets(review.drilldown, review.members is not None), key=lambda s: s[0] != leading)
    )
    sets = _within_budget({name: cells for name, cells in sets.items() if cells.height})
    if not sets:
        return None
    every = pl.concat(cells.select(LEVELS) for cells in sets.values()).unique(maintain_order=True)
    parts = [_ordered(level, every[level].unique(maintain_order=True).to_list()) for level in LEVELS]
    every = every.with_row_index("cell")
    sets = {name: cells.join(every, on=LEVELS, maintain_order="left") for name, cells in sets.items()}
    members = _largest_members(review.members, sets)
    viewer = _Viewer(dossier, sets, parts, worded)
    views = {figure: view for figure in figures if isinstance(figure, Key) and (view := viewer.view(figure))}
    layout = dossier.pairing.layout
    data = {
        "subject": layout.subject,
        "auditor": layout.auditor,
        "everyone": ALL_PLANS if len(parts[0]) > 1 else parts[0][0],
        "whole": part_title("status", ALL),
        "none": "No member here differs by a dollar."
        if review.members is not None
        else "Members cannot be shown, as only totals were compared.",
        "most": _MEMBERS_SHOWN,
        "levels": _LEVEL_TITLES,
        "parts": [
            [worded(part_title(level, p)) for p in own] for level, own in zip(LEVELS, parts, strict=True)
        ],
        "cells": every.select(
            pl.col(level).replace_strict(own, range(len(own)))
            for level, own in zip(LEVELS, parts, strict=True)
        ).rows(),
        "measures": [
            {
                "title": _title(name),
                "prefix": "$" * is_dollars(name),
                "values": cells.select("cell", pl.col("subject", "auditor").round(2)).rows(),
                **members[name],
            }
            for name, cells in sets.items()
        ],
        "views": [(0, []), *views.values()],
    }
    return Explorer(data, {figure: number for number, figure in enumerate(views, start=1)})


def _title(column: str) -> str:
    measure, decrement = COLUMNS.get(column, (column, None))
    return measure_title(measure) + f", on {decrement}" * bool(decrement)


def _merged(cells: pl.DataFrame, level: str) -> pl.DataFrame:
    groups = cells.with_columns(pl.lit(ALL).alias(level)).group_by(LEVELS, maintain_order=True)
    return groups.agg(pl.col("subject", "auditor").sum())


def _cell_sets(drilldown: pl.DataFrame, by_member: bool) -> Iterator[tuple[str, pl.DataFrame]]:
    """Each member-level column's sums. Members are in every decrement, so for them it is no level."""
    order = {name: position for position, name in enumerate(TITLES)}
    for measure in sorted(
        drilldown["measure"].unique(maintain_order=True), key=lambda m: order.get(m, len(order))
    ):
        cells = lowest_cells(drilldown, measure).select(pl.col(LEVELS).fill_null(ALL), "subject", "auditor")
        cells = cells.filter((pl.col("subject") != 0) | (pl.col("auditor") != 0))
        cells = cells if by_member else without_rounding(cells, "status", "decrement")
        yield measure, _merged(cells, "decrement") if by_member else cells
        for way in DECREMENTS if by_member else ():
            yield decrement_column(measure, way), _merged(cells.filter(decrement=way), "decrement")


def _within_budget(sets: dict[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """The last measures lose their lowest level first."""
    for level in reversed(LEVELS[3:]):
        for name in reversed(sets):
            if sum(cells.height for cells in sets.values()) > MOST_VALUES:
                sets[name] = _merged(sets[name], level)
    return sets


def _ordered(level: str, parts: list[str]) -> list[str]:
    usual = [*STATUSES, *DECREMENTS] if level in ("status", "decrement") else []
    if level.endswith("band"):
        return sorted(parts, key=lambda part: (part == ALL, len(part), part))
    return sorted(parts, key=lambda part: usual.index(part) if part in usual else len(usual))


def _largest_members(
    members: pl.DataFrame | None, sets: dict[str, pl.DataFrame]
) -> dict[str, dict[str, Any]]:
    """Those who differ most in each status, and in each cell as many as there is room for."""
    found: dict[str, dict[str, Any]] = {name: {"members": [], "each": 0, "sides": False} for name in sets}
    if members is None:
        return found
    paths = pl.col("tier", "age_band", "service_band").fill_null(ALL)
    members = members.filter(pl.col("match") != ROUNDING).with_columns(paths, decrement=pl.lit(ALL))
    groups = members.select(LEVELS).unique(maintain_order=True).with_row_index("group")
    members, room = members.join(groups, on=LEVELS, maintain_order="left"), MOST_MEMBERS
    for position, (name, cells) in enumerate(sets.items()):
        kept = [level for level in LEVELS if (cells[level] != ALL).any() or level in LEVELS[:2]]
        places = groups.join(cells, on=kept).select("group", "cell", unit=pl.struct(LEVELS[:2]).rank("dense"))
        sides = [c for c in (f"{name}_subject", f"{name}_auditor") if c in members.columns]
        own = members.select("group", "member_id", *sides, gap=f"{name}_difference")
        own = own.filter(pl.col("gap").abs() >= 0.5).join(places, on="group", maintain_order="left")
        own = own.sort(pl.col("gap").abs(), descending=True, maintain_order=True)
        own = own.with_columns(pl.int_range(pl.len()).over(by).alias(f"in_{by}") for by in ("cell", "unit"))
        # The first measure may take half the room, and the others share what it leaves.
        share = room // (min(2, len(sets)) if not position else len(sets) - position)
        fitting = (
            (each, own.filter((pl.col("in_cell") < each) | (pl.col("in_unit") < _MEMBERS_SHOWN)))
            for each in (_MEMBERS_SHOWN, 5, 3, 2, 1, 0)
        )
        each, own = next((pair for pair in fitting if pair[1].height <= share), (0, own.head(share)))
        room -= own.height
        rows = own.select(
            "cell", "member_id", pl.col("gap", *sides).round().cast(pl.Int64, strict=False)
        ).rows()
        found[name] = {"members": rows, "each": each, "sides": bool(sides)}
    return found


class _Viewer:
    def __init__(
        self,
        dossier: Dossier,
        sets: dict[str, pl.DataFrame],
        parts: list[list[str]],
        worded: Callable[[str], str],
    ) -> None:
        self._pairs, self._pools = dossier.compared, dossier.engagement.rules.pools
        self._sets, self._parts, self._worded = sets, parts, worded
        self._grouping = Grouping(self._pairs, self._pools)

    def view(self, key: Key) -> tuple[int, list[dict[str, Any]]] | None:
        """The measure and the steps to a figure, if the cells there add up to it."""
        status, _, decrement = key.segment.partition("/")
        name, wanted = key.measure, dict[int, tuple[str, list[str]]]()
        if not is_all_plans(key.plan) and len(self._parts[0]) > 1:
            wanted[0] = key.plan, [key.plan, *self._pools.get(key.plan, ())]
        if status != TOTAL:
            wanted[1] = (
                status,
                [part for part in self._parts[1] if part == status or status in ancestors(part)],
            )
        if decrement_column(name, decrement) in self._sets:
            name = decrement_column(name, decrement)
        elif decrement:
            wanted[2] = decrement, [decrement]
        if name not in self._sets:
            return None
        cells = self._sets[name].filter(
            True, *(pl.col(LEVELS[n]).is_in(own) for n, (_, own) in wanted.items())
        )
        pair = summed(self._pairs[part] for part in self._grouping.addends(key) or ())
        # A liability that belongs to no member, and rounding in print, may be outside the cells.
        if not (
            cells.height and pair and math.isclose(cells["auditor"].sum(), pair.auditor or 0, rel_tol=0.05)
        ):
            return None
        steps = [
            {
                "title": self._worded(part_title(LEVELS[level], title)),
                "keep": {level: [n for n, part in enumerate(self._parts[level]) if part in own]},
            }
            for level, (title, own) in wanted.items()
        ]
        return list(self._sets).index(name), steps
