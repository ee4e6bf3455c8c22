"""A program for one tile of members: expressions, and the loops over years that store or sum them."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

# The operations that give a truth value. Any number but zero is also true.
TESTS = ("<", "<=", "==", "!=", "and", "or", "not")


@dataclass(frozen=True, eq=False)
class Term:
    """An operation on other terms, or a leaf that `detail` places. Equal terms are one object.

    The leaves are a `number`, a `given` constant, a `shared` value by cohort and year, a `member`'s own,
    a stored `series` some years on or `at_now`, and a `running` value that loops carry.
    """

    program: "Program"
    operation: str
    arguments: tuple["Term", ...]
    detail: tuple[float, ...]

    def __add__(self, other: "Operand") -> "Term":
        return self if self._is(other, 0) else self._with("+", other, unit=0)

    def __mul__(self, other: "Operand") -> "Term":
        return self if self._is(other, 1) else self._with("*", other, unit=1)

    def __sub__(self, other: "Operand") -> "Term":
        return self if self._is(other, 0) else self.program.apply("-", self, other)

    def __rsub__(self, other: float) -> "Term":
        return self.program.apply("-", other, self)

    def __truediv__(self, other: "Operand") -> "Term":
        return self.program.apply("/", self, other)

    def __and__(self, other: "Term") -> "Term":
        return self.program.apply("and", self, other)

    def __invert__(self) -> "Term":
        return self.program.apply("not", self)

    __radd__, __rmul__ = __add__, __mul__

    def later(self, years: int) -> "Term":
        """Of a stored series."""
        assert self.operation == "series"
        return self.program.leaf("series", self.detail[0], self.detail[1] + years)

    def at_now(self, years: int = 0) -> "Term":
        assert self.operation == "series"
        return self.program.leaf("at_now", self.detail[0], self.detail[1] + years)

    def _with(self, operation: str, other: "Operand", unit: float) -> "Term":
        return (
            self.program.term(other) if self._is(self, unit) else self.program.apply(operation, self, other)
        )

    def _is(self, operand: "Operand", number: float) -> bool:
        term = self.program.term(operand)
        return term.operation == "number" and term.detail[0] == number


Operand: TypeAlias = Term | float
# A row: `lowest` that history needs, `start` of the earliest entry, `now`, or `stop` after the last year.
Bound: TypeAlias = tuple[str, int]


@dataclass(frozen=True)
class Loop:
    """From `first` up or down to `last`, and short of it. Each year, all values are found before any is put.

    A target is a `series`, a `running` value, an `output` for each member, or a `flow` that sums the members.
    """

    first: Bound
    last: Bound
    step: int
    puts: Sequence[tuple[Term, Term]]


@dataclass(eq=False)
class Program:
    loops: list[Loop] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)
    _terms: dict[Hashable, Term] = field(default_factory=dict)

    def leaf(self, kind: str, *detail: float) -> Term:
        return self.apply(kind, detail=detail)

    def new(self, kind: str) -> Term:
        """The next unused leaf or target of a kind."""
        self.counts[kind] = self.counts.get(kind, 0) + 1
        return self.leaf(kind, self.counts[kind] - 1, 0)

    def term(self, operand: Operand) -> Term:
        return operand if isinstance(operand, Term) else self.leaf("number", float(operand))

    def apply(self, operation: str, *operands: Operand, detail: tuple[float, ...] = ()) -> Term:
        key = (operation, tuple(map(self.term, operands)), detail)
        return self._terms.setdefault(key, Term(self, *key))

    def choose(self, test: Term, then: Operand, otherwise: Operand) -> Term:
        if test.operation == "number":
            return self.term(then if test.detail[0] else otherwise)
        return self.apply("if", test, then, otherwise)

    def quotient(self, top: Operand, bottom: Term) -> Term:
        """Zero where the bottom is."""
        return self.choose(bottom, self.term(top) / bottom, 0.0)

    def loop(self, first: Bound, last: Bound, puts: Sequence[tuple[Term, Operand]], step: int = 1) -> None:
        self.loops.append(Loop(first, last, step, [(target, self.term(value)) for target, value in puts]))

    def once(self, row: Bound, puts: Sequence[tuple[Term, Operand]]) -> None:
        self.loop(row, (row[0], row[1] + 1), puts)

    def stored(self, *values: Term) -> list[Term]:
        """Each as a series, worked out once for every year."""
        fresh = {value: self.new("series") for value in dict.fromkeys(values) if value.operation != "series"}
        if fresh:
            self.loop(("lowest", 0), ("stop", 1), [(series, value) for value, series in fresh.items()])
        return [fresh.get(value, value) for value in values]
