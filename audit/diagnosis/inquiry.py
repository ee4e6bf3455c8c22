"""Searches a sample, tries the result on everyone, and searches again if that shows more."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from audit.diagnosis.changes import State
from audit.diagnosis.evidence import Evidence, Trial
from audit.diagnosis.fitting import Fit
from audit.diagnosis.screening import Screen
from audit.diagnosis.search import Search
from audit.diagnosis.verdict import Verdict, judge
from audit.formula.functions import Array

_MOST_PASSES, _MOST_RIVALS = 4, 4


class Inquiry(Trial, Protocol):
    """A trial on a sample, which also has the `whole` evidence."""

    whole: Evidence

    def whole_residual(self, state: State) -> Array | None:
        """The subject's numbers less ours after the changes, for everyone."""

    def change_in_totals(self, before: State, after: State) -> dict[str, float]:
        """How much each measure's total moves."""

    def sharpen(self, state: State) -> bool:
        """Improve the sample's evidence around some changes. Returns whether it has changed."""


def inquire(trial: Inquiry) -> Verdict:
    """Rivals are tried on everyone too, since a sample may lack the members who tell them apart."""
    residual = trial.whole_residual(())
    assert residual is not None
    if not trial.whole.open(residual).any():
        return Verdict(Fit((), (), residual, 0.0, 0.0))
    screen, starts = None, list[Fit]()
    for number in range(_MOST_PASSES):
        if screen is None or screen.effects.shape[1] != len(trial.evidence.observed):
            screen, starts = Screen(trial), []
        search = Search(trial, screen, starts)
        search.run()
        verdict, best = judge(search), search.best
        starts = sorted(search.fits.values(), key=lambda fit: (not fit.exact, fit.cost, fit.state))[:6]
        hopeless = number > 0 and not best.exact
        if (
            hopeless
            or number + 1 == _MOST_PASSES
            or not trial.sharpen(best.state if best.exact else verdict.fit.state)
        ):
            break
    left = _left(trial, verdict.fit)
    if left == np.inf:
        return Verdict(search.root)
    rivals = (
        rival
        for rival in verdict.rivals[:_MOST_RIVALS]
        if verdict.inexact or _left(trial, rival) <= 1.01 * left
    )
    return replace(verdict, rivals=tuple(rivals))


def _left(trial: Inquiry, fit: Fit) -> float:
    residual = trial.whole_residual(fit.state)
    return np.inf if residual is None else trial.whole.gap(residual)
