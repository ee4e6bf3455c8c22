"""Puts a verdict into words, with the effect of each cause."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from audit.diagnosis.changes import Catalogue, Change, Edits, State, Unit
from audit.diagnosis.head_counts import HeadCount
from audit.diagnosis.inquiry import Inquiry
from audit.diagnosis.verdict import Verdict
from audit.errors import listing
from audit.tabular.figures import TOTAL


@dataclass(frozen=True, eq=False)
class Cause:
    """`edits` apply it, or else `members` are to be taken out. `size` is its effect, measured as a gap is.

    `alternatives` are other changes that would do as well in its place.
    """

    topic: str
    words: str
    edits: Mapping[Unit, Edits] = field(default_factory=dict)
    members: Sequence[HeadCount] = ()
    exact: bool = True
    size: float = 0.0
    effect: Mapping[str, float] = field(default_factory=dict)
    alternatives: Sequence["Cause"] = ()


def edits_of(catalogue: Catalogue, state: State) -> dict[Unit, Edits]:
    every = (
        (unit, catalogue.settings(n, catalogue.applied(state, n))[1])
        for n, unit in enumerate(catalogue.units)
    )
    return {unit: edits for unit, edits in every if edits}


def described(catalogue: Catalogue, change: Change) -> Cause:
    candidate, scope = catalogue.candidates[change.candidate], catalogue.scopes[change.scope]
    edits = edits_of(catalogue, (change,))
    by_words: dict[str, list[Unit]] = {}
    for unit in edits:
        words = candidate.words(unit.settings, candidate.value(unit.settings, change.move))
        by_words.setdefault(words, []).append(unit)
    sentences = []
    for words, units in by_words.items():
        places = _places(units, [catalogue.units[n] for n in sorted(scope.units)])
        whom = scope.words
        if places:
            whom = " of ".join(
                [
                    *(part for part in whom.split(" of ")[:1] if part and part[:4] not in ("plan", "tier")),
                    places,
                ]
            )
        sentences.append(f"For {whom}, t{words[1:]}." if whom else f"{words}.")
    return Cause(candidate.topic, " ".join(sentences), edits)


def _places(units: Sequence[Unit], among: Sequence[Unit]) -> str:
    """The plans and tiers of some units, or nothing if those are all that there are among the others."""
    own, every = (dict.fromkeys(unit.title for unit in some) for some in (units, among))
    if own.keys() == every.keys():
        return ""
    whole = {unit.plan for unit in units} - {unit.plan for unit in among if unit.title not in own}
    names = list(dict.fromkeys(unit.plan if unit.plan in whole else unit.title for unit in units))
    return f"plan{'s' * (len(names) > 1)} {' and '.join(names)}"


def supported(trial: Inquiry, verdict: Verdict) -> Iterator[Cause]:
    """Each cause's effect is its step in a walk from our basis to theirs, so the effects add up."""
    catalogue, state = trial.catalogue, verdict.fit.state
    before: State = ()
    for position, change in enumerate(state):
        after = state[: position + 1]
        old, new = trial.whole_residual(before), trial.whole_residual(after)
        cause, effect, size = described(catalogue, change), {}, 0.0
        if old is not None and new is not None:  # Some changes can be valued only together.
            effect, before = trial.change_in_totals(before, after), after
            size = float(np.sum(np.abs(old - new) * trial.whole.worth * np.isfinite(trial.whole.limit)))
        kept = {other[:2] for other in state if other != change}
        rivals = (r for r in verdict.rivals if change[:2] not in r.kind and kept <= r.kind)
        others = [described(catalogue, c) for rival in rivals for c in rival.state if c[:2] not in kept]
        different = [other for other in others if other.edits != cause.edits]
        yield replace(
            cause, exact=change not in verdict.inexact, size=size, effect=effect, alternatives=different
        )


def missing_members(counts: Sequence[HeadCount], size: float, effect: Mapping[str, float]) -> Cause:
    def told(some: Sequence[HeadCount]) -> str:
        parts = [
            f"{'all ' * count.everyone}{abs(count.lacks):,.0f}"
            + ("" if count.status == TOTAL else f" {count.status.replace('_', ' ')}")
            + f" in {count.plan}"
            for count in some
        ]
        return f"{sum(abs(count.lacks) for count in some):,.0f} member(s): {listing(parts, most=12)}"

    fewer, more = [c for c in counts if c.lacks > 0], [c for c in counts if c.lacks < 0]
    sentences = [f"They leave out {told(fewer)}."] * bool(fewer) + [f"They add {told(more)}."] * bool(more)
    known = all(count.ids or count.everyone for count in counts)
    if not known:
        sentences.append(
            "Totals do not say who, so the effect is estimated, and a smaller cause could hide in it."
        )
    return Cause("data", " ".join(sentences), members=counts, exact=known, size=size, effect=effect)
