"""What a comparison points out without failing, such as differences that cancel under a passing total."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from audit.formula.functions import Array
from audit.reconcile.comparison import Pair, Pairs, summed
from audit.reconcile.tolerances import Tolerances
from audit.tabular.exhibit import DOLLARS, WHOLE
from audit.tabular.figures import ALL_PLANS, TOTAL, Key, is_dollars
from audit.valuation.groups import Grouping, Pools
from audit.valuation.measures import ADDITIVE

_COLUMNS = ("flag", "plan", "measure", "segment", "member_id", "message")


@dataclass(frozen=True)
class Flag:
    kind: str
    key: Key
    member: str
    message: str

    @property
    def subject(self) -> str:
        """What it is about."""
        names = (*self.key, self.member and f"member {self.member}")
        return ", ".join(name for name in names if name not in ("", "*", TOTAL))


def flags_frame(flags: Iterable[Flag]) -> pl.DataFrame:
    rows = [(flag.kind, *flag.key, flag.member or None, flag.message) for flag in flags]
    return pl.DataFrame(rows, schema=dict.fromkeys(_COLUMNS, pl.String), orient="row")


def offsetting(key: Key, whole: Pair, gaps: Array, outside: Array, parts: str) -> Iterator[Flag]:
    """A flag if a figure passes while its parts differ both ways.

    Either some parts are `outside` their own limits in each direction, or one direction alone would fail.
    `gaps` are the parts' differences.
    """
    limit, auditor = whole.tolerance, whole.auditor
    if whole.status != "pass" or whole.accepted or limit is None or auditor is None:
        return
    up, down = gaps > 0, gaps < 0
    over, under = float(gaps[up].sum()), -float(gaps[down].sum())
    both_ways = (outside & up).any() and (outside & down).any()
    if both_ways or (up.any() and down.any() and not limit.allows(auditor + max(over, under), auditor)):
        show = (DOLLARS if is_dollars(key.measure) else WHOLE).show
        message = (
            f"This is within {limit}, but its {parts} offset: {up.sum():,} higher by {show(over)}, "
            f"and {down.sum():,} lower by {show(under)}."
        )
        yield Flag("offsetting", key, "", message)


def offsetting_figures(pairs: Pairs, pools: Pools, tolerances: Tolerances) -> Iterator[Flag]:
    """Among the segments of each figure, and among the plans. The sum of all plans counts as a figure."""
    grouping = Grouping(pairs, pools)
    wholes = dict(pairs)
    for key in dict.fromkeys(Key(ALL_PLANS, key.measure) for key in pairs):
        parts = [pairs.get(part) for part in grouping.by_plan(key)]
        if key not in pairs and all(parts) and (total := summed(filter(None, parts))):
            wholes[key] = Pair(total.subject, total.auditor, tolerances[key])
    for key, whole in wholes.items():
        for name, keys in (("segments", grouping.by_segment(key)), ("plans", grouping.by_plan(key))):
            found = [pairs[part] for part in keys if part in pairs and not pairs[part].accepted]
            if key.measure in ADDITIVE and len(found) > 1:
                gaps = np.array([(part.subject or 0) - (part.auditor or 0) for part in found])
                outside = np.array([part.status in ("fail", "missing") for part in found])
                yield from offsetting(key, whole, gaps, outside, name)
