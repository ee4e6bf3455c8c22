"""Funding as exhibits: assets, the unfunded liability, each worksheet, and the rates of all plans."""

from collections.abc import Hashable, Iterator, Mapping, Sequence

from audit.formula.worksheet import Line
from audit.funding.amortization import NEW_BASE
from audit.funding.development import INPUT, Rules, Side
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
from audit.reconcile.live_cells import FACTOR, LiveCells
from audit.tabular.exhibit import DOLLARS, GENERAL, RATE, Cell, Exhibit, Format, Row, shown
from audit.tabular.figures import Key, is_dollars, is_rate

RECALCULATED = "Recalculated"
_LEFT_OUT = "The lines that are not shown lack their inputs."
# A line under this size that is not whole is evidently not in dollars.
_SMALL = 100


class FundingExhibits:
    """Each figure as printed, as worked again from the subject's liabilities, and from the auditor's.

    `inputs` hold whatever the formulas of the `assets` and `funding` exhibits use and these do not show.
    """

    def __init__(
        self, rules: Rules, theirs: Side | None, ours: Side | None, pairs: Pairs, layout: Layout
    ) -> None:
        self._stated = theirs.given if theirs else {}
        self._ours, self._layout, self._pairs = ours, layout, pairs
        sides = {"theirs": (RECALCULATED, theirs), "ours": (layout.auditor, ours)}
        self._sides = [(name, side) for name, side in sides.values() if side]
        self._cells = [LiveCells(column, rules, side) for column, (_, side) in sides.items() if side]
        self._worked = {key for _, side in self._sides for key in side.worked}
        self._standard = {plan.key(line): line for plan in rules.funding for line in plan.standard}
        self.assets, self.funding, self.inputs = list[Exhibit](), list[Exhibit](), list[Exhibit]()
        if side := ours or theirs:
            self._lay_out(rules.funding, side)
            self.inputs += self._inputs()

    def _lay_out(self, funding: Sequence[Funding], side: Side) -> None:
        several, layout = len(funding) > 1, self._layout
        if several or layout.subject:
            amounts = [
                x or 0 for k, p in self._pairs.items() if k.measure == "ava" for x in (p.subject, p.auditor)
            ]
            scaled = layout.scaled_to(max(amounts, default=0)).as_printed(amounts)
            self.assets += scaled.exhibit(
                f"{ASSET_TITLES['ava']} by plan", self._by_plan(funding, "ava", scaled)
            )
            self.funding += layout.exhibit(
                "Employer rates by plan", self._by_plan(funding, "employer_rate", layout)
            )
        if several:
            status = {title: {f.plan: Key(f.plan, m) for f in funding} for m, title in STATUS_TITLES.items()}
            self.funding += self._exhibit("Funded status by plan", status)
        for plan in funding:
            if plan.assets:
                self.assets += self._exhibit(f"Assets: {plan.plan}", {"": _keys(plan, ASSET_TITLES)})
            self.funding += self._status(plan) if plan.assets or not several else []
            self.funding += base_exhibits(plan, side, "auditor" if self._ours else "subject")
            self.funding += self._worksheets(plan)

    def _by_plan(self, funding: Sequence[Funding], measure: str, layout: Layout) -> list[Row]:
        keys = (Key(plan.plan, measure) for plan in funding)
        return [row for key in keys for row in layout.row(key.plan, key, self._pairs.get(key))]

    def _status(self, funding: Funding) -> list[Exhibit]:
        new = {
            "Balance of the new base": "amortization_balance",
            "First payment on it": "first_amortization_payment",
        }
        groups = {
            "": _keys(funding, STATUS_TITLES | AMORTIZATION_TITLES)
            | {label: Key(funding.plan, measure, NEW_BASE) for label, measure in new.items()},
            "Maturity": _keys(funding, MATURITY_TITLES),
        }
        return self._exhibit(f"Unfunded liability: {funding.plan}", groups)

    def _worksheets(self, funding: Funding) -> list[Exhibit]:
        standard = {line.label: funding.key(line) for line in funding.shown if line.name in COST_TITLES}
        method = (funding.settings.cost_method or "").replace("_", " ").capitalize()
        exhibits = self._exhibit(f"{method} method: {funding.plan}", {"": standard})
        for title, lines in funding.sections.items():
            labelled = {f"{n}. {line.label}": line for n, line in enumerate(lines, start=1)}
            keys = {label: funding.key(line) for label, line in labelled.items()}
            title = f"{title or 'Development of contributions'}: {funding.plan}"
            exhibits += self._exhibit(title, {"": keys}, labelled)
        return exhibits

    def _exhibit(
        self, title: str, groups: Mapping[str, Mapping[str, Key]], lines: Mapping[str, Line] | None = None
    ) -> list[Exhibit]:
        """The figures that a side worked out, and those of the `lines`, by label, that one gave."""
        every = [key for keys in groups.values() for key in keys.values()]
        values = {
            key: found for key in every if (found := self._values(key)) and (lines or key in self._worked)
        }
        layout = self._layout.as_printed([v for k in values if is_dollars(k.measure) for v in values[k]])

        stated = any(key in self._stated for key in values)

        def row(label: str, key: Key) -> Row:
            own = (lines or {}).get(label)
            line, format = own or self._standard.get(key), _format(key, values[key], own, layout)
            cells = [live.worked(key, line.name if line else None, format) for live in self._cells]
            if self._ours and cells[-1] is None:
                cells[-1] = shown(self._ours.given.get(key), format)
            return Row((label, *[shown(self._stated.get(key), format)] * stated, *cells))

        rows: list[Row] = []
        for heading, keys in groups.items():
            found_rows = [row(label, key) for label, key in keys.items() if key in values]
            rows += section(heading, found_rows) if heading else found_rows
        notes = [f"{RECALCULATED}: the same rules, worked from the subject's own figures."] * bool(
            layout.subject
        )
        notes += [_LEFT_OUT] if lines and set(every) - values.keys() else []
        headings = (layout.corner, *[layout.subject or ""] * stated, *(name for name, _ in self._sides))
        return [Exhibit(title, headings, tuple(rows), tuple(notes))] if rows else []

    def _values(self, key: Key) -> list[float]:
        sides = [self._stated, *(side.worked for _, side in self._sides)]
        sides += [self._ours.given] if self._ours and key not in self._ours.worked else []
        return [figures[key] for figures in sides if key in figures]

    def _inputs(self) -> Iterator[Exhibit]:
        plans: dict[str, dict[Hashable, list[Cell]]] = {}
        for column, live in enumerate(self._cells, start=1):
            for source in live.unshown():
                key, value = source.operand.key, source.operand.value
                blank: list[Cell] = [source.label, *[None] * len(self._cells)]
                cells = plans.setdefault(key.plan, {}).setdefault(source.name, blank)
                cells[column] = live.cell(source.operand, self._input_format(key, value))
        rows = [
            r for plan, own in plans.items() for r in section(plan, [Row(tuple(c)) for c in own.values()])
        ]
        note = "In report.xlsx, the worksheets' formulas refer to these cells, and to the other exhibits."
        if rows:
            headings = ("", *(name for name, _ in self._sides))
            yield Exhibit("Inputs to the funding worksheets", headings, tuple(rows), (note,))

    def _input_format(self, key: Key, value: float) -> Format:
        if key.segment == FACTOR:
            return Format(6)
        if key.segment == INPUT and not is_rate(key.measure):
            return RATE if key.measure.endswith("interest") else DOLLARS if abs(value) >= _SMALL else GENERAL
        return self._layout.format(key.measure)


def _keys(funding: Funding, titles: Mapping[str, str]) -> dict[str, Key]:
    return {title: Key(funding.plan, m) for m, title in titles.items() if m not in funding.settings.lines}


def _format(key: Key, numbers: Sequence[float], line: Line | None, layout: Layout) -> Format:
    """A rate that is rounded shows the digits that it has."""
    if line and line.digits is not None and is_rate(key.measure):
        if all(abs(number - round(number, line.digits)) < 1e-12 for number in numbers):
            return Format(max(line.digits - 2, 0), 0.01, suffix="%")
    elif line and is_dollars(key.measure) and max(map(abs, numbers)) < _SMALL and any(n % 1 for n in numbers):
        return Format(4 if line.digits is None else line.digits)
    return layout.format(key.measure)
