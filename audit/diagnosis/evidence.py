"""What the subject reported, as one vector, and how well some changes reproduce it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from audit.diagnosis.changes import Applied, Catalogue, State
from audit.formula.functions import Array


@dataclass(frozen=True, eq=False)
class Evidence:
    """The subject's numbers. Rounding can explain a gap up to `limit`, and is likely to leave one of `grain`.

    `size` is each number's own order of magnitude. `worth` is 1 over the total of its measure.
    Numbers that are `linked` follow from each other, so that many of them say no more than one.
    """

    observed: Array
    limit: Array
    grain: Array
    size: Array
    worth: Array
    linked: bool = False

    def open(self, residual: Array) -> Array:
        """Which numbers differ by more than rounding."""
        return np.asarray(np.abs(residual) > self.limit)

    def surprise(self, residual: Array) -> Array:
        """The natural logarithm of each gap in grains: what it takes to write the gap down."""
        return np.where(self.open(residual), np.log1p(np.abs(residual) / self.grain), 0.0)

    def odds(self, before: Array, after: Array) -> float:
        """The log odds against chance of the numbers that come to agree, less those of any that cease to."""
        was, now = self.open(before), self.open(after)
        gains = np.log(np.maximum(np.abs(np.where(was, before, after)) / self.limit, 1))
        won, lost = gains[was & ~now], gains[now & ~was]
        return float((won.max(initial=0) if self.linked else won.sum()) - lost.sum())

    def gap(self, residual: Array) -> float:
        """The gaps beyond rounding, each as a share of its measure's total, added up without sign."""
        return float(np.sum(np.maximum(np.abs(residual) - self.limit, 0) * self.worth))

    def weights(self, residual: Array) -> Array:
        """Weights for a linear fit, whose errors are in proportion to the gaps.

        Two causes hardly ever cancel to the dollar, so a number that agrees counts for much more.
        """
        gaps, differing = np.abs(residual), self.open(residual)
        typical = np.median((gaps / self.size)[differing]) if differing.any() else 0.0
        return np.asarray(1 / (gaps + self.limit + np.where(differing, 0.3, 0.05) * typical * self.size))


class Trial(Protocol):
    """Works out the subject's numbers under some changes. They are the sum of a part from each unit."""

    catalogue: Catalogue
    evidence: Evidence
    processes: int

    def part(self, unit: int, applied: Applied) -> tuple[Array, Array] | None:
        """The positions that a unit adds to, and what it adds. None if the changes cannot be valued."""


def residual_of(trial: Trial, state: State) -> Array | None:
    """The subject's numbers less ours after the changes."""
    residual = trial.evidence.observed.copy()
    for unit in range(len(trial.catalogue.units)):
        if (part := trial.part(unit, trial.catalogue.applied(state, unit))) is None:
            return None
        residual[part[0]] -= part[1]
    return residual
