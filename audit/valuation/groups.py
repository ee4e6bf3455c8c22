"""Figures for groups of statuses and of plans, which reports print in place of their parts or beside them."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import TypeAlias

from audit.basis.vocabulary import ACTIVE, IN_PAYMENT, NOT_IN_PAYMENT
from audit.tabular.figures import TOTAL, Figures, Key, is_all_plans
from audit.valuation.measures import ACTIVE_ONLY, ADDITIVE
from audit.valuation.totals import quotient

INACTIVE, WAITING, PAID = SEGMENT_GROUPS = ("inactive", "not_in_payment", "in_payment")
_PARENTS = {ACTIVE: TOTAL, INACTIVE: TOTAL} | dict.fromkeys(NOT_IN_PAYMENT, WAITING)
_PARENTS |= dict.fromkeys(IN_PAYMENT, PAID)

# The plans that are funded together under each name.
Pools: TypeAlias = Mapping[str, Sequence[str]]


def ancestors(segment: str) -> Iterator[str]:
    """The segments that hold this one, from the nearest to `total`. Other liabilities count as inactive."""
    while segment != TOTAL:
        segment = segment.rpartition("/")[0] or _PARENTS.get(segment, INACTIVE)
        yield segment


class Grouping:
    """Finds the parts of a figure among some figures."""

    def __init__(self, keys: Collection[Key], pools: Pools) -> None:
        self._pools = pools
        self._plans = [plan for plan in dict.fromkeys(key.plan for key in keys) if not is_all_plans(plan)]
        self._segments: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
        for key in keys:
            self._segments[key.plan, key.measure][key.segment] = None

    def has(self, key: Key) -> bool:
        return key.segment in self._segments[key.plan, key.measure]

    def by_segment(self, key: Key) -> list[Key]:
        """The figures of the same plan that are directly beneath this one."""
        present = self._segments[key.plan, key.measure]
        return [
            key._replace(segment=segment)
            for segment in present
            if next((up for up in ancestors(segment) if up in present or up == key.segment), None)
            == key.segment
        ]

    def by_plan(self, key: Key) -> list[Key]:
        """The same figure for each plan that it covers, whether that is there or not."""
        if not is_all_plans(key.plan):
            return [key._replace(plan=plan) for plan in self._pools.get(key.plan, ())]
        pooled = {plan for members in self._pools.values() for plan in members}
        parts = [key._replace(plan=p) for p in dict.fromkeys([*self._plans, *self._pools]) if p not in pooled]
        return [p for part in parts for p in ([part] if self.has(part) else self.by_plan(part) or [part])]

    def addends(self, key: Key) -> list[Key] | None:
        """The figures whose sum is this one, or None if they are not all there."""
        if self.has(key):
            return [key]
        if key.measure not in ADDITIVE:
            return None
        if key.segment in SEGMENT_GROUPS and (parts := self.by_segment(key)):
            return parts
        found = [[] if self._has_no_one(part) else self.addends(part) for part in self.by_plan(key)]
        return None if None in found else [addend for parts in found for addend in parts or ()] or None

    def _has_no_one(self, key: Key) -> bool:
        """Whether a plan lacks the figure only because it has no such members."""
        counted = self._segments[key.plan, "count"].keys() - {TOTAL}
        if self.addends(key) or not counted or key.plan in self._pools:
            return False
        wanted = ACTIVE if key.measure.startswith(ACTIVE_ONLY) else key.segment.partition("/")[0]
        return not any(wanted == status or wanted in ancestors(status) for status in counted)


class GroupedFigures:
    """Figures that also answer for the groups that they add up to."""

    def __init__(self, figures: Figures, pools: Pools) -> None:
        self._figures, self._grouping = figures, Grouping(figures, pools)
        # The figures that have gone into a group's.
        self.absorbed: set[Key] = set()

    def get(self, key: Key) -> float | None:
        if key in self._figures:
            return self._figures[key]
        if parts := self._grouping.addends(key):
            self.absorbed.update(parts)
            return math.fsum(self._figures[part] for part in parts)
        if (parts := self._grouping.by_plan(key)) and (value := quotient(key, self.get)) is not None:
            self.absorbed.update(parts)
            return value
        return None
