"""A worksheet whose floors, caps and tests can be held as they fell on another run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from audit.errors import Place
from audit.formula.functions import Value
from audit.formula.tree import Call, Node
from audit.formula.worksheet import Line, Supplied, Worksheet

# A `min`, `max` or `if`, by its worksheet's name, its line's label, and its tree.
Branch = tuple[str, str, Call]


@dataclass(frozen=True)
class Working:
    """How to work the lines. `taken` gains the argument that each branch takes, unless it is `held`."""

    rounded: bool = True
    held: dict[Branch, int] = field(default_factory=dict)
    taken: dict[Branch, int] = field(default_factory=dict)


class HeldWorksheet(Worksheet):
    def __init__(
        self,
        name: str,
        working: Working,
        lines: Sequence[Line],
        supply: Callable[[str], Value],
        functions: Supplied,
        stand_in: Callable[[Line], float | None],
    ) -> None:
        super().__init__(lines, supply, functions, stand_in, working.rounded)
        self._name, self._working = name, working

    def value_of(self, node: Node, place: Place) -> Value:
        if not isinstance(node, Call) or node.function not in ("min", "max", "if"):
            return super().value_of(node, place)
        under_way = next(reversed(self._under_way))
        branch = (self._name, self._lines[under_way].label if under_way in self._lines else under_way, node)
        if (position := self._working.held.get(branch)) is None:
            if node.function == "if":
                position = 1 if self.value_of(node.arguments[0], place) else 2
            else:
                values = [self.value_of(argument, place) for argument in node.arguments]
                position = values.index(min(values) if node.function == "min" else max(values))
            self._working.taken[branch] = position
        return self.value_of(node.arguments[position], place)
