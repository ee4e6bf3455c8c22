"""The sections on data, assets, liabilities, funding, assumptions and printed figures."""

from collections.abc import Iterator

from audit.engagement.census_audit import grid_summaries
from audit.engagement.narrative.basis_exhibits import assumption_exhibits, life_expectancy_exhibit
from audit.engagement.narrative.cash_flows import cash_flow_display
from audit.engagement.narrative.causes import cause_displays, cause_sentence, open_questions
from audit.engagement.narrative.dossier import (
    Area,
    Dossier,
    displays,
    distinct,
    joined,
    sentence,
    within,
)
from audit.engagement.narrative.heat_map import heat_maps
from audit.engagement.narrative.own_detail import own_detail
from audit.engagement.narrative.waterfalls import bridge_display, rate_display
from audit.reconcile.drilldown import lowest_cells
from audit.reconcile.member_exhibits import total_exhibit
from audit.reconcile.review_exhibits import leading_measure, review_exhibits
from audit.reconcile.summary_exhibits import problem_exhibit
from audit.report.model import Block, Bullets, Display, Heading, Paragraph
from audit.tabular.findings import tally_findings

# A smaller difference in a rate would show as zero.
_LEAST_SPLIT = 5e-6
_NOT_ASSUMPTIONS = ("data", "assets", "funding", "benefit_formula")


def membership(dossier: Dossier) -> Iterator[Block]:
    census, pairing = dossier.census, dossier.pairing
    if census:
        matched = " The raw and processed censuses were matched member by member." * bool(census.bridge)
        yield Paragraph(
            f"Each record was tested.{matched} This found {tally_findings(census.findings['severity'])}."
        )
    else:
        yield Paragraph("No member's record was tested.")
    yield from _agreement(dossier, "Membership data")
    if dossier.worked.values:
        yield from displays(census.summaries if census else grid_summaries(dossier.engagement))
    yield from displays(pairing.members or total_exhibit(dossier.compared, pairing.layout))
    for exhibit in census.problems if census else ():
        yield (
            bridge_display(exhibit, pairing.layout)
            if census and exhibit is census.bridge
            else Display(exhibit)
        )
    yield from _differing(dossier, "Membership data")


def assets(dossier: Dossier) -> Iterator[Block]:
    worked = [plan.plan for plan in dossier.engagement.rules.funding if plan.assets]
    if worked:
        yield Paragraph(
            f"The actuarial value of assets was worked from the market value for {joined(worked)}."
        )
    else:
        yield Paragraph("The actuarial value of assets was not worked, as no market value was given.")
    yield from _agreement(dossier, "Assets")
    yield from displays(dossier.pairing.funding.assets)
    yield from _differing(dossier, "Assets")


def liabilities(dossier: Dossier) -> Iterator[Block]:
    pairing, values, review = dossier.pairing, dossier.worked.values, dossier.pairing.review
    if values:
        yield Paragraph(
            sentence(f"{dossier.auditor}'s figures are sums over members, on the basis in Appendix A.")
        )
    else:
        yield Paragraph("No member was valued. Any liabilities here are as they were given.")
    yield from _agreement(dossier, "Liabilities")
    yield from displays([*pairing.liabilities, *own_detail(dossier)])
    located: list[Block] = [
        *_differing(dossier, "Liabilities"),
        *cause_displays(dossier),
        *open_questions(dossier),
    ]
    if review:
        located += displays(review_exhibits(review, pairing.layout))
    if review and review.drilldown is not None and review.members is not None:
        measure = leading_measure(review.drilldown) or "pvfb"
        if measure in review.drilldown["measure"]:
            located += heat_maps(lowest_cells(review.drilldown, measure), measure, pairing.layout)
    elif located and values:
        located.append(
            Paragraph("Ratios by age, by service and by member need results for each member on both sides.")
        )
    yield from [Heading("Where the figures differ"), *located] if located else []
    if values and values.cash_flows is not None:
        year = dossier.engagement.settings.valuation_date.year
        for display in cash_flow_display(values.cash_flows, year, pairing.layout):
            yield from (Heading("Cash flows"), display)


def funding(dossier: Dossier) -> Iterator[Block]:
    pairing, worked = dossier.pairing, dossier.worked
    sources = [
        f"{name}'s liabilities"
        for name, side in ((dossier.subject, worked.theirs), (dossier.auditor, worked.ours))
        if side
    ]
    if not (dossier.engagement.rules.funding and sources):
        yield Paragraph("No contribution rate was worked, as there are no funding rules or no liabilities.")
    else:
        yield Paragraph(f"The funding rules in Appendix A were worked from {' and from '.join(sources)}.")
    yield from _agreement(dossier, "Funding")
    if recalculated := pairing.tables["Recalculation"]:
        yield Paragraph(
            f"In the recalculation from {dossier.subject}'s own liabilities: {within(recalculated)}"
        )
    yield Bullets([finding.message for finding in worked.findings])
    yield from displays([*pairing.funding.funding, *pairing.differing("Recalculation")])
    yield from _differing(dossier, "Funding")
    if splits := [split for split in pairing.splits if abs(split.subject - split.auditor) >= _LEAST_SPLIT]:
        yield Heading("Why the rates differ")
        yield Paragraph("An input's effect is its mean over the orders in which the inputs could change.")
        yield from (rate_display(split, pairing.layout) for split in splits)


def assumptions(dossier: Dossier) -> Iterator[Block]:
    yield Paragraph(
        "These are the assumptions and methods that were applied. Appendix A has the tables of rates."
    )
    causes = (dossier.results.explanation or {}).get("causes", ())
    if differing := [cause for cause in causes if cause["topic"] not in _NOT_ASSUMPTIONS]:
        yield Paragraph(
            f"Of the causes in the conclusion, these are where {dossier.subject} differs from them:"
        )
        yield Bullets([cause_sentence(cause) for cause in differing])
    valued = dossier.worked.values is not None
    yield from displays(assumption_exhibits(dossier.engagement, valued))
    yield from displays(life_expectancy_exhibit(dossier.engagement) if valued else ())
    yield from displays([*dossier.pairing.sensitivity, *dossier.pairing.scaled])


def printed(dossier: Dossier) -> Iterator[Block]:
    tied = dossier.tied
    assert tied is not None
    yield Paragraph(
        f"The printed figures were checked against each other, allowing for rounding. "
        f"There are {tied.summary} were made, and {len(tied.findings) or 'none'} failed."
    )
    yield from displays([*tied.exhibits, *tied.unchecked])


def _agreement(dossier: Dossier, area: Area) -> Iterator[Paragraph]:
    if pairs := dossier.in_area(area):
        yield Paragraph(f"In the comparison with {dossier.subject}: {within(pairs)}")


def _differing(dossier: Dossier, area: Area) -> Iterator[Display]:
    pairing = dossier.pairing
    title = f"{area}: figures that do not agree"
    return displays(problem_exhibit(title, distinct(dossier.in_area(area)), pairing.labels, pairing.layout))
