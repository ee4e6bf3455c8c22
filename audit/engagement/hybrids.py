"""What differs between two engagements, and engagements that have some of those differences."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any

from audit.basis.fields import KeyPath
from audit.diagnosis.candidates.topics import Topics
from audit.engagement.document import Document
from audit.engagement.engagement import Engagement

DATA, ASSUMPTIONS, METHODS, PROVISIONS, FUNDING = KINDS = (
    "data",
    "assumptions",
    "methods",
    "provisions",
    "funding",
)
_KINDS = dict.fromkeys(("census", "raw"), DATA) | dict.fromkeys(("funding", "policies"), FUNDING)
_KINDS |= dict.fromkeys(("assumptions", "mortality", "improvement", "decrements"), ASSUMPTIONS) | {
    "methods": METHODS
}
_VALUED = (
    *_KINDS,
    "provisions",
    "formulas",
    "tables",
    "annuities",
    "benefits",
    "shared",
    "plans",
    "statuses",
)
# Sections whose entries have the user's own names: layers, then those that do nothing until they are used.
_LAYERS = ("shared", "plans", "tiers", "statuses")
_DEFINITIONS = ("formulas", "tables", "mortality", "improvement", "annuities", "shared", "policies")
_ABSENT = object()


class Hybrids:
    """`keys` are the settings that differ. A definition that only one side has is in every hybrid."""

    def __init__(self, start: Engagement, end: Engagement) -> None:
        self._start, self._end = start, end
        sides = start.document, end.document
        found = [key for name in _VALUED for key in _differences((name,), *sides)]
        declared = [{key[-2:] for key in side.origins} for side in sides]
        lone = [
            key
            for key in found
            if key[1:] and key[-2] in _DEFINITIONS and sum(key[-2:] in d for d in declared) == 1
        ]
        self._added = [key for key in lone if key in end.document.origins]
        self.keys = [key for key in found if key not in lone]
        if start.sources_differ(end) and not any(
            self._section(key)[0] in ("census", "raw") for key in self.keys
        ):
            self.keys.insert(0, ("census",))
        plans = (plan for side in (start, end) for plan in side.plans.values())
        self._topics = Topics(basis.settings for plan in plans for basis in plan.layers)

    def kind(self, key: KeyPath) -> str:
        """A formula or a table is an assumption if it gives pay growth, a decrement or an election."""
        section, *rest = map(str, self._section(key) or ("plans",))
        if section in ("formulas", "tables") and self._topics.is_assumption((section, *rest[:1])):
            return ASSUMPTIONS
        if section in ("annuities", "benefits") and rest[1:] and rest[1].endswith(("mortality", "share")):
            return ASSUMPTIONS
        return (
            PROVISIONS
            if section == "decrements" and rest[1:] == ["when"]
            else _KINDS.get(section, PROVISIONS)
        )

    def engagement(self, keys: Iterable[KeyPath]) -> Engagement:
        """The start, with the end's values for these settings."""
        old, new, keys = self._start.document, self._end.document, [*self._added, *keys]
        mixed = replace(
            old,
            data=deepcopy(old.data),
            origins=dict(old.origins),
            as_written=deepcopy(old.as_written or old.data),
        )
        for key in keys:
            _copy(new.data, mixed.data, key)
            _copy(new.as_written or new.data, mixed.as_written, key)
            mixed.origins = {k: origin for k, origin in mixed.origins.items() if k[: len(key)] != key}
            above = {key[:n]: new.origins[key[:n]] for n in range(1, len(key)) if key[:n] in new.origins}
            mixed.origins = (
                above | mixed.origins | {k: o for k, o in new.origins.items() if k[: len(key)] == key}
            )
        with_data = any(key[0] in ("census", "raw") for key in keys)
        return (self._end if with_data else self._start).with_document(mixed)

    @staticmethod
    def _section(key: KeyPath) -> KeyPath:
        """The key without the plan, tier, status or shared set that it is in."""
        return Hybrids._section(key[2:]) if key[:1] and key[0] in _LAYERS and key[2:] else key


def _differences(key: KeyPath, old: Document, new: Document) -> Iterator[KeyPath]:
    """A census, a table, a worksheet, and anything named that one side lacks, each differ as a whole."""
    values = [_at(side.data, key) for side in (old, new)]
    parent = key[-2] if key[1:] else ""
    whole = (
        key[0] in ("census", "raw") or parent in ("tables", "mortality", "improvement") or key[-1] == "lines"
    )
    named = parent in (*_DEFINITIONS, "benefits", "decrements", "plans", "tiers", "funding")
    whole |= named and any(value is _ABSENT for value in values)
    sections: list[Any] = [{} if value is _ABSENT else value for value in values]
    if not whole and all(isinstance(section, dict) for section in sections):
        for name in sections[0] | sections[1]:
            yield from _differences((*key, name), old, new)
    elif _content(values[0], key, old) != _content(values[1], key, new):
        yield key


def _content(value: Any, key: KeyPath, document: Document) -> Any:
    """The value with each file's name replaced by a digest of the file, as two folders may share names."""
    if isinstance(value, dict):
        return {name: _content(inner, (*key, name), document) for name, inner in value.items()}
    if isinstance(value, list):
        return [_content(inner, (*key, position), document) for position, inner in enumerate(value)]
    if isinstance(value, str):
        with suppress(OSError, ValueError):
            if (path := Path(document.locate(*key).file).parent / value.replace("\\", "/")).is_file():
                return hashlib.sha256(path.read_bytes()).digest()
    return value


def _at(data: Any, key: KeyPath) -> Any:
    for part in key:
        data = data.get(part, _ABSENT) if isinstance(data, dict) else _ABSENT
    return data


def _copy(source: Any, target: Any, key: KeyPath) -> None:
    for part in key[:-1]:
        target = target.setdefault(part, {})
    if (value := _at(source, key)) is _ABSENT:
        target.pop(key[-1], None)
    else:
        target[key[-1]] = deepcopy(value)
