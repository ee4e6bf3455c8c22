"""Fits the dials of some changes, by valuing again."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from audit.diagnosis.changes import Change, State
from audit.diagnosis.evidence import Evidence, Trial, residual_of
from audit.diagnosis.roundness import digits, length, snapped
from audit.formula.functions import Array

_MOST_STEPS = 9


@dataclass(frozen=True, eq=False)
class Fit:
    """Changes and what they leave. `slopes` has the effect of a unit move of each.

    `length` is the odds against the changes, and `surprise` those against what they leave, as logarithms.
    """

    state: State
    slopes: tuple[Array, ...]
    residual: Array
    length: float
    surprise: float

    @property
    def exact(self) -> bool:
        return not self.surprise

    @property
    def cost(self) -> float:
        return self.length + self.surprise

    @property
    def kind(self) -> frozenset[tuple[int, int]]:
        """The candidates and their scopes, whatever the dials."""
        return frozenset(change[:2] for change in self.state)


def tried(trial: Trial, changes: Sequence[Change], slopes: Sequence[Array]) -> Fit | None:
    """The changes as they are, without any whose dial has not moved."""
    catalogue = trial.catalogue
    pairs = zip(changes, slopes, strict=True)
    moving = (pair for pair in pairs if pair[0].move or not catalogue.candidates[pair[0].candidate].dial)
    kept = sorted(moving, key=lambda pair: pair[0])
    state = tuple(change for change, _ in kept)
    if (residual := residual_of(trial, state)) is None or not np.isfinite(residual).all():
        return None
    surprise = float(trial.evidence.surprise(residual).sum())
    return Fit(state, tuple(slope for _, slope in kept), residual, length(catalogue, state), surprise)


def fitted(
    trial: Trial, changes: Sequence[Change], slopes: Sequence[Array], roughly: float = 0.15
) -> Fit | None:
    """Gauss–Newton steps with Broyden's update of the slopes, each to the roundest value that is near enough.

    A true cause is mostly a round number, so this tends to land on it in two or three valuations.
    `roughly` is the share by which the first guess may be out.
    """
    catalogue = trial.catalogue
    best = fit = tried(trial, [snapped(catalogue, c, roughly * abs(c.move)) for c in changes], slopes)
    seen, stalls = set[State](), 0
    while fit and best and not best.exact and stalls < 2 and len(seen) < _MOST_STEPS:
        seen.add(fit.state)
        moved, promise = _step(trial, fit, precise=bool(stalls))
        if moved in seen and not stalls:
            moved, promise = _step(trial, fit, precise=True)
        hopeless = promise > (0.8 if len(seen) > 1 else 0.95)
        if moved in seen or hopeless or not (after := tried(trial, moved, fit.slopes)):
            break
        fit = _with_new_slopes(trial, fit, after)
        stalls += fit.surprise > best.surprise - 0.2 * trial.evidence.open(best.residual).sum()
        best = min(best, fit, key=lambda one: (not one.exact, one.cost))
    return best and _rounder(trial, best)


def _step(trial: Trial, fit: Fit, precise: bool) -> tuple[State, float]:
    """The next values to try, and the share of the misfit that they should leave."""
    catalogue, evidence = trial.catalogue, trial.evidence
    dials = [catalogue.candidates[change.candidate].dial for change in fit.state]
    state, residual, weights = list(fit.state), fit.residual, evidence.weights(fit.residual)
    free = [n for n, dial in enumerate(dials) if dial]
    # A whole number is settled first, so that the others can make up for its rounding.
    for n in sorted(free, key=lambda n: not (dial := dials[n]) or not dial.whole):
        slopes = np.array([fit.slopes[m] for m in free])
        moves = _robust_moves(slopes, residual, weights, evidence)
        left = np.linalg.norm((residual - moves @ slopes) * weights)
        move = moves[free.index(n)]
        unsure = 0.5 * left / max(float(np.linalg.norm(fit.slopes[n] * weights)), 1e-30)
        width = 0.01 * abs(move) if precise else min(0.2 * abs(move) + unsure, 0.6 * abs(move))
        state[n] = snapped(catalogue, state[n]._replace(move=state[n].move + move), width)
        if (dial := dials[n]) and dial.whole:
            residual = residual - (state[n].move - fit.state[n].move) * fit.slopes[n]
            free.remove(n)
    after = fit.residual - sum(
        (new.move - old.move) * s for new, old, s in zip(state, fit.state, fit.slopes, strict=True)
    )
    return tuple(state), float(np.abs(after * weights).sum() / np.abs(fit.residual * weights).sum())


def _robust_moves(slopes: Array, residual: Array, weights: Array, evidence: Evidence) -> Array:
    """Least absolute deviations, by reweighting, so that members with another cause do not pull the fit."""
    own = weights
    for _ in range(8):
        columns = slopes * own
        norms = np.linalg.norm(columns, axis=1) + 1e-300
        moves = np.linalg.lstsq((columns / norms[:, None]).T, residual * own, rcond=1e-7)[0] / norms
        own = np.sqrt(weights / (np.abs(residual - moves @ slopes) + evidence.limit + 0.02 / weights))
    return np.asarray(moves)


def _with_new_slopes(trial: Trial, before: Fit, after: Fit) -> Fit:
    """Broyden's update, number by number: each error is shared among the slopes by their part in it."""
    if before.kind != after.kind:
        return after
    moves = np.array([new.move - old.move for new, old in zip(after.state, before.state, strict=True)])
    slopes = np.array(before.slopes)
    parts = (slopes * moves[:, None]) ** 2
    parts += 1e-6 * (parts / trial.evidence.size**2).mean(axis=1, keepdims=True) * trial.evidence.size**2
    error = before.residual - after.residual - moves @ slopes
    shares = parts / (parts.sum(axis=0) + 1e-300) / np.where(moves, moves, 1)[:, None]
    return Fit(after.state, tuple(slopes + shares * error), after.residual, after.length, after.surprise)


def _rounder(trial: Trial, fit: Fit) -> Fit:
    """The fit with each dial as round as the evidence allows."""
    catalogue, evidence = trial.catalogue, trial.evidence
    for n, change in enumerate(fit.state):
        room = evidence.limit + (0 if fit.exact else 0.15 * np.abs(fit.residual))
        strain = np.abs(fit.slopes[n]) / room
        width = 2 / max(
            float(strain.max() if fit.exact else strain[strain > 0].mean() if strain.any() else 0), 1e-30
        )
        rounder = snapped(
            catalogue, change, float(np.clip(width, *np.abs(change.move) * np.array([0.002, 0.3])))
        )
        if digits(catalogue, rounder) < digits(catalogue, change) - 1e-9:
            other = tried(trial, (*fit.state[:n], rounder, *fit.state[n + 1 :]), fit.slopes)
            allowed = 0 if fit.exact else 0.1 * evidence.open(fit.residual).sum()
            if other and other.kind == fit.kind and other.surprise <= fit.surprise + allowed:
                fit = other
    return fit
