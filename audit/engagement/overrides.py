"""Applies `--set KEY=VALUE` to an engagement's settings."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any

from audit.basis.fields import OVERRIDE, KeyPath, shorthand
from audit.engagement.document import Document, join_key, split_key
from audit.engagement.settings import FILE_SECTIONS, EngagementSettings, file_section
from audit.engagement.validation import SECTION_OF
from audit.errors import Place, nearest

# An override may change what these hold, but a new name under them can only be a slip.
_CLOSED = ("plans", "tiers", "shared", "funding", "policies", "gain_sharing")


def parse_assignments(assignments: Sequence[str]) -> dict[str, Any]:
    """A value is read as TOML if it can be, and otherwise as text, so formulas need no second quotes."""
    settings = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not text.strip():
            raise Place(OVERRIDE, assignment).error("There is no value.", "Write --set KEY=VALUE.")
        try:
            settings[key] = tomllib.loads(f"value = {text}")["value"]
        except (tomllib.TOMLDecodeError, RecursionError):
            settings[key] = text.strip()
    return settings


def apply_overrides(document: Document, settings: Mapping[str, Any]) -> list[KeyPath]:
    """Returns the full key of each."""
    document.as_written = deepcopy(document.data) if settings else None
    keys = [_apply(document, dotted, deepcopy(value)) for dotted, value in settings.items()]
    for key in keys:
        if key[0] == "include":
            raise Place(OVERRIDE, "include").error("This cannot be replaced.", "Edit it in audit.toml.")
    return keys


def _apply(document: Document, dotted: str, value: Any) -> KeyPath:
    place = Place(OVERRIDE, dotted)
    parts = split_key(dotted)
    if not parts:
        raise place.error("This is not a key.", 'Write one such as plans."PERS 2".assumptions.interest.')
    formulas = {str(key[-1]) for key in document.origins if key[-2:-1] == ("formulas",)}
    if len(parts) == 1 and parts[0] not in EngagementSettings.model_fields:
        sections = dict.fromkeys(formulas, "formulas") | SECTION_OF
        if parts[0] in sections:
            parts = (sections[parts[0]], parts[0])
        elif not isinstance(value, dict):
            valid = [*sections, *EngagementSettings.model_fields]
            raise place.error(f"There is no setting '{parts[0]}'.", nearest(parts[0], valid))
    if parts[-2:-1] == ("formulas",) and not re.search(rf"\b{re.escape(parts[-1])}\b", str(document.data)):
        raise place.error(f"No formula uses '{parts[-1]}'.", nearest(parts[-1], sorted(formulas)))
    if parts[1:] and parts[0] in FILE_SECTIONS and parts[0] in document.data:
        document.data[parts[0]] = file_section(document.data[parts[0]])
    inherited = [str(key[3]) for key in document.origins if key[:3:2] == ("policies", "inputs") and key[3:]]
    key: KeyPath = ()
    target: Any = document.data
    for position, part in enumerate(parts, start=1):
        index = _index(target, part, key, place, inherited)
        key = (*key, index)
        if position == len(parts):
            target[index] = value
        elif isinstance(target, dict) and index not in target:
            target[index] = {}
            document.remember(key, {}, OVERRIDE, {})
        elif key[-2:-1] == ("tables",):
            target[index] = shorthand("file")(target[index])
        target = target[index]
    for replaced in [known for known in document.origins if known[: len(key)] == key]:
        del document.origins[replaced]
    document.remember(key, value, OVERRIDE, {})
    return key


def _index(target: Any, part: str, section: KeyPath, place: Place, inherited: list[str]) -> str | int:
    """`inherited` are the inputs that a plan may have from a policy."""
    if isinstance(target, list):
        if not (part.isdecimal() and 1 <= int(part) <= len(target)):
            raise place.error(f"{join_key(section)} is a list.", f"Give a position from 1 to {len(target)}.")
        return int(part) - 1
    if not isinstance(target, dict):
        raise place.error(
            f"{join_key(section)} is a single value.", "Replace the whole of it, with { key = value, ... }."
        )
    known = [*target, *(inherited if section[::2] == ("funding", "inputs") else ())]
    closed = section and section[-1] in (*_CLOSED, "inputs") and section[0] not in ("forecast", "review")
    if closed and part not in known:
        raise place.error(f"There is no '{part}' in {join_key(section)}.", nearest(part, known))
    return part
