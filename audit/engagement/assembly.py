"""Puts the parts of an audit together as results."""

from dataclasses import replace
from typing import TYPE_CHECKING

from audit.engagement.engagement import Engagement
from audit.engagement.results import Presentation, Results
from audit.membership.edit_findings import edit_log
from audit.reconcile.comparison import Pair, as_detailed_as, pair_up, pairs_frame, unit_hint
from audit.reconcile.layout import Layout
from audit.reconcile.liability_exhibits import liability_exhibits
from audit.reconcile.summary_exhibits import funding_exhibit, problem_exhibit, tally
from audit.reconcile.tolerances import Tolerances
from audit.tabular.figures import Figures, figures_frame
from audit.valuation.engine import Progress, Values, value_census
from audit.valuation.measures import DETAIL_COLUMNS, LIVES_COLUMNS

if TYPE_CHECKING:
    from audit.engagement.census_audit import CensusAudit


def value_members(engagement: Engagement, cash_flows: bool, progress: Progress | None) -> Values:
    """The auditor's valuation, with the funding figures that follow from it."""
    columns = (*LIVES_COLUMNS, *(DETAIL_COLUMNS if engagement.settings.output.lives_by_decrement else ()))
    others = {name: plan.other_liabilities for name, plan in engagement.plans.items()}
    values = value_census(
        engagement.censuses.to_value(), columns, others, cash_flows=cash_flows, progress=progress
    )
    figures = dict(values.figures)
    for funding in engagement.funding:
        figures |= funding.develop(values.figures, "our valuation of this census")
    return replace(values, figures=figures)


def assemble(
    engagement: Engagement,
    values: Values | None = None,
    reported: tuple[Figures, str] | None = None,
    census: "CensusAudit | None" = None,
) -> Results:
    """Set the auditor's valuation and the subject's figures side by side, as far as each exists."""
    settings = engagement.settings
    layout = Layout(settings.subject if reported else None, settings.auditor)
    ours, theirs = values.figures if values else {}, reported[0] if reported else {}
    again: Figures = {}
    if reported:
        for funding in engagement.funding:
            again |= funding.develop(*reported)
    comparison = recalculation = None
    if reported and values:
        comparison = pair_up(
            theirs, as_detailed_as(ours, theirs), Tolerances("comparison", settings.tolerances)
        )
    if printed := {key: theirs[key] for key in again if key in theirs}:
        worked = {key: again[key] for key in printed}
        recalculation = pair_up(printed, worked, Tolerances("recalculation", settings.tolerances))

    exhibits = [*(() if values else census.summaries), *census.problems] if census else []
    if values or reported:
        exhibits += liability_exhibits(comparison or {key: Pair(None, v) for key, v in ours.items()}, layout)
        exhibits += [funding_exhibit(funding, theirs, again, ours, layout) for funding in engagement.funding]
    labels = {funding.key(line): line.label for funding in engagement.funding for line in funding.lines}
    conclusions = [census.conclusion] if census else []
    for name, pairs, columns in (
        ("Recalculation", recalculation, replace(layout, auditor="Recalculated")),
        ("Comparison", comparison, layout),
    ):
        if pairs:
            exhibits += problem_exhibit(f"{name}: figures that differ", pairs, labels, columns)
            conclusions.append(tally(name, pairs))
    censuses = engagement.censuses
    return Results(
        lives=values.lives if values else None,
        results=figures_frame(ours) if values else None,
        cash_flows=values.cash_flows if values else None,
        comparison=pairs_frame(comparison) if comparison else None,
        recalculation=pairs_frame(recalculation) if recalculation else None,
        findings=census.findings if census else None,
        edits=edit_log(censuses.edited, engagement.mask) if censuses.has_edits else None,
        notes=(
            *dict.fromkeys(engagement.files.notes),
            *(values.notes if values else ()),
            *unit_hint(comparison or {}),
        ),
        _presentation=Presentation(
            settings.title or engagement.name,
            settings.caveat,
            tuple(exhibits),
            tuple(conclusions),
            engagement.mask is not None,
            census.workbooks if census else {},
        ),
        _inputs=frozenset(engagement.files.paths),
    )
