"""Projects a block of active members from entry on: who is in force, and what each year pays."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from audit.basis.options import YEAR_FRACTION
from audit.formula.functions import Array, Value
from audit.valuation.benefits import Claim, claims
from audit.valuation.decrements import Exit, exits
from audit.valuation.series import accumulate, empty, rows, times
from audit.valuation.timeline import Timeline

# A benefit's value is a mean of its values at the start (0) and the end (1) of the year, in these shares.
END_SHARES: dict[float, dict[int, float]] = {0.0: {0: 1.0}, 0.5: {0: 0.5, 1: 0.5}, 1.0: {1: 1.0}}


@dataclass(frozen=True, eq=False)
class Terms:
    """Each year's present value of some benefits, split by the end of the year whose amount it rests on."""

    way: Exit
    accrual: str
    by_end: dict[int, Array]

    def total(self) -> Array:
        return reduce(np.add, self.by_end.values())


class Projection:
    """Arrays here have a row for each of the timeline's `years`, and row `now` is t = 0.

    `in_force` is the chance of being active at the start of a year. It counts from entry in the years before
    the valuation date, and from that date afterwards. `reaches_now` links the two.
    """

    def __init__(self, timeline: Timeline) -> None:
        self.timeline = timeline
        self.t = timeline.t[timeline.years]
        self.now = timeline.now - timeline.years.start
        self.exits, staying = exits(timeline)
        self.in_force, self.reaches_now = self._in_force(staying)
        self.pay_moment = YEAR_FRACTION[timeline.settings.methods.pay_timing]
        self.paid = self._paid(staying)

    def during(self, value: Value, end: int = 0) -> Value:
        """A timeline's value at the start, or the end, of each year."""
        return rows(value, slice(self.timeline.years.start + end, self.timeline.years.stop + end))

    def discount(self, moment: float) -> Array:
        """v^(t + moment)."""
        return np.asarray((1 + self.timeline.settings.assumptions.interest) ** -(self.t + moment))

    def claims(self, way: Exit) -> list[Claim]:
        return claims(self.timeline, way.decrement)

    def terms(self) -> Iterator[Terms]:
        for way in self.exits:
            by_accrual: dict[str, list[Claim]] = {}
            for claim in self.claims(way):
                formula = self.timeline.settings.benefits[claim.name].accrues_with
                by_accrual.setdefault(formula, []).append(claim)
            for together in by_accrual.values():
                yield self.terms_of(way, together)

    def terms_of(self, way: Exit, together: list[Claim]) -> Terms:
        """in force × chance of leaving × v^(t + moment) × the sum of share × value."""
        ends = END_SHARES[way.moment]
        weight = times(self.in_force, way.chance, self.discount(way.moment) / len(ends))
        by_end = {}
        for end in ends:
            values = (times(self.during(c.share), self.during(c.value, end)) for c in together)
            by_end[end] = weight * reduce(np.add, values)
        return Terms(way, f"benefits.{together[0].name}.accrues_with", by_end)

    def _in_force(self, staying: Array) -> tuple[Array, Array]:
        now, entered = self.now, self.t[: self.now] >= self.timeline.first_year
        in_force = empty(len(self.t), staying, entered)
        in_force[0] = 1
        in_force[1:] = staying[:-1]
        np.copyto(in_force[1 : now + 1], 1.0, where=~entered)
        accumulate(np.multiply, in_force[: now + 1])
        reaches_now = in_force[now].copy()
        in_force[now] = 1
        accumulate(np.multiply, in_force[now:])
        in_force[:now] *= entered
        return in_force, reaches_now

    def _paid(self, staying: Array) -> Array:
        """The expected share of each year's pay that is paid.

        Those who leave at the start of the year get none, and those who leave at its end get all. Mid-year
        leavers go evenly through the year, so the share gone by the moment of pay is that moment itself.
        """
        lost = {0.0: 1.0, 0.5: self.pay_moment, 1.0: 0.0}
        moments = {way.moment for way in self.exits}
        if len(moments) == 1:
            share = lost[moments.pop()]
            return np.asarray(self.in_force * (1 - share + share * staying))
        return np.asarray(self.in_force * (1 - sum(lost[way.moment] * way.chance for way in self.exits)))
