"""Finds members on one side only: by their ids, or in totals by the counts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from audit.basis.vocabulary import STATUSES
from audit.diagnosis.changes import Unit
from audit.diagnosis.design import rows_of
from audit.formula.functions import Array
from audit.reconcile.members import AUDITOR_ONLY, SUBJECT_ONLY, Members
from audit.tabular.figures import TOTAL, Figures, Key, is_all_plans
from audit.valuation.groups import Pools, ancestors


@dataclass(frozen=True)
class HeadCount:
    """The subject has `lacks` fewer members than we have in a plan and status, or more if it is negative.

    `ids` are theirs, if the file lists members.
    """

    plan: str
    status: str
    lacks: float
    everyone: bool
    ids: tuple[str, ...] = ()

    def is_in(self, key: Key, pools: Pools) -> bool:
        """Whether a figure covers these members."""
        covered = is_all_plans(key.plan) or self.plan in pools.get(key.plan, [key.plan])
        return covered and key.segment in (self.status, *ancestors(self.status))


def one_sided(members: Members) -> list[HeadCount]:
    who = members.who.with_columns(members.match).with_columns(
        ours=(pl.col("match") != SUBJECT_ONLY).sum().over("plan", "status")
    )
    alone = who.filter(pl.col("match").is_in([AUDITOR_ONLY, SUBJECT_ONLY]))
    groups = alone.group_by("match", "plan", "status", "ours", maintain_order=True).agg("member_id")
    return [
        HeadCount(
            plan,
            status,
            len(ids) * (1 if match == AUDITOR_ONLY else -1),
            match == AUDITOR_ONLY and len(ids) == ours,
            tuple(ids),
        )
        for match, plan, status, ours, ids in groups.rows()
    ]


def unknown_to_us(theirs: Figures, units: Sequence[Unit], pools: Pools) -> list[HeadCount]:
    """The subject's members in a plan, or in a status of a plan, in which we have no one."""
    cells = {(unit.plan, segment) for unit in units for segment in (unit.status, TOTAL)}
    return [
        HeadCount(key.plan, key.segment, -count, False)
        for key, count in theirs.items()
        if key.measure == "count" and count and key[::2] not in cells
        if not is_all_plans(key.plan) and key.plan not in pools
        if key.segment in (STATUSES if (key.plan, TOTAL) in cells else [TOTAL])
    ]


def counted(
    theirs: Figures, units: Sequence[Unit], counts: Array, pools: Pools
) -> tuple[Array, list[HeadCount]]:
    """How many members the subject lacks in each unit, and the same by the subject's own groups.

    A plan with no figure at all has no members, and nor has a status that is absent among counts by status.
    """
    given = {key: value for key, value in theirs.items() if key.measure == "count"}
    plans = {plan for key in theirs for plan in pools.get(key.plan, [key.plan])}
    for unit in units:
        segments = {key.segment for key in given if key.plan == unit.plan} - {TOTAL}
        own = {str(unit.status), *ancestors(str(unit.status))} - {TOTAL}
        shown = any(key.plan == unit.plan and key.segment.partition("/")[0] in own for key in theirs)
        if unit.plan not in plans and not any(map(is_all_plans, plans)):
            given[Key(unit.plan, "count")] = 0
        elif segments and not shown and Key(unit.plan, "count") in given:
            given[Key(unit.plan, "count", str(unit.status))] = 0
    lacking, settled, found = np.zeros(len(units)), np.zeros(len(units), dtype=bool), []
    for row in sorted(
        rows_of(given, units, pools), key=lambda row: (len(row.units), row.key.segment == TOTAL)
    ):
        rest = [unit for unit in row.units if not settled[unit]]
        gap = (counts - lacking)[list(row.units)].sum() - given[row.key]
        settled[rest] = True
        if rest and abs(gap) >= 0.5:
            lacking[rest] = gap * counts[rest] / max(counts[rest].sum(), 1e-9)
            found.append(HeadCount(row.key.plan, row.key.segment, round(gap), not given[row.key]))
    return lacking, found
