"""Ratio tables of liabilities: by benefit type, by plan, by cost method, and salaries with normal cost."""

from collections.abc import Callable, Sequence

from audit.basis.vocabulary import ACTIVE, STATUSES
from audit.reconcile.comparison import Pair, Pairs, summed
from audit.reconcile.layout import Layout, section
from audit.tabular.exhibit import Exhibit, Row
from audit.tabular.figures import TOTAL, Key
from audit.valuation.measures import LIABILITIES, NORMAL_COSTS, TITLES

_DECREMENTS = {
    "active/retirement": "Retirement",
    "active/termination": "Termination",
    "active/death": "Death",
    "active/disability": "Disability",
}
_WAITING = {"deferred": "Terminated vested", "nonvested": "Terminated not vested"}
_IN_PAYMENT = {"retired": "Retired", "disabled": "Disabled", "survivor": "Survivor"}


def liability_exhibits(pairs: Pairs, layout: Layout) -> list[Exhibit]:
    largest = max(
        (abs(p.auditor or p.subject or 0) for k, p in pairs.items() if k.measure in TITLES), default=0
    )
    tables = _Tables(pairs, layout.scaled_to(largest))
    return [*tables.by_benefit_type(), *tables.by_plan(), *tables.accrued_liability(), *tables.salaries()]


class _Tables:
    def __init__(self, pairs: Pairs, layout: Layout) -> None:
        self._pairs, self._layout = pairs, layout
        self._plans = list(dict.fromkeys(key.plan for key in pairs))
        segments = dict.fromkeys(
            key.segment for key in pairs if key.measure == "pvfb" and "/" not in key.segment
        )
        self._others = [segment for segment in segments if segment not in (*STATUSES, TOTAL)]

    def by_benefit_type(self) -> list[Exhibit]:
        def items(labels: dict[str, str]) -> list[Row]:
            return [row for segment, label in labels.items() for row in self._row(label, "pvfb", [segment])]

        others = {segment: segment.replace("_", " ").capitalize() for segment in self._others}
        rows = [
            *items(_DECREMENTS),
            *self._row("Total actives", "pvfb", [ACTIVE], total=True),
            *items(_WAITING),
            *self._row("Total inactive, not in payment", "pvfb", list(_WAITING), total=True),
            *items(_IN_PAYMENT),
            *self._row("Total annuitants", "pvfb", list(_IN_PAYMENT), total=True),
            *items(others),
            *self._row("Total members", "pvfb", [TOTAL], total=True),
        ]
        return self._layout.exhibit(f"{TITLES['pvfb']} by benefit type", rows)

    def by_plan(self) -> list[Exhibit]:
        inactive = [*_WAITING, *_IN_PAYMENT, *self._others]

        def rows(plan: str) -> list[Row]:
            return [
                *self._row("Active members", "pvfb", [ACTIVE], plan),
                *self._row("Inactive members", "pvfb", inactive, plan),
                *self._row("Total", "pvfb", [TOTAL], plan, total=True),
            ]

        return self._layout.exhibit(f"{TITLES['pvfb']} by plan", self._sections(self._plans, str, rows))

    def accrued_liability(self) -> list[Exhibit]:
        def rows(measure: str) -> list[Row]:
            plans = [row for plan in self._plans for row in self._row(plan, measure, [TOTAL], plan)]
            return plans + (self._row("All plans", measure, [TOTAL], total=True) if len(plans) > 1 else [])

        return self._layout.exhibit(
            "Accrued liability", self._sections(LIABILITIES[1:], TITLES.__getitem__, rows)
        )

    def salaries(self) -> list[Exhibit]:
        measures = ("pvfs", "pv_member_contributions", *NORMAL_COSTS)
        rows = [row for measure in measures for row in self._row(TITLES[measure], measure, [TOTAL])]
        rates = [row for plan in self._plans for row in self._row(plan, "nc_ean_rate", [TOTAL], plan)]
        return self._layout.exhibit(
            "Future salaries and normal cost", rows + section(TITLES["nc_ean_rate"], rates)
        )

    @staticmethod
    def _sections(
        names: Sequence[str], heading: Callable[[str], str], rows: Callable[[str], list[Row]]
    ) -> list[Row]:
        return [row for name in names for row in section(heading(name), rows(name))]

    def _row(
        self, label: str, measure: str, segments: Sequence[str], plan: str | None = None, total: bool = False
    ) -> list[Row]:
        keys = (Key(p, measure, s) for p in ([plan] if plan else self._plans) for s in segments)
        pair: Pair | None = summed(self._pairs[key] for key in keys if key in self._pairs)
        return self._layout.row(label, measure, pair, "total" if total else "item")
