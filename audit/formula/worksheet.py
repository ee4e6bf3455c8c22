"""A worksheet: numbered lines, each a formula of inputs and earlier lines, some of them rounded."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from audit.errors import InputError, Place, nearest
from audit.formula.functions import Signature, Value, check_call, is_text, round_half_up
from audit.formula.scope import BlankError, Scope
from audit.formula.tree import Call, Formula, Name, Node, walk

# Functions that a worksheet's owner supplies. Each takes the caller's place, then the arguments' values.
Supplied = Mapping[str, Callable[..., Value]]


@dataclass(frozen=True)
class Line:
    name: str
    label: str
    formula: Formula
    digits: int | None = None
    section: str = ""


class NotANumberError(InputError):
    """A formula that gives no finite number."""


def check_lines(lines: Sequence[Line], inputs: Collection[str], functions: Mapping[str, Signature]) -> None:
    """Refuse a line that uses anything but the inputs, the functions and the lines above it."""
    known = set(inputs)
    for line in lines:
        place = line.formula.place
        if line.name in known:
            raise place.error(f"The name '{line.name}' is already in use.", "Give this line another name.")
        for node in walk(line.formula.root):
            if isinstance(node, Call):
                check_call(node, functions, place)
            elif isinstance(node, Name) and node.name not in known:
                if any(other.name == node.name for other in lines):
                    raise place.error(
                        f"'{node.name}' is not above this line.", "A line may use only the lines above it."
                    )
                raise place.error(f"The name '{node.name}' is not known.", nearest(node.name, sorted(known)))
        known.add(line.name)


class Worksheet(Scope):
    """Checked lines, each worked out when it is first needed from the inputs that `supply` gives by name.

    A line that needs a blank is itself blank, unless `stand_in` has a value for it. `blanks` says why.
    """

    def __init__(
        self,
        lines: Sequence[Line],
        supply: Callable[[str], Value],
        functions: Supplied,
        stand_in: Callable[[Line], float | None] = lambda line: None,
        rounded: bool = True,
    ) -> None:
        super().__init__()
        self._rounded = rounded
        self._lines = {line.name: line for line in lines}
        self._supply, self._functions, self._stand_in = supply, functions, stand_in
        self._under_way: dict[str, Place] = {}
        self.blanks: dict[str, BlankError] = {}

    @property
    def place(self) -> Place:
        """Where the formula that is being worked out was written."""
        return next(reversed(self._under_way.values()))

    def resolve(self, name: str) -> Value:
        if name not in self._lines:
            return self._supply(name)
        line = self._lines[name]
        if name not in self.blanks:
            try:
                value = self.work_out(name, line.formula)
                return (
                    value if line.digits is None or not self._rounded else round_half_up(value, line.digits)
                )
            except BlankError as blank:
                self.blanks[name] = blank
        if (other := self._stand_in(line)) is None:
            raise self.blanks[name]
        return other

    def work_out(self, name: str, formula: Formula) -> Value:
        """The finite value of a formula, which must not depend on whatever is `name`d."""
        if name in self._under_way:
            names = list(self._under_way)
            circle = " needs ".join([*names[names.index(name) :], name])
            raise formula.place.error(f"This goes in a circle: {circle}.", "Change one of these formulas.")
        self._under_way[name] = formula.place
        try:
            return self.finite(self.number(formula), formula)
        finally:
            del self._under_way[name]

    def finite(self, value: Value, formula: Formula) -> Value:
        """A formula's value as one finite number."""
        if not math.isfinite(value := float(1.0 * value)):
            raise NotANumberError(
                formula.place.file,
                formula.place.within,
                f"'{formula.text}' does not give a number.",
                "Look for a division by zero.",
            )
        return value

    def value_of(self, node: Node, place: Place) -> Value:
        """A branch that is not taken may be blank."""
        match node:
            case Call("if_blank", (first, otherwise)):
                value = self.unless_blank(first, otherwise, place)
                if not is_text(value) and np.all(np.isfinite(value)):
                    return value
                return self.operate("if_blank", [value, self.value_of(otherwise, place)], place)
            case Call("if", (test, then, otherwise)):
                if isinstance(
                    taken := self.operate("if", [self.value_of(test, place), True, False], place), bool
                ):
                    return self.value_of(then if taken else otherwise, place)
        return super().value_of(node, place)

    def apply(self, call: Call, place: Place) -> Value:
        return self._functions[call.function](place, *(self.value_of(a, place) for a in call.arguments))
