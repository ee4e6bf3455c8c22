"""Splits a year's change in each measure of a valuation over what happened to the members.

Everything here is on last year's basis. An effect is a vector over `MEASURES`, as at this year's valuation.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from audit.basis.basis import Basis
from audit.basis.vocabulary import ACTIVE, DECREMENTS, IN_PAYMENT
from audit.census.census import Census
from audit.census.layout import BENEFICIARY_MONTHS, MONTHS
from audit.formula.functions import Array
from audit.studies.expected import expected_year
from audit.studies.following import Followed, decrement_to, text_column
from audit.valuation.cash_flows import active_arisings, expected_payments, inactive_arisings
from audit.valuation.engine import value_census
from audit.valuation.measures import ACTIVE_ONLY, LIABILITIES, NORMAL_COSTS
from audit.valuation.members import BLOCK_SIZE, Block, Columns, blocks
from audit.valuation.projection import Projection
from audit.valuation.series import rows
from audit.valuation.timeline import Timeline
from audit.valuation.tuning import block_arithmetic

MEASURES = (*LIABILITIES, *ACTIVE_ONLY)
_OWED = np.array([measure in LIABILITIES for measure in MEASURES], dtype=float)


@dataclass(frozen=True, eq=False)
class MemberEffects:
    """One plan's `expected` measures, and what each source adds to them.

    `payments` are the benefits that were expected in the year, and `payments_at_end` those with interest.
    """

    expected: Array
    sources: dict[str, Array]
    payments: float
    payments_at_end: float


def member_effects(
    then: Census, now: Census, a_year_on: Mapping[Basis, Basis], followed: Followed
) -> dict[str, MemberEffects]:
    """`now` is on the bases that `a_year_on` gives for those of `then`."""
    year, before, after = expected_year(then), followed.before, followed.after
    was, status = text_column(then, "status"), text_column(now, "status")
    aged = _aged(then, a_year_on, year)
    same = (was[before] == status[after]) & np.isin(status[after], (ACTIVE, *IN_PAYMENT))
    opening, staying, actual = map(_each, (then, aged, now))
    as_expected = _each(_with_amounts(now, aged.members, before[same], after[same]))
    # A pensioner whose survivor fraction is gone has lost a spouse. That is mortality, and not data.
    joint = then.members["survivor_fraction"].to_numpy()[before] > 0
    bereaved = (
        same & joint & (was[before] != ACTIVE) & (now.members["survivor_fraction"].to_numpy()[after] == 0)
    )
    stayed = staying[before]
    if bereaved.any():
        single = replace(aged, members=aged.members.with_columns(survivor_fraction=pl.lit(0.0)))
        stayed[bereaved] = _each(single)[before[bereaved]]
    counts, growth, first_year = then.members["count"].to_numpy(), _growth(then), _first_year(then)
    cost = [MEASURES.index(name) for name in NORMAL_COSTS]
    rolled = opening * _OWED
    rolled[:, 1 : len(LIABILITIES)] += opening[:, cost]
    rolled *= (counts * growth)[:, None]
    found = {}
    for plan in dict.fromkeys([*text_column(then, "plan"), *text_column(now, "plan")]):
        mine, flows = text_column(then, "plan") == plan, first_year[plan]
        active = mine & (was == ACTIVE)
        heads = followed.heads * mine[before]
        new = followed.new * (text_column(now, "plan") == plan)
        sources: dict[str, Array] = {}
        left_by = np.where(active[before], decrement_to(status[after]), "")
        expected = counts * active * (1 - sum(year[name] for name in DECREMENTS)) @ staying
        for name in DECREMENTS:
            owed = (flows["arising", name] - flows["at_end", name]) * _OWED
            released = (followed.leaving[name] - counts * year[name]) * active @ staying
            sources[name] = heads * (left_by == name) @ actual[after] - released - owed
            expected += owed
        kept = heads * ~followed.widowed * (left_by == "")
        for source, statuses in (
            ("retiree_mortality", IN_PAYMENT),
            ("inactive_members", ("deferred", "nonvested")),
        ):
            among = mine & np.isin(was, statuses)
            owed = rolled[among].sum(axis=0) - sum(flows["at_end", s] for s in statuses) * _OWED
            # One who waited and now has another status counts at the new value, and not as a change of data.
            moved = among[before] & (
                followed.widowed | ((was[before] != status[after]) & (statuses != IN_PAYMENT))
            )
            kept *= ~moved
            sources[source] = kept * among[before] @ stayed + heads * moved @ actual[after] - owed
            expected += owed
        raised = actual[after] - as_expected[after]
        sources["pay"] = kept * active[before] @ raised
        sources["pension_increases"] = kept * ~active[before] @ raised
        entrant, survivor = np.isin(status, (ACTIVE, "nonvested")), status == "survivor"
        sources["retiree_mortality"] += new * survivor @ actual
        sources["new_entrants"] = new * entrant @ actual
        sources["data"] = kept @ (as_expected[after] - stayed) + new * ~(entrant | survivor) @ actual
        paid, at_end = (sum(v for (kind, _), v in flows.items() if kind == k) for k in ("paid", "at_end"))
        # What the liabilities roll to by formula may differ from the value of the members, a year older.
        by_formula = np.where(_OWED, rolled[mine].sum(axis=0) - at_end, expected)
        found[str(plan)] = MemberEffects(
            by_formula, sources | {"unreconciled": expected - by_formula}, paid, at_end
        )
    return found


def _each(census: Census) -> Array:
    """As `[row, measure]`, for one member."""
    one = replace(census, members=census.members.with_columns(count=pl.lit(1.0)))
    return value_census(one, (*MEASURES, "count"), {}).lives.select(MEASURES).to_numpy()


def _growth(census: Census) -> Array:
    growth = np.ones(census.members.height)
    for group in census.groups:
        growth[group.rows] += group.basis.settings.assumptions.interest
    return growth


def _aged(census: Census, a_year_on: Mapping[Basis, Basis], year: Mapping[str, Array]) -> Census:
    """Each member a year on in the same status, with the pay, balance and pension that were expected."""
    members = census.members.with_columns(
        pl.col(MONTHS, BENEFICIARY_MONTHS) + 12,
        service=pl.col("service") + (pl.col("status") == ACTIVE).cast(pl.Float64),
        pay=pl.col("pay") * pl.Series(year["pay_factor"]),
        benefit=pl.col("benefit") * pl.Series(year["benefit_factor"]),
        contributions=pl.coalesce(pl.Series(year["balance"], nan_to_null=True), "contributions"),
    )
    return Census(members, tuple(replace(g, basis=a_year_on[g.basis]) for g in census.groups), ())


def _with_amounts(census: Census, aged: pl.DataFrame, before: Array, after: Array) -> Census:
    """The rows `after`, with the pay and pension of the aged rows `before`, where both have one."""
    columns = []
    for name in ("pay", "benefit"):
        own = census.members[name]
        expected = own.clone().scatter(after, aged[name].gather(before)).fill_null(own)
        columns.append(expected.set(own.is_null(), None))
    return replace(census, members=census.members.with_columns(columns))


def _first_year(census: Census) -> dict[str, dict[tuple[str, str], float]]:
    """By plan, and then kind and event: the benefits `paid` in the year, and their value `at_end` of it.

    `arising` is the value then of all the benefits of the year's decrements, paid or not.
    """
    found: dict[str, dict[tuple[str, str], float]] = defaultdict(lambda: defaultdict(float))
    columns = Columns(census)
    for block in (block for group in census.groups for block in blocks(group, columns, BLOCK_SIZE)):
        with block_arithmetic():
            _add_first_year(block, found[block.group.basis.plan])
    return found


def _add_first_year(block: Block, totals: dict[tuple[str, str], float]) -> None:
    timeline, growth = Timeline(block), 1 + block.group.basis.settings.assumptions.interest
    active = block.group.status == ACTIVE
    for arising in active_arisings(Projection(timeline)) if active else inactive_arisings(timeline):
        start = arising.part.start
        first = replace(arising, takers=rows(arising.takers, slice(1)), part=slice(start, start + 1))
        flows = expected_payments([first])
        totals["paid", arising.event] += flows.paid[0].sum()
        totals["at_end", arising.event] += flows.present_value[0].sum() * growth
        totals["arising", arising.event] += flows.present_value.sum() * growth
