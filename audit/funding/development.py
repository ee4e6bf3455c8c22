"""Works the funding rules of all plans on one side's figures, the auditor's or the subject's."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

from audit.errors import InputError, Place, nearest
from audit.formula.functions import Value
from audit.formula.held import HeldWorksheet, Working
from audit.formula.scope import BlankError
from audit.formula.worksheet import Line, NotANumberError, Worksheet
from audit.funding.amortization import Ledger
from audit.funding.functions import certain, figure_key, period
from audit.funding.measures import AMORTIZATION_TITLES, COST_TITLES, HISTORY_TITLES
from audit.funding.rules import Funding
from audit.tabular.figures import TOTAL, Figures, Key, PlanFigures
from audit.valuation.groups import GroupedFigures, Pools

# What a funding period lacks when the payments never pay off the balance.
NEVER = "a payment that would ever pay off the balance"
# In an operand's key, the segment of one of the worksheet's own inputs.
INPUT = "input"


@dataclass(frozen=True)
class Operand:
    """What a formula gets for a name or a figure: a `line` that the plan of `key` works, or a given value."""

    key: Key
    value: float
    line: Line | None = None


@dataclass(frozen=True, eq=False)
class Side:
    """One side's `given` figures, and those `worked` from them. `wants` says why a plan's line was not.

    `operands` answer for each plan's formulas, with None for a blank.
    """

    given: Figures
    source: str
    worked: Figures
    wants: Mapping[str, Mapping[str, str]]
    ledgers: Mapping[str, Ledger]
    operands: Mapping[str, Callable[[str | Key], Operand | None]]

    @property
    def figures(self) -> Figures:
        return self.given | self.worked


@dataclass(frozen=True)
class Rules:
    """The funding of every plan. A line may use any of the `plans`' figures, and any other plan's lines."""

    funding: Sequence[Funding]
    plans: Sequence[str]

    @property
    def pools(self) -> Pools:
        return {funding.plan: funding.settings.plans for funding in self.funding if funding.settings.plans}

    def develop(
        self, given: Figures, source: str, *, lenient: bool = False, instead: Figures | None = None
    ) -> Side:
        """`source` says whose figures are given, for messages. `lenient` skips what they do not allow.

        `instead` are values to use in place of some asset or amortization figures.
        """
        side = _Sheets(
            self, list(given), GroupedFigures(given, self.pools).get, source, lenient, instead or {}
        )
        sheets = side.sheets.values()
        figures = {key: value for sheet in sheets for key, value in sheet.figures().items()}
        return Side(
            given,
            source,
            figures,
            {sheet.funding.plan: wants for sheet in sheets if (wants := sheet.wants())},
            {sheet.funding.plan: ledger for sheet in sheets if (ledger := sheet.finished_ledger())},
            {sheet.funding.plan: sheet.operand for sheet in sheets},
        )

    def line(self, key: Key, figure: Callable[[Key], float | None], working: Working) -> float:
        """One line alone, from whatever `figure` gives."""
        return _Sheets(self, [], figure, "", True, {}, working).sheets[key.plan].line(key.measure)


class _Sheets:
    def __init__(
        self,
        rules: Rules,
        keys: Sequence[Key],
        given: Callable[[Key], float | None],
        source: str,
        lenient: bool,
        instead: Figures,
        working: Working | None = None,
    ) -> None:
        self.keys, self.given, self.working = keys, given, working
        self.source, self.lenient, self.instead = source, lenient, instead
        self.plans = [*rules.plans, *rules.pools]
        self.sheets = {funding.plan: _Sheet(funding, self) for funding in rules.funding}


class _Sheet:
    """One plan on one side. Each figure is worked out when first needed, so order does not matter."""

    def __init__(self, funding: Funding, side: _Sheets) -> None:
        self.funding, self._side = funding, side
        self._skipping = side.lenient or funding.settings.missing_figures == "skip"
        self._standard = {line.name for line in funding.standard}
        self._by_name = {line.name: line for line in (*funding.standard, *funding.lines)}
        functions = {
            "figure": lambda place, *words: self._figure(
                place, figure_key(place, funding.plan, side.plans, *words)
            ),
            "annuity_certain": lambda place, *terms: certain(place, funding.interest, *terms),
            "funding_period": self._period,
        }
        sheet = partial(HeldWorksheet, funding.plan, side.working) if side.working else Worksheet
        self._lines = sheet(list(self._by_name.values()), self._supply, functions, self._stand_in)

    def line(self, name: str) -> float:
        return float(self._lines[name])

    def operand(self, wanted: str | Key) -> Operand | None:
        key = wanted if isinstance(wanted, Key) else Key(self.funding.plan, wanted)
        sheet = self._side.sheets.get(key.plan)
        try:
            if sheet and sheet._is_line(key, lines_too=sheet is not self or isinstance(wanted, str)):
                value, line = sheet.line(key.measure), sheet._by_name[key.measure]
                return Operand(key, value, None if line.name in sheet._lines.blanks else line)
            if isinstance(wanted, str) and wanted in self.funding.inputs:
                return Operand(key._replace(segment=INPUT), self.funding.inputs[wanted])
            return Operand(key, self._figure(Place(""), key))
        except InputError:
            return None

    def figures(self) -> Figures:
        funding, worked = self.funding, dict(self.funding.assets)
        for line in funding.shown:
            with suppress(NotANumberError):
                worked |= self._work(line, required=line.name == "uaal")
        if funding.settings.amortization:
            try:
                worked |= self._amortization
            except BlankError:
                if not self._skipping:
                    raise
        for line in funding.lines:
            worked |= self._work(line, required=True)
        return {Key(funding.plan, *name): value for name, value in worked.items()}

    def wants(self) -> dict[str, str]:
        """A maturity measure is given where the figures allow it, and is not missed where they do not."""
        named = [*self.funding.lines, *(line for line in self.funding.shown if line.name in COST_TITLES)]
        return {line.name: blank.want for line in named if (blank := self._lines.blanks.get(line.name))}

    def finished_ledger(self) -> Ledger | None:
        return vars(self).get("_ledger")

    def _work(self, line: Line, required: bool) -> PlanFigures:
        try:
            value = self._lines[line.name]
        except BlankError as blank:
            if required and not self._skipping and blank.want != NEVER:
                raise
            return {}
        return {} if line.name in self._lines.blanks else {self.funding.key(line)[1:]: float(value)}

    def _stand_in(self, line: Line) -> float | None:
        wanting = self._lines.blanks[line.name].want != NEVER
        allowed = self._skipping or (line.name in self._standard and line.name != "uaal")
        return self._side.given(self.funding.key(line)) if wanting and allowed else None

    def _supply(self, name: str) -> float:
        inputs = self.funding.inputs
        return (
            inputs[name] if name in inputs else self._figure(self._lines.place, Key(self.funding.plan, name))
        )

    def _figure(self, place: Place, key: Key) -> float:
        """Ours if the rules work it out, and otherwise the side's own, or else an input of its name."""
        side, sheet = self._side, self._side.sheets.get(key.plan)
        if key in side.instead:
            return side.instead[key]
        try:
            value = sheet._worked(key, lines_too=sheet is not self) if sheet else None
        except BlankError:
            if not (sheet and sheet._skipping) or (value := side.given(key)) is None:
                raise
        value = side.given(key) if value is None else value
        if value is None and sheet and key.segment == TOTAL:
            value = sheet.funding.inputs.get(key.measure)
        if value is None:
            raise self._absent(place, key)
        return value

    def _is_line(self, key: Key, lines_too: bool) -> bool:
        """`lines_too` counts the user's lines, as well as the standard ones."""
        return key.segment == TOTAL and key.measure in (self._by_name if lines_too else self._standard)

    def _worked(self, key: Key, lines_too: bool) -> float | None:
        funding = self.funding
        if self._is_line(key, lines_too):
            return float(self._lines[key.measure])
        if funding.settings.amortization and key.measure in AMORTIZATION_TITLES | HISTORY_TITLES:
            if key[1:] == ("amortization_balance", "bases"):
                return math.fsum(base.balance for base in self._ledger.bases)
            return self._amortization.get(key[1:])
        return funding.assets.get(key[1:])

    def _absent(self, place: Place, key: Key) -> BlankError:
        known = [f"{k.measure}, {k.segment}" for k in self._side.keys if k.plan == key.plan]
        hint = nearest(f"{key.measure}, {key.segment}", known, likeness=0.85)
        fix = f"Add that figure, or use another. {hint if hint.startswith('Did') else ''}".strip()
        if key.measure in ("ava", "market_value"):
            fix = f"Add that figure, or set funding.{key.plan}.assets.market_value."
        if key.measure == "frozen_liability":
            fix = f"Set funding.{key.plan}.frozen_liability, or list the bases that hold it."
        want = key.measure + f" ({key.segment})" * (key.segment != TOTAL)
        want += f" of {key.plan}" * (key.plan != self.funding.plan)
        return BlankError.at(
            place, want, f"This needs {', '.join(key)}, which is not in {self._side.source}.", fix
        )

    def _period(self, place: Place, *terms: Value) -> float:
        years = period(place, self.funding.interest, *terms)
        if math.isinf(years):
            raise BlankError.at(place, NEVER, f"This lacks {NEVER}.", "Give another value with if_blank.")
        return years

    @cached_property
    def _gains(self) -> dict[int, float]:
        gains = {}
        for year, formula in self.funding.gains.items():
            gains[year] = self._lines.work_out(f"the gain applied in {year}", formula)
            if gains[year] < 0:
                raise formula.place.error("A loss cannot pay down a base.", "Write max(0, ...) around it.")
        return gains

    @cached_property
    def _ledger(self) -> Ledger:
        return Ledger(self.funding.bases, self._gains, self.funding.year, *self.funding.schedules)

    @cached_property
    def _amortization(self) -> PlanFigures:
        """An attribution works one line many times, and mostly on the same amounts."""
        funding, kept = self.funding, self.funding.amortized if self._side.working else {}
        gains = tuple(self._gains.values())
        ledger = None if self._side.working else self._ledger  # It is shown even if the amount is blank.
        amount = self._lines.work_out("the amount amortized", funding.amount)
        if (amount, gains) not in kept:
            kept[amount, gains] = (ledger or self._ledger).figures(amount)
        return kept[amount, gains]
