"""Ratio tables of member statistics, where two sides give them as figures."""

from typing import Literal

from audit.basis.vocabulary import STATUSES
from audit.reconcile.comparison import Pairs
from audit.reconcile.layout import Layout, section
from audit.reconcile.titles import measure_title, part_title
from audit.tabular.exhibit import Exhibit, Row
from audit.tabular.figures import TOTAL, Key

_STATISTICS = {
    "Active members": {
        "Number": ("count", "active"),
        "Total pay": ("payroll", TOTAL),
        "Average age": ("average_age", "active"),
        "Average service": ("average_service", "active"),
        "Average pay": ("average_pay", "active"),
    },
    "Retirees and survivors": {
        "Number": ("count", "in_payment"),
        "Average monthly pension": ("average_monthly_pension", "in_payment"),
        "New service retirees": ("new_retiree_count", TOTAL),
        "Their average monthly pension": ("average_new_monthly_pension", TOTAL),
    },
    "Terminated members": {"Vested": ("count", "deferred"), "Not vested": ("count", "nonvested")},
}


def total_exhibit(pairs: Pairs, layout: Layout) -> list[Exhibit]:
    """The counts by status, the payroll and the benefits that each side valued."""
    plans: dict[str, list[Row]] = {}
    order = {segment: position for position, segment in enumerate((*STATUSES, None, TOTAL))}
    for key in sorted(pairs, key=lambda key: (key.measure != "count", order.get(key.segment, len(STATUSES)))):
        if key.measure == "count" or (key.measure in ("payroll", "annual_benefits") and key.segment == TOTAL):
            label = measure_title(key.measure) if key.segment == TOTAL else part_title("status", key.segment)
            role: Literal["item", "total"] = "total" if key[1:] == ("count", TOTAL) else "item"
            plans.setdefault(key.plan, []).extend(layout.row(label, key, pairs[key], role))
    return layout.exhibit(
        "Members valued", [row for plan, rows in plans.items() for row in section(plan, rows)]
    )


def member_exhibits(pairs: Pairs, layout: Layout) -> list[Exhibit]:
    """One for each plan that has an average."""
    exhibits = []
    for plan in dict.fromkeys(key.plan for key in pairs if key.measure.startswith("average_")):
        pay = pairs.get(Key(plan, "payroll"))
        scaled = layout.as_printed([pay.subject or 0, pay.auditor or 0] if pay else [])
        rows = []
        for heading, statistics in _STATISTICS.items():
            keys = {
                label + f" ({scaled.unit})" * bool(scaled.unit and name[0] == "payroll"): Key(plan, *name)
                for label, name in statistics.items()
            }
            rows += section(
                heading, [r for label, k in keys.items() for r in scaled.row(label, k, pairs.get(k))]
            )
        exhibits += layout.exhibit(f"Member statistics: {plan}", rows)
    return exhibits
