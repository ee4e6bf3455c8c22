"""From forecasters' returns to a consensus, forward rates, and one rate for a plan's own payments."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import fmean

import numpy as np

from audit.basis.vocabulary import ACTIVE
from audit.census.census import Census
from audit.formula.functions import Array
from audit.studies.lognormal import Lognormal
from audit.studies.solving import solve
from audit.valuation.cash_flows import (
    Arising,
    CashFlows,
    active_arisings,
    expected_payments,
    inactive_arisings,
)
from audit.valuation.cost_methods import divide
from audit.valuation.members import BLOCK_SIZE, Columns, blocks
from audit.valuation.projection import Projection
from audit.valuation.series import every_year
from audit.valuation.timeline import Timeline
from audit.valuation.tuning import block_arithmetic


@dataclass(frozen=True, eq=False)
class Horizon:
    name: str
    years: int
    forecasts: Mapping[str, Lognormal]
    inflation: float | None

    @property
    def consensus(self) -> float:
        """The mean of the forecasters' median compound returns."""
        return fmean(law.percentile(0.5, self.years) for law in self.forecasts.values())


def forward_rates(horizons: Sequence[Horizon]) -> list[float]:
    """For horizons from the shortest: the return in the years that each adds to the one before."""
    ends = [(0, 1.0), *((one.years, (1 + one.consensus) ** one.years) for one in horizons)]
    return [(later / earlier) ** (1 / (end - start)) - 1 for (start, earlier), (end, later) in pairwise(ends)]


def single_equivalent(horizons: Sequence[Horizon], paid: Array) -> float | None:
    """The one rate at which payments, as `[year, start / middle / end]`, have their value at forward rates.

    The last forward rate goes on for ever.
    """
    time, rates = np.arange(len(paid))[:, None] + np.array([0, 0.5, 1]), forward_rates(horizons)
    spans = pairwise([0, *(one.years for one in horizons[:-1]), np.inf])
    growth = np.prod(
        [(1 + r) ** np.clip(time - a, 0, b - a) for r, (a, b) in zip(rates, spans, strict=True)], axis=0
    )
    value = float((paid / growth).sum())
    ends = min(rates) - 0.01, max(rates) + 0.01
    return (
        solve(lambda rate: float((paid * (1 + rate) ** -time).sum()), value, *ends)
        if (paid * time).any()
        else None
    )


def plan_payments(census: Census, accrued: bool) -> dict[str, CashFlows]:
    """`accrued` keeps the part of each benefit that the traditional unit credit method counts as earned."""
    columns, flows = Columns(census), dict[str, CashFlows]()
    for block in (block for group in census.groups for block in blocks(group, columns, BLOCK_SIZE)):
        with block_arithmetic():
            timeline = Timeline(block)
            if block.group.status != ACTIVE:
                arisings: Iterator[Arising] = inactive_arisings(timeline)
            else:
                arisings = active_arisings(Projection(timeline))
                arisings = map(_earned, arisings) if accrued else arisings
            own = flows.setdefault(block.group.basis.plan, CashFlows())
            own += expected_payments(arisings)
    return flows


def _earned(arising: Arising) -> Arising:
    timeline, claim = arising.timeline, arising.claim
    accrued = every_year(timeline.checked(f"benefits.{claim.name}.accrues_with"), len(timeline.t))
    share = np.where(timeline.t == 0, 1.0, divide(accrued[timeline.now], accrued))
    return replace(arising, claim=replace(claim, amount=claim.amount * share))
