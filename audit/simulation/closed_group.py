"""Projects the members of a census, with no one joining, as the valuation itself expects them to fare."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from audit.basis.vocabulary import ACTIVE, IN_PAYMENT
from audit.census.census import Census
from audit.formula.functions import Array, Value
from audit.simulation.law_settings import EligibilitySettings
from audit.simulation.outlook import Outlook
from audit.valuation.cash_flows import (
    PAYMENT_YEARS,
    Arising,
    CashFlows,
    active_arisings,
    inactive_arisings,
)
from audit.valuation.cost_methods import CostMethods, divide
from audit.valuation.members import BLOCK_SIZE, Block, Columns, blocks
from audit.valuation.parallel import map_in_order, processes_for
from audit.valuation.projection import Projection, Terms
from audit.valuation.series import every_year
from audit.valuation.timeline import Timeline
from audit.valuation.tuning import block_arithmetic

_METHODS = ("ean", "puc", "tuc")


@dataclass(frozen=True)
class Horizon:
    """How far to project, at what interest, and which pensions an increase would raise."""

    years: int
    interest: float
    eligibility: EligibilitySettings
    inflation: float


def closed_group(census: Census, plans: Collection[str], horizon: Horizon) -> Outlook:
    """The plans must have members."""
    groups = [group for group in census.groups if group.basis.plan in plans]
    for group in groups:
        own = group.basis.settings.assumptions
        for key in ("interest", "interest_in_payment"):
            if getattr(own, key) not in (None, horizon.interest):
                raise group.basis.locate("assumptions", key).error(
                    f"A forecast needs one rate of interest. The funding rules have {horizon.interest:.2%}.",
                    "Make them the same, as with forecast.changes.",
                )
    columns = Columns(census)
    work = [block for group in groups for block in blocks(group, columns, BLOCK_SIZE)]
    processes = processes_for(census.members.height)
    with closing(map_in_order(lambda block: _project(block, horizon), work, processes)) as parts:
        return reduce(add, parts)


def _project(block: Block, horizon: Horizon) -> Outlook:
    """A liability is the value of all later payments, less the part that future service will earn.

    The normal cost is the year's fall in that part, so the liability rolls forward with no gain or loss.
    """
    with block_arithmetic():
        timeline, found = Timeline(block), defaultdict[str, Array](lambda: np.zeros(PAYMENT_YEARS))
        if block.group.status == ACTIVE:
            arisings = list(active_arisings(projection := Projection(timeline)))
            count = block.column("count")
            for name, values in _by_member(projection):
                shape = (len(values), len(block.rows))
                found[name][: len(values)] += np.broadcast_to(values * count, shape).sum(axis=1)
        else:
            arisings = list(inactive_arisings(timeline))
        flows, pensions, eligible = _payments(arisings, horizon)
    growth = (1 + horizon.interest) ** np.arange(PAYMENT_YEARS)
    first_year = flows.present_value.sum(axis=1)
    series = {
        **{
            name: found[name]
            for name in ("actives", "payroll", "expected_pay", "expected_member_contributions")
        },
        **{name: found[name] * growth for name in ("pvfs", "pv_pay_first_year", "pv_member_contributions")},
        "pensions": pensions,
        "benefits": flows.paid.sum(axis=1),
        "pv_benefits": first_year * growth,
        "pvfb": _from_each_year(first_year) * growth,
    }
    for method in _METHODS:
        series[f"aal_{method}"] = series["pvfb"] - found[method] * growth
        series[f"nc_{method}"] = -np.diff(found[method], append=0.0) * growth
    kept = slice(horizon.years + 1)
    values = np.triu((_from_each_year(eligible.T).T * growth)[kept, kept])
    return Outlook({name: values[kept] for name, values in series.items()}, values)


def _from_each_year(terms: Array) -> Array:
    """The sum of each row and all after it."""
    return np.cumsum(terms[::-1], axis=0)[::-1]


def _by_member(projection: Projection) -> Iterator[tuple[str, Array]]:
    """As `[t, member]`, with present values at t = 0. Under a method's name is what is yet to be earned."""
    timeline, now, methods = projection.timeline, projection.now, CostMethods(projection)

    def ahead(name: str) -> Value:
        return projection.during(timeline.series(name))[now:]

    in_force, paid, pay = projection.in_force[now:], projection.paid[now:], ahead("pay")
    future_pay = _from_each_year(methods.pay_terms[now:])
    yield "actives", in_force
    yield "payroll", in_force * divide(pay, pay[:1]) * timeline.block.column("pay")
    yield "expected_pay", paid * ahead("pensionable_pay")
    yield "expected_member_contributions", paid * ahead("member_contribution")
    yield "pv_pay_first_year", methods.pay_terms[now:]
    yield "pvfs", future_pay
    yield "pv_member_contributions", _from_each_year(methods.pay_weight[now:] * ahead("member_contribution"))
    service = timeline.block.column("service") + projection.t[now:]
    for terms in projection.terms():
        total = terms.total()
        later = _from_each_year(total[now:])
        yield "ean", methods.normal_cost_rate(total[:now].sum(axis=0), later[0]) * future_pay
        yield "puc", later - service * _from_each_year(total[now:] * divide(1.0, service + terms.way.moment))
        yield "tuc", later - _accrued(terms, timeline, now)


