"""Splits a difference in a contribution rate over the worksheet's inputs, through its floors and caps."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from audit.errors import InputError, listing
from audit.formula.functions import Array
from audit.formula.held import Working
from audit.funding.development import Rules, Side
from audit.funding.measures import FUNDING_TITLES
from audit.funding.rules import Funding
from audit.reconcile.attribution import Part
from audit.reconcile.shares import shapley
from audit.tabular.figures import TOTAL, Key
from audit.valuation.groups import GroupedFigures
from audit.valuation.measures import TITLES

HELD, THROUGH = "limits_held", "through_limits"
ROUNDING, LIMITS, PRINTED = "Rounding in the worksheet", "Floors and caps", "Stated less recalculated"
_RATES = ("employer_rate", "member_rate")
_NOTHING = 1e-12


@dataclass(frozen=True)
class RateSplit:
    """`inputs` name the figure behind each part that has one. `limits` are the lines that switched."""

    key: Key
    label: str
    auditor: float
    subject: float
    parts: Sequence[Part]
    inputs: Mapping[str, Key]
    limits: Sequence[str]


def split_rates(rules: Rules, ours: Side, theirs: Side) -> Iterator[RateSplit]:
    """Each rate that both sides' figures allow, and that differs."""
    for funding in rules.funding:
        for key, label in _rates(funding).items():
            if key in ours.worked and key in theirs.worked:
                split = _Splitter(rules, key, ours, theirs).split(label)
                if split and abs(split.subject - split.auditor) > _NOTHING:
                    yield split


def _rates(funding: Funding) -> dict[Key, str]:
    """The employers' and members' rates, or else the worksheet's last rate."""
    lines = [line for line in (*funding.shown, *funding.lines) if line.name.endswith("_rate")]
    chosen = [line for line in lines if line.name.endswith(_RATES)] or lines[-1:]
    return {Key(funding.plan, line.name): line.label for line in chosen}


class _Splitter:
    def __init__(self, rules: Rules, key: Key, ours: Side, theirs: Side) -> None:
        self._rules, self._key, self._sides = rules, key, (ours, theirs)
        self._figures = [cache(GroupedFigures(side.given, rules.pools).get) for side in self._sides]
        self._read: dict[Key, None] = {}

    def split(self, label: str) -> RateSplit | None:
        """None if the rate cannot be worked from a mixture of the two sides' figures."""
        try:
            return self._split(label)
        except InputError:
            return None

    def _split(self, label: str) -> RateSplit:
        key, first, last = self._key, Working(), Working()
        start, end = self._rate(set(), first), self._rate(None, last)
        differing = [k for k in self._read if self._figures[0](k) != self._figures[1](k)]
        paired = [k for k in differing if None not in (self._figures[0](k), self._figures[1](k))]
        players = {_title(k, key.plan): {k} for k in paired}
        players |= {"Figures that one side lacks": lone} if (lone := set(differing) - set(paired)) else {}
        switched = [branch for branch, own in last.taken.items() if first.taken.get(branch, own) != own]

        def shares(held: bool) -> Array:
            def outcome(chosen: frozenset[int]) -> Array:
                keys = {k for n, own in enumerate(players.values()) if n in chosen for k in own}
                return np.array([self._rate(keys, Working(False, first.taken if held else {}))])

            return shapley(len(players), outcome)[:, 0]

        auditor, subject = (side.given.get(key, side.worked[key]) for side in self._sides)
        parts, live = [], shares(False)
        held_end = self._rate(None, Working(True, first.taken))
        for method, own, reached in (
            (HELD, shares(True) if switched else live, held_end),
            (THROUGH, live, end),
        ):
            for (title, keys), share in zip(players.items(), own, strict=True):
                ends = [figure(next(iter(keys))) if keys <= set(paired) else None for figure in self._figures]
                parts.append(Part(key.plan, key.measure, method, title, ends[0], ends[1], float(share)))
            rest = {
                ROUNDING: reached - start - own.sum(),
                LIMITS: end - reached,
                PRINTED: subject - auditor - end + start,
            }
            parts += (
                Part(key.plan, key.measure, method, name, None, None, float(v)) for name, v in rest.items()
            )
        inputs = {_title(k, key.plan): k for k in paired}
        kept = [part for part in parts if abs(part.effect) > _NOTHING]
        return RateSplit(
            key, label, auditor, subject, kept, inputs, list(dict.fromkeys(b[1] for b in switched))
        )

    def _rate(self, theirs: set[Key] | None, working: Working) -> float:
        """The rate with the subject's figures for these keys, or for all, and ours for the rest."""

        def figure(key: Key) -> float | None:
            self._read[key] = None
            return self._figures[theirs is None or key in theirs](key)

        return self._rules.line(self._key, figure, working)


def _title(key: Key, plan: str) -> str:
    title = (TITLES | FUNDING_TITLES).get(key.measure, key.measure.replace("_", " ").capitalize())
    detail = [key.segment.replace("/", " ")] * (key.segment != TOTAL) + [key.plan] * (key.plan != plan)
    return f"{title} ({listing(detail)})" if detail else title
