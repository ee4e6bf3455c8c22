"""Works out an engagement's figures: the valuation, and the funding rules on each side."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from audit.engagement.engagement import Engagement, Given
from audit.engagement.variants import dotted, variant
from audit.funding.development import Side
from audit.funding.review import overpayment_findings
from audit.reconcile.comparison import as_grouped_as
from audit.reconcile.scaling import Scaled, scale_figures
from audit.tabular.findings import Finding
from audit.valuation.engine import Progress, Values, value_census
from audit.valuation.measures import DETAIL_COLUMNS, LIVES_COLUMNS
from audit.valuation.sensitivity import interest_sensitivity

_OURS = "our valuation of this census"


@dataclass(frozen=True, eq=False)
class Worked:
    """`values` is our valuation of the census, if there is one."""

    values: Values | None = None
    ours: Side | None = None
    theirs: Side | None = None
    findings: Sequence[Finding] = ()
    scaled: Sequence[Scaled] = ()


def value_members(
    engagement: Engagement, cash_flows: bool = False, progress: Progress | None = None, risk: bool = True
) -> Values:
    output = engagement.settings.output
    columns = (*LIVES_COLUMNS, *(DETAIL_COLUMNS if output.lives_by_decrement else ()))
    others = {name: plan.other_liabilities for name, plan in engagement.plans.items()}
    census = engagement.censuses.to_value()
    values = value_census(census, columns, others, cash_flows=cash_flows, progress=progress)
    if not (risk and output.risk_measures):
        return values
    return replace(values, figures=values.figures | interest_sensitivity(census, others, values.figures))


def runs_without_census(engagement: Engagement) -> bool:
    """Whether there is anything to do with no members to value."""
    funding = engagement.rules.funding
    skipping = any(plan.settings.missing_figures == "skip" for plan in funding)
    given = engagement.printed or engagement.auditor_results or (engagement.reported and funding)
    return bool(given or skipping or _only_studies(engagement))


def _only_studies(engagement: Engagement) -> bool:
    return bool(engagement.settings.review or engagement.settings.forecast)


def work_value(engagement: Engagement, values: Values) -> Worked:
    return Worked(values, engagement.rules.develop(values.figures, _OURS))


def work_figures(
    engagement: Engagement, values: Values | None, reported: Given | None, lenient: bool = False
) -> Worked:
    """The funding rules on whichever sides have figures. `lenient` skips what the subject's do not allow."""
    rules, notes, own = engagement.rules, engagement.files.notes, engagement.settings.auditor_results
    ours = theirs = None
    if values:
        ours = rules.develop(values.figures, _OURS)
        notes += ["The census is valued, so [auditor_results] is not used."] * bool(own)
    elif given := engagement.auditor_results:
        ours = rules.develop(given.figures, given.source)
    elif not reported and rules.funding:
        ours = rules.develop({}, "this engagement, which has no census", lenient=_only_studies(engagement))
    if reported:
        theirs = rules.develop(reported.figures, reported.source, lenient=lenient)
    side = theirs or ours
    findings = overpayment_findings(rules, side) if side else []
    scaled = []
    if lenient:
        return Worked(values, ours, theirs)
    if values and ours and theirs:
        scaled = [_scaled(engagement, name, ours, theirs) for name in engagement.settings.scaled]
    elif engagement.settings.scaled:
        notes.append("Nothing is scaled, as [scaled] needs both a census and the subject's figures.")
    return Worked(values, ours, theirs, findings, scaled)


def review_printed_funding(engagement: Engagement) -> Worked:
    """Only the findings on the subject's amortization, as far as their figures allow."""
    rules, reported = engagement.rules, engagement.reported
    if not reported or not any(funding.bases for funding in rules.funding):
        return Worked()
    side = rules.develop(reported.figures, reported.source, lenient=True)
    return Worked(findings=overpayment_findings(rules, side))


def _scaled(engagement: Engagement, name: str, ours: Side, theirs: Side) -> Scaled:
    keys = dotted(engagement.settings.scaled[name].changes)
    with variant(engagement, keys, "scaled", name, "changes") as revised:
        figures = value_members(revised, risk=False).figures
        pools = engagement.rules.pools
        current, after = (as_grouped_as(side, theirs.given, pools) for side in (ours.given, figures))
        scaled = scale_figures(theirs.given, after, current)
        side = revised.rules.develop(scaled, "the scaled figures", lenient=True)
    return Scaled(name, keys, theirs.given, after, current, side)
