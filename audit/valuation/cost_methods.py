"""Shares the present value of benefits between past and future service, under each cost method."""

from collections import defaultdict

import numpy as np

from audit.basis.vocabulary import DECREMENTS
from audit.formula.functions import Array, Value
from audit.valuation.benefits import claims
from audit.valuation.measures import BY_DECREMENT, LIABILITIES, decrement_column
from audit.valuation.projection import Projection, Terms
from audit.valuation.series import every_year, times, weighted_sum
from audit.valuation.timeline import Timeline


def divide(numerator: Value, denominator: Value) -> Array:
    """A quotient that is zero where the denominator is."""
    quotient = np.asarray(np.divide(numerator, denominator))
    if np.min(denominator) > 0:
        return quotient
    return np.where(denominator == 0, 0.0, quotient)


def inactive_measures(timeline: Timeline) -> dict[str, Value]:
    """A member who is not active has earned every benefit, under every method."""
    owed = claims(timeline, timeline.block.group.status)
    value = sum(every_year(times(c.share, c.value), len(timeline.t))[timeline.now] for c in owed)
    return dict.fromkeys(LIABILITIES, value)


class CostMethods:
    """The measures of one block of active members, for one person in each row."""

    def __init__(self, projection: Projection) -> None:
        self._projection, self._timeline = projection, projection.timeline
        now = self._now = projection.now
        self.pay_weight = projection.paid * projection.discount(projection.pay_moment)
        self.pay_terms = self.pay_weight * projection.during(self._timeline["pensionable_pay"])
        self.pvfs = self.pay_terms[now:].sum(axis=0)
        self.pvfs_at_entry = self.pay_terms[:now].sum(axis=0) + projection.reaches_now * self.pvfs
        self._per_year_of_service: dict[float, Array] = {}
        self._per_unit_accrued: dict[str, Array] = {}

    def measures(self) -> dict[str, Value]:
        projection, timeline, now = self._projection, self._timeline, self._now
        found: dict[str, Value] = defaultdict(float)
        for terms in projection.terms():
            for measure, value in self.of_terms(terms).items():
                column = decrement_column(measure, terms.way.decrement)
                found[column] = found[column] + value
        for measure in BY_DECREMENT:
            found[measure] = sum(found[decrement_column(measure, decrement)] for decrement in DECREMENTS)
        contributions = projection.during(timeline.series("member_contribution"))
        return found | {
            "pvfs": self.pvfs,
            "pv_pay_first_year": self.pay_terms[now],
            "pv_member_contributions": weighted_sum(self.pay_weight[now:], contributions[now:]),
            "payroll": timeline.block.column("pay")[0],
            "expected_pay": projection.paid[now] * timeline.series("pensionable_pay")[timeline.now],
            "expected_member_contributions": projection.paid[now] * contributions[now],
        }

    def of_terms(self, terms: Terms) -> dict[str, Array]:
        total = terms.total()
        pvfb = total[self._now :].sum(axis=0)
        rate = self.normal_cost_rate(total[: self._now].sum(axis=0), pvfb)
        # Without this, rounding would leave a new entrant a liability of a billionth of a dollar.
        accrued = (pvfb - rate * self.pvfs) * ((self._timeline.first_year[0] < 0) | (self.pvfs == 0))
        return {
            "pvfb": pvfb,
            "aal_ean": accrued,
            "nc_ean": rate * self.pay_terms[self._now],
            **self._projected_unit_credit(total[self._now :], terms.way.moment),
            **self._traditional_unit_credit(terms),
        }

    def normal_cost_rate(self, before_now: Array, pvfb: Array) -> Array:
        """Entry age normal, level percent of pay: PVFB / PVFS, both as seen from entry."""
        return divide(before_now + self._projection.reaches_now * pvfb, self.pvfs_at_entry)

    def _projected_unit_credit(self, future: Array, moment: float) -> dict[str, Array]:
        """Prorated by service. With s the service and u = t + moment, year t's term is weighted by
        s / (s + u) for the liability, and by min(1, u) / (s + u) for the normal cost."""
        service = self._timeline.block.column("service")
        if moment not in self._per_year_of_service:
            self._per_year_of_service[moment] = divide(
                1.0, service + (self._projection.t[self._now :] + moment)
            )
        per_year = self._per_year_of_service[moment]
        unit = weighted_sum(future, per_year)
        return {"aal_puc": service[0] * unit, "nc_puc": unit - (1 - moment) * future[0] * per_year[0]}

    def _traditional_unit_credit(self, terms: Terms) -> dict[str, Array]:
        """With A the accrued benefit, a value at the start of year t ≥ 1 is weighted by A[0] / A[t] for the
        liability, and by (A[1] − A[0]) / A[t] for the normal cost. A value at t = 0 is wholly accrued."""
        timeline = self._timeline
        formula = timeline.basis.formulas[terms.accrual].text
        accrued = every_year(timeline.checked(terms.accrual), len(timeline.t))[timeline.now :]
        if formula not in self._per_unit_accrued:
            self._per_unit_accrued[formula] = divide(1.0, accrued[1:])
        per_unit = self._per_unit_accrued[formula]
        unit: Value = 0.0
        at_once: Value = 0.0
        if 0 in terms.by_end:
            at_once = terms.by_end[0][self._now]
            unit = unit + weighted_sum(terms.by_end[0][self._now + 1 :], per_unit[:-1])
        if 1 in terms.by_end:
            unit = unit + weighted_sum(terms.by_end[1][self._now :], per_unit)
        return {"aal_tuc": at_once + accrued[0] * unit, "nc_tuc": (accrued[1] - accrued[0]) * unit}
