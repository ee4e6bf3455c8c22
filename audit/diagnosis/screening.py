"""Proposes single changes and pairs that are worth fitting, as if their effects simply added."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from audit.diagnosis.changes import Catalogue, Change
from audit.diagnosis.probes import Probes
from audit.formula.functions import Array

# A change with no dial may still act more or less strongly beside another. This holds it near its own effect.
_FIRMNESS = 0.8
# How many of the changes may be the first of a pair, and in how many proposals a candidate may be.
_PAIRED, _MOST_USES = 500, 4


class Proposal(NamedTuple):
    """Changes to try, the effect of a unit move of each, and the share of the misfit that they may leave."""

    changes: tuple[Change, ...]
    slopes: tuple[Array, ...]
    left: float


class Screen:
    def __init__(self, probes: Probes) -> None:
        self._trial, self._changes, self._effects = probes.trial, list(probes.changes), probes.effects
        self._sparing, catalogue = cache(probes.sparing), probes.trial.catalogue
        own = [(catalogue.candidates[c.candidate], catalogue.scopes[c.scope]) for c in self._changes]
        self._firm = np.array([candidate.dial is None for candidate, _ in own], dtype=bool)
        self._rarity = np.array([candidate.rarity + scope.rarity for candidate, scope in own])
        self._least, self._most = np.array([_range(catalogue, c) for c in self._changes]).reshape(-1, 2).T

    def singles(
        self, residual: Array, known: Sequence[Array], taken: Sequence[Change], count: int, most: float
    ) -> list[Proposal]:
        """Up to `count` that leave at `most` a share. Changes `taken` may move on `known` slopes."""
        effects, target, whole = self._weighed(residual, known)
        own, along, firmness = self._moments(effects, target)
        factors = np.clip(along / own, self._least, self._most)
        left = (target @ target + firmness - 2 * factors * along + factors**2 * own) / whole
        order = np.argsort(np.maximum(left, 0) + 1e-5 * self._rarity, kind="stable")
        order = order[(self._free(taken) & (left <= most))[order]][: 10 * count]
        return self._proposals((([n], [factors[n]], left[n]) for n in order), count)

    def leads(self, residual: Array, count: int) -> list[Proposal]:
        """The single changes that would remove most of the gap in dollars, whatever its pattern."""
        evidence = self._trial.evidence
        effects, target = self._effects * evidence.worth, residual * evidence.worth
        weights = 1 / (np.abs(target) + 0.1 * np.abs(target).mean())
        factors = (effects * weights) @ target / (effects**2 @ weights + 1e-300)
        factors = np.where(self._firm, 1, np.clip(factors, self._least, self._most))
        left = np.abs(target - factors[:, None] * effects).sum(axis=1) / np.abs(target).sum()
        order = np.argsort(left + 0.02 * self._rarity, kind="stable")[: 10 * count]
        return self._proposals((([n], [factors[n]], left[n]) for n in order), count)

    def pairs(
        self, residual: Array, known: Sequence[Array], taken: Sequence[Change], count: int, most: float
    ) -> list[Proposal]:
        """Least squares in closed form, for each of the more promising changes with each other."""
        effects, target, whole = self._weighed(residual, known)
        own, along, firmness = self._moments(effects, target)
        two = np.flatnonzero(self._free(taken) & self._spares_agreeing(residual))
        one = two[np.argsort((firmness - along**2 / own)[two], kind="stable")[:_PAIRED]][:, None]
        cross = (effects[one[:, 0]] @ effects[two].T).astype(float)
        with np.errstate(all="ignore"):
            spread = own[one] * own[two] - cross**2
            a = (along[one] * own[two] - along[two] * cross) / spread
            b = (along[two] * own[one] - along[one] * cross) / spread
            left = (target @ target + firmness[one] + firmness[two] - a * along[one] - b * along[two]) / whole
        sound = (spread > 1e-4 * own[one] * own[two]) & (left <= most)
        for factor, rows in ((a, one), (b, two)):
            sound &= (factor >= self._least[rows]) & (factor <= self._most[rows])
        i, j = np.nonzero(sound)
        a, b, left, first, second = a[i, j], b[i, j], left[i, j], one[i, 0], two[j]
        # A linear fit is rough, and worse for two large changes that nearly cancel.
        doubt = 2e-4 * (a**2 * (own - firmness)[first] + b**2 * (own - firmness)[second]) / whole
        score = (np.maximum(left, 0) + doubt) * np.exp((self._rarity[first] + self._rarity[second]) / 8)
        near = (
            np.flatnonzero(score <= np.partition(score, 200 * count)[200 * count])
            if len(score) > 200 * count
            else np.arange(len(score))
        )
        order = near[np.argsort(score[near], kind="stable")]
        return self._proposals((([first[n], second[n]], [a[n], b[n]], left[n]) for n in order), count)

    def _proposals(
        self, ranked: Iterable[tuple[list[int], list[float], float]], count: int
    ) -> list[Proposal]:
        """The first few of different kinds, from rows of effects, the factor on each, and what they leave."""
        found: dict[frozenset[tuple[int, int]], Proposal] = {}
        uses = Counter[int]()
        for rows, factors, left in ranked:
            if len(found) == count:
                break
            if any(uses[self._changes[row].candidate] >= _MOST_USES for row in rows):
                continue
            probes = [probe for row in rows if (probe := self._sparing(row))]
            kind = frozenset(probe[:2] for probe in probes)
            if (
                len(kind) == len(rows)
                and kind not in found
                and all(self._apart(probes[0], p) for p in probes[1:])
            ):
                changes = (p._replace(move=float(p.move * f)) for p, f in zip(probes, factors, strict=True))
                slopes = (
                    self._effects[r].astype(float) / (p.move or 1) for r, p in zip(rows, probes, strict=True)
                )
                found[kind] = Proposal(tuple(changes), tuple(slopes), float(left))
                uses.update(probe.candidate for probe in probes)
        return list(found.values())

    def _weighed(self, residual: Array, known: Sequence[Array]) -> tuple[Array, Array, float]:
        """The effects and the residual, weighted and without what the known slopes can do, and the misfit."""
        weights = self._trial.evidence.weights(residual)
        effects, target = self._effects * weights.astype(np.float32), residual * weights
        whole = max(float(target @ target), 1e-30)
        if known:
            axes = np.linalg.qr((np.array(known) * weights).T)[0]
            effects -= (effects @ axes.astype(np.float32)) @ axes.T.astype(np.float32)
            target = target - axes @ (target @ axes)
        return effects, target, whole

    def _moments(self, effects: Array, target: Array) -> tuple[Array, Array, Array]:
        """Each effect times itself and times the target, both with its firmness added, and that firmness."""
        own = np.einsum("ij,ij->i", effects, effects, dtype=float) + 1e-30
        firmness = self._firm * np.minimum(own, target @ target) * _FIRMNESS
        return own + firmness, np.einsum("ij,j->i", effects, target, dtype=float) + firmness, firmness

    def _spares_agreeing(self, residual: Array) -> Array:
        """Which changes fall mostly on numbers that differ."""
        evidence = self._trial.evidence
        squares = (self._effects * evidence.weights(residual).astype(np.float32)) ** 2
        return np.asarray(squares @ evidence.open(residual).astype(np.float32) > 0.3 * squares.sum(axis=1))

    def _free(self, taken: Sequence[Change]) -> Array:
        return np.array([all(self._apart(c, other) for other in taken) for c in self._changes], dtype=bool)

    def _apart(self, one: Change, other: Change) -> bool:
        first, second = (self._trial.catalogue.scopes[change.scope].units for change in (one, other))
        return one.candidate != other.candidate or first.isdisjoint(second)


def _range(catalogue: Catalogue, probe: Change) -> tuple[float, float]:
    """The multiples of a probe's effect that its dial allows."""
    if (dial := catalogue.candidates[probe.candidate].dial) is None:
        return 0.4, 2.0
    low, high = sorted(move / probe.move for move in catalogue.bounds(probe))
    if dial.whole and len(dial.probes) > 1:  # It acts in steps, so a probe speaks only for its own side.
        return max(low, 0.4), min(high, 8)
    return 1.3 * low, 1.3 * high
