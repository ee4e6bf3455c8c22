"""Writes changes to some plans, tiers or statuses as the fewest `--set` assignments that make them."""

import json
import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from audit.basis.fields import KeyPath
from audit.basis.vocabulary import STATUSES
from audit.diagnosis.changes import CENSUS, Edits, SettingKey, Unit
from audit.diagnosis.head_counts import HeadCount
from audit.engagement.document import join_key
from audit.engagement.engagement import Engagement
from audit.engagement.layers import Layers
from audit.engagement.overrides import parse_assignments
from audit.engagement.validation import SECTION_OF
from audit.tabular.figures import TOTAL

_IDS_IN_AN_EDIT, _MOST_IDS = 50, 200


class Assigner:
    """`units` are all that have members. A change need not spare any other."""

    def __init__(self, engagement: Engagement, units: Sequence[Unit]) -> None:
        self._engagement, self._units = engagement, units
        self._layers = {
            id(basis.settings): layers
            for plan in engagement.plans.values()
            for basis, layers in plan.layers.items()
        }

    def settings(self, edits: Mapping[Unit, Edits], members: Sequence[HeadCount] = ()) -> dict[str, Any]:
        found = dict(self._removals(members))
        for key in dict.fromkeys(key for own in edits.values() for key in own):
            wanted = {unit: own[key] for unit, own in edits.items() if key in own}
            if key[0] == CENSUS:
                found |= self._census_edits(key[1], wanted)
            for unit, value in wanted.items() if key[0] != CENSUS else ():
                prefix = ("funding", unit.plan) if unit.status is None else self._prefix(unit, key, wanted)
                short = not prefix and SECTION_OF.get(key[-1]) == key[0]
                found[join_key((*prefix, *key)[short:])] = value
        return found

    def _prefix(self, unit: Unit, key: SettingKey, wanted: Mapping[Unit, Any]) -> KeyPath:
        """The widest section that reaches the unit, and no unit that is to have another value."""
        reaching = {other: self._sections(other, key) for other in self._units}
        fitting = (
            prefix
            for prefix in reaching[unit]
            if all(wanted.get(other) == wanted[unit] for other, own in reaching.items() if prefix in own)
        )
        return next(fitting, reaching[unit][-1])

    def _sections(self, unit: Unit, key: SettingKey) -> list[KeyPath]:
        """The sections in which the key would apply to a unit: the one that sets it now, and all after."""
        layers: Layers = self._layers[id(unit.settings)]
        plain = [prefix for prefix in layers.prefixes if prefix[-2:-1] != ("statuses",)]
        stack = [*plain, *((*prefix, "statuses", str(unit.status)) for prefix in plain)]
        named = key[:2] if len(key) > 2 else key
        # A key of a table or a benefit may be set only where that, or an earlier layer, declares it.
        first = [n for n, prefix in enumerate(stack) if (*prefix, *named) in layers.document.origins][:1]
        setting = [n for n, prefix in enumerate(stack) if (*prefix, *key) in layers.document.origins]
        shorthand = [n for n, p in enumerate(stack) if len(key) > 2 and self._is_single(layers, (*p, *named))]
        return stack[max([0, *first, *setting, *shorthand]) :]

    @staticmethod
    def _is_single(layers: Layers, key: KeyPath) -> bool:
        return key in layers.document.origins and not isinstance(layers.document.value(key), dict)

    @property
    def _edits_at(self) -> str | None:
        """Grids cannot be edited."""
        censuses = self._engagement.censuses
        if not censuses.has(censuses.ours) or censuses.grids(censuses.ours):
            return None
        return "raw.edits" if censuses.ours == "raw" else "census.edits"

    def _census_edits(self, column: str, wanted: Mapping[Unit, Any]) -> dict[str, Any]:
        """An edit is made before members are put in tiers, so it cannot be for one tier."""
        found = {}
        for number, formula in enumerate(dict.fromkeys(wanted.values()), start=1):
            cells = {(unit.plan, unit.status) for unit, own in wanted.items() if own == formula}
            if not self._edits_at or any(
                (u.plan, u.status) in cells and u not in wanted for u in self._units
            ):
                return {}
            tests = [f"not is_blank({column})", *filter(None, [self._among(cells)])]
            edit = {"kind": "replace", "field": column, "value": formula, "when": " and ".join(tests)}
            found[f"{self._edits_at}.their_{column}_{number}"] = edit
        return found

    def _among(self, cells: set[tuple[str, str | None]]) -> str:
        """A test of plan and status. Every scope is some plans' members of some statuses."""
        tests = []
        for position, column in enumerate(("plan", "status")):
            own = sorted({str(cell[position]) for cell in cells})
            if set(own) != {getattr(unit, column) for unit in self._units}:
                tests.append(f"({' or '.join(f'{column} == {value!r}' for value in own)})")
        return " and ".join(tests)

    def _removals(self, members: Sequence[HeadCount]) -> Iterator[tuple[str, Any]]:
        tests = []
        for count in members:
            where = f"plan == {count.plan!r}" + f" and status == {count.status!r}" * (count.status != TOTAL)
            if count.everyone and count.status in (*STATUSES, TOTAL):
                tests.append(where)
            elif (
                count.lacks > 0
                and not self._engagement.mask
                and sum(len(c.ids) for c in members if not c.everyone) <= _MOST_IDS
            ):
                chunks = (
                    count.ids[n : n + _IDS_IN_AN_EDIT] for n in range(0, len(count.ids), _IDS_IN_AN_EDIT)
                )
                tests += (
                    f"{where} and ({' or '.join(f'member_id == {one!r}' for one in ids)})" for ids in chunks
                )
        for number, test in enumerate(tests if self._edits_at else (), start=1):
            yield f"{self._edits_at}.not_theirs_{number}", {"kind": "remove", "when": test}


def assignments(settings: Mapping[str, Any]) -> list[str]:
    """KEY=VALUE for each, with text left bare where it reads back the same."""
    found = []
    for key, value in settings.items():
        bare = (
            isinstance(value, str)
            and value
            and str(parse_assignments([f"a={value}"])["a"]).lower() == value.lower()
        )
        found.append(f"{key}={value if bare else _toml(value)}")
    return found


def as_options(written: Sequence[str]) -> str:
    return " ".join(f"--set {quoted(text)}" for text in written)


def quoted(word: str) -> str:
    """In double quotes where they will do, since every shell takes those."""
    if shlex.quote(word) == word or re.search(r'["$`!\\]', word):
        return shlex.quote(word)
    return f'"{word}"'


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{join_key((key,))} = {_toml(inner)}' for key, inner in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, str) and value.isprintable() and "'''" not in value:
        # Single quotes, so that the whole can go in double ones.
        return f"'''{value}'''" if "'" in value else f"'{value}'"
    return json.dumps(value, ensure_ascii=False, default=str)
