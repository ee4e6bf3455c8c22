"""Puts the parts of an audit together as results."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import polars as pl

from audit.engagement.engagement import Engagement
from audit.engagement.figures import Worked
from audit.engagement.results import Presentation, Results, review_tables
from audit.errors import listing
from audit.funding.development import Side
from audit.funding.review import funding_notes
from audit.membership.edit_findings import edit_log
from audit.printed.printing import rounds_to
from audit.reconcile.attribution import parts_frame
from audit.reconcile.attribution_exhibits import rate_exhibit
from audit.reconcile.comparison import (
    Pair,
    Pairs,
    as_detailed_as,
    as_grouped_as,
    pair_up,
    pairs_frame,
    problems,
    unit_hint,
)
from audit.reconcile.funding_exhibits import funding_exhibits
from audit.reconcile.layout import Layout
from audit.reconcile.liability_exhibits import liability_exhibits
from audit.reconcile.member_exhibits import member_exhibits
from audit.reconcile.members import match_members
from audit.reconcile.rate_attribution import split_rates
from audit.reconcile.review import Review, review
from audit.reconcile.review_exhibits import review_conclusions, review_exhibits
from audit.reconcile.risk_exhibit import sensitivity_exhibit
from audit.reconcile.scaling import scaled_exhibit, scaled_frame
from audit.reconcile.summary_exhibits import problem_exhibit, tally
from audit.reconcile.tolerances import Tolerances
from audit.tabular.exhibit import Exhibit
from audit.tabular.figures import figures_frame
from audit.tabular.findings import findings_frame, tally_findings

if TYPE_CHECKING:
    from audit.engagement.census_audit import CensusAudit
    from audit.printed.tie_out import TieOut


def assemble(
    engagement: Engagement, worked: Worked, census: "CensusAudit | None" = None, tied: "TieOut | None" = None
) -> Results:
    """Set the auditor's figures and the subject's side by side, as far as each exists."""
    settings, values, censuses = engagement.settings, worked.values, engagement.censuses
    pairing = _Pairing(engagement, worked)
    exhibits = [*(() if values else census.summaries), *census.problems] if census else []
    exhibits += [*pairing.exhibits(), *(tied.exhibits if tied else ())]
    exhibits += tied.unchecked if tied and not (worked.ours or worked.theirs) else ()
    conclusions = [census.conclusion] if census else []
    conclusions += [f"Warning: {finding.message}" for finding in worked.findings]
    conclusions += review_conclusions(pairing.review) if pairing.review else ()
    conclusions += [tally(name, pairs) for name, pairs in pairing.tables.items() if pairs]
    if tied:
        severities = pl.Series([finding.severity for finding in tied.findings], dtype=pl.String)
        conclusions.append(f"Tie-out: {tied.summary}: {tally_findings(severities)}.")
    findings = [census.findings] if census else []
    if tied or worked.findings:
        findings.append(findings_frame([*(tied.findings if tied else ()), *worked.findings]))
    results = worked.ours.figures if worked.ours else worked.theirs.worked if worked.theirs else {}
    recalculation = pairing.tables["Recalculation"]
    return Results(
        lives=values.lives if values else None,
        results=figures_frame(results) if results else None,
        cash_flows=values.cash_flows if values else None,
        **(review_tables(pairing.review) if pairing.review else {}),
        recalculation=pairs_frame(recalculation) if recalculation else None,
        findings=pl.concat(findings) if findings else None,
        edits=edit_log(censuses.edited, engagement.mask)
        if (values or census) and censuses.has_edits
        else None,
        attribution=parts_frame(p for split in pairing.splits for p in split.parts)
        if pairing.splits
        else None,
        scaled=scaled_frame(worked.scaled) if worked.scaled else None,
        notes=(
            *dict.fromkeys(engagement.files.notes),
            *(values.notes if values else ()),
            *pairing.notes(),
            *(tied.notes if tied else ()),
        ),
        _presentation=Presentation(
            settings.title or engagement.name,
            settings.caveat,
            tuple(exhibits),
            tuple(conclusions),
            engagement.mask is not None,
            census.workbooks if census else {},
            pairing.review,
            tuple(pairing.highlights()),
        ),
        _inputs=frozenset(engagement.files.paths),
    )


class _Pairing:
    """The two tables of paired figures, with their exhibits and notes."""

    def __init__(self, engagement: Engagement, worked: Worked) -> None:
        self._settings, self._rules, self._worked = engagement.settings, engagement.rules, worked
        self._ours, self._theirs = worked.ours, worked.theirs
        self._layout = Layout(self._settings.subject if worked.theirs else None, self._settings.auditor)
        self._labels = {p.key(line): line.label for p in self._rules.funding for line in (*p.shown, *p.lines)}
        self.review = self._review(engagement)
        self.splits = (
            list(split_rates(self._rules, worked.ours, worked.theirs))
            if worked.ours and worked.theirs
            else []
        )
        compared = self.review.pairs if self.review else {}
        self.tables = {"Recalculation": self._recalculation(worked.theirs), "Comparison": compared}

    def exhibits(self) -> Iterator[Exhibit]:
        ours, layout, funding = self._ours, self._layout, self._rules.funding
        pairs = self.tables["Comparison"] or {
            k: Pair(None, v) for k, v in (ours.figures if ours else {}).items()
        }
        yield from member_exhibits(pairs, layout)
        yield from liability_exhibits(pairs, layout, self._rules.pools)
        yield from sensitivity_exhibit(ours.given if ours else {}, layout)
        yield from funding_exhibits(funding, self._theirs, ours, pairs, layout)
        for scaled in self._worked.scaled:
            yield from scaled_exhibit(scaled, self._labels, layout)
        yield from (rate_exhibit(s, layout) for s in self.splits if not s.key.measure.endswith("member_rate"))
        yield from self.highlights()

    def highlights(self) -> Iterator[Exhibit]:
        """What differs, and where."""
        layout, labels = self._layout, self._labels
        for name, table in self.tables.items():
            columns = replace(layout, auditor="Recalculated") if name == "Recalculation" else layout
            yield from problem_exhibit(f"{name}: figures that differ", table, labels, columns)
        yield from review_exhibits(self.review, layout) if self.review else ()

    def notes(self) -> Iterator[str]:
        settings, ours, theirs = self._settings, self._ours, self._theirs
        sides = {settings.subject: theirs, settings.auditor: ours}
        yield from funding_notes({name: side for name, side in sides.items() if side})
        if theirs and theirs.worked and not ours:
            yield "With no census, results.csv is worked from the subject's own figures."
        if ours and not self._worked.values and (differing := problems(self._recalculation(ours))):
            names = listing([", ".join(key) for key in differing], most=4)
            yield f"{settings.auditor}'s figures for these are replaced by what the rules give: {names}."
        failed = problems(self.tables["Recalculation"])
        if near := sum(rounds_to(key, pair.auditor or 0, pair.subject or 0) for key, pair in failed.items()):
            yield (
                f"{near:,} figure(s) that fail the recalculation agree once rounded as the subject's are. "
                'To allow that, add [[tolerances]] with applies_to = "recalculation".'
            )
        yield from unit_hint(self.tables["Comparison"])

    def _recalculation(self, side: Side | None) -> Pairs:
        if side is None:
            return {}
        worked = {key: value for key, value in side.worked.items() if key in side.given}
        printed = {key: side.given[key] for key in worked}
        return pair_up(printed, worked, Tolerances("recalculation", self._settings.tolerances))

    def _review(self, engagement: Engagement) -> Review | None:
        """Where lines may be skipped, one that the subject does not print is not missing."""
        if not (self._ours and self._theirs and engagement.reported):
            return None
        printed, funding = self._theirs.given, self._rules.funding
        strict = {plan.plan for plan in funding if plan.settings.missing_figures == "refuse"}
        ours = as_grouped_as(self._ours.given, printed, self._rules.pools)
        ours |= {k: value for k, value in self._ours.worked.items() if k in printed or k.plan in strict}
        tolerances = Tolerances("comparison", self._settings.tolerances)
        pairs = pair_up(printed, as_detailed_as(ours, printed), tolerances)
        own = self._worked.values or engagement.auditor_results
        members = match_members(engagement.reported.lives, own.lives if own else None, engagement.files.notes)
        return review(pairs, members, tolerances, engagement.accepted, self._rules.pools) if pairs else None
