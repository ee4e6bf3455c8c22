"""A change to the settings: what it is, whom it touches, and how far it goes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias, TypeVar

from audit.basis.fields import Settings
from audit.basis.vocabulary import ACTIVE, IN_PAYMENT, NOT_IN_PAYMENT, STATUSES, tier_words
from audit.errors import InputError

Model = TypeVar("Model", bound=Settings)
SettingKey: TypeAlias = tuple[str, ...]
# New values by key, as a file would hold them. A key under `census` gives a formula for a column.
Edits: TypeAlias = Mapping[SettingKey, Any]
CENSUS = "census"

# How unlikely a kind of change is before any evidence, in natural logarithms of the odds against it.
COMMON, USUAL, RARE = 3.0, 5.0, 7.0


@dataclass(frozen=True, eq=False)
class Unit:
    """The smallest part that a change can touch: one status of one tier, or one plan's funding."""

    plan: str
    settings: Any
    tier: str | None = None
    status: str | None = None

    @property
    def title(self) -> str:
        return f"{self.plan}, {tier_words(self.tier)}" if self.tier else self.plan


@dataclass(frozen=True)
class Dial:
    """The number that a candidate moves. `start` reads it from a unit's settings.

    `probes` are the moves at which it is first tried. The first is a move of ordinary size.
    """

    start: Callable[[Any], float]
    probes: tuple[float, ...]
    low: float = 0.0
    high: float = float("inf")
    whole: bool = False


@dataclass(frozen=True, eq=False)
class Candidate:
    """`edit` and `words` take a unit's settings and the dial's new value. Where it cannot apply, no edits."""

    topic: str
    edit: Callable[[Any, float], Edits]
    words: Callable[[Any, float], str]
    rarity: float = USUAL
    dial: Dial | None = None

    def value(self, settings: Any, move: float) -> float:
        return float(f"{self.dial.start(settings) + move:.12g}") if self.dial else 0.0

    def edits(self, settings: Any, move: float) -> Edits:
        try:
            return self.edit(settings, self.value(settings, move))
        except (LookupError, InputError):  # The unit has no such setting, or a formula has grown too long.
            return {}


class Scope(NamedTuple):
    """Some units, by position, and the words for them."""

    units: frozenset[int]
    words: str = ""
    rarity: float = 0.0


class Change(NamedTuple):
    """A candidate and a scope by position, and the distance that its dial moves."""

    candidate: int
    scope: int
    move: float = 0.0


State: TypeAlias = tuple[Change, ...]
Applied: TypeAlias = tuple[tuple[int, float], ...]


class Catalogue:
    """All the changes that can be tried. Candidates apply in their order."""

    def __init__(self, units: Sequence[Unit], candidates: Sequence[Candidate]) -> None:
        self.units, self.candidates = units, candidates
        self._starts: dict[tuple[int, int], list[float]] = {}
        widest = {scope.units: scope for scope in reversed(list(_scopes(units))) if scope.units}
        self.scopes = sorted(widest.values(), key=lambda scope: (scope.rarity, sorted(scope.units)))

    def applied(self, state: State, unit: int) -> Applied:
        return tuple((c.candidate, c.move) for c in sorted(state) if unit in self.scopes[c.scope].units)

    def starts(self, change: Change) -> list[float]:
        """The dial's values before the change, in the units of its scope that have it."""
        if change[:2] not in self._starts:
            dial, found = self.candidates[change.candidate].dial, dict[float, None]()
            for unit in sorted(self.scopes[change.scope].units) if dial else ():
                with suppress(LookupError):
                    found[dial.start(self.units[unit].settings) if dial else 0.0] = None
            self._starts[change[:2]] = list(found) or [0.0]
        return self._starts[change[:2]]

    def bounds(self, change: Change) -> tuple[float, float]:
        """The least and the greatest move."""
        dial, starts = self.candidates[change.candidate].dial, self.starts(change)
        return (dial.low - min(starts), dial.high - max(starts)) if dial else (0.0, 0.0)

    def settings(self, unit: int, applied: Applied) -> tuple[Any, Edits]:
        """A unit's settings after some changes, and all the edits made. It may raise `ValidationError`."""
        settings, made = self.units[unit].settings, dict[SettingKey, Any]()
        for candidate, move in applied:
            edits = self.candidates[candidate].edits(settings, move)
            settings = edited(settings, {key: value for key, value in edits.items() if key[0] != CENSUS})
            made |= edits
        return settings, made


def _scopes(units: Sequence[Unit]) -> Iterator[Scope]:
    """From the widest to the narrowest."""
    places: dict[tuple[str | None, str | None], tuple[str, float]] = {(None, None): ("", 0.0)}
    places |= {(unit.plan, None): (f"plan {unit.plan}", 1.0) for unit in units}
    places |= {(None, unit.tier): (tier_words(unit.tier), 1.4) for unit in units if unit.tier}
    places |= {(unit.plan, unit.tier): (f"plan {unit.title}", 1.5) for unit in units if unit.tier}
    statuses: dict[tuple[str, ...], tuple[str, float]] = {(): ("", 0.0)}
    statuses |= {(status,): (f"{status} members", 1.6) for status in STATUSES}
    statuses[("survivor",)] = ("survivors", 1.6)
    statuses[IN_PAYMENT] = ("members in payment", 1.8)
    statuses[tuple(status for status in STATUSES if status != ACTIVE)] = ("members who are not active", 2.0)
    statuses[(ACTIVE, *NOT_IN_PAYMENT)] = ("members not yet in payment", 2.2)
    statuses[("retired", "disabled")] = ("retired and disabled members", 2.4)
    statuses[("retired", "survivor")] = ("retired members and survivors", 2.4)
    for among, (who, by_status) in statuses.items():
        for (plan, tier), (where, by_place) in places.items():
            covered = (
                position
                for position, unit in enumerate(units)
                if plan in (None, unit.plan)
                and tier in (None, unit.tier)
                and unit.status in (among or [unit.status])
            )
            yield Scope(frozenset(covered), " of ".join(filter(None, (who, where))), by_status + by_place)


def setting_at(settings: Any, key: SettingKey) -> Any:
    for part in key:
        settings = settings[part] if isinstance(settings, Mapping) else getattr(settings, part)
    return settings


def edited(settings: Model, edits: Edits) -> Model:
    """A copy with new values, checked as those of a file are."""
    if not edits:
        return settings
    data = _given(settings)
    for key, value in edits.items():
        target = data
        for part in key[:-1]:
            target[part] = _given(target.get(part) or {})
            target = target[part]
        target[key[-1]] = value
    return type(settings).model_validate(data)


def _given(section: Any) -> dict[str, Any]:
    """The keys that were set. Sections that are not opened stay as they are, and are not checked again."""
    if isinstance(section, Settings):
        return {name: value for name, value in section if name in section.model_fields_set}
    return dict(section)
