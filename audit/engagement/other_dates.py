"""An engagement's basis and census as at another date, for studies that span years."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

from audit.basis.basis import Basis, Tier
from audit.engagement.censuses import Censuses
from audit.engagement.engagement import Engagement
from audit.engagement.plans import build_plans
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


def censuses_on(
    engagement: Engagement, on: date, tiers: Mapping[str, Sequence[Tier]], file: Source | None = None
) -> Censuses:
    """The engagement's census on other tiers, or else another `file` under its mapping and edits."""
    settings = engagement.settings.model_copy(update={"valuation_date": on})
    given = engagement.given if file is None else {"processed": [file], "raw": [], "prior": []}
    if file is not None:
        settings = settings.model_copy(update={"raw": type(settings.raw)()})
    return Censuses(settings, engagement.locate, tiers, engagement.files, given, engagement.mask)


def refuse_grids(engagement: Engagement) -> None:
    if engagement.censuses.grids(engagement.censuses.ours):
        raise engagement.locate("census", "grids").error(
            "Members from grids cannot be followed from year to year.", "Give a census with each member's id."
        )
