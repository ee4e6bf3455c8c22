"""Searches a sample, tries the result on everyone, and searches again if that shows more."""

from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np

from audit.diagnosis.changes import State
from audit.diagnosis.evidence import Evidence, Trial, residual_of
from audit.diagnosis.fitting import Fit
from audit.diagnosis.probes import Probes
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
    probes, starts = None, list[Fit]()
    for number in range(_MOST_PASSES):
        if probes is None or probes.effects.shape[1] != len(trial.evidence.observed):
            sampled = residual_of(trial, ())
            assert sampled is not None
            probes, starts = Probes(trial, sampled), []
        search = Search(probes, starts)
        search.run()
        verdict = judge(search, partial(_left, trial))
        every = [*search.fits.values(), *search.doubtful]
        starts = sorted(every, key=lambda fit: (not fit.exact, fit.cost, fit.state))[:6]
        anchor = search.best if search.best.exact else starts[0] if starts[0].exact else verdict.fit
        if (number and not anchor.exact) or number + 1 == _MOST_PASSES or not trial.sharpen(anchor.state):
            break
    left = _left(trial, verdict.fit)
    if left == np.inf:
        return Verdict(search.root)
    rivals = (
        rival
        for rival in verdict.rivals[:_MOST_RIVALS]
        if verdict.inexact or _left(trial, rival) <= 1.01 * left
    )
    leads = search.leads(verdict.fit) if not (verdict.fit.exact or verdict.undecided) else []
    return replace(verdict, rivals=tuple(rivals), leads=tuple(leads))


def _left(trial: Inquiry, fit: Fit) -> float:
    residual = trial.whole_residual(fit.state)
    return np.inf if residual is None else trial.whole.gap(residual)
