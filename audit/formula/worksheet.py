"""A worksheet: numbered lines, each a formula of inputs and earlier lines, some of them rounded."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

from audit.errors import Place, nearest
from audit.formula.functions import Signature, Value, check_call, round_half_up
from audit.formula.scope import Scope
from audit.formula.tree import Call, Formula, Name, walk

# Functions that a worksheet's owner supplies. Each takes the caller's place, then the arguments' values.
Supplied = Mapping[str, Callable[..., Value]]


@dataclass(frozen=True)
class Line:
    name: str
    label: str
    formula: Formula
    digits: int | None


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
    """Checked lines, worked out from the inputs that `supply` gives by name."""

    def __init__(self, lines: Sequence[Line], supply: Callable[[str], Value], functions: Supplied) -> None:
        super().__init__()
        self._lines = {line.name: line for line in lines}
        self._supply, self._functions = supply, functions

    def values(self) -> dict[str, float]:
        return {name: float(self[name]) for name in self._lines}

    def resolve(self, name: str) -> Value:
        if name not in self._lines:
            return self._supply(name)
        line = self._lines[name]
        value = 1.0 * self.number(line.formula)
        if not math.isfinite(value):
            raise line.formula.place.error(
                f"'{line.formula.text}' does not give a number.", "Look for a division by zero."
            )
        return value if line.digits is None else round_half_up(value, line.digits)

    def apply(self, call: Call, place: Place) -> Value:
        return self._functions[call.function](place, *(self.value_of(a, place) for a in call.arguments))
