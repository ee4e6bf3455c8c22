"""Expected benefit payments by plan year, and their present value."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from audit.basis.annuities import Annuity, Cases, Leg
from audit.basis.vocabulary import LAST_AGE
from audit.formula.functions import Array, Value
from audit.valuation.benefits import Claim, claims
from audit.valuation.projection import END_SHARES, Projection
from audit.valuation.series import every_year, rows, times
from audit.valuation.timeline import Timeline

# A member can wait a lifetime for a pension, and leave it to a newborn beneficiary.
PAYMENT_YEARS = 3 * (LAST_AGE + 2)
_START, _MIDDLE, _END = range(3)


def _cells(time: Array, closing: bool) -> Array:
    """A closing payment at a whole number of years belongs to the year that it ends."""
    halves = np.rint(2 * time).astype(np.intp)
    return np.asarray(3 * (halves // 2) + np.where(halves % 2, _MIDDLE, _END - 3 if closing else _START))


@dataclass(eq=False)
class CashFlows:
    """Payments as `[year, start / middle / end]`, and their present values likewise."""

    paid: Array = field(default_factory=lambda: np.zeros((PAYMENT_YEARS, 3)))
    present_value: Array = field(default_factory=lambda: np.zeros((PAYMENT_YEARS, 3)))

    def __iadd__(self, other: "CashFlows") -> "CashFlows":
        self.paid += other.paid
        self.present_value += other.present_value
        return self

    def add_lump_sums(self, arising: "Arising", amounts: Array) -> None:
        timeline, part = arising.timeline, arising.part
        time, growth = timeline.t[part, 0] + arising.lag, 1 + timeline.settings.assumptions.interest
        closing = arising.lag == 0 and part.start > timeline.now
        self._add(_cells(time, closing), amounts.sum(axis=1), growth**-time)

    def add_pensions(self, stream: "Stream") -> None:
        """Of the stream's first amounts."""
        for closing, year, each, discount in stream.instalments():
            self._add(_cells(stream.start, closing) + 3 * year, stream.amounts[0] * each, discount)

    def _add(self, cell: Array, amounts: Array, discount: Array) -> None:
        cell, amounts, values = np.broadcast_arrays(cell, amounts, amounts * discount)
        self.paid += np.bincount(cell.ravel(), amounts.ravel(), 3 * PAYMENT_YEARS).reshape(-1, 3)
        self.present_value += np.bincount(cell.ravel(), values.ravel(), 3 * PAYMENT_YEARS).reshape(-1, 3)

    def frame(self) -> pl.DataFrame:
        years = int(np.flatnonzero(self.paid.any(axis=1)).max(initial=0)) + 1
        paid = self.paid[:years]
        return pl.DataFrame(
            {
                "t": np.arange(years),
                "payments": paid.sum(axis=1),
                "at_start": paid[:, _START],
                "at_middle": paid[:, _MIDDLE],
                "at_end": paid[:, _END],
                "present_value": self.present_value[:years].sum(axis=1),
            }
        )


@dataclass(frozen=True, eq=False)
class Arising:
    """The benefit of `takers` on an `event`, on its terms in the rows `part`, and `lag` years after each."""

    timeline: Timeline
    event: str
    claim: Claim
    takers: Value
    part: slice
    lag: float

    def for_takers(self, each: Value) -> Array:
        """An amount for each taker, given by the timeline's rows, as `[row of the part, member]`."""
        shape = (self.part.stop - self.part.start, len(self.timeline.block.rows))
        return np.broadcast_to(times(self.takers, rows(each, self.part)), shape)

    def streams(self, *amounts: Array) -> Iterator["Stream"]:
        """The payments of pensions of these yearly amounts."""
        timeline, name = self.timeline, self.claim.annuity
        assert name is not None
        annuity = timeline.basis.annuities[name]
        cases, positions = Cases(*(rows(term, self.part) for term in timeline.cases(name))).distinct()
        fraction = rows(timeline.survivor_fraction(name), self.part)
        positions = every_year(positions, len(amounts[0]))

        def by_case(amount: Array) -> Array:
            return np.bincount(
                positions.ravel(), (amount if positions.shape == amount.shape else amount.sum(axis=1)).ravel()
            )

        weights = np.array([[by_case(amount * share) for amount in amounts] for share in (1.0, fraction)])
        paid = weights.any(axis=(0, 1))
        cases, weights = Cases(*(term[paid] if term.size > 1 else term for term in cases)), weights[..., paid]
        for part, chunk in cases.chunks() if paid.any() else ():
            start = (chunk.age - chunk.cohort + annuity.delay(chunk) + self.lag)[:, None]
            for leg in annuity.legs(chunk):
                yield Stream(
                    annuity,
                    chunk,
                    start,
                    (weights[int(leg.to_survivor), :, part] * leg.reach)[..., None],
                    leg,
                )


@dataclass(frozen=True, eq=False)
class Stream:
    """One leg of some cases, with a row for each: its `start` in years, and its `amounts` of each kind."""

    annuity: Annuity
    cases: Cases
    start: Array
    amounts: Array
    leg: Leg

    def instalments(self) -> Iterator[tuple[bool, Array, Array, Array]]:
        """Whether closing, the years from the start, the expected payment on 1 a year, and its discount."""
        deferred, in_payment = (
            (1 + self.annuity.interest) ** -self.start,
            1 + self.annuity.interest_in_payment,
        )
        for closing, amount in enumerate((self.leg.opening, self.leg.closing)):
            year = np.arange(amount.shape[1]) + closing
            chance = self.leg.chance[:, closing : closing + len(year)]
            yield bool(closing), year, chance * amount, deferred * in_payment ** -year.astype(float)


def inactive_arisings(timeline: Timeline) -> Iterator[Arising]:
    now, status = slice(timeline.now, timeline.now + 1), timeline.block.group.status
    for claim in claims(timeline, status):
        takers = times(rows(claim.share, now), timeline.block.column("count"))
        yield Arising(timeline, status, claim, takers, now, 0.0)


def active_arisings(projection: Projection) -> Iterator[Arising]:
    """Both halves of a mid-year benefit, one on each end's amount and age, start mid-year."""
    timeline, future = projection.timeline, slice(projection.now, None)
    for way in projection.exits:
        leavers = times(projection.in_force[future], rows(way.chance, future), timeline.block.column("count"))
        for claim in projection.claims(way):
            takers = times(leavers, rows(projection.during(claim.share), future))
            for end, share in END_SHARES[way.moment].items():
                part = slice(timeline.now + end, timeline.years.stop + end)
                yield Arising(timeline, way.decrement, claim, times(takers, share), part, way.moment - end)


def expected_payments(arisings: Iterable[Arising]) -> CashFlows:
    flows = CashFlows()
    for arising in arisings:
        amounts = arising.for_takers(arising.claim.amount)
        if arising.claim.annuity is None:
            flows.add_lump_sums(arising, amounts)
        else:
            for stream in arising.streams(amounts):
                flows.add_pensions(stream)
    return flows
