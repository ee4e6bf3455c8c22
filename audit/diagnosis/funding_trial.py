"""The evidence of the subject's assets, amortization and rates, given their own liabilities."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from pydantic import ValidationError

from audit.basis.files import Files
from audit.diagnosis.candidates.funding import funding_candidates
from audit.diagnosis.changes import Applied, Catalogue, State, Unit
from audit.diagnosis.evidence import Evidence
from audit.errors import InputError
from audit.formula.functions import Array
from audit.funding.development import Rules
from audit.funding.rules import Funding
from audit.reconcile.rounding import figure_steps, slack
from audit.reconcile.shares import SEED
from audit.tabular.figures import Figures, is_dollars, is_rate

_ROUNDING_TRIALS = 6


class FundingTrial:
    """Our rules are worked on the subject's figures, with ours for any that the subject does not give."""

    # The rules read their files again, which a forked worker cannot do.
    processes = 1

    def __init__(self, rules: Rules, ours: Figures, theirs: Figures) -> None:
        self._rules, self._given = rules, ours | theirs
        worked = rules.develop(self._given, "", lenient=True).worked
        self.keys = [key for key in worked if key in theirs]
        self._start = np.array([worked[key] for key in self.keys])
        every = [funding.settings for funding in rules.funding]
        units = [Unit(funding.plan, funding.settings) for funding in rules.funding]
        self.catalogue = Catalogue(units, funding_candidates(every))
        self.evidence = self.whole = self._evidence(theirs)
        self._worked = lru_cache(maxsize=1024)(self._work)

    def part(self, unit: int, applied: Applied) -> tuple[Array, Array] | None:
        """One plan's rules may feed another's, so each unit adds its change to all the figures."""
        worked = self._worked(tuple(applied * (n == unit) for n in range(len(self._rules.funding))))
        return None if worked is None else (np.arange(len(self.keys)), worked - self._start * bool(unit))

    def whole_residual(self, state: State) -> Array | None:
        worked = self._worked(
            tuple(self.catalogue.applied(state, n) for n in range(len(self._rules.funding)))
        )
        return None if worked is None else np.asarray(self.whole.observed - worked)

    def change_in_totals(self, before: State, after: State) -> dict[str, float]:
        old, new = self.whole_residual(before), self.whole_residual(after)
        assert old is not None and new is not None
        totals: dict[str, float] = {}
        for key, change in zip(self.keys, old - new, strict=True):
            if key.segment == "total" and (is_dollars(key.measure) or len(self._rules.funding) == 1):
                totals[key.measure] = totals.get(key.measure, 0.0) + change
        return totals

    def sharpen(self, state: State) -> bool:
        return False

    def _evidence(self, theirs: Figures) -> Evidence:
        """The rounding of the subject's figures carries into all that is worked from them."""
        steps, observed = figure_steps(theirs), np.array([theirs[key] for key in self.keys])
        limit = np.array([steps[key] for key in self.keys]) + slack(observed) * 0.01 + 1e-6 * np.abs(observed)
        carried, random = np.zeros(len(self.keys)), np.random.default_rng(SEED)
        for _ in range(_ROUNDING_TRIALS):
            nudged = {key: value + random.choice([-1, 1]) * steps[key] for key, value in theirs.items()}
            if (worked := self._figures(self._rules, self._given | nudged)) is not None:
                carried = np.maximum(carried, np.abs(worked - self._start))
        size = np.maximum(np.abs(observed), np.abs(self._start)) + limit
        largest = max(
            (abs(value) for key, value in self._given.items() if is_dollars(key.measure)), default=1
        )
        worth = [
            1 / (largest + 1) if is_dollars(key.measure) else 1 if is_rate(key.measure) else 0.01
            for key in self.keys
        ]
        return Evidence(observed, limit + carried, (limit + carried) / 2, size, np.array(worth), linked=True)

    def _work(self, applied: tuple[Applied, ...]) -> Array | None:
        try:
            funding = [self._funding(unit, own) for unit, own in enumerate(applied)]
        except (InputError, ValidationError):
            return None
        return self._figures(replace(self._rules, funding=funding), self._given)

    def _figures(self, rules: Rules, given: Figures) -> Array | None:
        try:
            worked = rules.develop(given, "", lenient=True).worked
            return np.array([worked[key] for key in self.keys])
        except (InputError, KeyError):
            return None

    def _funding(self, unit: int, applied: Applied) -> Funding:
        old = self._rules.funding[unit]
        settings, edits = self.catalogue.settings(unit, applied)
        if not edits:
            return old
        rates = edits.get(("interest",), old.interest), edits.get(("prior_interest",), old.prior_interest)
        return Funding(
            old.plan, settings, rates, old.year, old.locate, Files(), len(old.shown) == len(old.standard)
        )
