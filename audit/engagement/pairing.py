"""Sets the auditor's figures and the subject's side by side."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from audit.engagement.engagement import Engagement
from audit.engagement.figures import Worked
from audit.errors import listing
from audit.funding.development import Side
from audit.funding.review import funding_notes
from audit.printed.printing import rounds_to
from audit.reconcile.attribution_exhibits import rate_exhibit
from audit.reconcile.comparison import (
    Pair,
    Pairs,
    as_detailed_as,
    as_grouped_as,
    pair_up,
    problems,
    unit_hint,
)
from audit.reconcile.funding_exhibits import RECALCULATED, FundingExhibits
from audit.reconcile.layout import Layout
from audit.reconcile.liability_exhibits import liability_exhibits
from audit.reconcile.member_exhibits import member_exhibits
from audit.reconcile.members import match_members
from audit.reconcile.rate_attribution import split_rates
from audit.reconcile.review import Review, review
from audit.reconcile.review_exhibits import review_exhibits
from audit.reconcile.risk_exhibit import sensitivity_exhibit
from audit.reconcile.scaling import scaled_exhibit
from audit.reconcile.summary_exhibits import problem_exhibit
from audit.reconcile.tolerances import Tolerances
from audit.tabular.exhibit import Exhibit


class Pairing:
    """The two tables of paired figures, with their exhibits and notes."""

    def __init__(self, engagement: Engagement, worked: Worked) -> None:
        self._settings, self._rules, self._worked = engagement.settings, engagement.rules, worked
        self._ours, self._theirs = worked.ours, worked.theirs
        self.layout = Layout(self._settings.subject if worked.theirs else None, self._settings.auditor)
        self.labels = {p.key(line): line.label for p in self._rules.funding for line in (*p.shown, *p.lines)}
        self.review = self._review(engagement)
        self.splits = (
            list(split_rates(self._rules, worked.ours, worked.theirs))
            if worked.ours and worked.theirs
            else []
        )
        compared = self.review.pairs if self.review else {}
        self.tables = {"Recalculation": self._recalculation(worked.theirs), "Comparison": compared}
        # The comparison, or else our own figures alone.
        self.pairs = compared or {
            k: Pair(None, v) for k, v in (self._ours.figures if self._ours else {}).items()
        }

    @cached_property
    def members(self) -> list[Exhibit]:
        return member_exhibits(self.pairs, self.layout)

    @cached_property
    def liabilities(self) -> list[Exhibit]:
        return liability_exhibits(self.pairs, self.layout, self._rules.pools)

    @cached_property
    def sensitivity(self) -> list[Exhibit]:
        return sensitivity_exhibit(self._ours.given if self._ours else {}, self.layout)

    @cached_property
    def funding(self) -> FundingExhibits:
        return FundingExhibits(self._rules, self._theirs, self._ours, self.pairs, self.layout)

    @cached_property
    def scaled(self) -> list[Exhibit]:
        return [e for scaled in self._worked.scaled for e in scaled_exhibit(scaled, self.labels, self.layout)]

    def exhibits(self) -> Iterator[Exhibit]:
        """Those for the terminal."""
        yield from (*self.members, *self.liabilities, *self.sensitivity)
        yield from (*self.funding.assets, *self.funding.funding, *self.scaled)
        splits = (split for split in self.splits if not split.key.measure.endswith("member_rate"))
        yield from (rate_exhibit(split, self.layout) for split in splits)
        yield from self.highlights()

    def highlights(self) -> Iterator[Exhibit]:
        """What differs, and where."""
        for name in self.tables:
            yield from self.differing(name)
        yield from review_exhibits(self.review, self.layout) if self.review else ()

    def differing(self, table: str) -> list[Exhibit]:
        layout = replace(self.layout, auditor=RECALCULATED) if table == "Recalculation" else self.layout
        return problem_exhibit(f"{table}: figures that differ", self.tables[table], self.labels, layout)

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
