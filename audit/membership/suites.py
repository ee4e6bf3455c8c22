"""Loads Great Expectations suites from their JSON files: the product's, and then an engagement's own."""

import fnmatch
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from audit.basis.fields import Locate
from audit.errors import Place, nearest
from audit.membership.settings import CheckSettings
from audit.tabular.limits import MOST_DOCUMENT_BYTES
from audit.tabular.text import as_utf8, plain_name, read_bytes

SIDES = ("raw", "processed")
_PARAMETER = "$PARAMETER"
_COLUMN_KEYS = ("column", "column_A", "column_B")


@dataclass(frozen=True, eq=False)
class Expectation:
    """One entry of a suite, with its parameters filled in. `sides` are the censuses that it tests."""

    name: str
    type: str
    kwargs: dict[str, Any]
    severity: str
    description: str | None
    field: str | None
    sides: tuple[str, ...]
    place: Place
    built_in: bool

    @property
    def columns(self) -> list[str]:
        named = [self.kwargs[key] for key in _COLUMN_KEYS if key in self.kwargs]
        listed = self.kwargs.get("column_list") if "table" not in self.type else None
        return [str(name) for name in (*named, *(listed if isinstance(listed, list) else ()))]


def suite_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*") if path.suffix.lower() == ".json")


def load_suites(
    built_in: Iterable[Path], own: Iterable[Path], settings: CheckSettings, locate: Locate
) -> list[Expectation]:
    """An engagement's expectation replaces a built-in one of the same name, on the censuses that it tests."""
    suites = [(path, _read(path), ours) for paths, ours in ((built_in, True), (own, False)) for path in paths]
    limits = {k: v for _, suite, _ in suites for k, v in (suite.get("suite_parameters") or {}).items()}
    used: set[str] = set()
    expectations = [
        expectation
        for path, suite, ours in suites
        for expectation in _expectations(path, suite, ours, limits | settings.limits, used)
    ]
    for name in settings.limits.keys() - used:
        raise locate("limits", name).error(f"No suite has a parameter '{name}'.", nearest(name, sorted(used)))
    names = dict.fromkeys(expectation.name for expectation in expectations)
    skipped = {pattern: fnmatch.filter(names, pattern) for pattern in settings.skip}
    for pattern in (pattern for pattern, fitting in skipped.items() if not fitting):
        raise locate("skip").error(f"No expectation is named '{pattern}'.", nearest(pattern, names))
    return [e for e in expectations if not any(e.name in fitting for fitting in skipped.values())]


def for_side(expectations: Iterable[Expectation], side: str) -> list[Expectation]:
    fitting = [expectation for expectation in expectations if side in expectation.sides]
    replaced = {expectation.name for expectation in fitting if not expectation.built_in}
    return [e for e in fitting if not (e.built_in and e.name in replaced)]


def _read(path: Path) -> dict[str, Any]:
    try:
        suite = json.loads(as_utf8(read_bytes(path, MOST_DOCUMENT_BYTES), str(path)))
    except json.JSONDecodeError as error:
        raise Place(str(path), f"line {error.lineno}").error(
            f"This is not valid JSON: {error.msg}.",
            'Put text in straight "quotes", and a comma between items but not after the last.',
        ) from None
    entries = suite.get("expectations") if isinstance(suite, dict) else None
    if not isinstance(entries, list) or not isinstance(suite.get("suite_parameters") or {}, dict):
        raise Place(str(path)).error(
            "This is not a suite of expectations.", 'Write it as {"name": "mine", "expectations": [...]}.'
        )
    return dict(suite)


def _expectations(
    path: Path, suite: dict[str, Any], built_in: bool, limits: dict[str, Any], used: set[str]
) -> Iterator[Expectation]:
    """A file whose name starts with `raw` or `processed` tests that census. Any other tests both."""
    sides = tuple(side for side in SIDES if path.name.lower().startswith(side)) or SIDES
    for number, entry in enumerate(suite["expectations"], start=1):
        place = Place(str(path), f"expectation {number}")
        entry = entry if isinstance(entry, dict) else {}
        kind, kwargs, meta = entry.get("type"), entry.get("kwargs"), entry.get("meta") or {}
        if not (isinstance(kind, str) and isinstance(kwargs, dict) and isinstance(meta, dict)):
            raise place.error(
                "An expectation needs a type and kwargs.",
                'Write it as {"type": "expect_column_values_to_not_be_null", "kwargs": {"column": "pay"}}.',
            )
        filled = {}
        for key, value in kwargs.items():
            if isinstance(value, dict) and _PARAMETER in value:
                used.add(name := str(value[_PARAMETER]))
                if name not in limits:
                    raise place.error(f"The parameter '{name}' has no value.", f"Set check.limits.{name}.")
                value = limits[name]
            filled[key] = value
        severity = str(filled.pop("severity", entry.get("severity", "critical"))).lower()
        name = plain_name(str(meta.get("name", f"{path.stem} {number}")))
        description, field = entry.get("description"), meta.get("field")
        yield Expectation(
            name, kind, filled, severity, description and str(description), field, sides, place, built_in
        )
