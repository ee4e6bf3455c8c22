"""A plan's formulas as terms of a program. It follows `Timeline` and `history`.

Whatever depends only on sex, age and year is worked out once by a timeline of the cohorts. Whatever depends
only on the member is worked out by a timeline of the members. Only what mixes the two is compiled.
"""

import sys
from collections.abc import Callable, Hashable
from functools import partial, reduce

import numpy as np

from audit.basis.basis import formula_name, formula_texts
from audit.basis.rates import Axis, RateTable
from audit.formula.functions import Array, Value, is_text
from audit.formula.tree import Call, Name, Node
from audit.valuation.kernel.program import TESTS, Program, Term
from audit.valuation.timeline import Timeline

Finding = Callable[[Timeline], Value]
YEAR, MEMBER = frozenset({"year"}), frozenset({"member"})
_NEITHER, _BOTH = frozenset[str](), YEAR | MEMBER
_PROVISIONS = ("pensionable_pay", "member_contribution", "accrued_benefit")
_DEPENDS = {
    **dict.fromkeys(("plan", "status", "interest", "valuation_date", "sex"), _NEITHER),
    **dict.fromkeys(("t", "year", "age", "spouse_age"), YEAR),
    **dict.fromkeys(("service", "pay", "career_pay", "balance", *_PROVISIONS), _BOTH),
}
_SWAPPED = {">": "<", ">=": "<="}
_FOLDED = ("+", "-", "*", "/", "min", "max", "and", "or", "<", "<=", "==", "!=")


class NotCompiledError(Exception):
    """A formula that the arrays must work out."""


