"""The reconciliation of membership from last year's census to this year's."""

from collections import defaultdict
from datetime import date

import polars as pl

from audit.basis.vocabulary import STATUSES
from audit.census.ages import years_before
from audit.tabular.exhibit import WHOLE, Exhibit, Row, Shown

_SECTIONS = {
    "Additions": "Total additions",
    "Changes of status": "Total changes",
    "Removals": "Total removals",
}
_ADDED, _CHANGED, _REMOVED = _SECTIONS
_ARRIVALS = {"active": "New members", "nonvested": "New members", "survivor": "New survivors"}
_EXITS = {
    "deceased": "Deaths",
    "refunded": "Refunds",
    "repeated": "Adjustment for repeated records",
    None: "Deaths, refunds or omissions, not told apart",
}
_UNKNOWN = "unknown"


def flow_exhibit(moves: pl.DataFrame, plan: str | None, on: date) -> Exhibit:
    """For one plan, or for all together, in which a transfer between plans is no move."""
    keys = ("from_plan", "from_status", "plan", "status", "exit")
    cells: dict[tuple[str, str], dict[str, float]] = defaultdict(lambda: defaultdict(float))
    start: dict[str, float] = defaultdict(float)
    end: dict[str, float] = defaultdict(float)
    sums = moves.group_by(*keys, old=pl.col("before").is_not_null(), new=pl.col("after").is_not_null())
    for row in sums.agg(pl.col("before", "after").sum()).sort(keys, nulls_last=True).iter_rows(named=True):
        old, new = row["from_status"] or _UNKNOWN, row["status"] or _UNKNOWN
        here_then = row["old"] and plan in (None, row["from_plan"])
        here_now = row["new"] and plan in (None, row["plan"])
        start[old] += row["before"] if here_then else 0
        end[new] += row["after"] if here_now else 0
        if here_then and here_now:
            if old != new:
                cells[_CHANGED, f"{old.capitalize()} to {new}"][old] -= row["before"]
                cells[_CHANGED, f"{old.capitalize()} to {new}"][new] += row["before"]
            if row["before"] != row["after"]:
                cells[_CHANGED, "Change in the count of grouped rows"][new] += row["after"] - row["before"]
        elif here_now:
            label = "From another plan" if row["old"] else _ARRIVALS.get(new, "Not in last year's census")
            cells[_ADDED, label][new] += row["after"]
        elif here_then:
            cells[_REMOVED, "To another plan" if row["new"] else _EXITS[row["exit"]]][old] -= row["before"]
    statuses = [status for status in (*STATUSES, _UNKNOWN) if start[status] or end[status]]

    def numbers(*parts: dict[str, float]) -> list[Shown]:
        by_status = [sum(part[status] for part in parts) for status in statuses]
        return [Shown(value, WHOLE) for value in (*by_status, sum(by_status))]

    rows = [Row((f"Members at {years_before(on, 1)}", *numbers(start)), "total")]
    for section, total in _SECTIONS.items():
        if lines := {label: counts for (part, label), counts in cells.items() if part == section}:
            rows.append(Row((section,), "heading"))
            rows += [Row((label, *numbers(counts))) for label, counts in lines.items()]
            rows.append(Row((total, *numbers(*lines.values())), "total"))
    rows.append(Row((f"Members at {on}", *numbers(end)), "total"))
    headings = ("", *(status.capitalize() for status in statuses), "Total")
    return Exhibit(f"Membership reconciliation: {plan or 'all plans'}", headings, tuple(rows))
