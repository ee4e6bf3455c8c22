"""Funding as exhibits: assets, bases, each worksheet, risk measures, and the rates of all plans."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from audit.funding.amortization import NEW_BASE
from audit.funding.bases import base_title
from audit.funding.development import Side
from audit.funding.measures import (
    AMORTIZATION_TITLES,
    ASSET_TITLES,
    COST_TITLES,
    HISTORY_TITLES,
    MATURITY_TITLES,
    STATUS_TITLES,
)
from audit.funding.rules import Funding
from audit.reconcile.comparison import Pair, Pairs
from audit.reconcile.layout import Layout, section
from audit.tabular.exhibit import DOLLARS, Exhibit, Row, shown
from audit.tabular.figures import TOTAL, Figures, Key, is_dollars

_RECALCULATED = "Recalculated: the same rules, worked from the subject's own liabilities."


def funding_exhibits(
    funding: Sequence[Funding], theirs: Side | None, ours: Side | None, pairs: Pairs, layout: Layout
) -> list[Exhibit]:
    """Each figure as printed, as worked again from the subject's liabilities, and from the auditor's."""
    columns = {layout.subject or "": theirs.given, "Recalculated": theirs.worked} if theirs else {}
    columns |= {f"{layout.auditor} ": ours.figures} if ours else {}
    worked = (theirs.worked if theirs else {}) | (ours.worked if ours else {})
    tables = _Tables(columns, worked, layout, (_RECALCULATED,) if theirs else ())
    several = len(funding) > 1
    exhibits = tables.by_plan(funding, pairs) if several else []
    for plan in funding:
        exhibits += tables.status(plan) if plan.assets or not several else []
        exhibits += _bases(plan, worked) + _history(plan, worked) + tables.worksheets(plan)
    return exhibits


@dataclass(frozen=True)
class _Tables:
    columns: Mapping[str, Figures]
    worked: Figures
    layout: Layout
    notes: tuple[str, ...]

    def by_plan(self, funding: Sequence[Funding], pairs: Pairs) -> list[Exhibit]:
        def rows(measure: str) -> list[Row]:
            keys = [Key(plan.plan, measure) for plan in funding]
            found = pairs if self.layout.subject else {k: Pair(None, v) for k, v in self.worked.items()}
            return [row for key in keys for row in layout.row(key.plan, measure, found.get(key))]

        layout = self.layout.scaled_to(max(abs(self.worked.get(Key(f.plan, "uaal"), 0)) for f in funding))
        status = {title: {f.plan: Key(f.plan, m) for f in funding} for m, title in STATUS_TITLES.items()}
        return [
            *layout.exhibit(ASSET_TITLES["ava"] + " by plan", self._assets(funding, pairs, layout)),
            *self._exhibit("Funded status by plan", status),
            *self.layout.exhibit("Employer rates by plan", rows("employer_rate"), gap="Difference"),
        ]

    def _assets(self, funding: Sequence[Funding], pairs: Pairs, layout: Layout) -> list[Row]:
        return [row for f in funding for row in layout.row(f.plan, "ava", pairs.get(Key(f.plan, "ava")))]

    def status(self, funding: Funding) -> list[Exhibit]:
        def keys(titles: Mapping[str, str]) -> dict[str, Key]:
            return {
                title: Key(funding.plan, m) for m, title in titles.items() if m not in funding.settings.lines
            }

        amortization = keys(AMORTIZATION_TITLES) | {
            "Unfunded liability outside the listed bases": Key(
                funding.plan, "amortization_balance", NEW_BASE
            ),
            "First payment on it": Key(funding.plan, "first_amortization_payment", NEW_BASE),
        }
        groups = {
            "Assets": keys(ASSET_TITLES),
            "Unfunded liability": keys(STATUS_TITLES) | amortization,
            "Maturity": keys(MATURITY_TITLES),
        }
        return self._exhibit(f"Assets and unfunded liability: {funding.plan}", groups)

    def worksheets(self, funding: Funding) -> list[Exhibit]:
        standard = {line.label: funding.key(line) for line in funding.shown if line.name in COST_TITLES}
        method = (funding.settings.cost_method or "").replace("_", " ").capitalize()
        exhibits = self._exhibit(f"{method} method: {funding.plan}", {"": standard})
        for title, lines in funding.sections.items():
            keys = {f"{n}. {line.label}": funding.key(line) for n, line in enumerate(lines, start=1)}
            title = f"{title or 'Development of contributions'}: {funding.plan}"
            exhibits += self._exhibit(title, {"": keys}, given_too=True)
        return exhibits

    def _exhibit(
        self, title: str, groups: Mapping[str, Mapping[str, Key]], given_too: bool = False
    ) -> list[Exhibit]:
        """The figures that a side worked out, and if asked those that one gave."""
        sources = [self.worked, *(self.columns.values() if given_too else ())]
        kept = {
            heading: {label: key for label, key in keys.items() if any(key in source for source in sources)}
            for heading, keys in groups.items()
        }
        amounts = [
            figures[key]
            for keys in kept.values()
            for key in keys.values()
            for figures in self.columns.values()
            if key in figures and is_dollars(key.measure)
        ]
        layout = self.layout.as_printed(amounts)
        rows: list[Row] = []
        for heading, keys in kept.items():
            found = [
                Row((label, *(shown(f.get(key), layout.format(key.measure)) for f in self.columns.values())))
                for label, key in keys.items()
            ]
            rows += section(heading, found) if heading else found
        headings = (layout.corner, *(name.strip() for name in self.columns))
        return [Exhibit(title, headings, tuple(rows), self.notes)] if rows else []


def _bases(funding: Funding, worked: Figures) -> list[Exhibit]:
    measures = [measure for measure in AMORTIZATION_TITLES if not measure.startswith("first")]
    segments = [k.segment for k in worked if k[:2] == (funding.plan, "next_amortization_balance")]
    rows = tuple(
        Row(
            (
                base_title(segment),
                *(shown(worked.get(Key(funding.plan, m, segment)), DOLLARS) for m in measures),
            ),
            "total" if segment == TOTAL else "item",
        )
        for segment in segments
    )
    headings = ("", "Balance", "Payment", "Balance next year", "Payment next year")
    return [Exhibit(f"Amortization bases: {funding.plan}", headings, rows)] if rows else []


def _history(funding: Funding, worked: Figures) -> list[Exhibit]:
    """Each base that a gain paid down, year by year."""
    years = sorted({k.segment for k in worked if k.plan == funding.plan and k.measure == "base_balance"})
    rows: list[Row] = []
    for base in funding.bases:
        steps = [segment for segment in years if segment.rpartition("/")[0] == base.segment]
        cells = {s: [worked.get(Key(funding.plan, measure, s)) for measure in HISTORY_TITLES] for s in steps}
        if any(Key(funding.plan, "gain_applied", segment) in worked for segment in steps):
            found = [Row((s.rpartition("/")[2], *(shown(v, DOLLARS) for v in cells[s]))) for s in steps]
            rows += section(base_title(base.segment), found)
    headings = ("", *HISTORY_TITLES.values())
    return [Exhibit(f"Bases paid down by gains: {funding.plan}", headings, tuple(rows))] if rows else []
