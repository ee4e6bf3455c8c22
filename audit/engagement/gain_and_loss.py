"""Analyzes the gain and loss between two engagements that are a year apart."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import polars as pl

from audit.basis.fields import within
from audit.census.ages import years_before
from audit.engagement.chapters import Chapter
from audit.engagement.engagement import Engagement
from audit.engagement.figures import value_members, work_value
from audit.engagement.narrative.gains import gain_blocks, gain_conclusion
from audit.engagement.other_dates import on_last_years_basis, refuse_grids, tiers_on
from audit.errors import listing, nearest
from audit.gains.analysis import Analysis, Valuation, analyse
from audit.gains.liabilities import member_effects
from audit.gains.settings import GainLossSettings
from audit.studies.following import follow
from audit.tabular.figures import TOTAL
from audit.tabular.text import existing

_SCHEMA = {"plan": pl.String, "source": pl.String, "uaal": pl.Float64, "rate": pl.Float64}


def prior_engagement(current: Engagement) -> Engagement:
    """The one that the current engagement names."""
    settings, place = current.settings.gainloss, current.locate("gainloss", "prior")
    if settings is None or settings.prior is None:
        raise place.error(
            "Last year's valuation is not named.", "Give its engagement too, or set gainloss.prior."
        )
    path = Path(place.file).parent / settings.prior
    return Engagement(path if path.is_dir() else existing(path, place), mask_ids=bool(current.mask))


def gainloss_chapter(prior: Engagement, current: Engagement) -> Chapter:
    settings, locate = current.settings.gainloss or GainLossSettings(), within(current.locate, "gainloss")
    _check(prior, current, settings)
    on, notes = current.settings.valuation_date, current.files.notes
    later = tiers_on(prior, on)
    a_year_on = {
        old: new
        for name, plan in prior.plans.items()
        for then, now in zip(plan.tiers, later[name], strict=True)
        for old, new in zip(then.bases, now.bases, strict=True)
    }
    then = prior.censuses.to_value()
    followed = follow(then, current.censuses.to_value(), current.censuses.exits, settings, locate, notes)
    now = on_last_years_basis(current, then, followed, later)
    if absent := followed.unexplained.sum():
        notes.append(
            f"{absent:,.0f} of last year's active member(s) are gone with no code or survivor to say why, "
            f"and count under {settings.absent}."
        )
    others = {
        name: (sum(prior.plans[name].other_liabilities.values()), sum(plan.other_liabilities.values()))
        for name, plan in current.plans.items()
        if name in prior.plans
    }
    members = {n: own for n, own in member_effects(then, now, a_year_on, followed).items() if n in others}
    found = analyse(_valuation(prior), _valuation(current), members, others, settings)
    notes += (
        f"{one.plan}: the rate is not split, as '{settings.rate}' cannot be worked in both years."
        for one in found
        if one.rate is None
    )
    notes += [f"In last year's engagement: {note}" for note in prior.files.notes if note not in notes]
    current.files.paths |= prior.files.paths
    frame = pl.DataFrame(list(_rows(found)), _SCHEMA, orient="row")
    blocks = list(gain_blocks(found, on.year))
    return Chapter(
        "gainloss", "Gain and loss", blocks, {"gainloss": frame}, list(map(gain_conclusion, found))
    )


def _check(prior: Engagement, current: Engagement, settings: GainLossSettings) -> None:
    on, then = current.settings.valuation_date, prior.settings.valuation_date
    if abs((years_before(on, 1) - then).days) > 1:
        raise prior.locate("valuation_date").error(
            f"This is not a year before the other valuation, of {on}.",
            "Give two valuations that are a year apart.",
        )
    old = {funding.plan: funding for funding in prior.rules.funding}
    both = [funding for funding in current.rules.funding if funding.plan in old]
    if not both:
        raise current.locate("funding").error(
            "No plan has funding rules in both years.",
            "Add [funding.PLAN], with its assets, to each engagement.",
        )
    for name in settings.expected_expenses:
        if name not in (known := [funding.plan for funding in both]):
            place = current.locate("gainloss", "expected_expenses", name)
            raise place.error(f"There is no funded plan '{name}'.", nearest(name, known))
    for funding in both:
        plans = funding.settings.plans or [funding.plan]
        if {*plans} != {*(old[funding.plan].settings.plans or [funding.plan])}:
            raise funding.locate("plans").error(
                "Last year's group had other plans.", "Make the two the same."
            )
        for year, keys in (
            (old[funding.plan], ("market_value",)),
            (funding, ("market_value", "contributions")),
        ):
            for key in (key for key in keys if (key, TOTAL) not in year.assets):
                raise year.locate("assets").error(
                    f"The analysis of {funding.plan} needs '{key}'.",
                    "Give market_value in both years, and this year's contributions and disbursements.",
                )
        for basis in (basis for plan in plans for basis in prior.plans[plan].layers):
            if basis.settings.assumptions.interest != old[funding.plan].interest:
                raise basis.locate("assumptions", "interest").error(
                    "The analysis needs one rate of interest, and the funding rules have another.",
                    "Make them the same.",
                )
    covered = {plan for funding in both for plan in (funding.plan, *funding.settings.plans)}
    if left_out := [plan for plan in dict.fromkeys([*current.plans, *prior.plans]) if plan not in covered]:
        current.files.notes.append(
            f"Gain and loss leaves out {listing(left_out)}, without funding in both years."
        )
    for engagement in (prior, current):
        refuse_grids(engagement)
        having = {group.basis.plan for group in engagement.censuses.to_value().groups}
        for plan in (plan for plan in engagement.plans if plan in covered and plan not in having):
            raise engagement.locate("plans", plan).error(
                f"{plan} has no members in this census.", "Take it out of this year's funding rules."
            )


def _valuation(engagement: Engagement) -> Valuation:
    side = work_value(engagement, value_members(engagement, risk=False)).ours
    assert side is not None
    return Valuation(engagement.rules, side)


def _rows(found: Sequence[Analysis]) -> Iterator[tuple[str, str, float, float | None]]:
    for one in found:
        dollars, rates = (
            {"prior": change.prior, **change.steps, "current": change.current} if change else {}
            for change in (one.unfunded, one.rate)
        )
        yield from ((one.plan, source, amount, rates.get(source)) for source, amount in dollars.items())
