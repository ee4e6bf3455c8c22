"""Differences to plant in two unlike plans, and the files that a vendor who had them would send.

Each is written as an auditor would write it, and knows nothing of the search's own candidates.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from random import Random
from typing import Any

import numpy as np
import polars as pl

import audit

_MEASURES = ["pvfb", "pvfb_retirement", "pvfb_termination", "pvfb_disability", "pvfb_death"]
_MEASURES += ["pvfs", "aal_ean", "nc_ean", "aal_puc", "nc_puc"]


@dataclass(frozen=True)
class Planted:
    """One of the `values` is given to the key. With no key, some members of that status are left out."""

    topic: str
    key: str | None
    values: tuple[Any, ...]


@dataclass
class Case:
    """`noise` marks a difference that no setting explains."""

    topics: set[str] = field(default_factory=set)
    settings: dict[str, Any] = field(default_factory=dict)
    missing: str | None = None
    noise: bool = False

    def __str__(self) -> str:
        words = [f"{key}={value}" for key, value in self.settings.items()]
        return "; ".join(
            [*words, *[f"some {self.missing} missing"] * bool(self.missing), *["noise"] * self.noise]
        )


_EITHER = [
    Planted("interest", "interest", ("6.5%", "6.75%", "7.1%", "7.25%", "7.5%")),
    Planted("decrement_timing", "decrement_timing", ("start_of_year", "end_of_year")),
    Planted("payment_timing", "payment_frequency", ("annual", "quarterly")),
    Planted("payment_timing", "payment_timing", ("arrears",)),
    Planted("cola", "cola_timing", ("start_of_year", "mid_year")),
    Planted("mortality", "mortality.retired.multiplier", (0.85, 0.95, 1.12, 1.2)),
    Planted("mortality", "mortality.disabled.age_offset", (-3, 2, 5)),
    Planted("survivors", "married", ("60%", "85%", "100%")),
    Planted("survivors", "husband_older_by", (0, 2, 4)),
    Planted("survivors", "annuities.joint.survivor_fraction", (0,)),
    Planted("decrement_rates", "tables.retirement_rates.multiplier", (0.7, 0.85)),
    Planted("data", None, ("active", "retired", "deferred")),
]
_LEGACY, _MODERN, _OLD_TIER = "plans.Legacy.", "plans.Modern.", "plans.LSPRS.tiers.before_2011."
PLANS = {
    "yardstick": [
        *_EITHER,
        Planted("age_rounding", "age_rounding", ("last", "next")),
        Planted("entry_age", "entry_age", ("truncated", "rounded_up")),
        Planted(
            "pay_growth", "pay_growth", ("1.025 * (1 + merit) - 1", "1.0375 * (1 + merit) - 1", "3% + merit")
        ),
        Planted("pay_growth", "census_pay", ("past_year", "rate_at_valuation")),
        Planted("mortality", "improvement.mp2020.projected_to", (2010, 2024, 2035)),
        Planted("mortality", "statuses.disabled.annuities.disabled_in_payment.mortality", ("retired",)),
        Planted("decrement_rates", "tables.termination_rates.multiplier", (1.15, 1.3, 1.5)),
        Planted("decrement_rates", _MODERN + "formulas.takes_deferred_pension", ("40%", "55%")),
        Planted("cola", _LEGACY + "formulas.cola", (0, "1.5%", "2.5%")),
        Planted("survivors", "benefits.spouse_pension.share", (0,)),
        Planted("benefit_formula", _MODERN + "provisions.pensionable_pay", ("pay",)),
        Planted("benefit_formula", _MODERN + "formulas.reduction", (0, "6% * max(normal_age - age, 0)")),
        Planted("benefit_formula", _LEGACY + "formulas.vested", ("service >= 8", "service >= 10")),
        Planted(
            "benefit_formula",
            _MODERN + "provisions.accrued_benefit",
            ("1.85% * service * final_average_pay",),
        ),
    ],
    "lsprs-2018": [
        *_EITHER,
        Planted("pay_growth", "pay_growth", ("4.5%", "5%", "5.75%")),
        Planted("pay_growth", "census_pay", ("past_year", "coming_year")),
        Planted("mortality", "improvement.mp2017.base_year", (2006, 2010)),
        Planted("decrement_rates", "tables.withdrawal_rates.multiplier", (1.25, 1.5, 2)),
        Planted("decrement_rates", "tables.disability_rates.offsets.age", (-2, 3)),
        Planted("decrement_rates", "takes_back_drop_3", (0, "20%")),
        Planted("cola", "cola", (0, "0.75%", "1%")),
        Planted("cola", "statuses.retired.formulas.cola_age", (55, 62)),
        Planted("benefit_formula", "leave", (0, "3%", "7%")),
        Planted("benefit_formula", _OLD_TIER + "formulas.final_average_pay", ("average_pay(5)",)),
        Planted("benefit_formula", "benefits.duty_disability_pension.share", (0,)),
    ],
}


def cases(plan: str, seed: int, singles: int, pairs: int, noisy: int) -> list[Case]:
    """The two of a pair have different topics."""
    random, kinds = Random(f"{plan} {seed}"), PLANS[plan]
    chosen = [[kind] for kind in random.sample(kinds, singles)]
    while len(chosen) < singles + pairs:
        pair = random.sample(kinds, 2)
        chosen += [pair] * (pair[0].topic != pair[1].topic)
    return [*(_case(planted, random.choice) for planted in chosen), *(Case(noise=True) for _ in range(noisy))]


def _case(planted: list[Planted], choose: Callable[[tuple[Any, ...]], Any]) -> Case:
    values = {kind.key: choose(kind.values) for kind in planted}
    settings = {key: value for key, value in values.items() if key}
    return Case({kind.topic for kind in planted}, settings, values.get(None))


def vendor_files(plan: str, case: Case, seed: int) -> dict[str, pl.DataFrame]:
    """The members in whole dollars, and their totals."""
    lives, random = audit.value(plan, settings=case.settings).lives, np.random.default_rng(seed)
    assert lives is not None
    some = pl.Series(random.random(lives.height) < 0.15)
    lives = lives.filter(~(some & (lives["status"] == (case.missing or ""))))
    if case.noise:
        factors = 1 + random.normal(0.03, 0.03, lives.height) * (random.random(lives.height) < 0.3)
        lives = lives.with_columns(pl.col(name for name in _MEASURES if name != "pvfs") * pl.Series(factors))
    members = lives.select("member_id", "plan", "status", "count", pl.col(_MEASURES).round())
    summed = audit.compare(members, members).comparison
    assert summed is not None
    return {"members": members, "totals": summed.select("plan", "measure", "segment", value="subject")}
