"""Funding as exhibits: assets, the unfunded liability, each worksheet, and the rates of all plans."""

from collections.abc import Mapping, Sequence

from audit.formula.worksheet import Line
from audit.funding.amortization import NEW_BASE
from audit.funding.development import Side
from audit.funding.measures import (
    AMORTIZATION_TITLES,
    ASSET_TITLES,
    COST_TITLES,
    MATURITY_TITLES,
    STATUS_TITLES,
)
from audit.funding.rules import Funding
from audit.reconcile.base_exhibits import base_exhibits
from audit.reconcile.comparison import Pairs
from audit.reconcile.layout import Layout, section
from audit.tabular.exhibit import Exhibit, Format, Row, shown
from audit.tabular.figures import Key, is_dollars, is_rate

_RECALCULATED = "Recalculated: the same rules, worked from the subject's own figures."
_LEFT_OUT = "The lines that are not shown lack their inputs."
# A line under this size that is not whole is evidently not in dollars.
_SMALL = 100


def funding_exhibits(
    funding: Sequence[Funding], theirs: Side | None, ours: Side | None, pairs: Pairs, layout: Layout
) -> list[Exhibit]:
    """Each figure as printed, as worked again from the subject's liabilities, and from the auditor's."""
    side, tables, several = ours or theirs, _Tables(theirs, ours, layout), len(funding) > 1
    if side is None:
        return []
    exhibits = tables.by_plan(funding, pairs) if several else []
    for plan in funding:
        exhibits += tables.status(plan) if plan.assets or not several else []
        exhibits += base_exhibits(plan, side, layout.auditor if ours else "recalculated")
        exhibits += tables.worksheets(plan)
    return exhibits


class _Tables:
    def __init__(self, theirs: Side | None, ours: Side | None, layout: Layout) -> None:
        self._columns = (
            [(layout.subject or "", theirs.given), ("Recalculated", theirs.worked)] if theirs else []
        )
        self._columns += [(layout.auditor, ours.figures)] if ours else []
        self._worked = (theirs.worked if theirs else {}) | (ours.worked if ours else {})
        self._layout, self._notes = layout, (_RECALCULATED,) if theirs else ()

    def by_plan(self, funding: Sequence[Funding], pairs: Pairs) -> list[Exhibit]:
        def rows(measure: str, layout: Layout) -> list[Row]:
            return [r for f in funding for r in layout.row(f.plan, measure, pairs.get(Key(f.plan, measure)))]

        assets = (pair.auditor or 0 for key, pair in pairs.items() if key.measure == "ava")
        scaled, layout = self._layout.scaled_to(max(assets, default=0)), self._layout
        status = {title: {f.plan: Key(f.plan, m) for f in funding} for m, title in STATUS_TITLES.items()}
        return [
            *scaled.exhibit(f"{ASSET_TITLES['ava']} by plan", rows("ava", scaled)),
            *self._exhibit("Funded status by plan", status),
            *layout.exhibit("Employer rates by plan", rows("employer_rate", layout), gap="Difference"),
        ]

    def status(self, funding: Funding) -> list[Exhibit]:
        def keys(titles: Mapping[str, str]) -> dict[str, Key]:
            return {t: Key(funding.plan, m) for m, t in titles.items() if m not in funding.settings.lines}

        new = {
            "Balance of the new base": "amortization_balance",
            "First payment on it": "first_amortization_payment",
        }
        groups = {
            "Assets": keys(ASSET_TITLES),
            "Unfunded liability": keys(STATUS_TITLES | AMORTIZATION_TITLES)
            | {label: Key(funding.plan, measure, NEW_BASE) for label, measure in new.items()},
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
            exhibits += self._exhibit(title, {"": keys}, {funding.key(line): line for line in lines})
        return exhibits

    def _exhibit(
        self, title: str, groups: Mapping[str, Mapping[str, Key]], lines: Mapping[Key, Line] | None = None
    ) -> list[Exhibit]:
        """The figures that a side worked out, and the `lines` that one gave."""
        values = {
            key: [figures.get(key) for _, figures in self._columns]
            for keys in groups.values()
            for key in keys.values()
            if key in self._worked or (lines and any(key in figures for _, figures in self._columns))
        }
        layout = self._layout.as_printed([v or 0 for k in values if is_dollars(k.measure) for v in values[k]])

        def row(label: str, key: Key) -> Row:
            format = _format(key, values[key], (lines or {}).get(key), layout)
            return Row((label, *(shown(value, format) for value in values[key])))

        rows: list[Row] = []
        for heading, keys in groups.items():
            found = [row(label, key) for label, key in keys.items() if key in values]
            rows += section(heading, found) if heading else found
        headings = (layout.corner, *(name for name, _ in self._columns))
        notes = (*self._notes, *([_LEFT_OUT] if lines and lines.keys() - values.keys() else []))
        return [Exhibit(title, headings, tuple(rows), notes)] if rows else []


def _format(key: Key, values: Sequence[float | None], line: Line | None, layout: Layout) -> Format:
    """A rate that is rounded shows the digits that it has."""
    numbers = [value for value in values if value is not None]
    if line and line.digits is not None and is_rate(key.measure):
        if all(abs(number - round(number, line.digits)) < 1e-12 for number in numbers):
            return Format(max(line.digits - 2, 0), 0.01, suffix="%")
    elif line and is_dollars(key.measure) and max(map(abs, numbers)) < _SMALL and any(n % 1 for n in numbers):
        return Format(4 if line.digits is None else line.digits)
    return layout.format(key.measure)
