"""Tests each member's own figures, and lists the members who differ."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import polars as pl

from audit.basis.vocabulary import ACTIVE
from audit.formula.functions import Array
from audit.reconcile.accepted import Acceptance, Accepted
from audit.reconcile.bands import BANDS
from audit.reconcile.comparison import Pairs
from audit.reconcile.flags import Flag, offsetting
from audit.reconcile.members import KEY, SAME, Members
from audit.reconcile.tolerances import Tolerances, fits
from audit.tabular.figures import TOTAL, Key
from audit.valuation.measures import COLUMNS

# From best to worst. A member's status is the worst of their figures'.
STATUSES = ("pass", "info", "accepted", "outside", "fail", "missing")
_PASS, _INFO, _ACCEPTED, _OUTSIDE, _FAIL, _MISSING = range(len(STATUSES))


class MemberChecks:
    """A member's figure fails only under a rule for members. Past the limit of its total, it is `outside`.

    With `shared_only`, a member whom one side lacks is not tested.
    """

    def __init__(
        self, members: Members, tolerances: Tolerances, acceptance: Acceptance, shared_only: bool
    ) -> None:
        self.members, self._tolerances, self._acceptance = members, tolerances, acceptance
        self._absence = _INFO if shared_only else _MISSING
        self._entries: dict[str, list[Accepted]] = defaultdict(list)
        for entry in acceptance.entries:
            if entry.member:
                self._entries[entry.member].append(entry)
        self._ids = members.who["member_id"]
        self._named = self._ids.is_in(list(self._entries)).to_numpy() | ("*" in self._entries)
        groups = members.who.with_row_index().group_by("plan", "status", maintain_order=True).agg("index")
        self._groups = {(plan, status): np.array(rows) for plan, status, rows in groups.iter_rows()}
        self._codes = {column: self._test(column) for column in members.columns}

    @cached_property
    def frame(self) -> pl.DataFrame:
        """Each member who differs at all, those who differ most first, with the difference in each column."""
        members, first = self.members, self.members.leading
        worst = np.maximum.reduce(list(self._codes.values()))
        frame = members.who.select(*KEY, "tier", *BANDS).with_columns(
            members.match,
            pl.Series("check", STATUSES).gather(worst),
            pl.Series(f"{first}_subject", members.subject.values[first], nan_to_null=True),
            pl.Series(f"{first}_auditor", members.auditor.values[first], nan_to_null=True),
            *(pl.Series(f"{name}_difference", members.difference(name)) for name in members.columns),
        )
        differing = frame.filter((pl.col("match") != SAME) | (pl.col("check") == "missing"))
        return differing.sort(pl.col(f"{first}_difference").abs(), descending=True, maintain_order=True)

    def flags(self, pairs: Pairs) -> Iterator[Flag]:
        """Members who offset, under each measure's narrowest passing figure, or else the plan's total."""
        members = self.members
        for column in members.columns:
            gaps = members.difference(column)
            gaps[(np.abs(gaps) <= members.rounding(column)) | (self._codes[column] == _ACCEPTED)] = 0
            if not gaps.any():
                continue
            outside, flagged = self._codes[column] >= _OUTSIDE, set[str]()
            for (plan, status), rows in self._groups.items():
                if (key := _key(plan, status, column)) and key in pairs:
                    for flag in offsetting(key, pairs[key], gaps[rows], outside[rows], "members"):
                        flagged.add(plan)
                        yield flag
            for plan in dict.fromkeys(plan for plan, _ in self._groups if plan not in flagged):
                if (key := Key(plan, column, TOTAL)) in pairs:
                    rows = np.concatenate([rows for (own, _), rows in self._groups.items() if own == plan])
                    yield from offsetting(key, pairs[key], gaps[rows], outside[rows], "members")

    def _test(self, column: str) -> Array:
        members = self.members
        theirs, ours = members.subject.values[column], members.auditor.values[column]
        beyond = np.abs(members.difference(column)) > members.rounding(column)
        one_sided = np.isnan(theirs) != np.isnan(ours)
        codes = np.zeros(len(theirs), dtype=np.int8)
        for (plan, status), rows in self._groups.items():
            if not (key := _key(plan, status, column)):
                continue
            stated = self._tolerances.for_members(key)
            limit = stated or self._tolerances[key]
            if limit.kind == "none":
                codes[rows] = np.where(beyond[rows] | one_sided[rows], _INFO, _PASS)
                continue
            wrong = beyond[rows] & ~limit.allows(theirs[rows], ours[rows])
            codes[rows] = np.select([one_sided[rows], wrong], [self._absence, _FAIL if stated else _OUTSIDE])
            for row in rows[(codes[rows] >= _OUTSIDE) & self._named[rows]].tolist():
                if self._is_accepted(self._ids[row], key, theirs[row], ours[row]):
                    codes[row] = _ACCEPTED
        return codes

    def _is_accepted(self, member: str, key: Key, theirs: float, ours: float) -> bool:
        entries = (*self._entries.get(member, ()), *self._entries.get("*", ()))
        subject, auditor = (None if np.isnan(value) else float(value) for value in (theirs, ours))
        fitting = [entry for entry in entries if fits(key, entry.key) or fits(_whole(key), entry.key)]
        return bool(self._acceptance.find(fitting, key, subject, auditor, member))


def _key(plan: str, status: str, column: str) -> Key | None:
    """The figure that a column adds up to for some members, if there is one."""
    measure, decrement = COLUMNS[column]
    if decrement is None:
        return Key(plan, measure, status)
    return Key(plan, measure, f"{status}/{decrement}") if status == ACTIVE else None


def _whole(key: Key) -> Key:
    return key._replace(segment=key.segment.partition("/")[0])
