"""Each measure's difference from the total down to bands of members. Every level adds up to the one above."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from audit.basis.vocabulary import ACTIVE, DECREMENTS
from audit.reconcile.bands import BANDS
from audit.reconcile.comparison import Pairs
from audit.reconcile.members import Members
from audit.tabular.figures import TOTAL, Key, is_all_plans
from audit.valuation.groups import Grouping, Pools
from audit.valuation.measures import ADDITIVE, COLUMNS, decrement_column

LEVELS = ("plan", "status", "decrement", "tier", "age_band", "service_band")
# At a level that does not split some members, and for the part of a figure that its own parts do not hold.
ALL, REST = "all", "not split"
# The difference is the sum of these three.
PARTS = ("from_subject_only", "from_auditor_only", "from_both")
COUNTS = ("members_subject_only", "members_auditor_only", "members_different")
_SUMMED = ("subject", "auditor", *PARTS)


def drill_members(members: Members) -> pl.DataFrame | None:
    paths = members.who.select("plan", "status", "tier", *BANDS).fill_null(ALL)
    cells = paths.with_row_index().group_by(paths.columns).agg("index")
    cell = np.empty(paths.height, dtype=np.intp)
    cell[cells["index"].explode().to_numpy()] = np.repeat(np.arange(cells.height), cells["index"].list.len())
    cells = cells.drop("index")
    sides = (members.auditor.records == 0, members.subject.records == 0, members.on_both)

    def sums(column: str) -> pl.DataFrame:
        theirs, ours = (np.nan_to_num(side.values[column]) for side in (members.subject, members.auditor))
        differs = members.on_both & (np.abs(theirs - ours) > members.rounding(column))
        terms = (theirs, ours, *((theirs - ours) * side for side in sides), *sides[:2], differs)
        named = zip((*_SUMMED, *COUNTS), terms, strict=True)
        return pl.DataFrame({name: np.bincount(cell, term, cells.height) for name, term in named})

    def of_measure(measure: str) -> pl.DataFrame:
        whole = cells.hstack(sums(measure)).with_columns(decrement=pl.lit(ALL))
        ways = [way for way in DECREMENTS if decrement_column(measure, way) in members.columns]
        if not ways:
            return _roll_up(measure, whole, whole)
        split: dict[str, pl.DataFrame] = {way: sums(decrement_column(measure, way)) for way in ways}
        rest = whole.select(_SUMMED)
        for part in split.values():
            rest -= part.select(_SUMMED)
        split[REST] = rest.with_columns(pl.lit(0.0).alias(name) for name in COUNTS)
        parts = pl.concat(
            cells.hstack(part).with_columns(decrement=pl.lit(way)) for way, part in split.items()
        )
        held = (pl.col("decrement") != REST) | pl.any_horizontal(pl.col(_SUMMED).abs() > 1e-6)
        return _roll_up(
            measure,
            whole,
            pl.concat([parts.filter(held, status=ACTIVE), whole.filter(pl.col("status") != ACTIVE)]),
        )

    measures = [name for name in members.columns if COLUMNS[name][1] is None]
    return pl.concat(map(of_measure, measures)) if measures else None


def drill_figures(pairs: Pairs, pools: Pools) -> pl.DataFrame | None:
    """As far down as the totals go. A figure that one side lacks counts as nothing there."""
    grouping = Grouping(pairs, pools)
    given = dict.fromkeys(key[:2] for key in pairs)
    leaves: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for plan, measure in given:
        others = {name for name, own in given if own == measure and name != plan}
        # A group of plans is left out where its own plans give the measure.
        whole = others if is_all_plans(plan) else others.intersection(pools.get(plan, ()))
        if measure in ADDITIVE and not whole:
            leaves[measure] += _figure_leaves(Key(plan, measure), pairs, grouping)
    frames = {measure: pl.DataFrame(rows) for measure, rows in leaves.items()}
    return pl.concat(_roll_up(m, frame, frame) for m, frame in frames.items()) if frames else None


def lowest_cells(drilldown: pl.DataFrame, measure: str) -> pl.DataFrame:
    """A measure's rows at its lowest level, which add up to its total."""
    rows = drilldown.filter(measure=measure)
    return rows.filter(level=next(level for level in reversed(LEVELS) if level in rows["level"]))


def _figure_leaves(key: Key, pairs: Pairs, grouping: Grouping) -> Iterator[dict[str, Any]]:
    pair, parts = pairs.get(key), grouping.by_segment(key)
    if pair and not any(pairs[part].difference is not None for part in parts):
        parts = []
    below = [leaf for part in parts for leaf in _figure_leaves(part, pairs, grouping)]
    yield from below
    if pair is None:
        return
    theirs = (pair.subject or 0) - sum(leaf["subject"] for leaf in below)
    ours = (pair.auditor or 0) - sum(leaf["auditor"] for leaf in below)
    if below and max(abs(theirs), abs(ours)) <= 1e-12 * abs(pair.auditor or pair.subject or 0):
        return
    status, _, decrement = key.segment.partition("/")
    path = (
        (REST if below else ALL, ALL) if status == TOTAL else (status, decrement or (REST if below else ALL))
    )
    side = 0 if pair.auditor is None else 1 if pair.subject is None else 2
    gaps = {name: float(theirs - ours if position == side else 0) for position, name in enumerate(PARTS)}
    yield (
        dict(zip(LEVELS, (key.plan, *path), strict=False))
        | {"subject": float(theirs), "auditor": float(ours)}
        | gaps
    )


def _roll_up(measure: str, whole: pl.DataFrame, split: pl.DataFrame) -> pl.DataFrame:
    """Each row above its parts. Down to status the sums are of the `whole`, so that a member counts once."""
    used = [level for level in LEVELS if level in split.columns]
    while len(used) > 1 and (split[used[-1]] == ALL).all():
        used.pop()
    counts = [name for name in COUNTS if name in split.columns]
    levels = []
    for depth, level in enumerate((TOTAL, *used)):
        cells = (split if "decrement" in used[:depth] else whole).sort(used)
        sums = (pl.col(_SUMMED).sum(), pl.col(counts).sum().cast(pl.Int64))
        rows = cells.group_by(used[:depth]).agg(sums) if depth else cells.select(sums)
        levels.append(rows.with_columns(level=pl.lit(level)))
    table = pl.concat(levels, how="diagonal")
    absent = {**dict.fromkeys(LEVELS, pl.String), **dict.fromkeys(COUNTS, pl.Int64)}
    table = table.with_columns(
        pl.lit(None, kind).alias(n) for n, kind in absent.items() if n not in table.columns
    )
    return table.sort(
        [pl.col(level).str.pad_start(10) if "band" in level else pl.col(level) for level in LEVELS]
    ).select(
        pl.lit(measure).alias("measure"),
        "level",
        *LEVELS,
        "subject",
        "auditor",
        pl.sum_horizontal(PARTS).alias("difference"),
        *PARTS,
        *COUNTS,
    )
