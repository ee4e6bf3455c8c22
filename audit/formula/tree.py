"""A parsed formula. Operators are calls, so a tree has only four kinds of node."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from audit.errors import Place


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Text:
    value: str


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Call:
    function: str
    arguments: tuple["Node", ...]

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """A tree is looked up far more often than it is made."""
        return hash((self.function, self.arguments))


Node = Number | Text | Name | Call


@dataclass(frozen=True)
class Formula:
    """A formula as the user wrote it, its tree, and where it was written."""

    text: str
    root: Node
    place: Place

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset(node.name for node in walk(self.root) if isinstance(node, Name))


def walk(node: Node) -> Iterator[Node]:
    """The node and everything beneath it."""
    yield node
    if isinstance(node, Call):
        for argument in node.arguments:
            yield from walk(argument)
