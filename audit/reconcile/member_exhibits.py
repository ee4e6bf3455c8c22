"""Ratio tables of member statistics, where two sides give them as figures."""

from audit.reconcile.comparison import Pairs
from audit.reconcile.layout import Layout, section
from audit.tabular.exhibit import Exhibit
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
                heading, [r for label, k in keys.items() for r in scaled.row(label, k.measure, pairs.get(k))]
            )
        exhibits += layout.exhibit(f"Member statistics: {plan}", rows)
    return exhibits
