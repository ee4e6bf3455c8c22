"""Values each candidate once, to learn its effect in each scope."""

from collections.abc import Iterator, Mapping

import numpy as np

from audit.diagnosis.changes import Change
from audit.diagnosis.evidence import Trial
from audit.formula.functions import Array
from audit.valuation.parallel import map_in_order

Probe = tuple[int, float]


class Probes:
    """Row n of `effects` is the effect of `changes[n]` alone: a candidate at one probe, in one scope.

    They cover the candidates up to `rarity`. A unit that already agrees is valued only if it is asked about.
    """

    def __init__(self, trial: Trial, residual: Array) -> None:
        self.trial, self.rarity = trial, -np.inf
        self.changes: list[Change] = []
        self.effects: Array = np.zeros((0, len(residual)), dtype=np.float32)
        parts = (trial.part(unit, ()) for unit in range(len(trial.catalogue.units)))
        self._start = [part for part in parts if part is not None]
        differs = trial.evidence.open(residual)
        self._differing = [unit for unit, (at, _) in enumerate(self._start) if differs[at].any()]
        self._moved: list[frozenset[int]] = []

    def extend(self, rarity: float) -> None:
        probes = [
            (n, move)
            for n, candidate in enumerate(self.trial.catalogue.candidates)
            if self.rarity < candidate.rarity <= rarity
            for move in (candidate.dial.probes if candidate.dial else (0.0,))
        ]
        rows = [self.effects]
        for probe, by_unit in zip(
            probes, map_in_order(self._effects, probes, self.trial.processes), strict=True
        ):
            for scope, moved, effect in self._scoped(by_unit):
                self.changes.append(Change(probe[0], scope, probe[1]))
                self._moved.append(moved)
                rows.append(effect[None])
        self.effects, self.rarity = np.concatenate(rows), max(rarity, self.rarity)

    def sparing(self, row: int) -> Change | None:
        """The change in the widest scope that has its effect, and leaves alone the units that agree."""
        change, scopes, moved = self.changes[row], self.trial.catalogue.scopes, self._moved[row]

        def is_moved(unit: int) -> bool:
            effect = self._effect(unit, (change.candidate, change.move))
            return effect is None or bool(
                (np.abs(effect) > self.trial.evidence.limit[self._start[unit][0]]).any()
            )

        for position, scope in enumerate(scopes[change.scope :], start=change.scope):
            others = sorted(scope.units - moved, key=lambda unit: unit not in self._differing)
            if moved <= scope.units and not any(map(is_moved, others)):
                return change._replace(scope=position)
        return None

    def _effect(self, unit: int, probe: Probe) -> Array | None:
        part = self.trial.part(unit, (probe,))
        return None if part is None else np.asarray(part[1] - self._start[unit][1])

    def _effects(self, probe: Probe) -> dict[int, Array | None]:
        """The effect on each unit that it moves, or None where it cannot be valued."""
        found, size = (
            ((unit, self._effect(unit, probe)) for unit in self._differing),
            self.trial.evidence.size,
        )
        return {u: e for u, e in found if e is None or (np.abs(e) > 1e-9 * size[self._start[u][0]]).any()}

    def _scoped(self, by_unit: Mapping[int, Array | None]) -> Iterator[tuple[int, frozenset[int], Array]]:
        """Of scopes that come to the same, the widest."""
        seen = {frozenset[int]()}
        for position, scope in enumerate(self.trial.catalogue.scopes):
            if (moved := frozenset(scope.units & by_unit.keys())) not in seen:
                seen.add(moved)
                effect = np.zeros(self.effects.shape[1], dtype=np.float32)
                for unit in sorted(moved):
                    if (part := by_unit[unit]) is None:
                        break
                    effect[self._start[unit][0]] += part
                else:
                    yield position, moved, effect
