"""Settings that are given in layers, each overriding those before."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from operator import getitem
from typing import Any, cast

from audit.basis.fields import KeyPath, shorthand
from audit.engagement.document import Document, join_key
from audit.errors import Place, listing


@dataclass(frozen=True)
class Layers:
    """The sections of the document that make up one basis or one plan's funding, the most general first.

    `keys` are those that each may hold.
    """

    document: Document
    prefixes: tuple[KeyPath, ...]
    keys: tuple[str, ...]

    def merged(self) -> dict[str, Any]:
        layers = map(self.document.value, self.prefixes)
        return reduce(
            _overlay, ({name: layer[name] for name in self.keys if name in layer} for layer in layers)
        )

    def as_written(self, *key: str) -> Any:
        """The files' own value for a key, before any override, or None."""
        data = self.document.as_written or self.document.data
        for prefix in reversed(self.prefixes):
            with suppress(KeyError, TypeError):
                return reduce(getitem, (*prefix, *key), cast(Any, data))
        return None

    def source(self, key: KeyPath) -> KeyPath:
        """The layer whose value for the key applies."""

        def reach(prefix: KeyPath) -> int:
            depth = self.document.depth((*prefix, *key)) - len(prefix)
            table_file = depth == 2 and key[::2] == ("tables", "file")
            return depth + (table_file and isinstance(self.document.value((*prefix, *key[:2])), str))

        return max(reversed(self.prefixes), key=reach)

    def locate(self, *key: str | int) -> Place:
        return self.document.locate(*self.source(key), *key)


def _overlay(under: dict[str, Any], over: dict[str, Any], section: str = "") -> dict[str, Any]:
    if section == "tables":
        adjusted = (name for name in under.keys() & over.keys() if isinstance(over[name], dict))
        under = under | {name: shorthand("file")(under[name]) for name in adjusted}
    both = {k for k in under.keys() & over.keys() if isinstance(under[k], dict) and isinstance(over[k], dict)}
    return under | over | {key: _overlay(under[key], over[key], key) for key in both}


def check_reach(overrides: Sequence[KeyPath], stacks: Sequence[Layers], document: Document) -> list[str]:
    """An override that a plan's or tier's own setting hides is noted, and refused if it reaches no one."""
    notes = []
    for override in overrides:
        hidden: dict[str, None] = {}
        reached = False
        for layers in stacks:
            for prefix in layers.prefixes:
                key = override[len(prefix) :]
                if override[: len(prefix)] == prefix and key and key[0] in layers.keys:
                    source = layers.source(key)
                    reached |= source == prefix
                    hidden |= {join_key((*source, *key)): None} if source != prefix else {}
        if hidden and not reached:
            raise document.locate(*override).error(
                "This would change nothing, as every plan or tier has its own.",
                f"Set {listing(list(hidden))}.",
            )
        if hidden:
            notes.append(f"--set {join_key(override)} does not replace {listing(list(hidden))}.")
    return notes
