"""Decides which of a search's fits the evidence supports.

Enough fitted changes can absorb any gap, so a better fit alone supports nothing. A change is supported in
one of two ways. It may bring numbers to within rounding, with odds against chance that far outweigh the
digits that were fitted. Or it may remove nearly all of a gap across many numbers, where nothing else does.
"""

from dataclasses import dataclass

import numpy as np

from audit.diagnosis.changes import Change
from audit.diagnosis.fitting import Fit
from audit.diagnosis.roundness import digits
from audit.diagnosis.search import Search

# As natural logarithms: the odds against chance that a change needs, and those that set a rival aside.
_AGAINST_CHANCE, _AGAINST_RIVAL = 5.0, 1.5
# An inexact change may leave this share of the gap in the numbers that it moves, of which there must be many.
_NEAR, _MANY = 0.05, 8
_CONSIDERED = 6


@dataclass(frozen=True, eq=False)
class Verdict:
    """`fit` holds the supported changes, of which the `inexact` only come near. `rivals` fit as well.

    `undecided` are fits that the evidence cannot choose among. `lead` is the best that it does not support.
    """

    fit: Fit
    inexact: frozenset[Change] = frozenset()
    rivals: tuple[Fit, ...] = ()
    undecided: tuple[Fit, ...] = ()
    lead: Fit | None = None


def judge(search: Search) -> Verdict:
    ranked = sorted(search.fits.values(), key=lambda fit: (not fit.exact, fit.cost, fit.state))
    if ranked[0].exact:
        return _judge_exact(search, [fit for fit in ranked if fit.exact])
    considered = {
        fit.kind: fit for size in (3, 2, 1) for fit in [f for f in ranked if len(f.state) == size][:2]
    }
    for fit in sorted({ranked[0], *considered.values()}, key=lambda fit: (fit.cost, fit.state))[:_CONSIDERED]:
        ways = [_support(search, fit, n) for n in range(len(fit.state))]
        if fit.state and None not in ways:
            inexact = frozenset(c for c, exact in zip(fit.state, ways, strict=True) if not exact)
            rivals = tuple(
                other for other in ranked if other is not fit and _as_good(search, other, fit, bool(inexact))
            )
            if not any(
                _topics(search, other) != _topics(search, fit) and _is_close(other, fit, bool(inexact))
                for other in rivals
            ):
                return Verdict(fit, inexact, rivals)
            return Verdict(search.root, undecided=(fit, *rivals))
    singles = [fit for fit in ranked if len(fit.state) == 1]
    return Verdict(
        search.root, lead=min(singles, key=lambda f: search.trial.evidence.gap(f.residual), default=None)
    )


def _judge_exact(search: Search, exact: list[Fit]) -> Verdict:
    """Keep the changes that are beyond chance, and whose topic every close rival has too."""
    best = fit = exact[0]
    rivals = [
        o for o in exact[1:] if len(o.state) <= len(best.state) and o.length < best.length + _AGAINST_CHANCE
    ]
    close = [other for other in rivals if _is_close(other, best, False)]
    candidates = search.trial.catalogue.candidates
    for n in reversed(range(len(best.state))):
        topic = candidates[best.state[n].candidate].topic
        if _support(search, best, n) is None or any(topic not in _topics(search, other) for other in close):
            fit = search.without(fit, n) or search.root
    if (
        _odds(search, search.root, best)
        < _AGAINST_CHANCE + sum(digits(search.trial.catalogue, c) + 2 for c in best.state) - 2
    ):
        fit = search.root
    if fit is best or not best.state:
        return Verdict(best, rivals=tuple(rivals))
    return Verdict(fit, undecided=(best, *rivals))


def _support(search: Search, fit: Fit, position: int) -> bool | None:
    """True if a change is supported exactly, False if only nearly, and None if it is not supported."""
    evidence, catalogue = search.trial.evidence, search.trial.catalogue
    if (rest := search.without(fit, position)) is None:
        return None
    moved = evidence.open(rest.residual - fit.residual)
    mended = moved & ~evidence.open(fit.residual)
    needed = _AGAINST_CHANCE + digits(catalogue, fit.state[position])
    if fit.exact:
        return True if _odds(search, rest, fit) > needed else None
    if mended.sum() >= max(2, 0.2 * moved.sum()) and _odds(search, rest, fit) > 2 * needed + mended.sum():
        return True
    before, after = (float(np.sum((np.abs(one.residual) / evidence.size)[moved])) for one in (rest, fit))
    return False if moved.sum() >= _MANY * len(fit.state) and after <= _NEAR * before else None


def _odds(search: Search, before: Fit, after: Fit) -> float:
    """The odds against chance of the numbers that come to agree, less those of any that cease to."""
    evidence = search.trial.evidence
    was, now = evidence.open(before.residual), evidence.open(after.residual)
    sizes = np.log(
        np.maximum(
            np.abs(np.where(was, before.residual, after.residual))
            / np.maximum(np.abs(np.where(was, after.residual, before.residual)), evidence.grain),
            1,
        )
    )
    return float(sizes[was & ~now].sum() - sizes[now & ~was].sum())


def _as_good(search: Search, other: Fit, fit: Fit, inexact: bool) -> bool:
    evidence = search.trial.evidence
    if len(other.state) != len(fit.state):
        return False
    if inexact:
        return bool(other.surprise - fit.surprise < np.log(2) * evidence.open(fit.residual).sum())
    return bool(abs(other.surprise - fit.surprise) < 1 and other.length < fit.length + _AGAINST_CHANCE)


def _is_close(other: Fit, fit: Fit, inexact: bool) -> bool:
    return inexact or other.length < fit.length + _AGAINST_RIVAL


def _topics(search: Search, fit: Fit) -> set[str]:
    return {search.trial.catalogue.candidates[change.candidate].topic for change in fit.state}
