"""Expected benefit payments by plan year, and their present value."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from audit.basis.annuities import Cases
from audit.basis.vocabulary import LAST_AGE
from audit.formula.functions import Array, Value
from audit.valuation.benefits import Claim, claims
from audit.valuation.projection import END_SHARES, Projection
from audit.valuation.series import every_year, rows, times
from audit.valuation.timeline import Timeline

# A member can wait a lifetime for a pension, and leave it to a newborn beneficiary.
_YEARS = 3 * (LAST_AGE + 2)
_START, _MIDDLE, _END = range(3)


@dataclass(eq=False)
class CashFlows:
    """Payments as `[year, start / middle / end]`, and their present values likewise."""

    paid: Array = field(default_factory=lambda: np.zeros((_YEARS, 3)))
    present_value: Array = field(default_factory=lambda: np.zeros((_YEARS, 3)))

    def __iadd__(self, other: "CashFlows") -> "CashFlows":
        self.paid += other.paid
        self.present_value += other.present_value
        return self

    def add(self, time: Array, closing: bool, amounts: Array, discount: Array) -> None:
        """A closing payment at a whole number of years belongs to the year that it ends."""
        halves = np.rint(2 * time).astype(np.intp)
        cell = 3 * (halves // 2) + np.where(halves % 2, _MIDDLE, _END - 3 if closing else _START)
        cell, amounts, values = np.broadcast_arrays(cell, amounts, amounts * discount)
        self.paid += np.bincount(cell.ravel(), amounts.ravel(), 3 * _YEARS).reshape(-1, 3)
        self.present_value += np.bincount(cell.ravel(), values.ravel(), 3 * _YEARS).reshape(-1, 3)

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


def inactive_cash_flows(timeline: Timeline) -> CashFlows:
    flows, now = CashFlows(), slice(timeline.now, timeline.now + 1)
    for claim in claims(timeline, timeline.block.group.status):
        _pay(flows, timeline, claim, times(rows(claim.share, now), timeline.block.column("count")), now, 0.0)
    return flows


def active_cash_flows(projection: Projection) -> CashFlows:
    """Both halves of a mid-year benefit, one on each end's amount and age, start mid-year."""
    flows, timeline = CashFlows(), projection.timeline
    future = slice(projection.now, None)
    for way in projection.exits:
        leavers = times(projection.in_force[future], rows(way.chance, future), timeline.block.column("count"))
        for claim in projection.claims(way):
            takers = times(leavers, rows(projection.during(claim.share), future))
            for end, share in END_SHARES[way.moment].items():
                part = slice(timeline.now + end, timeline.years.stop + end)
                _pay(flows, timeline, claim, times(takers, share), part, way.moment - end)
    return flows


def _pay(flows: CashFlows, timeline: Timeline, claim: Claim, takers: Value, part: slice, lag: float) -> None:
    """Add the benefit of `takers`, on its terms in the rows `part`, arising `lag` years after each."""
    shape = (part.stop - part.start, len(timeline.block.rows))
    amounts = np.broadcast_to(times(takers, rows(claim.amount, part)), shape)
    growth = 1 + timeline.settings.assumptions.interest
    if claim.annuity is None:
        time = timeline.t[part, 0] + lag
        flows.add(time, lag == 0 and part.start > timeline.now, amounts.sum(axis=1), growth**-time)
        return
    annuity = timeline.basis.annuities[claim.annuity]
    cases, positions = Cases(*(rows(term, part) for term in timeline.cases(claim.annuity))).distinct()
    fraction = rows(timeline.survivor_fraction(claim.annuity), part)
    positions = every_year(positions, shape[0])
    weights = [
        np.bincount(positions.ravel(), (w if positions.shape == shape else w.sum(axis=1)).ravel())
        for w in (amounts, amounts * fraction)
    ]
    for chunk_rows, chunk in cases.chunks():
        start = (chunk.age - chunk.cohort + annuity.delay(chunk) + lag)[:, None]
        for leg in annuity.legs(chunk):
            weight = (weights[int(leg.to_survivor)][chunk_rows] * leg.reach)[:, None]
            for closing, amount in enumerate((leg.opening, leg.closing)):
                year = np.arange(amount.shape[1]) + closing
                discount = growth**-start * (1 + annuity.interest_in_payment) ** -year.astype(float)
                flows.add(start + year, bool(closing), weight * leg.chance[:, year] * amount, discount)