def _accrued(terms: Terms, timeline: Timeline, now: int) -> Array:
    """At each t, a benefit that rests on the accrued benefit A[s] counts in the share A[t] / A[s]."""
    accrued = every_year(timeline.checked(terms.accrual), len(timeline.t))[timeline.now :]
    per_unit, value = divide(1.0, accrued), np.zeros((1, 1))
    if 0 in terms.by_end:
        units = terms.by_end[0][now:] * per_unit[:-1]
        value = terms.by_end[0][now:] + accrued[:-1] * (_from_each_year(units) - units)
    if 1 in terms.by_end:
        value = value + accrued[:-1] * _from_each_year(terms.by_end[1][now:] * per_unit[1:])
    return value


def _payments(arisings: Sequence[Arising], horizon: Horizon) -> tuple[CashFlows, Array, Array]:
    """With the number of pensions at each t, and the value now of the eligible ones as `[k, plan year]`."""
    rule, never, flows = horizon.eligibility, horizon.years + 1, CashFlows()
    number, values = np.zeros(PAYMENT_YEARS + 1), np.zeros((never + 1) * PAYMENT_YEARS)
    for arising in arisings:
        amount = covered = arising.claim.amount
        if arising.claim.annuity is None:
            flows.add_lump_sums(arising, arising.for_takers(amount))
            continue
        if rule.benefit_limit is not None:
            limit = rule.benefit_limit * (1 + horizon.inflation) ** np.maximum(arising.timeline.t, 0)
            covered = np.minimum(amount, limit)
        age = 0 if rule.disabled_at_any_age and arising.event in ("disability", "disabled") else rule.age
        wait = 0 if arising.event in IN_PAYMENT else rule.years_in_payment
        for stream in arising.streams(*map(arising.for_takers, (amount, covered, 1.0 * (amount > 0)))):
            flows.add_pensions(stream)
            start, leg, (_, raised, heads) = stream.start, stream.leg, stream.amounts
            begun, whole = np.floor(start).astype(np.intp), np.ceil(start).astype(np.intp)
            first = np.minimum(np.maximum(whole + wait, age - stream.cases.cohort[:, None]), never)
            for late, year, each, discount in stream.instalments():
                cells = first * PAYMENT_YEARS + (whole - 1 if late else begun)
                _tally(values, cells + year, raised * each * discount)
            if not leg.to_survivor:
                # A pension that starts at mid-year is first counted half a year on.
                paid = (leg.opening + leg.closing)[:, :never] > 0
                chance = leg.chance[:, : paid.shape[1] + 1]
                alive = chance[:, :-1] + start % 1 * np.diff(chance, axis=1)
                _tally(number, whole + np.arange(paid.shape[1]), heads * alive * paid)
    return flows, number[:-1], values.reshape(-1, PAYMENT_YEARS)


def _tally(totals: Array, cells: Array, amounts: Array) -> None:
    cells, amounts = np.broadcast_arrays(cells, amounts)
    totals += np.bincount(cells.ravel(), amounts.ravel(), len(totals))
