"""What a forecast knows before any return is drawn: members, pay, benefits and liabilities, year by year."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from audit.basis.fields import Locate
from audit.formula.functions import Array
from audit.simulation.settings import TotalsSettings
from audit.studies.solving import solve
from audit.valuation.measures import LIABILITIES, NORMAL_COSTS

HEAD_COUNTS = ("actives", "new_entrants", "pensions")


@dataclass(frozen=True, eq=False)
class Outlook:
    """Each of `series` is by t, from 0 to the last year. An amount is as at t, or for the year from t.

    They are the measures of a valuation, with `benefits` and their value `pv_benefits`, and the head counts.
    `eligible[k, t]` is the value at t of the pensions that an increase can first raise at k, for k ≤ t.
    """

    series: Mapping[str, Array]
    eligible: Array

    def __add__(self, other: "Outlook") -> "Outlook":
        names = dict.fromkeys([*self.series, *other.series])
        series = {n: np.asarray(self.series.get(n, 0.0) + other.series.get(n, 0.0)) for n in names}
        return Outlook(series, self.eligible + other.eligible)

    def later(self, years: int, heads: float, pay: float) -> "Outlook":
        """`heads` times these members, on `pay` times their pay, if they joined some years later."""
        size = len(self.eligible) - years
        series = {
            name: np.pad(values[:size], (years, 0)) * heads * (1.0 if name in HEAD_COUNTS else pay)
            for name, values in self.series.items()
        }
        return Outlook(series, np.pad(self.eligible[:size, :size], (years, 0)) * heads * pay)


def open_group(present: Outlook, entrant: Outlook, growth: float, wage_growth: float) -> Outlook:
    """At each valuation, as many join as bring the actives to (1 + growth)^t times today's."""
    whole, years = present, len(present.eligible)
    joined = np.zeros(years)
    for t in range(1, years):
        joined[t] = max(present.series["actives"][0] * (1 + growth) ** t - whole.series["actives"][t], 0.0)
        whole += entrant.later(t, joined[t] / entrant.series["actives"][0], (1 + wage_growth) ** t)
    return Outlook({**whole.series, "new_entrants": joined}, whole.eligible)


def level_liability(amount: float, interest: float, years: int) -> Outlook:
    """A liability that belongs to no member stays level, and the interest on it is paid out."""
    level = np.full(years + 1, amount)
    paid = {"benefits": level * interest, "pv_benefits": level * interest / (1 + interest)}
    return Outlook(dict.fromkeys(LIABILITIES, level) | paid, np.zeros((years + 1, years + 1)))


def from_totals(totals: TotalsSettings, interest: float, years: int, locate: Locate) -> Outlook:
    """L[t+1] = (L[t] + NC[t]) × (1 + i) − B[t] × (1 + i)^½, with pay and benefits at mid-year.

    Benefits grow at the one rate that gives the liability its stated growth over the whole forecast.
    """
    t, half = np.arange(years + 1), (1 + interest) ** -0.5
    if totals.pensioner_liability > totals.liability:
        raise locate("pensioner_liability").error("This is more than 'liability'.", "Give both in dollars.")
    if totals.benefits * half >= totals.pensioner_liability:
        raise locate("benefits").error("This is more than 'pensioner_liability'.", "Give both in dollars.")
    pay = totals.payroll * (1 + totals.payroll_growth) ** t
    cost = totals.normal_cost_rate * pay * half

    def liabilities(benefit_growth: float) -> Array:
        net = (cost - totals.benefits * (1 + benefit_growth) ** t * half) * (1 + interest) ** -t
        return np.asarray((totals.liability + np.cumsum(net) - net) * (1 + interest) ** t)

    stated = totals.payroll_growth if totals.liability_growth is None else totals.liability_growth
    wanted = totals.liability * (1 + stated) ** years
    growth = solve(lambda rate: liabilities(rate)[-1], wanted, -0.5, 0.5) if years > 1 else stated
    if growth is None or liabilities(growth).min() <= 0:
        raise locate("liability_growth").error(
            f"No steady growth in benefits makes the liability grow by {stated:.2%} a year.",
            "Check that the totals are all in dollars, or forecast more years.",
        )
    liability, benefits = liabilities(growth), totals.benefits * (1 + growth) ** t
    series = {
        **dict.fromkeys(LIABILITIES[1:], liability),
        **dict.fromkeys(NORMAL_COSTS, cost),
        **dict.fromkeys(("payroll", "expected_pay"), pay),
        "pv_pay_first_year": pay * half,
        "expected_member_contributions": pay * totals.member_rate,
        "benefits": benefits,
        "pv_benefits": benefits * half,
        **({} if totals.actives is None else {"actives": np.full(years + 1, totals.actives)}),
    }
    # Pensions run off at the one rate at which the year's benefits are worth the pensioners' liability.
    lasting = (1 - totals.benefits * half / totals.pensioner_liability) * (1 + interest)
    pensions = totals.covered_share * totals.pensioner_liability / totals.liability * liability
    newly = pensions - lasting * np.pad(pensions[:-1], (1, 0))
    return Outlook(series, np.triu(newly[:, None] * lasting ** np.maximum(t - t[:, None], 0)))
