"""Works out formulas. A scope gives the names their values, and may add functions of its own."""

from abc import ABC, abstractmethod

import numpy as np

from audit.errors import Place
from audit.formula.functions import FUNCTIONS, OPERATORS, Value, is_text
from audit.formula.tree import Call, Formula, Name, Node, Number, Text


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
        if node.function in OPERATORS:
            operation = OPERATORS[node.function]
        elif node.function in FUNCTIONS:
            operation = FUNCTIONS[node.function][1]
        else:
            if node not in self._known:
                self._known[node] = self.apply(node, place)
            return self._known[node]
        values = [self.value_of(argument, place) for argument in node.arguments]
        if any(map(is_text, values)):
            values = _texts(node.function, values, place)
        return operation(*values)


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
