"""Decides which of a search's fits the evidence supports.

Enough fitted changes can absorb any gap, so a better fit alone supports nothing. A change is supported in
one of two ways. It may bring numbers to within rounding, with odds against chance that far outweigh the
digits that were fitted. Or it may remove nearly all of a gap across many numbers, where nothing else does.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from audit.diagnosis.changes import Change, State
from audit.diagnosis.fitting import Fit, tried
from audit.diagnosis.roundness import digits, snapped
from audit.diagnosis.search import AS_LIKELY, MOST_CAUSES, Search

# The log odds before any evidence up to which a rival is mentioned.
_MENTIONED = 5.0
# An inexact change may leave this share of the gap in the numbers that it moves, of which there must be many.
# Any even gap in a few totals is near some odd value of some dial, so one that is not round needs far more.
_NEAR, _MANY, _MANY_IF_ODD = 0.05, 8, 64
# A change that only resembles the true one also mends the numbers that it barely moves. So a change must mend
# some that it moves by this many times their rounding, or else this share of all that it moves.
_TELLING, _MOST = 100, 0.8
# An inexact change must be the only one of its topic, among at most this many.
_MOST_NEAR = 3
# A number with fewer `digits` than the first is round. One with more than the second is finely tuned. It can
# match any ratio that many members share, so it must mend all that it moves, or nearly close the whole gap.
_ROUND, _TUNED = 3.0, 4.6
# Beside a tuned number, changes can offset each other to imitate another cause, so each must come nearer.
_NEAR_IF_TUNED = 0.01
# Slight differences elsewhere may pull a fitted move off its round value by this share.
_PULL = 0.005

# The gap that a fit leaves among all members, and not only in the sample.
WholeGap = Callable[[Fit], float]


@dataclass(frozen=True, eq=False)
class Verdict:
    """`fit` holds the supported changes, of which the `inexact` only come near. `rivals` fit as well.

    `undecided` are fits that the evidence cannot choose among. `leads` each add an unsupported change.
    """

    fit: Fit
    inexact: frozenset[Change] = frozenset()
    rivals: tuple[Fit, ...] = ()
    undecided: tuple[Fit, ...] = ()
    leads: tuple[Fit, ...] = ()


def judge(search: Search, gap: WholeGap) -> Verdict:
    ranked = sorted(search.fits.values(), key=lambda fit: (not fit.exact, fit.cost, fit.state))
    if ranked[0].exact:
        return _judge_exact(search, [fit for fit in ranked if fit.exact])
    catalogue, undecided = search.trial.catalogue, tuple[Fit, ...]()
    plain = [
        fit for fit in search.doubtful if all(digits(catalogue, change) < _ROUND for change in fit.state)
    ]
    waiting = [
        fit for size in range(1, MOST_CAUSES + 1) for fit in [f for f in ranked if len(f.state) == size][:2]
    ]
    seen = set[State]()
    while waiting:
        waiting.remove(fit := min(waiting, key=lambda fit: (fit.cost, fit.state)))
        if fit.state in seen or not fit.state:
            continue
        seen.add(fit.state)
        ways = [_support(search, gap, fit, n) for n in range(len(fit.state))]
        inexact = frozenset(change for change, exact in zip(fit.state, ways, strict=True) if not exact)
        if None not in ways:
            rivals = tuple(
                o for o in ranked if o.kind != fit.kind and _as_good(search, o, fit, bool(inexact))
            )
            if all(
                _topics(search, o) == _topics(search, fit) or not _is_close(o, fit, bool(inexact))
                for o in rivals
            ):
                return Verdict(fit, inexact, rivals, undecided or _beside(fit, plain))
            undecided = undecided or (fit, *rivals)
        weak = (n for n, way in enumerate(ways) if way is None or (None not in ways and not way))
        waiting += filter(None, (_rounded(search, fit), *(search.without(fit, n) for n in weak)))
    return Verdict(search.root, undecided=undecided or _beside(search.root, plain))


def _rounded(search: Search, fit: Fit) -> Fit | None:
    """The fit at round numbers, if each of its own is very near one."""
    catalogue = search.trial.catalogue
    state = tuple(snapped(catalogue, change, _PULL * abs(change.move)) for change in fit.state)
    if state == fit.state or any(digits(catalogue, change) >= _ROUND for change in state):
        return None
    return tried(search.trial, state, fit.slopes)


def _beside(fit: Fit, doubtful: list[Fit]) -> tuple[Fit, ...]:
    """The fits that add one change to this one, the likeliest first."""
    more = {
        o.kind: o for o in doubtful if set(fit.state) < set(o.state) and len(o.state) == len(fit.state) + 1
    }
    return tuple(sorted(more.values(), key=lambda other: (other.length, other.state)))


def _judge_exact(search: Search, exact: list[Fit]) -> Verdict:
    """Keep the changes whose topic every close rival has too."""
    best = fit = exact[0]
    rivals = [o for o in exact[1:] if len(o.state) <= len(best.state) and o.length < best.length + _MENTIONED]
    close = [other for other in rivals if _is_close(other, best, False)]
    for n in reversed(range(len(best.state))):
        topic = search.trial.catalogue.candidates[best.state[n].candidate].topic
        if any(topic not in _topics(search, other) for other in close):
            fit = search.without(fit, n) or search.root
    return Verdict(best, rivals=tuple(rivals)) if fit is best else Verdict(fit, undecided=(best, *rivals))


def _support(search: Search, gap: WholeGap, fit: Fit, position: int) -> bool | None:
    """True if a change of an inexact fit is supported exactly, False if only nearly, and None if not."""
    if (rest := search.without(fit, position)) is None:
        return None
    if _mends(search, fit.state[position], rest, fit):
        return True
    return False if _comes_near(search, gap, fit.state[position], rest, fit) else None


def _mends(search: Search, change: Change, rest: Fit, fit: Fit) -> bool:
    evidence = search.trial.evidence
    moved = evidence.open(rest.residual - fit.residual)
    mended, left = moved & ~evidence.open(fit.residual), moved & evidence.open(fit.residual)
    if left.any() and digits(search.trial.catalogue, change) > _TUNED:
        return False
    # A fit that is near on many numbers will agree on a few by chance.
    usual = np.median((np.abs(fit.residual) / evidence.size)[left]) * evidence.size if left.any() else np.inf
    odds = evidence.odds(np.minimum(np.abs(rest.residual), np.where(mended, usual, np.inf)), fit.residual)
    needed = search.needed(change) + (0 if evidence.linked else _MENTIONED + mended.sum())
    telling = np.abs(rest.residual - fit.residual) > _TELLING * evidence.limit
    enough = max(2, np.clip(2 * _MANY, 0.05 * telling.sum(), 0.2 * telling.sum()))
    many = (mended & telling).sum() >= enough or mended.sum() >= max(2, _MOST * moved.sum())
    return bool(odds > needed and many)


def _comes_near(search: Search, gap: WholeGap, change: Change, rest: Fit, fit: Fit) -> bool:
    evidence, catalogue = search.trial.evidence, search.trial.catalogue
    topic = catalogue.candidates[change.candidate].topic
    tuned = sum(digits(catalogue, other) > _TUNED for other in fit.state)
    if evidence.linked or topic in _topics(search, rest) or len(fit.state) > _MOST_NEAR or tuned > 1:
        return False
    moved = evidence.open(rest.residual - fit.residual)
    before, after = (float(np.sum((np.abs(one.residual) / evidence.size)[moved])) for one in (rest, fit))
    many = _MANY if digits(catalogue, change) < _ROUND else _MANY_IF_ODD
    near = _NEAR_IF_TUNED if tuned and rest.state else _NEAR
    if moved.sum() < many * len(fit.state) or after > near * before:
        return False
    return not tuned or gap(fit) <= near * gap(rest)


def _as_good(search: Search, other: Fit, fit: Fit, inexact: bool) -> bool:
    evidence = search.trial.evidence
    if len(other.state) != len(fit.state):
        return False
    if inexact:
        return bool(other.surprise - fit.surprise < np.log(2) * evidence.open(fit.residual).sum())
    return bool(abs(other.surprise - fit.surprise) < 1 and other.length < fit.length + _MENTIONED)


def _is_close(other: Fit, fit: Fit, inexact: bool) -> bool:
    return inexact or other.length < fit.length + AS_LIKELY


def _topics(search: Search, fit: Fit) -> set[str]:
    return {search.trial.catalogue.candidates[change.candidate].topic for change in fit.state}
