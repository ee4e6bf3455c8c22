"""Searches for the fewest changes that reproduce the evidence.

Proposals from the screen are fitted, and the best fits are then extended, shortened and varied, for a fixed
number of rounds. The work is counted and never timed, so every machine finds the same.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from audit.diagnosis.changes import COMMON, USUAL, Change, State
from audit.diagnosis.fitting import Fit, fitted, tried
from audit.diagnosis.probes import Probes
from audit.diagnosis.roundness import length, snapped
from audit.diagnosis.screening import Proposal, Screen
from audit.formula.functions import Array
from audit.valuation.parallel import map_in_order

MOST_CAUSES = 4
_ROUNDS = 5
_BATCH = 8
_LEADS = 3
# As log odds: by how much a change must beat chance, and how much rarer a rival may be yet as likely.
_MARGIN, AS_LIKELY = 1.5, 1.5
# The commoner candidates are tried first, as they often suffice.
_STAGES = (COMMON + 0.5, USUAL + 0.5)

# Changes, their slopes, and the share by which their dials may be out.
Attempt = tuple[tuple[Change, ...], tuple[Array, ...], float]


class Search:
    """`fits` are the best found of each kind. `doubtful` fits are exact, but may be so by chance."""

    def __init__(self, probes: Probes, starts: Iterable[Fit] = ()) -> None:
        self.trial, self._probes, self._screen = probes.trial, probes, Screen(probes)
        root = tried(self.trial, (), ())
        assert root is not None
        self.root = root
        self.fits = {root.kind: root}
        self.doubtful: list[Fit] = []
        self._attempted: set[State] = set()
        self._extended: set[State] = set()
        self._try([(fit.state, fit.slopes, 0.0) for fit in starts])

    @property
    def best(self) -> Fit:
        return min(self.fits.values(), key=lambda fit: (not fit.exact, fit.cost))

    def run(self) -> None:
        for rarity in _STAGES:
            if not self.best.exact and self._probe(rarity):
                self._extend(self.root, singles=(3, 0.1), pairs=(4, 0.02))
        if not self.best.exact:
            self._probe(np.inf)
            self._extended.add(())
            self._extend(self.root, singles=(8, np.inf), pairs=(24, 0.5))
        for number in range(_ROUNDS):
            before = self.best
            for fit in self._promising():
                self._extended.add(fit.state)
                self._try(self._variations(fit), until_exact=True)
                self._extend(fit, singles=(4, 0.9), pairs=(4 * (len(fit.state) < 2), 0.02))
            best = self.best if number else min(self.fits.values(), key=lambda f: (len(f.state) > 2, f.cost))
            if self.best.exact or not self._is_better(
                best, before if number else self.root, 0.15 if number else 0.7
            ):
                break
        for _ in range(3):
            if (best := self.best).exact or self._is_better(best, self.root, 0.7):
                self._find_rivals(best)
            if self.best.kind == best.kind:
                break

    def without(self, fit: Fit, position: int) -> Fit | None:
        """The fit with one change taken out, and the others as they are."""
        return tried(self.trial, *_dropped(fit, position))

    def leads(self, fit: Fit) -> list[Fit]:
        """The fit with one more round change, for each of a few topics, that would narrow its gap."""
        catalogue, found = self.trial.catalogue, dict[str, Fit]()
        for (change,), slopes, left in self._screen.leads(fit.residual, 4 * _LEADS):
            topic = catalogue.candidates[change.candidate].topic
            state = (*fit.state, snapped(catalogue, change, 0.2 * abs(change.move)))
            if left < 0.8 and topic not in found and len(found) < _LEADS and change[:2] not in fit.kind:
                found |= {topic: lead} if (lead := tried(self.trial, state, (*fit.slopes, *slopes))) else {}
        return list(found.values())

    def needed(self, change: Change) -> float:
        """The log odds against chance that a change must bring."""
        return length(self.trial.catalogue, (change,)) + _MARGIN

    def _promising(self) -> list[Fit]:
        """The best fit of each size that has not been extended, with a second single change."""
        fresh = sorted((f for f in self.fits.values() if f.state not in self._extended), key=lambda f: f.cost)
        chosen = [
            fit
            for size, count in enumerate((1, 2, 1))
            for fit in [f for f in fresh if len(f.state) == size][:count]
        ]
        return sorted(
            {*chosen, *(fit for fit in fresh[:1] if fit is self.best)}, key=lambda fit: (fit.cost, fit.state)
        )

    def _is_better(self, fit: Fit, other: Fit, by: float) -> bool:
        """Whether the gaps have shrunk by this logarithm, on average."""
        return bool(fit.cost < other.cost - by * self.trial.evidence.open(other.residual).sum())

    def _probe(self, rarity: float) -> bool:
        if more := rarity > self._probes.rarity:
            self._probes.extend(rarity)
            self._screen = Screen(self._probes)
        return more

    def _extend(self, fit: Fit, singles: tuple[int, float], pairs: tuple[int, float]) -> None:
        """Try adding so many single changes and pairs, of those that may leave no more than such a share."""
        for propose, (count, most) in ((self._screen.singles, singles), (self._screen.pairs, pairs)):
            if count and not self.best.exact and len(fit.state) < MOST_CAUSES:
                self._try(_added(fit, propose(fit.residual, self._smooth(fit), fit.state, count, most)), True)

    def _variations(self, fit: Fit) -> Iterator[Attempt]:
        """Each whole number moved by one, and each change left out."""
        catalogue = self.trial.catalogue
        for n, change in enumerate(fit.state):
            if (dial := catalogue.candidates[change.candidate].dial) and dial.whole:
                for step in (1, -1):
                    moved = snapped(catalogue, change._replace(move=change.move + step), 0)
                    yield (*fit.state[:n], moved, *fit.state[n + 1 :]), fit.slopes, 0.0
            if len(fit.state) > 1:
                yield *_dropped(fit, n), 0.0

    def _find_rivals(self, fit: Fit) -> None:
        """Try the fit without each change, and with each other change that could take its place."""
        candidates, attempts = self.trial.catalogue.candidates, list[Attempt]()
        self._probe(max((candidates[change.candidate].rarity for change in fit.state), default=0) + AS_LIKELY)
        if len(fit.state) > 1:
            attempts += _added(self.root, self._screen.singles(self.root.residual, (), (), 3, 0.02))
        for n in range(len(fit.state)):
            if rest := self.without(fit, n):
                attempts.append((rest.state, rest.slopes, 0.0))
                others = self._screen.singles(rest.residual, self._smooth(rest), rest.state, 7, 0.3)
                own = next((p.left for p in others if p.changes[0][:2] == fit.state[n][:2]), 0.02)
                attempts += _added(
                    rest, [p for p in others if p.changes[0][:2] != fit.state[n][:2]], 0.01 + 3 * own
                )
        self._try(attempts)

    def _smooth(self, fit: Fit) -> list[Array]:
        """The slopes of the dials that can take any value."""
        dials = (self.trial.catalogue.candidates[change.candidate].dial for change in fit.state)
        return [
            slope
            for slope, dial in zip(fit.slopes, dials, strict=True)
            if dial and not dial.whole and np.any(slope)
        ]

    def _try(self, attempts: Iterable[Attempt], until_exact: bool = False) -> None:
        fresh = list(
            {tuple(sorted(a[0])): a for a in attempts if tuple(sorted(a[0])) not in self._attempted}.items()
        )
        while fresh and not (until_exact and self.best.exact):
            batch, fresh = fresh[:_BATCH], fresh[_BATCH:]
            self._attempted.update(state for state, _ in batch)
            processes = min(self.trial.processes, len(batch))
            for fit in map_in_order(lambda item: fitted(self.trial, *item[1]), batch, processes):
                if fit:
                    self._keep(fit)

    def _keep(self, fit: Fit) -> None:
        """An exact fit is set aside if one of its changes says no more than it takes to write down."""
        sound = True
        for n, change in enumerate(fit.state if fit.exact else ()):
            rest = self.without(fit, n)
            if rest and self.trial.evidence.odds(rest.residual, fit.residual) < self.needed(change):
                sound = False
                self._keep(rest)
        if not sound:
            self.doubtful.append(fit)
        elif fit.kind not in self.fits or fit.cost < self.fits[fit.kind].cost:
            self.fits[fit.kind] = fit


def _dropped(fit: Fit, position: int) -> tuple[State, tuple[Array, ...]]:
    kept = [n for n in range(len(fit.state)) if n != position]
    return tuple(fit.state[n] for n in kept), tuple(fit.slopes[n] for n in kept)


def _added(fit: Fit, proposals: Sequence[Proposal], most_left: float = np.inf) -> list[Attempt]:
    return [
        ((*fit.state, *p.changes), (*fit.slopes, *p.slopes), 0.15) for p in proposals if p.left <= most_left
    ]
