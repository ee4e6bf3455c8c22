"""An engagement's basis and census as at another date, for studies that span years."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

from audit.basis.basis import Basis, Tier
from audit.census.census import Census, build_census
from audit.engagement.censuses import Censuses
from audit.engagement.engagement import Engagement
from audit.engagement.plans import build_plans
from audit.engagement.settings import RawSettings
from audit.studies.following import Followed
from audit.tabular.table import Source


def tiers_on(engagement: Engagement, on: date) -> dict[str, list[Tier]]:
    """Each calendar year keeps its assumptions: improvement goes on, and `t` counts from the same date."""
    settings = engagement.settings
    plans = build_plans(
        engagement.document, settings.model_copy(update={"valuation_date": on}), engagement.files
    )

    def moved(basis: Basis) -> Basis:
        return replace(basis, elapsed=on.year - settings.valuation_date.year)

    return {
        name: [
            Tier(moved(t.basis), t.when, {s: moved(b) for s, b in t.by_status.items()}) for t in plan.tiers
        ]
        for name, plan in plans.items()
    }


def censuses_on(engagement: Engagement, on: date, file: Source | None = None) -> Censuses:
    """The engagement's processed census, or another `file` under its mapping and edits, as at a date.

    Where there is only a raw census, that takes its place.
    """
    settings = engagement.settings.model_copy(update={"valuation_date": on})
    title = (
        "raw" if engagement.censuses.has("raw") and not engagement.censuses.has("processed") else "processed"
    )
    if title == "processed":
        settings = settings.model_copy(update={"raw": RawSettings()})
    given = {
        "processed": [],
        "raw": [],
        "prior": [],
        title: engagement.given[title] if file is None else [file],
    }
    return Censuses(
        settings, engagement.locate, tiers_on(engagement, on), engagement.files, given, engagement.mask
    )


def on_last_years_basis(
    current: Engagement, then: Census, followed: Followed, tiers: Mapping[str, Sequence[Tier]]
) -> Census:
    """This year's census on last year's `tiers`. Members keep their tier, and a new tier its own basis."""
    now, every = (
        current.censuses.to_value(),
        {name: list(tiers.get(name, plan.tiers)) for name, plan in current.plans.items()},
    )
    for name, own in every.items():
        known = [tier.basis.tier for tier in own]
        own += (
            t for t in current.plans[name].tiers if known[0] and t.basis.tier and t.basis.tier not in known
        )
    named = now.members["tier"].clone().scatter(followed.after, then.members["tier"].gather(followed.before))
    tables = {group.first_row: replace(group.table, notes=[]) for group in now.groups}
    for first, table in tables.items():
        table.put(named.slice(first, len(table.rows)))
    return build_census(
        list(tables.values()), every, current.settings.valuation_date, current.censuses.date_order
    )


def refuse_grids(engagement: Engagement) -> None:
    if engagement.censuses.grids(engagement.censuses.ours):
        raise engagement.locate("census", "grids").error(
            "Members from grids cannot be followed from year to year.", "Give a census with each member's id."
        )
