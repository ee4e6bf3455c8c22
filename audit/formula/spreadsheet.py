"""Writes a formula as a spreadsheet does."""

from collections.abc import Callable
from typing import Generic, TypeVar

from audit.errors import Place
from audit.formula.parser import parse
from audit.formula.tree import Call, Name, Node, Number, Text

Reference = TypeVar("Reference")

_RANKS = {"+": 2, "-": 2, "*": 3, "/": 3, "^": 4} | dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), 1)
_ATOM = 5
_SPELLINGS = {"==": "=", "!=": "<>", "floor": "INT", "if_blank": "IFERROR"}
_LOGIC = ("and", "or", "not")
# Functions that a spreadsheet lacks, in terms of those that it has. An argument that is left out is 0.
_GROWN = "(1 + interest) / (1 + growth) - 1"
_DEFINITIONS = {
    "ceiling": ("x", "0 - floor(0 - x)"),
    "date": ("year month day", "year + (month - 1) / 12 + (day - 1) / 372"),
    "annuity_certain": ("years growth delay", f"pv({_GROWN}, years, -1, 0, 1) / (1 + interest) ^ delay"),
    "funding_period": (
        "balance payment growth delay",
        "if(balance = 0 or (balance < 0 and payment >= 0), 0, if(balance * payment > 0, "
        f"nper({_GROWN}, -payment, balance * (1 + interest) ^ delay, 0, 1), na()))",
    ),
}
_BLANK = "NA()"


class SpreadsheetWriter(Generic[Reference]):
    """`refer` gives the cell for a name or a call of `figure`, or None for a blank, which becomes #N/A."""

    def __init__(self, refer: Callable[[Name | Call], Reference | None]) -> None:
        self._refer = refer

    def write(self, node: Node, least: int = 0, test: bool = False) -> list[str | Reference]:
        """Text and references. Except in a `test`, a truth value is turned into a number."""
        parts, rank = self._ranked(node)
        if not test and isinstance(node, Call) and (rank == 1 or node.function in _LOGIC):
            return ["IF(", *parts, ",1,0)"]
        return parts if rank >= least else ["(", *parts, ")"]

    def _ranked(self, node: Node) -> tuple[list[str | Reference], int]:
        match node:
            case Number(value):
                return [repr(float(value)).removesuffix(".0").upper()], _ATOM if value >= 0 else 2
            case Text(value):
                return ['"' + value.replace('"', '""') + '"'], _ATOM
            case Name() | Call("figure"):
                cell = self._refer(node)
                return [_BLANK if cell is None else cell], _ATOM
            case Call("-", (Number(0), operand)):
                return ["-", *self.write(operand, _ATOM)], 2
            case Call("if_blank", (first, otherwise)) if self.write(first) == [_BLANK]:
                return self.write(otherwise, _ATOM), _ATOM
            case Call("round", (value,)):
                return self._ranked(Call("round", (value, Number(0))))
            case Call(function, arguments) if function in _DEFINITIONS:
                names, text = _DEFINITIONS[function]
                given = dict(zip(names.split(), (*arguments, Number(0), Number(0)), strict=False))
                return self._ranked(_substituted(parse(text, Place("")).root, given))
        name, parts = _SPELLINGS.get(node.function, node.function.upper()), list[str | Reference]()
        if rank := _RANKS.get(node.function):
            left, right = node.arguments
            return [*self.write(left, rank + (rank == 4)), name, *self.write(right, rank + 1)], rank
        for position, argument in enumerate(node.arguments):
            test = node.function in _LOGIC or (node.function, position) == ("if", 0)
            parts += [*[","] * bool(position), *self.write(argument, test=test)]
        return [f"{name}(", *parts, ")"], _ATOM


def _substituted(node: Node, given: dict[str, Node]) -> Node:
    """The tree with names replaced, and without the terms that a growth or a delay of 0 makes idle."""
    if not isinstance(node, Call):
        return given.get(node.name, node) if isinstance(node, Name) else node
    made = Call(node.function, tuple(_substituted(argument, given) for argument in node.arguments))
    match made:
        case Call("+", (kept, Number(0))) | Call("*" | "/", (kept, Number(1))):
            return kept
        case Call("^", (_, Number(0))):
            return Number(1)
        case Call("-", (Call("+", (Number(1), kept)), Number(1))):
            return kept
    return made
