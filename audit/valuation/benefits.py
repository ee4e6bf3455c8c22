"""What each benefit is worth to those who leave, or who are already owed it."""

from dataclasses import dataclass
from functools import cached_property

from audit.basis.provisions import LUMP_SUM
from audit.formula.functions import Array, Value, truth
from audit.valuation.series import every_year, times
from audit.valuation.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Claim:
    """One benefit on one event, at the start of each year of the timeline."""

    name: str
    annuity: str | None
    share: Value
    amount: Value
    factor: Value
    years: int

    @cached_property
    def value(self) -> Array:
        """Amount × annuity factor."""
        return every_year(times(self.amount, self.factor), self.years)


def claims(timeline: Timeline, event: str) -> list[Claim]:
    """The benefits on a decrement or for a status. `share` is the part of those members who get each."""
    found = []
    for name, benefit in timeline.basis.benefits_on(event).items():
        key = f"benefits.{name}"
        when = truth(timeline.checked(f"{key}.when"))
        share = times(when, timeline.checked(f"{key}.share", 0, 1, where=when))
        if benefit.cause != "any":
            duty = timeline.checked(f"decrements.{event}.duty_share", 0, 1)
            share = times(share, duty if benefit.cause == "duty" else 1 - duty)
        amount = timeline.checked(f"{key}.amount", where=lambda share=share: _either_end(timeline, share))
        load = timeline.checked(f"{key}.load", -1, 1)
        annuity = None if benefit.paid_as == LUMP_SUM else benefit.paid_as
        factor = timeline.annuity(annuity) if annuity else 1.0
        found.append(Claim(name, annuity, share, times(amount, 1.0 + load), factor, len(timeline.t)))
    return found


def _either_end(timeline: Timeline, share: Value) -> Array:
    """The rows whose amount counts: the start and the end of each year in which someone gets the benefit."""
    starts = every_year(truth(share), len(timeline.t))
    ends = starts.copy()
    ends[1:] |= starts[:-1]
    return ends
