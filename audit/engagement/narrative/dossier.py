"""All that a run has found, for the report to draw on."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal

from audit.engagement.chapters import Chapter
from audit.engagement.engagement import Engagement
from audit.engagement.figures import Worked
from audit.engagement.pairing import Pairing
from audit.engagement.results import Results
from audit.funding.measures import ASSET_TITLES
from audit.reconcile.comparison import Pairs
from audit.reconcile.titles import figure_title
from audit.report.model import Display
from audit.tabular.exhibit import Exhibit
from audit.tabular.figures import TOTAL, Key
from audit.valuation.measures import TITLES

if TYPE_CHECKING:
    from audit.engagement.census_audit import CensusAudit
    from audit.printed.tie_out import TieOut

Area = Literal["Membership data", "Assets", "Liabilities", "Funding"]
_OF_MEMBERS = ("count", "payroll", "annual_benefits", "new_retiree_count")


@dataclass(frozen=True, eq=False)
class Dossier:
    engagement: Engagement
    worked: Worked
    pairing: Pairing
    census: "CensusAudit | None"
    tied: "TieOut | None"
    results: Results
    chapters: Sequence[Chapter] = ()

    @property
    def subject(self) -> str:
        """The other actuary, as a sentence names them."""
        settings = self.engagement.settings
        named = "subject" in settings.model_fields_set
        return settings.report.subject or (settings.subject if named else "the subject")

    @property
    def auditor(self) -> str:
        settings = self.engagement.settings
        return settings.auditor if "auditor" in settings.model_fields_set else "the auditor"

    @property
    def compared(self) -> Pairs:
        return self.pairing.tables["Comparison"]

    @cached_property
    def several_plans(self) -> bool:
        return (
            len({key.plan for pairs in (self.pairing.pairs, *self.pairing.tables.values()) for key in pairs})
            > 1
        )

    def title(self, key: Key) -> str:
        return figure_title(key, self.pairing.labels, self.several_plans)

    def in_area(self, area: Area) -> Pairs:
        return {key: pair for key, pair in self.compared.items() if area_of(key) == area}


def area_of(key: Key) -> Area:
    if key.measure in _OF_MEMBERS or key.measure.startswith("average_"):
        return "Membership data"
    if key.measure in ASSET_TITLES:
        return "Assets"
    return "Liabilities" if key.measure.startswith(tuple(TITLES)) else "Funding"


def displays(exhibits: Iterable[Exhibit]) -> Iterator[Display]:
    return map(Display, exhibits)


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'s' * (round(count) != 1)}"


def joined(parts: Iterable[str]) -> str:
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def are(count: int) -> str:
    return "is" if count == 1 else "are"


def within(pairs: Pairs) -> str:
    """How many of some figures are within their tolerances."""
    tested = [pair for pair in pairs.values() if pair.status != "info"]
    if not tested:
        return f"{counted(len(pairs), 'figure')} {are(len(pairs))} shown, with no tolerance set."
    accepted = sum(bool(pair.accepted) for pair in tested)
    passing = sum(pair.status == "pass" for pair in tested) - accepted
    text = f"{passing:,} of {counted(len(tested), 'tested figure')} {are(passing)} within tolerance."
    return text + f" {accepted:,} more {are(accepted)} accepted as known." * bool(accepted)


def distinct(pairs: Pairs) -> Pairs:
    """Without an amount that only repeats another of its plan, as a retiree's accrued liability does."""
    first: dict[object, Key] = {}
    for key in sorted(pairs, key=lambda key: (key.segment != TOTAL, key.measure != "pvfb")):
        pair = pairs[key]
        repeatable = key.measure in TITLES and key.measure != "count" and pair.difference
        first.setdefault(
            (key.plan, round(pair.subject or 0, 4), round(pair.auditor or 0, 4)) if repeatable else key, key
        )
    kept = set(first.values())
    return {key: pair for key, pair in pairs.items() if key in kept}
