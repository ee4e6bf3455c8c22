"""A comparison in full: its figures, its members, what is accepted, what is flagged, and the drill-down."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from audit.reconcile.accepted import Acceptance, Accepted
from audit.reconcile.comparison import Pairs
from audit.reconcile.drilldown import drill_figures, drill_members
from audit.reconcile.flags import Flag, offsetting_figures
from audit.reconcile.member_checks import MemberChecks
from audit.reconcile.members import AUDITOR_ONLY, DIFFERENT, SUBJECT_ONLY, Members
from audit.reconcile.tolerances import Tolerances
from audit.valuation.groups import Pools


@dataclass(frozen=True, eq=False)
class Review:
    """`members` lists those who differ, out of all who were `matched`. Both need members on each side."""

    pairs: Pairs
    flags: Sequence[Flag]
    drilldown: pl.DataFrame | None
    members: pl.DataFrame | None = None
    matched: int = 0

    @property
    def failed(self) -> bool:
        """Whether a figure on both sides is outside its tolerance, or a member fails or is missing."""
        members = self.member_counts("check")
        return bool(members["fail"] or members["missing"]) or any(
            p.status == "fail" for p in self.pairs.values()
        )

    def member_counts(self, column: str) -> Counter[str]:
        return Counter({} if self.members is None else dict(self.members[column].value_counts().rows()))

    @property
    def member_tally(self) -> str:
        matches, checks = self.member_counts("match"), self.member_counts("check")
        counts = {
            "agree": self.matched - sum(matches[kind] for kind in (DIFFERENT, SUBJECT_ONLY, AUDITOR_ONLY)),
            "valued differently": matches[DIFFERENT],
            "only the subject has": matches[SUBJECT_ONLY],
            "only the auditor has": matches[AUDITOR_ONLY],
        }
        tested = {
            "fail": checks["fail"],
            "are missing": checks["missing"],
            "are outside the limits on totals, which is no failure": checks["outside"],
            "are accepted": checks["accepted"],
        }
        found, judged = (", ".join(f"{n:,} {words}" for words, n in c.items() if n) for c in (counts, tested))
        return f"Members: {self.matched:,} in all, {found}." + f" Of these, {judged}." * bool(judged)


def review(
    pairs: Pairs,
    members: Members | None,
    tolerances: Tolerances,
    accepted: Sequence[Accepted],
    pools: Pools,
    shared_only: bool = False,
) -> Review:
    acceptance = Acceptance(accepted)
    pairs = acceptance.of_figures(pairs)
    flags = list(offsetting_figures(pairs, pools, tolerances))
    if members is None:
        differ = any(pair.subject != pair.auditor for pair in pairs.values())
        drilled = drill_figures(pairs, pools) if differ else None
        return Review(pairs, [*flags, *acceptance.flags()], drilled)
    checks = MemberChecks(members, tolerances, acceptance, shared_only)
    flags += [*checks.flags(pairs), *acceptance.flags()]
    return Review(pairs, flags, drill_members(members), checks.frame, members.who.height)
