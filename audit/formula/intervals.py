"""Formulas on intervals: if each input lies in its interval, the answer lies in the one that comes out.

The answer may be wider than it need be, and is never narrower.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import reduce
from itertools import product

from audit.errors import Place
from audit.formula.functions import FUNCTIONS, OPERATORS, Value, is_text
from audit.formula.scope import Scope
from audit.formula.tree import Call, Node


@dataclass(frozen=True)
class Interval:
    """All numbers from `low` to `high`, both included."""

    low: float
    high: float

    @staticmethod
    def of(value: Value) -> "Interval":
        return value if isinstance(value, Interval) else Interval(float(value), float(value))

    @staticmethod
    def spanning(values: Iterable[float]) -> "Interval":
        numbers = [float(value) for value in values]
        return ANYTHING if any(map(math.isnan, numbers)) else Interval(min(numbers), max(numbers))

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2

    @property
    def bounded(self) -> bool:
        return math.isfinite(self.low) and math.isfinite(self.high)

    def __contains__(self, number: float) -> bool:
        return self.low <= number <= self.high

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def meets(self, other: "Interval") -> bool:
        return self.low <= other.high and other.low <= self.high


ANYTHING = Interval(-math.inf, math.inf)
_FALSE, _TRUE, _EITHER = Interval(0, 0), Interval(1, 1), Interval(0, 1)


def at_corners(function: Callable[..., Value], *arguments: Interval) -> Interval:
    """The range of a function that, in each argument alone, only rises or only falls."""
    return Interval.spanning(function(*corner) for corner in product(*({a.low, a.high} for a in arguments)))


def _divide(top: Interval, bottom: Interval) -> Interval:
    return ANYTHING if 0 in bottom else at_corners(OPERATORS["/"], top, bottom)


def _power(base: Interval, exponent: Interval) -> Interval:
    ends = at_corners(OPERATORS["^"], base, exponent)
    if base.low > 0:
        return ends
    if exponent.low != exponent.high or (0 in base and exponent.low < 0):
        return ANYTHING
    return Interval.spanning([ends.low, ends.high, *([0.0] if 0 in base and exponent.low else [])])


def _absolute(value: Interval) -> Interval:
    ends = at_corners(abs, value)
    return Interval(0, ends.high) if 0 in value else ends


def _truth(value: Interval) -> Interval:
    return _FALSE if value == _FALSE else _EITHER if 0 in value else _TRUE


def _not(value: Interval) -> Interval:
    return at_corners(lambda truth: 1 - truth, _truth(value))


def _choose(test: Interval, then: Interval, otherwise: Interval) -> Interval:
    both = Interval(min(then.low, otherwise.low), max(then.high, otherwise.high))
    return {_TRUE: then, _FALSE: otherwise}.get(_truth(test), both)


def _unequal(left: Interval, right: Interval) -> Interval:
    return _truth(at_corners(OPERATORS["-"], left, right))


_SPECIAL: dict[str, Callable[..., Interval]] = {
    "/": _divide,
    "^": _power,
    "abs": _absolute,
    "if": _choose,
    "not": _not,
    "!=": _unequal,
    "==": lambda left, right: _not(_unequal(left, right)),
    "and": lambda *values: operate("min", *map(_truth, values)),
    "or": lambda *values: operate("max", *map(_truth, values)),
}


def operate(function: str, *values: Interval) -> Interval:
    """One operator or function of the language."""
    if function in _SPECIAL:
        return _SPECIAL[function](*values)
    operation = OPERATORS.get(function) or FUNCTIONS[function][1]
    if function in ("+", "min", "max"):
        return reduce(lambda left, right: at_corners(operation, left, right), values)
    if function == "round" and values[1:] and values[1].low != values[1].high:
        return ANYTHING
    return at_corners(operation, *values)


class IntervalScope(Scope):
    """A scope whose names are intervals. A number in a formula is exact."""

    def value_of(self, node: Node, place: Place) -> Value:
        match node:
            case Call("if_blank", (first, otherwise)):
                return self.unless_blank(first, otherwise, place)
        return super().value_of(node, place)

    def operate(self, function: str, values: list[Value], place: Place) -> Value:
        if any(map(is_text, values)):
            middles = [value.middle if isinstance(value, Interval) else value for value in values]
            return super().operate(function, middles, place)
        return operate(function, *map(Interval.of, values))
