"""Splits the difference between two bases by valuing again."""

import os
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from audit.basis.fields import KeyPath
from audit.engagement.document import join_key
from audit.engagement.engagement import Engagement
from audit.engagement.figures import value_members, work_value
from audit.engagement.hybrids import KINDS, Hybrids
from audit.engagement.results import Presentation, Results, command
from audit.errors import InputError, Place, listing, nearest
from audit.formula.functions import Array
from audit.reconcile.attribution import Part, parts_frame
from audit.reconcile.attribution_exhibits import SHAPLEY, WALK, basis_exhibits
from audit.reconcile.shares import MOST_EXACT, shapley, walk
from audit.tabular.figures import ALL_PLANS, TOTAL, Figures, Key
from audit.tabular.table import Source
from audit.valuation.groups import GroupedFigures

_METHODS = {"both": (WALK, SHAPLEY), WALK: (WALK,), SHAPLEY: (SHAPLEY,)}


@command
def attribute(
    engagement: str | os.PathLike[str],
    *,
    to: str | os.PathLike[str] | None = None,
    changes: Mapping[str, Any] | None = None,
    to_census: Source | None = None,
    by: str = "kind",
    order: Sequence[str] = (),
    method: str = "both",
    census: Source | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Results:
    """Split the difference between two bases over what differs, giving `attribution`.

    The start is the engagement, with any `census` and `settings`. The end is the engagement `to`, or else the
    start again, with any `changes` to its settings and with `to_census`. The parts are `by` "kind" (data,
    assumptions, methods, provisions, funding) or by "setting". `method` is "walk", "shapley" or "both", and
    `order` names the parts that the walk takes first.
    """
    for option, value, valid in (("--by", by, ("kind", "setting")), ("--method", method, tuple(_METHODS))):
        if value not in valid:
            raise Place(option).error(f"'{value}' is not one of its values.", nearest(value, valid))
    start, changes = Engagement(engagement, settings, census=census), dict(changes or {})
    kept = {} if to else {key: value for key, value in (settings or {}).items() if key not in changes}
    end = Engagement(to or engagement, kept | changes, census=census if to_census is None else to_census)
    if start.settings.valuation_date != end.settings.valuation_date:
        raise end.locate("valuation_date").error(
            "The two valuation dates differ.", "Give two bases at one date."
        )
    hybrids = Hybrids(start, end)
    parts = _parts(
        hybrids, by, [*end.overrides] if changes else [], [order] if isinstance(order, str) else order
    )
    if len(parts) > MOST_EXACT and SHAPLEY in _METHODS[method]:
        raise Place("--method").error(
            f"Shapley shares of {len(parts)} parts would take {2 ** len(parts):,} valuations.",
            "Use --by kind, or --method walk.",
        )
    first, last, names = _figures(start), _figures(end), list(parts)
    keys = [key for key in first if key in last]

    @cache
    def outcome(chosen: frozenset[int]) -> Array:
        figures = first if not chosen else last if len(chosen) == len(parts) else None
        figures = figures or _mixed(hybrids, {names[n]: parts[names[n]] for n in sorted(chosen)})
        return np.array([figures.get(key, 0.0) for key in keys])

    rows: list[Part] = []
    for way in _METHODS[method]:
        effects = walk(range(len(parts)), outcome) if way == WALK else shapley(len(parts), outcome)
        for column, key in enumerate(keys):
            for n, name in enumerate(names):
                ends = [
                    float(outcome(frozenset(range(m)))[column]) if way == WALK else None for m in (n, n + 1)
                ]
                rows.append(
                    Part(key.plan, key.measure, way, name, ends[0], ends[1], float(effects[n, column]))
                )
    notes = [*start.files.notes, *end.files.notes]
    if lone := sorted({f"{key.plan} {key.measure}" for key in first.keys() ^ last.keys()}):
        notes.append(f"Left out, as on one side only: {listing(lone)}.")
    members = {name: [join_key(key) for key in own] for name, own in parts.items()}
    return Results(
        attribution=parts_frame(rows),
        notes=tuple(dict.fromkeys(notes)),
        _presentation=Presentation(
            start.settings.title or start.name,
            " ".join(dict.fromkeys(filter(None, (start.settings.caveat, end.settings.caveat)))) or None,
            tuple(basis_exhibits(rows, first, last, members)),
        ),
        _inputs=frozenset(start.files.paths | end.files.paths),
    )


def _parts(
    hybrids: Hybrids, by: str, changed: Sequence[KeyPath], order: Sequence[str]
) -> dict[str, list[KeyPath]]:
    """Each part's settings, in the walk's order. Settings keep the order in which they were changed."""

    def rank(key: KeyPath) -> tuple[int, int]:
        given = next((n for n, own in enumerate(changed) if own[: len(key)] == key[: len(own)]), -1)
        return given if by == "setting" else 0, KINDS.index(hybrids.kind(key))

    parts: dict[str, list[KeyPath]] = {}
    for key in sorted(hybrids.keys, key=rank):
        kind = hybrids.kind(key)
        parts.setdefault(kind if by == "kind" or kind == KINDS[0] else join_key(key), []).append(key)
    if not parts:
        raise Place("attribute").error(
            "The two bases are the same.", "Give another with --to, --change KEY=VALUE or --to-census."
        )
    named = []
    for word in order:
        fitting = [name for name in parts if word in (name, name.rpartition(".")[2])]
        if not fitting and word not in (KINDS if by == "kind" else ()):
            raise Place("--order").error(f"'{word}' is not one of the parts.", nearest(word, parts))
        named += fitting
    return {name: parts[name] for name in (*named, *parts)}


def _mixed(hybrids: Hybrids, parts: Mapping[str, Sequence[KeyPath]]) -> Figures:
    try:
        return _figures(hybrids.engagement(key for keys in parts.values() for key in keys))
    except InputError as error:
        raise Place(error.file, error.place).error(
            f"The plan cannot be valued with only {listing(list(parts))} changed. {error.problem}",
            "One part needs another. Use --method walk, with an --order that takes the needed part first.",
        ) from None


def _figures(engagement: Engagement) -> Figures:
    """Each plan's totals and funding lines, and the sums for all plans if there are several."""
    side = work_value(engagement, value_members(engagement, risk=False)).ours
    assert side is not None
    figures = {key: value for key, value in side.figures.items() if key.segment == TOTAL}
    if len({key.plan for key in side.given}) > 1:
        grouped = GroupedFigures(side.given, {})
        every = dict.fromkeys(Key(ALL_PLANS, key.measure) for key in side.given)
        figures |= {key: value for key in every if (value := grouped.get(key)) is not None}
    return figures
