"""Works out formulas. A scope gives the names their values, and may add functions of its own."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from audit.errors import InputError, Place
from audit.formula.functions import FUNCTIONS, OPERATORS, Value, is_text
from audit.formula.tree import Call, Formula, Name, Node, Number, Text


class BlankError(InputError):
    """A value that cannot be had, for `want` of something. `if_blank` gives another in its place."""

    want = ""

    @classmethod
    def at(cls, place: Place, want: str, problem: str, fix: str) -> Self:
        error = cls(place.file, place.within, problem, fix)
        error.want = want
        return error


class Scope(ABC):
    """Evaluates formulas, working out each name and each call of its own functions only once.

    Division by zero gives infinity or NaN and no error, since both branches of an `if` are worked out.
    The caller checks the values that it uses.
    """

    def __init__(self) -> None:
        self._known: dict[str | Call, Value] = {}

    @abstractmethod
    def resolve(self, name: str) -> Value:
        """The value of a name."""

    def apply(self, call: Call, place: Place) -> Value:
        """The value of a call of one of this scope's own functions."""
        raise place.error(f"'{call.function}' cannot be used here.", "Take it out of this formula.")

    def __getitem__(self, name: str) -> Value:
        if name not in self._known:
            self._known[name] = self.resolve(name)
        return self._known[name]

    def evaluate(self, formula: Formula) -> Value:
        with np.errstate(all="ignore"):
            return self.value_of(formula.root, formula.place)

    def number(self, formula: Formula) -> Value:
        """Evaluate a formula that must give a number or a truth value."""
        value = self.evaluate(formula)
        if is_text(value):
            raise formula.place.error(
                f"'{formula.text}' gives text where a number is needed.", "Remove the quotation marks."
            )
        return value

    def value_of(self, node: Node, place: Place) -> Value:
        if isinstance(node, Name):
            return self[node.name]
        if isinstance(node, Number | Text):
            return node.value
        if node.function not in OPERATORS and node.function not in FUNCTIONS:
            if node not in self._known:
                self._known[node] = self.apply(node, place)
            return self._known[node]
        return self.operate(node.function, [self.value_of(a, place) for a in node.arguments], place)

    def unless_blank(self, first: Node, otherwise: Node, place: Place) -> Value:
        """`if_blank`, for a scope in which a blank is an error and not a value."""
        try:
            return self.value_of(first, place)
        except BlankError:
            return self.value_of(otherwise, place)

    def operate(self, function: str, values: list[Value], place: Place) -> Value:
        """The value of an operator, or of a function that every scope has."""
        if any(map(is_text, values)):
            values = _texts(function, values, place)
        return (OPERATORS.get(function) or FUNCTIONS[function][1])(*values)


def _texts(function: str, values: list[Value], place: Place) -> list[Value]:
    """Text can be compared or chosen, and its case does not count."""
    test, operands = (values[:1], values[1:]) if function == "if" else ([], values)
    allowed = function in ("==", "!=", "if", "if_blank")
    if not allowed or any(map(is_text, test)) or not all(map(is_text, operands)):
        raise place.error(
            f"'{function}' cannot mix text and numbers in this way.",
            'Compare text with other text, as in sex == "F", and calculate only with numbers.',
        )
    return test + [np.asarray(np.strings.lower(operand)) for operand in operands]
