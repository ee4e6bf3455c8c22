"""The evidence of totals. A large unit is valued by a weighted sample, anchored to a valuation of all."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from audit.basis.files import Files
from audit.basis.vocabulary import ACTIVE
from audit.census.census import Census
from audit.diagnosis.changes import Applied, State, Unit
from audit.diagnosis.design import PAY, RATE, Row, independent, rows_of
from audit.diagnosis.evidence import Evidence
from audit.diagnosis.head_counts import counted, unknown_to_us
from audit.diagnosis.revaluer import Revaluer
from audit.diagnosis.sampling import weighted_sample
from audit.formula.functions import Array
from audit.reconcile.rounding import figure_steps, slack
from audit.tabular.figures import Figures, Key
from audit.valuation.groups import GroupedFigures, Pools
from audit.valuation.parallel import available_processes

# A unit is sampled if it has more members than this. The active ones share a number between them.
_LEAST_SAMPLE, _ACTIVE_SAMPLE = 250, 600
# How far a sample may be out in the effect of a change.
_SAMPLING_ERROR = 0.03
# A member whom we lack may be worth this many times the largest of ours.
_LARGER_THAN_OURS = 3


class TotalTrial:
    """`whole` is the evidence as it is. In `evidence`, the limits also allow for sampling."""

    def __init__(self, census: Census, files: Files, ours: Figures, theirs: Figures, pools: Pools) -> None:
        kinds = list(
            {
                (g.basis, g.status): Unit(g.basis.plan, None, g.basis.tier, g.status) for g in census.groups
            }.values()
        )
        rows = [row for row in rows_of(theirs, kinds, pools) if row.key.measure != "count"]
        foreign = unknown_to_us(theirs, kinds, pools)
        self.rows = independent(
            [row for row in rows if not any(c.is_in(row.key, pools) for c in foreign)], kinds
        )
        self.measures = list(
            dict.fromkeys(["pvfb", "count", *(column for row in rows for column in row.terms)])
        )
        self.processes = available_processes()
        self.revaluer = Revaluer(census, files, self.measures)
        self.catalogue, groups = self.revaluer.catalogue, self.revaluer.groups
        values = [self.revaluer.values(unit, (), group.rows) for unit, group in enumerate(groups)]
        self._values = [own for own in values if own is not None]
        self.sums = np.array([own.sum(axis=0) for own in self._values])
        self._lacking, self.head_counts = counted(theirs, kinds, self.sums[:, 1], pools)
        self.head_counts += foreign
        self._reported = np.isin(self.measures, [key.measure for key in theirs if key.measure != "count"])
        self._foreign = np.array(
            [sum(theirs.get(Key(c.plan, name, c.status), 0.0) for c in foreign) for name in self.measures]
        )
        self._kept = 1 - self._lacking / np.maximum(self.sums[:, 1], 1e-9)
        self._factors = np.array([self._row_factors(row) for row in self.rows]).reshape(-1, *self.sums.shape)
        self.whole = self._whole_evidence(GroupedFigures(ours, pools), theirs)
        share = max(_LEAST_SAMPLE, _ACTIVE_SAMPLE // max(sum(group.status == ACTIVE for group in groups), 1))
        self._samples = [
            weighted_sample(
                group.rows, self.revaluer.columns, own, share if group.status == ACTIVE else _LEAST_SAMPLE
            )
            for group, own in zip(groups, self._values, strict=True)
        ]
        self._sampled = np.array(
            [len(at) < len(g.rows) for (at, _), g in zip(self._samples, groups, strict=True)]
        )
        self._part = lru_cache(maxsize=8192)(self._sampled_part)
        self.unit_sums = lru_cache(maxsize=None)(self._unit_sums)
        self._anchor: State | None = None
        self.evidence = self.whole
        self.sharpen(())

    def part(self, unit: int, applied: Applied) -> tuple[Array, Array] | None:
        return self._part(unit, applied if self.revaluer.touches(unit, applied) else ())

    def whole_residual(self, state: State) -> Array | None:
        sums = [self.unit_sums(unit, self.catalogue.applied(state, unit)) for unit in range(len(self.sums))]
        if any(own is None for own in sums):
            return None
        return np.asarray(
            self.whole.observed - np.einsum("rum,um->r", self._factors, np.array(sums) * self._kept[:, None])
        )

    def change_in_totals(self, before: State, after: State) -> dict[str, float]:
        old, new = (
            np.array(
                [self.unit_sums(unit, self.catalogue.applied(state, unit)) for unit in range(len(self.sums))]
            )
            for state in (before, after)
        )
        return dict(zip(self.measures, self._kept @ (new - old), strict=True))

    def one_sided(self) -> tuple[float, dict[str, float]]:
        """At the average of their plan and status, since it is not known who they are.

        A group that is wholly on one side is in none of the rows, so it is measured by its own totals.
        """
        lost = self.sums * (self._kept - 1)[:, None]
        gap = np.abs(np.einsum("rum,um->r", self._factors, lost)) @ self.whole.worth
        apart = np.abs(lost[~self._factors.any(axis=(0, 2))]).sum(axis=0) + np.abs(self._foreign)
        gap += np.sum((apart / (np.abs(self.sums).sum(axis=0) + 1))[self._reported])
        return float(gap), dict(zip(self.measures, lost.sum(axis=0) + self._foreign, strict=True))

    def largest_rows(self, units: Sequence[int], count: int) -> Array:
        """The census rows with the greatest present value in some units."""
        rows = np.concatenate([self.revaluer.groups[unit].rows for unit in units])
        sizes = np.concatenate([self._values[unit][:, 0] for unit in units])
        return np.asarray(rows[np.argsort(-sizes, kind="stable")[:count]])

    def sharpen(self, state: State) -> bool:
        """Make the sample exact at these changes, so that its error is a share of what they leave."""
        if (
            not self._sampled.any()
            or state == self._anchor
            or (residual := self.whole_residual(state)) is None
        ):
            return False
        observed = residual.copy()
        for unit in range(len(self.sums)):
            at, part = self.part(unit, self.catalogue.applied(state, unit)) or (0, 0)
            observed[at] += part
        whole, loose = (
            self.whole,
            self._factors[:, self._sampled].any(axis=(1, 2)) & self.whole.open(residual),
        )
        typical = np.median(np.abs(residual / whole.size)[loose]) if loose.any() else 0.0
        error = _SAMPLING_ERROR * (np.abs(residual) + 0.3 * typical * whole.size) * loose
        self.evidence = replace(
            whole, observed=observed, limit=whole.limit + error, grain=whole.grain + error / 10
        )
        self._anchor = state
        return True

    def _row_factors(self, row: Row) -> Array:
        factors = np.zeros(self.sums.shape)
        factors[list(row.units)] = [row.terms.get(name, 0.0) for name in self.measures]
        return factors

    def _whole_evidence(self, ours: GroupedFigures, theirs: Figures) -> Evidence:
        """A total may be a sum of rounded values. Who is missing is not known, so it may be anyone."""
        steps, columns = figure_steps(theirs), []
        leeway = np.array(
            [_leeway(own, lacks) for own, lacks in zip(self._values, self._lacking, strict=True)]
        )
        for row, factors in zip(self.rows, self._factors, strict=True):
            step, own = steps[row.key], float((factors * self.sums).sum())
            total = float(np.abs(self.sums[:, self.measures.index(_whole_measure(row, self.measures))]).sum())
            if row.key.measure == RATE:
                pay = self.sums[list(row.units), self.measures.index(PAY)].sum()
                observed, size, step = 0.0, abs(theirs[row.key] * pay), step * pay
            else:
                figure = ours.get(row.key)  # It has any liabilities that belong to no member.
                observed = theirs[row.key] - (0.0 if figure is None else figure - own)
                size = max(abs(observed), abs(own))
            records = sum(len(self._values[unit]) for unit in row.units)
            unknown = float((np.abs(factors) * leeway).sum())
            limit = step + min(step, 1) * records / 2 + float(slack(np.array(size))) + unknown
            columns.append(
                (
                    observed,
                    limit,
                    (step + unknown) / 2 + 1e-9 * size + 1e-4,
                    size + 1e-4 * total + 1,
                    1 / (total + 1),
                )
            )
        return Evidence(*np.array(columns).reshape(-1, 5).T)

    def _unit_sums(self, unit: int, applied: Applied) -> Array | None:
        if not self.revaluer.touches(unit, applied):
            return np.asarray(self.sums[unit])
        values = self.revaluer.values(unit, applied, self.revaluer.groups[unit].rows)
        return None if values is None else values.sum(axis=0)

    def _sampled_part(self, unit: int, applied: Applied) -> tuple[Array, Array] | None:
        (chosen, weights), factors = self._samples[unit], self._factors[:, unit] * self._kept[unit]
        at = np.flatnonzero(factors.any(axis=1))
        values: Array | None = self._values[unit][chosen]
        if applied and len(at):
            values = self.revaluer.values(unit, applied, self.revaluer.groups[unit].rows[chosen])
        return None if values is None else (at, factors[at] @ (weights @ values))


def _whole_measure(row: Row, measures: list[str]) -> str:
    return row.key.measure if row.key.measure in measures else next(iter(row.terms))


def _leeway(values: Array, lacking: float) -> Array:
    """How far the sum of so many members can be from as many times the mean."""
    if not lacking:
        return np.zeros(values.shape[1])
    counts = np.maximum(values[:, 1:2], 1e-9)
    each = values / counts
    mean = values.sum(axis=0) / counts.sum()
    if lacking < 0:
        return np.asarray(-lacking * _LARGER_THAN_OURS * np.abs(each).max(axis=0))
    some = min(math.ceil(lacking - 1e-6), math.ceil(counts.sum() - lacking - 1e-6), len(values))
    ranked = np.sort(each - mean, axis=0)
    return np.asarray(1.2 * np.maximum(-ranked[:some].sum(axis=0), ranked[::-1][:some].sum(axis=0)))