class Formulas:
    """`shared`, `given` and `members` are the program's inputs, in the order of their leaves."""

    def __init__(self, cohorts: Timeline) -> None:
        self.cohorts, self.program, self._basis = cohorts, Program(), cohorts.basis
        self.shared: list[Array] = []
        self.given: list[float] = []
        self.members: list[Finding] = []
        self._known: dict[Hashable, Term] = {}
        self._values: dict[Term, Array] = {}
        self._depends: dict[Node, frozenset[str]] = {}
        self.failed, self.t = self.program.new("running"), self.by_year(cohorts.t)
        self.entered = self.program.apply("<=", self.by_member(lambda members: members.first_year), self.t)

    def by_year(self, value: Value) -> Term:
        """From its values for the cohorts. 0 and 1 are written out, and other numbers given when it runs."""
        if is_text(value):
            raise NotCompiledError
        values = np.asarray(value, dtype=float)
        if (key := (values.shape, values.tobytes())) not in self._known:
            if values.size > 1 or np.isnan(values).all():
                term = self.program.new("shared")
                self.shared.append(values)
            elif values.item() in (0, 1):
                term = self.program.term(values.item())
            else:
                term = self.program.leaf("given", len(self.given))
                self.given.append(values.item())
            self._known[key], self._values[term] = term, values
        return self._known[key]

    def by_member(self, finding: Finding) -> Term:
        if is_text(finding(self.cohorts)):
            raise NotCompiledError
        self.members.append(finding)
        return self.program.new("member")

    def column(self, name: str) -> Term:
        return self._once(
            ("column", name), lambda: self.by_member(lambda members: members.block.column(name))
        )

    def checked(self, key: str, low: float = -sys.float_info.max, high: float = sys.float_info.max) -> Term:
        return self.within(self[key], low, high)

    def within(self, value: Term, low: float, high: float) -> Term:
        """A value that is known already, and is in range everywhere, needs no check when the program runs."""
        if value.operation in TESTS and low <= 0 and high >= 1:
            return value
        if (known := self._values.get(value)) is not None and low <= known.min() and known.max() <= high:
            return value
        return self.program.apply("checked", value, self.entered, detail=(low, high))

    def test(self, key: str) -> Term:
        value = self.checked(key)
        return value if value.operation in (*TESTS, "number") else self.program.apply("!=", value, 0)

    def annuity(self, name: str) -> Term:
        return self.term(Call("annuity", (Name(name),)))

    def __getitem__(self, name: str) -> Term:
        return self.term(Name(name))

    def term(self, node: Node) -> Term:
        return self._once(node, lambda: self._translated(node))

    def _once(self, key: Hashable, make: Callable[[], Term]) -> Term:
        if key not in self._known:
            self._known[key] = make()
        return self._known[key]

    def _input(self, depends: frozenset[str], finding: Finding) -> Term:
        return self.by_member(finding) if depends == MEMBER else self.by_year(finding(self.cohorts))

    def _translated(self, node: Node) -> Term:
        program, basis = self.program, self._basis
        if (depends := self._depends_on(node)) != _BOTH:
            return self._input(depends, lambda timeline: timeline.value_of(node, basis.locate()))
        if isinstance(node, Name):
            if node.name in basis.formulas:
                return self.term(basis.formulas[node.name].root)
            return (
                self._look_up(basis.tables[node.name])
                if node.name in basis.tables
                else self._projected(node.name)
            )
        assert isinstance(node, Call)
        function = node.function
        if function in ("average_pay", "years_ago"):
            years = int(self.cohorts.value_of(node.arguments[-1], basis.locate()))
            (series,) = program.stored(
                self["pensionable_pay"] if function == "average_pay" else self.term(node.arguments[0])
            )
            if function == "years_ago":
                return series.later(-years)
            return reduce(Term.__add__, (series.later(lag - years) for lag in range(years))) * (1 / years)
        if function not in (*_FOLDED, *_SWAPPED, "at_valuation", "if", "not", "abs", "floor", "ceiling"):
            raise NotCompiledError
        values = [self.term(argument) for argument in node.arguments]
        if function == "at_valuation":
            return program.stored(*values)[0].at_now()
        if function in _SWAPPED:
            return program.apply(_SWAPPED[function], *values[::-1])
        if function in _FOLDED:
            return reduce(lambda left, right: program.apply(function, left, right), values)
        return program.choose(*values) if function == "if" else program.apply(function, *values)

    def _depends_on(self, node: Node) -> frozenset[str]:
        if node not in self._depends:
            self._depends[node] = _NEITHER.union(*self._parts(node))
        return self._depends[node]

    def _parts(self, node: Node) -> list[frozenset[str]]:
        basis = self._basis
        match node:
            case Name(name) if name in basis.formulas:
                return [self._depends_on(basis.formulas[name].root)]
            case Name(name) if name in basis.tables:
                return [self._depends_on(Name(axis.name)) for axis in basis.tables[name].axes]
            case Name(name):
                return [_NEITHER if name == "tier" and basis.tier else _DEPENDS.get(name, MEMBER)]
            case Call("annuity", (Name(name),)):
                keys = (key for key, _ in formula_texts(basis.settings) if key[:2] == ("annuities", name))
                own = [MEMBER] * (basis.settings.annuities[name].beneficiary != "assumed")
                return [YEAR, *own, *(self._depends_on(Name(formula_name(key))) for key in keys)]
            case Call("mortality" | "average_pay" as function, _):
                return [YEAR if function == "mortality" else _BOTH]
            case Call(function, arguments):
                return [*map(self._depends_on, arguments), *[YEAR] * (function == "years_ago")]
        return []

    def _look_up(self, table: RateTable) -> Term:
        program, position = self.program, self.program.term(0.0)
        for axis in table.axes:
            if (depends := self._depends_on(Name(axis.name))) != _BOTH:
                index = self._input(depends, partial(_index, table, axis))
            elif axis.labels:
                raise NotCompiledError
            else:
                key = self.column("service") if axis.name == "service" else self[axis.name]
                index = program.apply("floor", key) + (self.t if axis.name == "service" else 0.0) - axis.first
            held = program.apply("min", program.apply("max", index, 0), axis.size - 1)
            position = position * axis.size + held if len(table.axes) > 1 else index
        found = program.apply("look_up", position, detail=(len(self.given), table.values.size))
        self.given += table.values.ravel().tolist()
        self._values[found] = table.values
        return found

    def _projected(self, name: str) -> Term:
        program, methods = self.program, self._basis.settings.methods
        if name in _PROVISIONS:
            value = self.checked(f"provisions.{name}")
            return program.stored(value)[0] if name == "pensionable_pay" else value
        if name == "service":
            return program.apply("max", self.column("service") + self.t, 0)
        series = program.new("series")
        if name == "pay":
            (growth,) = program.stored(self.checked("assumptions.pay_growth", -0.5, 1) + 1.0)
            raised = {"past_year": growth.later(-1), "rate_at_valuation": program.apply("sqrt", growth)}
            program.once(("now", 0), [(series, self.column("pay") * raised.get(methods.census_pay, 1.0))])
            program.loop(("now", 0), ("stop", 0), [(series.later(1), series * growth)])
            program.loop(("now", -1), ("lowest", -1), [(series, series.later(1) / growth)], step=-1)
            return series
        if name == "career_pay":
            (service,) = program.stored(self["service"])
            step = series + self["pensionable_pay"] * (service.later(1) - service)
        else:
            growth, paid = (
                self.checked("provisions.refund_interest", -0.5, 0.5) + 1.0,
                self["member_contribution"],
            )
            paid = paid * program.apply("sqrt", growth) if methods.balance_interest == "half_year" else paid
            step = series * growth + program.choose(self.entered, paid, 0.0)
        program.once(("lowest", 0), [(series, 0.0)])
        program.loop(("lowest", 0), ("now", 0), [(series.later(1), step)])
        if name == "balance" and methods.opening_balance == "census":
            program.once(("now", 0), [(series, self.column("contributions"))])
        program.loop(("now", 0), ("stop", 0), [(series.later(1), step)])
        return series


def _index(table: RateTable, axis: Axis, timeline: Timeline) -> Value:
    return table.index(axis, timeline[axis.name])
