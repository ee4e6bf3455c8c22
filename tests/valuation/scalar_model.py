"""One small plan valued by plain loops, as docs/methods.md states. It shares no code with audit."""

import math
from dataclasses import dataclass

MOMENT = {"start_of_year": 0.0, "mid_year": 0.5, "end_of_year": 1.0}
V, FINAL_AGE = 1 / 1.06, 62
PLAN = """
[assumptions]
interest = "6%"
pay_growth = "2% + 0.1% * (70 - age)"
final_retirement_age = 62

[provisions]
pensionable_pay = "min(pay, 80000)"
accrued_benefit = "max(1.5% * career_pay, 200 * service)"
member_contribution = "5% * pensionable_pay"
refund_interest = "3%"

[decrements]
retirement = { rate = "30%", when = "age >= 55" }
termination = { rate = "if(service < 5, 12%, 4%)", when = "age < 55" }
death = { rate = "age / 2000", duty_share = "25%" }

[plans.P.benefits]
pension = { on = "retirement", amount = "11 * accrued_benefit", load = "4%", paid_as = "lump_sum" }
refund = { on = "termination", share = "60%", amount = "balance", paid_as = "lump_sum" }
duty = { on = "death", cause = "duty", amount = "2 * average_pay(2)", paid_as = "lump_sum" }
ordinary = { on = "death", cause = "non_duty", when = "service >= 3", amount = "10000", paid_as = "lump_sum" }
"""


@dataclass
class Member:
    age: int
    service: float
    census_pay: float
    contributions: float
    methods: dict

    def years_since_entry(self):
        rule = self.methods["entry_age"]
        if rule == "rounded_up":
            return math.ceil(self.service)
        return math.floor(self.service + (0.5 if rule == "nearest" else 0))

    def service_at(self, t):
        return max(self.service + t, 0)

    def pay(self, t):
        def growth(u):
            return 1.02 + 0.001 * (70 - self.age - u)

        first = {"coming_year": 1, "past_year": growth(-1), "rate_at_valuation": growth(0) ** 0.5}
        pay = self.census_pay * first[self.methods["census_pay"]]
        return min(pay * math.prod(map(growth, range(t))) / math.prod(map(growth, range(t, 0))), 80000)

    def accrued(self, t):
        career = sum(self.pay(u) * (self.service_at(u + 1) - self.service_at(u)) for u in range(-45, t))
        return max(0.015 * career, 200 * self.service_at(t))

    def balance(self, t):
        if t == 0 and self.methods["opening_balance"] == "census":
            return self.contributions
        if t <= -self.years_since_entry():
            return 0
        half_year = 1.03**0.5 if self.methods["balance_interest"] == "half_year" else 1
        return 1.03 * self.balance(t - 1) + 0.05 * self.pay(t - 1) * half_year

    def benefit(self, decrement, judged, t):
        if decrement == "retirement":
            return 11 * self.accrued(t) * 1.04
        if decrement == "termination":
            return 0.6 * self.balance(t)
        return 0.25 * (self.pay(t - 1) + self.pay(t - 2)) + 0.75 * 10000 * (self.service_at(judged) >= 3)

    def exits(self, t):
        """(decrement, moment, chance) for each way out in year t."""
        age, moment = self.age + t, MOMENT[self.methods["decrement_timing"]]
        closing = age >= FINAL_AGE and t >= 0
        if closing and self.methods["final_retirement"] == "at_once":
            return [("retirement", 0.0, 1.0)]
        other = "retirement" if age >= 55 else "termination"
        rate = (0.3 * (age < FINAL_AGE)) if age >= 55 else 0.12 if self.service_at(t) < 5 else 0.04
        death = age / 2000
        if self.methods["decrement_rates"] == "independent":
            rate, death = rate * (1 - death / 2), death * (1 - rate / 2)
        return [(other, moment, 1 - death if closing else rate), ("death", moment, death)]

    def years(self, start):
        """From year `start`: the year, its present value of pay, and the terms of its benefits."""
        in_force, paid_at = 1.0, MOMENT[self.methods["pay_timing"]]
        for t in range(start, max(FINAL_AGE - self.age, 0) + 1):
            exits = self.exits(t)
            unpaid = sum(chance * {0: 1, 0.5: paid_at, 1: 0}[moment] for _, moment, chance in exits)
            terms = [
                (
                    t + moment,
                    t + end,
                    in_force * chance * V ** (t + moment) * w * self.benefit(name, t, t + end),
                )
                for name, moment, chance in exits
                for end, w in ((0, 1 - moment), (1, moment))
            ]
            yield t, in_force * (1 - unpaid) * self.pay(t) * V ** (t + paid_at), terms
            in_force *= 1 - sum(chance for _, _, chance in exits)

    def measures(self):
        future, career = list(self.years(0)), list(self.years(-self.years_since_entry()))
        terms = [term for _, _, some in future for term in some]
        pvfb, pvfs = sum(value for _, _, value in terms), sum(pay for _, pay, _ in future)
        rate = sum(v for _, _, some in career for _, _, v in some) / sum(pay for _, pay, _ in career)
        by_service = [(u, value / (self.service + u)) for u, _, value in terms if self.service + u]
        later = sum(value / self.accrued(t) for _, t, value in terms if t)
        return {
            "pvfb": pvfb,
            "pvfs": pvfs,
            "pv_member_contributions": 0.05 * pvfs,
            "aal_ean": pvfb - rate * pvfs,
            "nc_ean": rate * future[0][1],
            "aal_puc": sum(self.service * unit for _, unit in by_service),
            "nc_puc": sum(min(1, u) * unit for u, unit in by_service),
            "aal_tuc": sum(value for _, t, value in terms if not t) + self.accrued(0) * later,
            "nc_tuc": (self.accrued(1) - self.accrued(0)) * later,
        }
