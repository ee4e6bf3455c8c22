"""One member's valuation, year by year, from the same code that values everyone."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from audit.basis.vocabulary import ACTIVE, DECREMENTS
from audit.census.census import Census
from audit.errors import Place, nearest
from audit.formula.functions import Array, Value
from audit.valuation.benefits import claims
from audit.valuation.cash_flows import expected_payments, inactive_arisings
from audit.valuation.cost_methods import CostMethods
from audit.valuation.measures import BY_DECREMENT, LIABILITIES, decrement_column
from audit.valuation.members import Block, Columns
from audit.valuation.projection import END_SHARES, Projection
from audit.valuation.series import every_year
from audit.valuation.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Trace:
    """One census record. The measures in `years` and `benefits` add up to `totals`, its row of lives.csv.

    For an active member, `years` has pay, rates and the plan's named formulas, and `benefits` a row for each
    benefit and year. Years before the valuation date (t < 0) are seen from entry, and count only towards
    entry age normal. For others, `years` has the expected payments and `benefits` a row for each benefit.
    """

    member_id: str
    plan: str
    tier: str | None
    status: str
    years: pl.DataFrame
    benefits: pl.DataFrame
    totals: dict[str, float]


def trace_member(census: Census, member_id: str) -> list[Trace]:
    """A trace for each of the member's records."""
    ids = census.members["member_id"]
    rows = (ids == member_id).arg_true().to_numpy()
    if not len(rows):
        alike = ids.filter(ids.str.strip_chars_start("0") == member_id.lstrip("0"))
        fix = nearest(member_id, alike if len(alike) else ids.head(2000))
        raise Place(census.groups[0].table.file).error(
            f"There is no member '{member_id}'.",
            fix if fix.startswith("Did") else f"Give an id as the census has it, such as {ids[0]}.",
        )
    columns = Columns(census)
    groups = [next(group for group in census.groups if row in group.rows) for row in rows]
    with np.errstate(all="ignore"):
        return [_trace(Block(group, row[None], columns)) for group, row in zip(groups, rows, strict=True)]


def _trace(block: Block) -> Trace:
    timeline, count, status = Timeline(block), block.column("count").item(), block.group.status
    if status == ACTIVE:
        years, benefits = _active(Projection(timeline), count)
        totals = {measure: float(benefits[measure].sum()) for measure in BY_DECREMENT}
        for decrement in DECREMENTS:
            total = benefits.filter(event=decrement)["pvfb"].sum()
            totals[decrement_column("pvfb", decrement)] = float(total)
        totals |= {measure: float(years[measure].sum()) for measure in ("pvfs", "pv_member_contributions")}
    else:
        years, benefits = _inactive(timeline, count)
        totals = dict.fromkeys(LIABILITIES, float(years["pvfb"].sum()))
    tier = block.columns.frame["tier"][int(block.rows[0])]
    return Trace(
        block.member_id(0), block.group.basis.plan, tier, status, years, benefits, totals | {"count": count}
    )


def _inactive(timeline: Timeline, count: float) -> tuple[pl.DataFrame, pl.DataFrame]:
    def now(value: Value) -> float:
        return float(every_year(value, len(timeline.t))[timeline.now, 0])

    owed = [
        {"benefit": c.name, "share": now(c.share), "amount": now(c.amount), "factor": now(c.factor)}
        for c in claims(timeline, timeline.block.group.status)
    ]
    benefits = pl.DataFrame(owed).with_columns(
        pvfb=pl.col("share") * pl.col("amount") * pl.col("factor") * count
    )
    aged = "birth_date" in timeline.block.group.needs.used
    years = expected_payments(inactive_arisings(timeline)).frame()
    return years.select(
        "t",
        (pl.col("t") + timeline.block.cohort.item() if aged else pl.lit(None, pl.Int64)).alias("age"),
        "payments",
        discount=(pl.col("present_value") / pl.col("payments")).fill_nan(None),
        pvfb="present_value",
    ), benefits


def _active(projection: Projection, count: float) -> tuple[pl.DataFrame, pl.DataFrame]:
    timeline, methods = projection.timeline, CostMethods(projection)
    future = projection.t >= 0

    def yearly(value: Value, end: int = 0) -> Array:
        return every_year(projection.during(value, end), len(future))[:, 0]

    def column(value: Value) -> Array:
        return every_year(value, len(future))[:, 0] * 1.0

    when = {"t": projection.t[:, 0], "age": yearly(timeline["age"])}
    benefits = []
    for way in projection.exits:
        for claim in projection.claims(way):
            terms = projection.terms_of(way, [claim])
            # The cost methods are linear, so giving each year a column of its own shows that year's part.
            apart = replace(terms, by_end={end: np.diag(column(t)) for end, t in terms.by_end.items()})
            ends = {
                f"{name}_{label}": yearly(value, end) * 1.0 if end in END_SHARES[way.moment] else None
                for name, value in (("amount", claim.amount), ("factor", claim.factor))
                for end, label in enumerate(("start", "end"))
            }
            frame = pl.DataFrame(
                {
                    **when,
                    "benefit": claim.name,
                    "event": way.decrement,
                    "leaving": column(projection.in_force * way.chance),
                    "share": yearly(claim.share) * 1.0,
                    **ends,
                    "discount": column(projection.discount(way.moment)),
                    "present_value": column(terms.total()) * count,
                    **{measure: value * count for measure, value in methods.of_terms(apart).items()},
                }
            )
            benefits.append(frame.filter(pl.col("leaving") * pl.col("share") != 0))
    contributions = methods.pay_weight * projection.during(timeline["member_contribution"])
    rates = {
        f"{decrement}_rate": column(sum(way.chance for way in projection.exits if way.decrement == decrement))
        for decrement in DECREMENTS
    }
    years = {
        **when,
        **{name: yearly(timeline[name]) for name in ("service", "pay", "pensionable_pay")},
        "in_force": column(projection.in_force),
        **rates,
        "discount": column(projection.discount(projection.pay_moment)),
        "pv_pay": column(methods.pay_terms) * count,
        "pvfs": column(methods.pay_terms * future) * count,
        "pv_member_contributions": column(contributions * future) * count,
    }
    named = {name: yearly(value) for name, value in timeline.named_values().items() if name not in years}
    return pl.DataFrame(years | named), pl.concat(benefits, how="vertical_relaxed")
