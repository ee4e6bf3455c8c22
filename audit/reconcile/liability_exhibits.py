"""Ratio tables of liabilities: by benefit type, by plan, by cost method, and salaries with normal cost."""

from collections.abc import Callable, Sequence

from audit.basis.vocabulary import ACTIVE, STATUSES
from audit.reconcile.comparison import Pairs, summed
from audit.reconcile.layout import Layout, section
from audit.tabular.exhibit import Exhibit, Row
from audit.tabular.figures import ALL_PLANS, TOTAL, Key, is_all_plans, is_rate
from audit.valuation.groups import INACTIVE, PAID, SEGMENT_GROUPS, WAITING, Grouping, Pools
from audit.valuation.measures import LIABILITIES, NORMAL_COSTS, TITLES

_DECREMENTS = {
    "active/retirement": "Retirement",
    "active/termination": "Termination",
    "active/death": "Death",
    "active/disability": "Disability",
}
_WAITING = {"deferred": "Terminated vested", "nonvested": "Terminated not vested"}
_IN_PAYMENT = {"retired": "Retired", "disabled": "Disabled", "survivor": "Survivor"}


def liability_exhibits(pairs: Pairs, layout: Layout, pools: Pools) -> list[Exhibit]:
    largest = max(
        (abs(p.auditor or p.subject or 0) for k, p in pairs.items() if k.measure in TITLES), default=0
    )
    tables = _Tables(pairs, layout.for_liabilities(largest), pools)
    return [*tables.by_benefit_type(), *tables.by_plan(), *tables.accrued_liability(), *tables.salaries()]


class _Tables:
    def __init__(self, pairs: Pairs, layout: Layout, pools: Pools) -> None:
        self._pairs, self._layout, self._grouping = pairs, layout, Grouping(pairs, pools)
        plans = dict.fromkeys(key.plan for key in sorted(pairs, key=lambda key: key.measure != "pvfb"))
        # A pool is left out where its plans are shown, so that each column adds up.
        valued = {key.plan for key in pairs if key.measure in LIABILITIES}
        self._plans = [p for p in plans if not is_all_plans(p) and valued.isdisjoint(pools.get(p, ()))]
        self._all = next((plan for plan in plans if is_all_plans(plan)), ALL_PLANS)
        segments = dict.fromkeys(key.segment for key in pairs if key.measure == "pvfb")
        self._others = [segment for segment in segments if segment not in (*STATUSES, *SEGMENT_GROUPS, TOTAL)]

    def by_benefit_type(self) -> list[Exhibit]:
        def items(labels: dict[str, str]) -> list[Row]:
            return [row for segment, label in labels.items() for row in self._row(label, "pvfb", segment)]

        def others(group: str) -> list[Row]:
            names = {s: s.rpartition("/")[2] for s in self._others if s.rpartition("/")[0] == group}
            return items({segment: name.replace("_", " ").capitalize() for segment, name in names.items()})

        rows = [
            *items(_DECREMENTS),
            *self._row("Total actives", "pvfb", ACTIVE, total=True),
            *items(_WAITING),
            *others(WAITING),
            *self._row("Total inactive, not in payment", "pvfb", WAITING, total=True),
            *items(_IN_PAYMENT),
            *others(PAID),
            *self._row("Total annuitants", "pvfb", PAID, total=True),
            *others(""),
            *self._row("Total members", "pvfb", TOTAL, total=True),
        ]
        return self._layout.exhibit(f"{TITLES['pvfb']} by benefit type", rows)

    def by_plan(self) -> list[Exhibit]:
        def rows(plan: str) -> list[Row]:
            return [
                *self._row("Active members", "pvfb", ACTIVE, plan),
                *self._row("Inactive members", "pvfb", INACTIVE, plan),
                *self._row("Total", "pvfb", TOTAL, plan, total=True),
            ]

        return self._layout.exhibit(f"{TITLES['pvfb']} by plan", self._sections(self._plans, str, rows))

    def accrued_liability(self) -> list[Exhibit]:
        def rows(measure: str) -> list[Row]:
            plans = [row for plan in self._plans for row in self._row(plan, measure, TOTAL, plan)]
            return plans + (self._row(ALL_PLANS, measure, TOTAL, total=True) if len(plans) > 1 else [])

        return self._layout.exhibit(
            "Accrued liability", self._sections(LIABILITIES[1:], TITLES.__getitem__, rows)
        )

    def salaries(self) -> list[Exhibit]:
        measures = ("pvfs", "pv_member_contributions", *NORMAL_COSTS)
        rows = [row for measure in measures for row in self._row(TITLES[measure], measure, TOTAL)]
        rates = [row for plan in self._plans for row in self._row(plan, "nc_ean_rate", TOTAL, plan)]
        rates += self._row(ALL_PLANS, "nc_ean_rate", TOTAL)
        return self._layout.exhibit(
            "Future salaries and normal cost", rows + section(TITLES["nc_ean_rate"], rates)
        )

    @staticmethod
    def _sections(
        names: Sequence[str], heading: Callable[[str], str], rows: Callable[[str], list[Row]]
    ) -> list[Row]:
        return [row for name in names for row in section(heading(name), rows(name))]

    def _row(
        self, label: str, measure: str, segment: str, plan: str | None = None, total: bool = False
    ) -> list[Row]:
        key = Key(plan or self._all, measure, segment)
        pair = summed(self._pairs[part] for part in self._parts(key))
        return self._layout.row(label, key, pair, "total" if total else "item")

    def _parts(self, key: Key) -> list[Key]:
        """The figure itself, or else as many of its plans or statuses as there are."""
        if key in self._pairs:
            return [key]
        if is_rate(key.measure):
            return []
        parts = self._grouping.by_segment(key) if key.segment in SEGMENT_GROUPS else []
        return parts or [part for plan in self._grouping.by_plan(key) for part in self._parts(plan)]
