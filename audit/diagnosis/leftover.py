"""Finds the narrowest group of members that holds what is left unexplained."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from audit.diagnosis.member_trial import MemberTrial
from audit.diagnosis.total_trial import TotalTrial
from audit.formula.functions import Array

# A group must hold this share of what is left. A limit on age or service must also halve the group.
_HELD, _TRACES = 0.95, 5


@dataclass(frozen=True)
class Leftover:
    """A `group` in words, which has `count` members and `share` of the gap. `members` are worth tracing."""

    group: str
    count: int
    differing: int | None
    share: float
    measures: tuple[str, ...]
    members: tuple[str, ...]


def among_members(trial: MemberTrial, residual: Array) -> Leftover:
    gaps = np.maximum(np.abs(residual) - trial.whole.limit, 0) * trial.whole.worth
    sexes = trial.revaluer.census.members.select(pl.col("member_id", "sex").cast(pl.String)).unique(
        "member_id", keep="first"
    )
    group = trial.members.who.with_columns(gap=gaps.sum(axis=1)).join(
        sexes, on="member_id", how="left", maintain_order="left"
    )
    least, words = _HELD * float(gaps.sum()), []
    for trait in ("plan", "tier", "status", "sex", "age", "service"):
        narrow = _narrow_range if group[trait].dtype.is_numeric() else _narrow_values
        if narrower := narrow(group, trait, least):
            group = narrower[0]
            words.append(narrower[1])
    differing = group.filter(pl.col("gap") > 0).sort("gap", descending=True, maintain_order=True)
    return Leftover(
        "; ".join(words) or "all members",
        group.height,
        differing.height,
        float(group["gap"].sum() / gaps.sum()),
        tuple(trial.measures[n] for n in _holding(gaps.sum(axis=0))),
        tuple(differing["member_id"].head(_TRACES)),
    )


def among_totals(trial: TotalTrial, residual: Array) -> Leftover:
    """Totals point to no one member, so the largest in the group are offered."""
    gaps = np.maximum(np.abs(residual) - trial.whole.limit, 0) * trial.whole.worth
    rows = [trial.rows[n] for n in _holding(gaps)]
    units = sorted({unit for row in rows for unit in row.units})
    by_plan: dict[str, dict[str, None]] = {}
    for unit in (trial.catalogue.units[n] for n in units):
        by_plan.setdefault(unit.plan, {})[str(unit.status)] = None
    ids = trial.revaluer.census.members["member_id"].gather(trial.largest_rows(units, _TRACES))
    return Leftover(
        "; ".join(f"plan {plan}, {' or '.join(segments)}" for plan, segments in by_plan.items()),
        round(trial.sums[units, trial.measures.index("count")].sum()),
        None,
        float(gaps[_holding(gaps)].sum() / gaps.sum()),
        tuple(dict.fromkeys("_".join([row.key.measure, *row.key.segment.split("/")[1:]]) for row in rows)),
        tuple(ids),
    )


def _holding(gaps: Array, least: float | None = None) -> Array:
    """The positions of the fewest gaps that hold nearly all of them, the largest first."""
    order = np.argsort(-gaps, kind="stable")
    return order[
        : 1 + np.searchsorted(np.cumsum(gaps[order]), _HELD * gaps.sum() if least is None else least)
    ]


def _narrow_values(group: pl.DataFrame, trait: str, least: float) -> tuple[pl.DataFrame, str] | None:
    sums = group.group_by(trait, maintain_order=True).agg(pl.col("gap").sum())
    values = sums[trait].gather(_holding(sums["gap"].to_numpy(), least))
    if len(values) == sums.height or values.null_count():
        return None
    return group.filter(pl.col(trait).is_in(values.implode())), f"{trait} {' or '.join(values)}"


def _narrow_range(group: pl.DataFrame, trait: str, least: float) -> tuple[pl.DataFrame, str] | None:
    years = pl.col(trait).floor()
    sums = group.drop_nulls(trait).group_by(years).agg(pl.col("gap").sum(), count=pl.len()).sort(trait)
    gaps, counts = (np.concatenate([[0], sums[name].to_numpy().cumsum()]) for name in ("gap", "count"))
    ends = np.searchsorted(gaps, gaps[:-1] + least)
    spans = [
        (counts[end] - counts[start], start, int(end)) for start, end in enumerate(ends) if end < len(gaps)
    ]
    if not spans or min(spans)[0] > group.height / 2:
        return None
    low, high = sums[trait][min(spans)[1]], sums[trait][min(spans)[2] - 1]
    return group.filter(years.is_between(low, high)), f"{trait} {low:g}" + f" to {high:g}" * (high > low)
