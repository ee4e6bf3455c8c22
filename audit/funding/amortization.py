"""Layered amortization: each base's payment, its roll from year to year, and gains that pay it down."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from audit.formula.functions import round_half_up
from audit.funding.bases import AmortizationSettings, Base
from audit.funding.payments import annuity_certain
from audit.tabular.figures import TOTAL, PlanFigures

NEW_BASE = "new_base"
# A last payment may exceed what is owed by this share of itself, from the rounding of those before.
_ROUNDING_SHARE = 0.001


@dataclass(frozen=True)
class Schedule:
    """The payments on a base, at one rate of interest."""

    settings: AmortizationSettings
    interest: float

    def first_payment(self, base: Base) -> float:
        """balance / (the value of a year's instalments × annuity_certain(years, growth, delay))."""
        if base.fixed_payment is not None:
            return self.rounded(base.fixed_payment)
        years = annuity_certain(base.years, self.interest, base.growth)
        return self.rounded(base.uncommitted / float(years * self._value(base)))

    def payment(self, base: Base) -> float:
        """The payment for the year of the base's schedule that starts within the coming year."""
        if base.delay >= 1:
            return 0.0
        payment = self.first_payment(base)
        return payment - self.excess(base) if self.settings.paid_off == "stop" else payment

    def excess(self, base: Base) -> float:
        """The part of a fixed payment that is more than is owed."""
        if not base.fixed_payment or base.delay >= 1:
            return 0.0
        payment = self.first_payment(base)
        owed = min(max(base.uncommitted / self._value(base), min(payment, 0)), max(payment, 0))
        return self.rounded(payment - owed) if abs(payment - owed) > _ROUNDING_SHARE * abs(payment) else 0.0

    def interest_on(self, base: Base) -> float:
        """A year's interest on the balance, less that on the payment from when it is made."""
        payment, growth = self.payment(base), 1 + self.interest
        return self.rounded(base.uncommitted * self.interest - payment * (self._value(base) * growth - 1))

    def next_balance(self, base: Base) -> float:
        return base.uncommitted - self.payment(base) + self.interest_on(base) + self._outstanding(base)

    def next_year(self, base: Base) -> Base | None:
        """The base a year on, or None if its period is then over."""
        balance, committed = self.next_balance(base), self._outstanding(base)
        base_then = replace(base, balance=balance, committed=committed, as_of=base.as_of + 1)
        if base.delay >= 1:
            return replace(base_then, delay=base.delay - 1)
        fixed = None if base.fixed_payment is None else base.fixed_payment * (1 + base.growth)
        years = base.years if base.rolling else base.years - 1
        return replace(base_then, years=years, fixed_payment=fixed) if years else None

    def next_payment(self, base: Base) -> float:
        """A closed base keeps to its schedule, so that rounding does not move its payment."""
        then = self.next_year(base)
        if then is None:
            return 0.0
        if base.rolling or base.delay >= 1 or base.fixed_payment is not None:
            return self.payment(then)
        return self.rounded(self.payment(base) * (1 + base.growth))

    def rounded(self, amount: float) -> float:
        return amount if self.settings.digits is None else float(round_half_up(amount, self.settings.digits))

    def _outstanding(self, base: Base) -> float:
        return self.payment(base) * self.settings.instalments.outstanding(self.interest, base.delay % 1)

    def _value(self, base: Base) -> float:
        """The value now of a first year's payment of 1."""
        return float(self.settings.instalments.value(self.interest) * (1 + self.interest) ** -base.delay)


class Ledger:
    """The listed bases, brought up to the valuation of `year`. `history` has each step on the way."""

    def __init__(
        self, bases: Sequence[Base], gains: Mapping[int, float], year: int, past: Schedule, now: Schedule
    ) -> None:
        self.bases, self.history, self._now, self._year = list(bases), PlanFigures(), now, year
        # By year, the part of a gain that found no base to pay down.
        self.unapplied: dict[int, float] = {}
        for step in range(min((base.as_of for base in bases), default=year), year + 1):
            self.bases = list(self._paid_down(gains.get(step, 0.0), step, past))
            if step < year:
                rolled = (self._rolled(base, past) if base.as_of == step else base for base in self.bases)
                self.bases = [base for base in rolled if base]

    def figures(self, unfunded: float) -> PlanFigures:
        """Each base's payment, and the totals for this year and next. A new base takes the rest."""
        schedule, settings = self._now, self._now.settings
        rest = unfunded - math.fsum(base.balance for base in self.bases)
        bases = [*self.bases, new := self._new_base(rest)]
        measures = {
            "amortization_payment": [schedule.payment(base) for base in bases],
            "next_amortization_payment": [schedule.next_payment(base) for base in bases],
        }
        if settings.roll_forward:
            measures["amortization_balance"] = [base.balance for base in bases]
            measures["next_amortization_balance"] = [schedule.next_balance(base) for base in bases]
        figures = {("amortization_balance", NEW_BASE): rest}
        for measure, amounts in measures.items():
            if settings.roll_forward or measure == "amortization_payment":
                figures |= {(measure, b.segment): amount for b, amount in zip(bases, amounts, strict=True)}
            figures[measure, TOTAL] = math.fsum(amounts)
        if settings.delay:
            figures["first_amortization_payment", NEW_BASE] = schedule.first_payment(new)
        return figures | self.history

    def listed(self) -> tuple[float, float, float]:
        """The listed bases' balance, and their payments this year and next."""
        amounts = (lambda base: base.balance, self._now.payment, self._now.next_payment)
        balance, payment, later = (math.fsum(map(amount, self.bases)) for amount in amounts)
        return balance, payment, later

    def per_dollar(self) -> tuple[float, float]:
        """The payments this year and next on a new base of 1, unrounded."""
        exact = replace(self._now, settings=self._now.settings.model_copy(update={"digits": None}))
        return exact.payment(self._new_base(1.0)), exact.next_payment(self._new_base(1.0))

    def overpaid(self, next_year: bool) -> dict[str, float]:
        """By base, the part of the payment that is more than is owed."""
        if self._now.settings.paid_off == "stop":
            return {}
        bases = filter(None, map(self._now.next_year, self.bases)) if next_year else self.bases
        return {base.segment: excess for base in bases if (excess := self._now.excess(base))}

    def _new_base(self, balance: float) -> Base:
        own = self._now.settings
        rolling = own.period == "rolling"
        return Base(NEW_BASE, balance, own.new_base_years, self._year, own.growth, rolling, own.delay)

    def _paid_down(self, gain: float, year: int, schedule: Schedule) -> Iterator[Base]:
        """A payment that is kept is that of the schedule so far. A rolling base has none to keep."""
        for base in self.bases:
            applied = min(gain, max(base.balance, 0.0)) if base.as_of == year else 0.0
            if applied:
                gain -= applied
                self._record(base, balance_before_gain=base.balance, gain_applied=applied)
                kept = schedule.settings.after_gain == "keep_payment" and not base.rolling
                fixed = schedule.first_payment(base) if kept else None
                base = replace(base, balance=base.balance - applied, fixed_payment=fixed)
                self._record(base, base_balance=base.balance)
            yield base
        if gain:
            self.unapplied[year] = gain

    def _rolled(self, base: Base, schedule: Schedule) -> Base | None:
        self._record(base, base_balance=base.balance, base_payment=schedule.payment(base))
        then = replace(base, as_of=base.as_of + 1)
        self._record(then, base_interest=schedule.interest_on(base), base_balance=schedule.next_balance(base))
        return schedule.next_year(base)

    def _record(self, base: Base, **amounts: float) -> None:
        self.history |= {(measure, f"{base.segment}/{base.as_of}"): v for measure, v in amounts.items()}
