"""Puts the members' effects and the fund's together, as changes in the unfunded liability and in the rate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from audit.basis.files import Files
from audit.formula.functions import Array
from audit.funding.development import Rules, Side
from audit.funding.rules import Funding
from audit.funding.standard_lines import INDIVIDUAL, liability_measure
from audit.gains.liabilities import MEASURES, MemberEffects
from audit.gains.settings import GainLossSettings
from audit.tabular.figures import TOTAL, Figures, Key
from audit.valuation.groups import GroupedFigures
from audit.valuation.measures import LIABILITIES
from audit.valuation.totals import quotient

EXPECTED, BASIS, UNRECONCILED = "expected_change", "basis", "unreconciled"
# In the order of the walk.
SOURCES = {
    "investments": "Investments",
    "contributions": "Contributions",
    "benefit_payments": "Benefit payments",
    "expenses": "Expenses",
    "asset_correction": "Correction to last year's assets",
    "pay": "Pay increases",
    "retirement": "Retirement",
    "termination": "Termination",
    "disability": "Disability",
    "death": "Death in service",
    "retiree_mortality": "Retiree mortality",
    "pension_increases": "Pension increases",
    "inactive_members": "Members who had left",
    "new_entrants": "New entrants",
    "data": "Data",
    "other_liabilities": "Liabilities of no member",
    BASIS: "Changes of basis",
    UNRECONCILED: "Unreconciled",
}


@dataclass(frozen=True, eq=False)
class Valuation:
    """One year's rules, and the figures that they were worked on and gave."""

    rules: Rules
    side: Side

    def funding(self, plan: str) -> Funding | None:
        return next((funding for funding in self.rules.funding if funding.plan == plan), None)

    def get(self, plan: str, measure: str) -> float | None:
        return GroupedFigures(self.side.figures, self.rules.pools).get(Key(plan, measure))

    def unfunded(self, funding: Funding) -> float:
        return (self.get(funding.plan, liability_measure(funding.settings)) or 0.0) - funding.assets[
            "ava", TOTAL
        ]


@dataclass(frozen=True)
class Change:
    """From the `prior` value, by the expected change and each source, to the `current` one."""

    prior: float
    steps: dict[str, float]
    current: float


@dataclass(frozen=True, eq=False)
class Analysis:
    """`asset_gain` is the gain on the actuarial value as the asset method itself counts it, if it does."""

    plan: str
    unfunded: Change
    rate: Change | None
    asset_gain: float | None


def analyse(
    prior: Valuation,
    current: Valuation,
    members: Mapping[str, MemberEffects],
    others: Mapping[str, tuple[float, float]],
    settings: GainLossSettings,
) -> list[Analysis]:
    """`others` are each plan's liabilities of no member, in the two years. A loss is positive."""
    pairs = [(old, new) for new in current.rules.funding if (old := prior.funding(new.plan))]
    owed = np.array([measure in LIABILITIES for measure in MEASURES])
    effects, assets = {}, {}
    for old, new in pairs:
        plans = [plan for plan in new.settings.plans or [new.plan] if plan in members]
        for plan in plans:
            then = others[plan][0] * (1 + old.interest)
            effects[plan] = members[plan].sources | {
                EXPECTED: members[plan].expected + then * owed,
                "other_liabilities": (others[plan][1] - then) * owed,
            }
        expenses = settings.expected_expenses.get(new.plan, 0.0)
        assets[new.plan] = _asset_effects(prior, old, new, [members[plan] for plan in plans], expenses)
    rates = _rate_walk(current, pairs, effects, assets, settings.rate)
    found = []
    for old, new in pairs:
        at = MEASURES.index(liability_measure(old.settings))
        own = [effects[plan] for plan in new.settings.plans or [new.plan] if plan in effects]
        steps = {
            name: sum(float(plan[name][at]) for plan in own if name in plan) - assets[new.plan].get(name, 0.0)
            for name in (EXPECTED, *SOURCES)
        }
        ends = prior.unfunded(old), current.unfunded(new)
        steps[BASIS] = ends[1] - sum(steps.values())
        steps[EXPECTED] -= ends[0]
        rate = _rate_change(
            prior.get(old.plan, settings.rate), rates.get(new.plan), current.get(new.plan, settings.rate)
        )
        found.append(
            Analysis(new.plan, Change(ends[0], steps, ends[1]), rate, new.assets.get(("ava_gain", TOTAL)))
        )
    return found


