"""Sets the subject's figures beside the auditor's."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

import polars as pl

from audit.reconcile.tolerances import Tolerance, Tolerances
from audit.tabular.figures import TOTAL, Figures, Key
from audit.valuation.groups import GroupedFigures, Pools

_SCHEMA = {
    **dict.fromkeys(("plan", "measure", "segment"), pl.String),
    **dict.fromkeys(("subject", "auditor", "ratio", "difference"), pl.Float64),
    "status": pl.String,
}


@dataclass(frozen=True)
class Pair:
    """One figure from both sides. None is a figure that a side does not have.

    If its difference is `accepted`, that gives the reason, and it passes.
    """

    subject: float | None
    auditor: float | None
    tolerance: Tolerance | None = None
    accepted: str | None = None

    @property
    def ratio(self) -> float | None:
        """Subject / auditor. Two zeros agree, and so have a ratio of 1."""
        if self.subject is None or self.auditor is None:
            return None
        return self.subject / self.auditor if self.auditor else None if self.subject else 1.0

    @property
    def difference(self) -> float | None:
        return None if self.subject is None or self.auditor is None else self.subject - self.auditor

    @property
    def status(self) -> Literal["pass", "fail", "missing", "info"]:
        if self.tolerance is None or self.tolerance.kind == "none":
            return "info"
        if self.accepted:
            return "pass"
        if self.subject is None or self.auditor is None:
            return "missing"
        return "pass" if self.tolerance.allows(self.subject, self.auditor) else "fail"


Pairs: TypeAlias = Mapping[Key, Pair]


def pair_up(subject: Figures, auditor: Figures, tolerances: Tolerances) -> Pairs:
    return {key: Pair(subject.get(key), auditor.get(key), tolerances[key]) for key in subject | auditor}


def with_plan_names(figures: Figures, plans: Collection[str]) -> Figures:
    """The figures under the other side's spelling of each plan, where only the case differs."""
    own = {key.plan for key in figures}
    spelling = {plan.lower(): plan for plan in plans if plan not in own}
    renamed = {key._replace(plan=spelling.get(key.plan.lower(), key.plan)): v for key, v in figures.items()}
    return renamed if len(renamed) == len(figures) else figures


def as_detailed_as(figures: Figures, other: Figures) -> Figures:
    """Leave out each measure, and each level of detail, that the other side gives for no plan at all."""

    def level(key: Key) -> tuple[str, int]:
        return key.measure, 0 if key.segment == TOTAL else 1 + key.segment.count("/")

    levels = set(map(level, other))
    return {key: value for key, value in figures.items() if key in other or (value and level(key) in levels)}


def as_grouped_as(figures: Figures, other: Figures, pools: Pools) -> Figures:
    """Add up the figures into any group of statuses or plans that the other side gives in their place."""
    plans = {key.plan for key in other}
    together = {
        name: members for name, members in pools.items() if name in plans and plans.isdisjoint(members)
    }
    grouped = GroupedFigures(
        figures := _pooled(figures, together), {n: pools[n] for n in pools.keys() - together}
    )
    sums = {key: value for key in other if key not in figures and (value := grouped.get(key)) is not None}
    return {key: v for key, v in figures.items() if key in other or key not in grouped.absorbed} | sums


def _pooled(figures: Figures, pools: Pools) -> Figures:
    """The figures with each pool in place of its plans."""
    pool_of, grouped = {plan: name for name in pools for plan in pools[name]}, GroupedFigures(figures, pools)
    keys = dict.fromkeys(key._replace(plan=pool_of.get(key.plan, key.plan)) for key in figures)
    return {key: value for key in keys if (value := grouped.get(key)) is not None}


def problems(pairs: Pairs) -> Pairs:
    return {key: pair for key, pair in pairs.items() if pair.status in ("fail", "missing")}


def pairs_frame(pairs: Pairs) -> pl.DataFrame:
    rows = [(*key, p.subject, p.auditor, p.ratio, p.difference, p.status) for key, p in pairs.items()]
    return pl.DataFrame(rows, schema=_SCHEMA, orient="row")


def summed(pairs: Iterable[Pair]) -> Pair | None:
    """Several figures as one. A side's total is absent if any of its parts is."""
    parts = list(pairs)
    if len(parts) < 2:
        return next(iter(parts), None)

    def total(values: list[float | None]) -> float | None:
        return None if None in values else sum(value or 0.0 for value in values)

    return Pair(total([part.subject for part in parts]), total([part.auditor for part in parts]))


def unit_hint(pairs: Pairs) -> list[str]:
    """A note if most ratios suggest that one side is in thousands or millions."""
    ratios = sorted(pair.ratio for pair in pairs.values() if pair.ratio and pair.status == "fail")
    if not ratios:
        return []
    middle = ratios[len(ratios) // 2]
    return [
        f"The {side}'s figures look like {unit}. Give both sides in dollars, or declare the scale: "
        f"--{side}-scale {unit} for compare" + f', or reported.scale = "{unit}"' * (side == "subject") + "."
        for unit, size in (("thousands", 1e3), ("millions", 1e6))
        for side, scaled in (("subject", middle * size), ("auditor", middle / size))
        if 0.5 < scaled < 2
    ]
