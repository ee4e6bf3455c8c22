"""Turns a tree back into text, and makes changed copies of a tree."""

from collections.abc import Iterator
from decimal import Decimal

from audit.formula.tree import Call, Name, Node, Number, Text

# The positions among the arguments that lead from a tree's root to one of its nodes.
Path = tuple[int, ...]

_RANKS = {"or": 1, "and": 2, "not": 3, "+": 5, "-": 5, "*": 6, "/": 6, "^": 7}
_RANKS |= dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), 4)
_ATOM = 8


def write(node: Node, percent: bool = False) -> str:
    """Text that parses to the same value. With `percent`, fractions are written as percentages."""
    return _ranked(node, percent)[0]


def write_number(value: float, percent: bool = False) -> str:
    digits = format(Decimal(f"{value * (100 if percent else 1):.12g}"), "f")
    return digits + "%" * percent


def _ranked(node: Node, percent: bool) -> tuple[str, int]:
    def part(inner: Node, least: int) -> str:
        text, rank = _ranked(inner, percent)
        return text if rank >= least else f"({text})"

    match node:
        case Number(value):
            return write_number(value, percent and 0 < abs(value) < 1), _ATOM if value >= 0 else 0
        case Text(value):
            return f"'{value}'" if '"' in value else f'"{value}"', _ATOM
        case Name(name):
            return name, _ATOM
    rank, (first, *rest) = _RANKS.get(node.function, _ATOM), node.arguments
    if rank == _ATOM:
        return f"{node.function}({', '.join(part(inner, 0) for inner in node.arguments)})", rank
    if node.function == "not":
        return f"not {part(first, _ATOM)}", rank
    # `and` within `or` needs no brackets, but reads better with them.
    left, right = (3, 3) if rank < 3 else (rank + (rank in (4, 7)), rank + 1)
    return f" {node.function} ".join([part(first, left), *(part(inner, right) for inner in rest)]), rank


def nodes(
    node: Node, path: Path = (), parent: Call | None = None
) -> Iterator[tuple[Path, Node, Call | None]]:
    """Every node, with its path and its parent."""
    yield path, node, parent
    for position, argument in enumerate(node.arguments if isinstance(node, Call) else ()):
        assert isinstance(node, Call)
        yield from nodes(argument, (*path, position), node)


def node_at(node: Node, path: Path) -> Node:
    for position in path:
        assert isinstance(node, Call)
        node = node.arguments[position]
    return node


def with_node(root: Node, path: Path, new: Node) -> Node:
    if not path:
        return new
    assert isinstance(root, Call)
    arguments = list(root.arguments)
    arguments[path[0]] = with_node(arguments[path[0]], path[1:], new)
    return Call(root.function, tuple(arguments))


def shape(node: Node) -> Node:
    """The tree with every number as zero, so that formulas which differ only in numbers are equal."""
    if isinstance(node, Call):
        return Call(node.function, tuple(map(shape, node.arguments)))
    return Number(0) if isinstance(node, Number) else node