def _asset_effects(
    prior: Valuation, old: Funding, new: Funding, members: Sequence[MemberEffects], expected_expenses: float
) -> dict[str, float]:
    """The expected actuarial value, and what each source adds. Cash is timed as the valuation has it."""
    growth = 1 + old.interest

    def figure(measure: str) -> float:
        return prior.get(old.plan, measure) or 0.0

    pay, pv_pay = figure("expected_pay"), figure("pv_pay_first_year")
    in_factor = pv_pay * growth / pay if pay else growth**0.5
    rate = prior.get(old.plan, "employer_rate")
    if (own := old.settings.amortization) is None and rate is not None:
        due = (rate * pay + figure("expected_member_contributions")) * in_factor
    else:
        cost = prior.get(old.plan, "normal_cost")
        cost = figure(liability_measure(old.settings).replace("aal", "nc")) if cost is None else cost
        payment = figure("amortization_payment") * float(own.instalments.value(old.interest)) if own else 0.0
        due = (cost + payment) * growth + expected_expenses * growth**0.5
    paid, at_end = (sum(getattr(plan, name) for plan in members) for name in ("payments", "payments_at_end"))
    spent = sum(
        v for (measure, part), v in new.assets.items() if measure == "disbursements" and "expense" in part
    )
    benefits = new.assets["disbursements", TOTAL] - spent
    effects = {
        EXPECTED: old.assets["ava", TOTAL] * growth + due - at_end - expected_expenses * growth**0.5,
        "contributions": new.assets["contributions", TOTAL] * in_factor - due,
        "benefit_payments": at_end - benefits * (at_end / paid if paid else growth**0.5),
        "expenses": (expected_expenses - spent) * growth**0.5,
        "asset_correction": new.settings.assets.prior_adjustment * growth,
    }
    return effects | {"investments": new.assets["ava", TOTAL] - sum(effects.values())}


def _rate_walk(
    current: Valuation,
    pairs: Sequence[tuple[Funding, Funding]],
    effects: Mapping[str, Mapping[str, Array]],
    assets: Mapping[str, Mapping[str, float]],
    line: str,
) -> dict[str, dict[str, float | None]]:
    """By plan, the rate after each step: this year's rules, unrounded, on one more source."""
    olds = {old.plan: old for old, _ in pairs}
    before, after = (
        replace(
            current.rules,
            funding=[_unrounded(own, basis.get(own.plan, own)) for own in current.rules.funding],
        )
        for basis in (olds, {})
    )
    given, order = current.side.given, [EXPECTED, *(name for name in SOURCES if name != BASIS)]
    found: dict[str, dict[str, float | None]] = {plan: {} for plan in assets}
    for done, name in enumerate([*order, BASIS], start=1):
        figures, instead = given, {}
        if name != BASIS:
            totals = {plan: sum(own.get(s, 0.0) for s in order[:done]) for plan, own in effects.items()}
            figures = _with_totals(given, totals)
            instead = {
                Key(plan, "ava"): sum(own.get(s, 0.0) for s in order[:done]) for plan, own in assets.items()
            }
        worked = (
            (after if name == BASIS else before).develop(figures, "", lenient=True, instead=instead).worked
        )
        for plan in found:
            found[plan][name] = worked.get(Key(plan, line))
    return found


def _rate_change(
    prior: float | None, levels: Mapping[str, float | None] | None, current: float | None
) -> Change | None:
    if prior is None or current is None or not levels or None in levels.values():
        return None
    sizes = np.diff([prior, *(level or 0.0 for level in levels.values())]).tolist()
    steps = dict(zip(levels, sizes, strict=True))
    steps[UNRECONCILED] += current - prior - sum(sizes)
    return Change(prior, {name: steps[name] for name in (EXPECTED, *SOURCES)}, current)


def _unrounded(funding: Funding, basis: Funding) -> Funding:
    """On the interest of `basis`, and on its cost method if the two have the same lines."""
    settings, exact = funding.settings, {"digits": None}
    own: dict[str, object] = {
        "lines": {name: line.model_copy(update=exact) for name, line in settings.lines.items()},
        "amortization": settings.amortization and settings.amortization.model_copy(update=exact),
    }
    if {settings.cost_method, basis.settings.cost_method} <= INDIVIDUAL.keys():
        own["cost_method"] = basis.settings.cost_method
    rates = (basis.interest, funding.prior_interest)
    return Funding(
        funding.plan, settings.model_copy(update=own), rates, funding.year, funding.locate, Files()
    )


def _with_totals(figures: Figures, totals: Mapping[str, Array | float]) -> Figures:
    """Each segment keeps its share of its total."""
    wanted = {
        Key(plan, m): float(v)
        for plan, own in totals.items()
        for m, v in zip(MEASURES, np.ravel(own), strict=True)
    }
    moved = dict(figures) | wanted
    for key, value in figures.items():
        total = key._replace(segment=TOTAL)
        if total in wanted and key != total and figures[total]:
            moved[key] = value * wanted[total] / figures[total]
    rates = {key: quotient(key, moved.get) for key in figures if key.measure == "nc_ean_rate"}
    return moved | {key: rate for key, rate in rates.items() if rate is not None}
