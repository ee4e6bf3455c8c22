"""Tries each candidate once, and from those effects proposes single changes and pairs worth fitting."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from audit.diagnosis.changes import Change
from audit.diagnosis.evidence import Trial
from audit.formula.functions import Array
from audit.valuation.parallel import map_in_order

# A change with no dial may still act a little more or less strongly beside another.
_FIRMNESS = 0.8
_PAIRED = 500


class Proposal(NamedTuple):
    """Changes to try, the effect of a unit move of each, and the share of the misfit that they may leave."""

    changes: tuple[Change, ...]
    slopes: tuple[Array, ...]
    left: float


class Screen:
    """Row n of `effects` is the effect of `changes[n]` alone: a candidate at one probe, in one scope."""

    def __init__(self, trial: Trial) -> None:
        self._trial, catalogue = trial, trial.catalogue
        self._start = [trial.part(unit, ()) for unit in range(len(catalogue.units))]
        probes = [
            (n, move)
            for n, c in enumerate(catalogue.candidates)
            for move in (c.dial.probes if c.dial else (0.0,))
        ]
        self.changes: list[Change] = []
        rows: list[Array] = []
        found = map_in_order(self._probe, probes, trial.processes)
        for (candidate, move), by_unit in zip(probes, found, strict=True):
            for scope, effect in self._scoped(by_unit):
                self.changes.append(Change(candidate, scope, move))
                rows.append(effect)
        self.effects = np.array(rows, dtype=np.float32).reshape(len(rows), len(trial.evidence.observed))
        self._firm = np.array(
            [catalogue.candidates[c.candidate].dial is None for c in self.changes], dtype=bool
        )
        self._rarity = np.array(
            [
                catalogue.candidates[c.candidate].rarity + catalogue.scopes[c.scope].rarity
                for c in self.changes
            ]
        )
        self._least, self._most = np.array([self._range(change) for change in self.changes]).reshape(-1, 2).T

    def singles(
        self, residual: Array, known: Sequence[Array], taken: Sequence[Change], count: int
    ) -> list[Proposal]:
        """`known` are the slopes of the changes `taken` already, whose dials may move again."""
        effects, target, whole = self._weighed(residual, known)
        own, along, firmness = self._moments(effects, target)
        factors = np.clip((along + firmness) / (own + firmness), self._least, self._most)
        left = (
            target @ target - 2 * factors * along + factors**2 * own + firmness * (factors - 1) ** 2
        ) / whole
        left = np.where(self._free(taken), np.maximum(left, 0) + 1e-5 * self._rarity, np.inf)
        found: dict[tuple[int, int], Proposal] = {}
        for n in np.argsort(left, kind="stable")[: 20 * count]:
            if len(found) < count and np.isfinite(left[n]):
                found.setdefault(self.changes[n][:2], self._proposal([n], [factors[n]], left[n]))
        return list(found.values())

    def pairs(
        self, residual: Array, known: Sequence[Array], taken: Sequence[Change], count: int
    ) -> list[Proposal]:
        """Least squares in closed form, for each of the more promising changes with each other."""
        effects, target, whole = self._weighed(residual, known)
        own, along, firmness = self._moments(effects, target)
        own, along = own + firmness, along + firmness
        free = np.flatnonzero(self._free(taken) & self._spares_agreeing(residual))
        first = free[np.argsort((firmness - along**2 / own)[free], kind="stable")[:_PAIRED]][:, None]
        cross = (effects[first[:, 0]] @ effects[free].T).astype(float)
        with np.errstate(all="ignore"):
            spread = own[first] * own[free] - cross**2
            a = (along[first] * own[free] - along[free] * cross) / spread
            b = (along[free] * own[first] - along[first] * cross) / spread
            left = (
                target @ target + firmness[first] + firmness[free] - a * along[first] - b * along[free]
            ) / whole
        sound = spread > 1e-4 * own[first] * own[free]
        sound &= (
            (a >= self._least[first])
            & (a <= self._most[first])
            & (b >= self._least[free])
            & (b <= self._most[free])
        )
        # A linear fit is rough, and worse for two large changes that nearly cancel.
        doubt = 2e-4 * (a**2 * (own - firmness)[first] + b**2 * (own - firmness)[free]) / whole
        odds = np.exp((self._rarity[first] + self._rarity[free]) / 8)
        score = np.where(sound, (np.maximum(left, 0) + doubt) * odds, np.inf).ravel()
        best = np.argpartition(score, min(200 * count, score.size - 1))[: 200 * count] if score.size else free
        found: dict[frozenset[tuple[int, int]], Proposal] = {}
        uses = Counter[int]()
        for i, j in (
            divmod(n, len(free)) for n in sorted(best, key=lambda n: (score[n], n)) if np.isfinite(score[n])
        ):
            both = [self.changes[first[i, 0]], self.changes[free[j]]]
            key = frozenset(change[:2] for change in both)
            if (
                len(found) < count
                and key not in found
                and self._apart(*both)
                and all(uses[c.candidate] < 4 for c in both)
            ):
                found[key] = self._proposal([first[i, 0], free[j]], [a[i, j], b[i, j]], left[i, j])
                uses.update(change.candidate for change in both)
        return list(found.values())

    def _probe(self, probe: tuple[int, float]) -> dict[int, Array | None]:
        """The effect on each unit that it moves, or None where it cannot be valued."""
        found: dict[int, Array | None] = {}
        for unit, start in enumerate(self._start):
            assert start is not None
            if (part := self._trial.part(unit, (probe,))) is None:
                found[unit] = None
            elif (np.abs(part[1] - start[1]) > 1e-9 * self._trial.evidence.size[start[0]]).any():
                found[unit] = part[1] - start[1]
        return found

    def _scoped(self, by_unit: dict[int, Array | None]) -> Iterator[tuple[int, Array]]:
        """Of scopes that come to the same, the widest."""
        seen = {frozenset[int]()}
        for position, scope in enumerate(self._trial.catalogue.scopes):
            if (moved := frozenset(scope.units & by_unit.keys())) not in seen:
                seen.add(moved)
                effect = np.zeros(len(self._trial.evidence.observed))
                for unit in sorted(moved):
                    if (part := by_unit[unit]) is None or (start := self._start[unit]) is None:
                        break
                    effect[start[0]] += part
                else:
                    yield position, effect

    def _range(self, change: Change) -> tuple[float, float]:
        """The multiples of a probe's effect that its dial allows."""
        catalogue = self._trial.catalogue
        if (dial := catalogue.candidates[change.candidate].dial) is None:
            return 0.4, 2.0
        low, high = sorted(move / change.move for move in catalogue.bounds(change))
        if dial.whole and len(dial.probes) > 1:  # It acts in steps, so a probe speaks only for its own side.
            return max(low, 0.4), min(high, 8)
        return 1.3 * low, 1.3 * high

    def _weighed(self, residual: Array, known: Sequence[Array]) -> tuple[Array, Array, float]:
        """The effects and the residual, weighted and without what the known slopes can do, and the misfit."""
        weights = self._trial.evidence.weights(residual)
        effects, target = self.effects * weights.astype(np.float32), residual * weights
        whole = max(float(target @ target), 1e-30)
        if known:
            axes = np.linalg.qr((np.array(known) * weights).T)[0]
            effects -= (effects @ axes.astype(np.float32)) @ axes.T.astype(np.float32)
            target = target - axes @ (target @ axes)
        return effects, target, whole

    def _moments(self, effects: Array, target: Array) -> tuple[Array, Array, Array]:
        own = np.einsum("ij,ij->i", effects, effects, dtype=float) + 1e-30
        return (
            own,
            np.einsum("ij,j->i", effects, target, dtype=float),
            self._firm * np.minimum(own, target @ target) * _FIRMNESS,
        )

    def _spares_agreeing(self, residual: Array) -> Array:
        """Which changes fall mostly on numbers that differ."""
        evidence = self._trial.evidence
        squares = (self.effects * evidence.weights(residual).astype(np.float32)) ** 2
        return np.asarray(squares @ evidence.open(residual).astype(np.float32) > 0.3 * squares.sum(axis=1))

    def _free(self, taken: Sequence[Change]) -> Array:
        return np.array(
            [all(self._apart(change, other) for other in taken) for change in self.changes], dtype=bool
        )

    def _apart(self, one: Change, other: Change) -> bool:
        scopes = self._trial.catalogue.scopes
        return one.candidate != other.candidate or scopes[one.scope].units.isdisjoint(
            scopes[other.scope].units
        )

    def _proposal(self, rows: Sequence[int], factors: Sequence[float], left: float) -> Proposal:
        probes = [self.changes[row] for row in rows]
        return Proposal(
            tuple(
                probe._replace(move=float(probe.move * factor))
                for probe, factor in zip(probes, factors, strict=True)
            ),
            tuple(
                self.effects[row].astype(float) / (probe.move or 1)
                for row, probe in zip(rows, probes, strict=True)
            ),
            float(left),
        )
