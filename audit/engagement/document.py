"""An engagement's TOML files as one tree, which remembers where each key was set."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any, cast

from audit.basis.fields import KeyPath, one_or_many
from audit.errors import Place
from audit.tabular.limits import MOST_DOCUMENT_BYTES
from audit.tabular.text import as_utf8, existing, read_bytes

_KEY = r"""(?:[\w-]+|"[^"]*"|'[^']*')"""
_DOTTED = rf"\s*({_KEY}(?:\s*\.\s*{_KEY})*)\s*"


def split_key(dotted: str) -> tuple[str, ...] | None:
    """The parts of a key such as `plans."PERS 2".assumptions.interest`."""
    if not re.fullmatch(_DOTTED, dotted):
        return None
    return tuple(part.strip("\"'") for part in re.findall(_KEY, dotted))


def join_key(key: KeyPath) -> str:
    """Positions in a list count from 1."""
    parts = (str(p + 1) if isinstance(p, int) else p if re.fullmatch(r"[\w-]+", p) else f'"{p}"' for p in key)
    return ".".join(parts)


@dataclass
class Document:
    file: Path
    data: dict[str, Any] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)
    # The file and line of each key. Keys that were never on a line of their own have none.
    origins: dict[KeyPath, tuple[str, int | None]] = field(default_factory=dict)
    # The data as the files have it, once an override has replaced any.
    as_written: dict[str, Any] | None = None

    def value(self, key: KeyPath) -> Any:
        return reduce(getitem, key, cast(Any, self.data))

    def depth(self, key: KeyPath) -> int:
        """How many of the key's leading parts exist."""
        return next((n for n in range(len(key), 0, -1) if key[:n] in self.origins), 0)

    def locate(self, *key: str | int) -> Place:
        """Where the key, or the nearest section above it, was set."""
        key = self._as_written(key)
        key = key[: self.depth(key)]
        if not key:
            return Place(str(self.file))
        file, line = self.origins[key]
        return Place(file, f"line {line}, {join_key(key)}" if line else join_key(key))

    def _as_written(self, key: KeyPath) -> KeyPath:
        """Without the position that a single value gets where a list is allowed."""
        written: KeyPath = ()
        for part in key:
            if part != 0 or (*written, part) in self.origins:
                written = (*written, part)
        return written

    def remember(self, key: KeyPath, value: Any, file: str, lines: Mapping[KeyPath, int]) -> None:
        for inner in _keys(key, value):
            line = next((lines[inner[:n]] for n in range(len(inner), 0, -1) if inner[:n] in lines), None)
            self.origins[inner] = (file, line)


def read_document(path: Path) -> Document:
    document = Document(path)
    _add_file(document, path)
    place = document.locate("include")
    for name in one_or_many(document.data.get("include", [])):
        if not isinstance(name, str):
            raise place.error("This must be a list of file names.", 'Write include = ["assumptions.toml"].')
        _add_file(document, existing(path.parent / name, place))
    return document


def _add_file(document: Document, path: Path) -> None:
    text = as_utf8(read_bytes(path, MOST_DOCUMENT_BYTES), str(path)).decode()
    try:
        data = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        problem, _, where = str(error).partition(" (at ")
        raise Place(str(path), where.rstrip(")")).error(
            f"This is not valid TOML: {problem}.",
            'Write key = value, once for each key. Text, formulas and percentages go in straight "quotes".',
        ) from None
    if document.files and "include" in data:
        raise Place(str(path), "include").error("Only audit.toml may include files.", "List them all there.")
    document.files.append(path)
    _merge(document, document.data, data, (), str(path), _line_numbers(text))


def _merge(
    document: Document,
    target: dict[str, Any],
    data: Mapping[str, Any],
    section: KeyPath,
    file: str,
    lines: Mapping[KeyPath, int],
) -> None:
    for name, value in data.items():
        key = (*section, name)
        if isinstance(value, dict) and isinstance(target.get(name), dict):
            _merge(document, target[name], value, key, file, lines)
            continue
        earlier = document.locate(*key) if name in target else None
        document.remember(key, value, file, lines)
        if earlier:
            raise document.locate(*key).error(f"This is also set in {earlier}.", "Keep one of the two.")
        target[name] = value


def _keys(key: KeyPath, value: Any) -> Iterator[KeyPath]:
    yield key
    if isinstance(value, dict | list):
        for name, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _keys((*key, name), inner)


def _line_numbers(text: str) -> dict[KeyPath, int]:
    """The first line of each key, which tomllib does not report. It serves only for messages."""
    lines: dict[KeyPath, int] = {}
    section: KeyPath = ()
    key: KeyPath
    for number, line in enumerate(text.split("\n"), start=1):
        if header := re.match(rf"\s*\[(\[?){_DOTTED}\]", line):
            key = section = split_key(header[2]) or ()
            if header[1]:
                key = section = (*section, next(n for n in range(number) if (*section, n) not in lines))
        elif assignment := re.match(rf"{_DOTTED}=", line):
            key = (*section, *(split_key(assignment[1]) or ()))
        else:
            continue
        for length in range(1, len(key) + 1):
            lines.setdefault(key[:length], number)
    return lines
