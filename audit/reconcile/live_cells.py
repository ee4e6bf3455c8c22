"""One side's funding as spreadsheet cells, each with the formula that works it from the others."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass

from audit.errors import InputError, Place
from audit.formula.spreadsheet import SpreadsheetWriter
from audit.formula.tree import Call, Name, Node, Number, Text
from audit.funding.amortization import NEW_BASE
from audit.funding.development import INPUT, Operand, Rules, Side
from audit.funding.functions import figure_key
from audit.reconcile.titles import figure_title, measure_title
from audit.tabular.exhibit import Format, Live, Named, Shown
from audit.tabular.figures import TOTAL, Key

FACTOR = "factor"
_LISTED = {
    "amortization_balance": "Balance of the listed bases",
    "amortization_payment": "Payment on the listed bases",
    "next_amortization_payment": "Payment on the listed bases next year",
}


@dataclass(frozen=True)
class Source:
    """A value that formulas use. `name` is the same on each side."""

    name: Hashable
    label: str
    operand: Operand


class _ComputedNameError(Exception):
    """A figure that is named by a formula has no one cell."""


class LiveCells:
    """Keeps track of the cells that have been shown, and of those that their formulas still need."""

    def __init__(self, column: str, rules: Rules, side: Side) -> None:
        self._column, self._side = column, side
        self._funding = {funding.plan: funding for funding in rules.funding}
        self._plans = [*rules.plans, *rules.pools]
        self._shown: set[Hashable] = set()
        self._needed: dict[Hashable, Source] = {}

    def worked(self, key: Key, line: str | None, format: Format) -> Shown | None:
        """The figure of a key or of a plan's line, if this side worked it out."""
        if key not in self._side.worked:
            return None
        operand = self._side.operands[key.plan](line) if line else None
        return self.cell(operand or Operand(key, self._side.worked[key]), format)

    def cell(self, operand: Operand, format: Format) -> Shown:
        self._shown.add(name := _name(operand))
        try:
            live = self._of_line(operand) if operand.line else self._of_amortization(operand.key)
        except _ComputedNameError:
            live = ()
        return Shown(operand.value, format, live, (self._column, name))

    def unshown(self) -> Iterator[Source]:
        """What the formulas so far need, and no exhibit has. Showing one may call for more."""
        while waiting := [source for name, source in self._needed.items() if name not in self._shown]:
            yield from waiting

    def _need(self, operand: Operand, label: str | None = None) -> Named:
        key, name = operand.key, _name(operand)
        title = measure_title(key.measure) if key.segment == INPUT else figure_title(key)
        self._needed.setdefault(
            name, Source(name, label or (operand.line.label if operand.line else title), operand)
        )
        return Named((self._column, name))

    def _of_line(self, operand: Operand) -> Live:
        assert operand.line is not None
        root, digits = operand.line.formula.root, operand.line.digits
        return self._written(
            operand.key.plan, root if digits is None else Call("round", (root, Number(digits)))
        )

    def _written(self, plan: str, node: Node) -> Live:
        def refer(leaf: Name | Call) -> Named | None:
            wanted = leaf.name if isinstance(leaf, Name) else self._figure(plan, leaf)
            operand = self._side.operands[plan](wanted) if wanted else None
            return self._need(operand) if operand else None

        return tuple(SpreadsheetWriter(refer).write(node))

    def _figure(self, plan: str, call: Call) -> Key | None:
        words = [word.value for word in call.arguments if isinstance(word, Text)]
        if len(words) < len(call.arguments):
            raise _ComputedNameError
        try:
            return figure_key(Place(""), plan, self._plans, *words)
        except InputError:
            return None

    def _of_amortization(self, key: Key) -> Live:
        """The listed bases are fixed. The new one takes the rest, so its payment follows the liabilities."""
        funding, ledger = self._funding.get(key.plan), self._side.ledgers.get(key.plan)
        new = Key(key.plan, "amortization_balance", NEW_BASE)
        if not (funding and ledger and new in self._side.worked and key.measure in _LISTED):
            return ()
        settings = funding.settings.amortization
        assert settings is not None
        amounts = dict(zip(_LISTED, ledger.listed(), strict=True))
        listed = Operand(key._replace(segment="bases"), amounts[key.measure])

        def beside_listed(sign: str) -> Live:
            return (sign, self._need(listed, _LISTED[key.measure])) if ledger.bases else ()

        def times(amount: Live, factor: float, label: str) -> Live:
            cell = self._need(Operand(Key(key.plan, label, FACTOR), factor), label)
            return (
                (*amount, "*", cell)
                if settings.digits is None
                else ("ROUND(", *amount, "*", cell, f",{settings.digits})")
            )

        if key == new:
            return (*self._written(key.plan, funding.amount.root), *beside_listed("-"))
        if key.segment not in (TOTAL, NEW_BASE):
            return ()
        live: Live = (self._need(Operand(new, self._side.worked[new]), "Balance of the new base"),)
        now, later = ledger.per_dollar()
        if key.measure == "amortization_payment":
            live = times(live, now, "Payment for each dollar of the new base")
        elif key.measure == "next_amortization_payment" and settings.digits is None:
            live = times(live, later, "Payment next year for each dollar of the new base")
        elif key.measure == "next_amortization_payment" and settings.period == "closed" and now:
            live = times(live, now, "Payment for each dollar of the new base")
            live = times(live, later / now, "Next year's payment on the new base over this year's")
        elif key.measure == "next_amortization_payment":
            return ()  # A year's roll with rounding at each step is more than one cell can show.
        return (*live, *(beside_listed("+") if key.segment == TOTAL else ()))


def _name(operand: Operand) -> Hashable:
    """A line and a figure may share a name."""
    return operand.key, operand.line is not None
