"""The evidence of a member-level file. The search sees a sample, and what it finds is tried on everyone."""

from functools import lru_cache

import numpy as np
import polars as pl

from audit.basis.files import Files
from audit.basis.vocabulary import ACTIVE
from audit.census.census import Census
from audit.diagnosis.changes import Applied, State
from audit.diagnosis.evidence import Evidence
from audit.diagnosis.head_counts import one_sided
from audit.diagnosis.revaluer import Revaluer
from audit.diagnosis.sampling import spread
from audit.formula.functions import Array
from audit.reconcile.members import KEY, Members
from audit.valuation.measures import COLUMNS, LIABILITIES
from audit.valuation.parallel import available_processes

# The members sampled from each unit, and about the most active ones in all.
_ACTIVE, _INACTIVE, _MOST_ACTIVE = 48, 12, 260
_ADDED = 12


class MemberTrial:
    """`whole` is the evidence of all the matched members, as `[member, measure]`."""

    def __init__(self, census: Census, files: Files, members: Members) -> None:
        self.members, self.measures = members, [name for name in members.columns if name != "count"]
        self.processes = available_processes()
        self.revaluer = Revaluer(census, files, self.measures)
        self.catalogue = self.revaluer.catalogue
        keys = census.members.select(pl.col(*KEY).cast(pl.String))
        numbered = members.who.select(*KEY).with_row_index("member")
        self._member = keys.join(numbered, on=KEY, how="left", maintain_order="left")["member"].to_numpy()
        self.ours = np.nan_to_num(np.column_stack([members.auditor.values[name] for name in self.measures]))
        self.whole, self.head_counts = self._whole_evidence(), one_sided(members)
        self.whole_residual = lru_cache(maxsize=6)(self._whole_residual)
        self._unit_values = lru_cache(maxsize=2 * len(self.revaluer.groups))(self._all_of_unit)
        misfit = self._misfit(self.whole.observed - self.ours)
        self._rows = [self._first_sample(unit, misfit) for unit in range(len(self.revaluer.groups))]
        self._use_sample()

    def part(self, unit: int, applied: Applied) -> tuple[Array, Array] | None:
        applied = applied if self.revaluer.touches(unit, applied) else ()
        return self._part(unit, applied)

    def change_in_totals(self, before: State, after: State) -> dict[str, float]:
        old, new = self.whole_residual(before), self.whole_residual(after)
        assert old is not None and new is not None
        return dict(zip(self.measures, (old - new)[self.members.on_both].sum(axis=0), strict=True))

    def one_sided(self) -> tuple[float, dict[str, float]]:
        gaps = (self.whole.observed - self.ours)[~self.members.on_both]
        return float((np.abs(gaps) * self.whole.worth).sum()), dict(
            zip(self.measures, gaps.sum(axis=0), strict=True)
        )

    def sharpen(self, state: State) -> bool:
        """Add to the sample some members whom the changes do not fit, where all in it fit."""
        if (residual := self.whole_residual(state)) is None:
            return False
        misfit, grown = self._misfit(residual), False
        for unit, sample in enumerate(self._rows):
            rows = self._usable(unit)
            if not misfit[self._member[sample]].any() and len(odd := rows[misfit[self._member[rows]] > 0]):
                added = odd[spread(odd, self.revaluer.columns, _ADDED)]
                self._rows[unit], grown = np.union1d(sample, added), True
        if grown:
            self._use_sample()
        return grown

    def _whole_evidence(self) -> Evidence:
        """A member or a value that the subject lacks has no limit, and so says nothing."""
        members = self.members
        theirs = np.column_stack([members.subject.values[name] for name in self.measures])
        limit = np.column_stack([members.rounding(name) for name in self.measures])
        limit[np.isnan(theirs) | ~members.on_both[:, None]] = np.inf
        theirs = np.nan_to_num(theirs)
        sizes = np.maximum(np.abs(theirs), np.abs(self.ours))
        totals = dict(zip(self.measures, sizes.sum(axis=0) + 1, strict=True))
        worth = np.array([1 / totals.get(COLUMNS[name][0], totals[name]) for name in self.measures])
        usual = sizes.sum(axis=0) / np.maximum((sizes > 0).sum(axis=0), 1)
        return Evidence(theirs, limit, limit / 2, sizes + 0.05 * usual + 1, worth)

    def _whole_residual(self, state: State) -> Array | None:
        residual = self.whole.observed - self.ours
        for unit, group in enumerate(self.revaluer.groups):
            if self.revaluer.touches(unit, applied := self.catalogue.applied(state, unit)):
                if (after := self._unit_values(unit, applied)) is None:
                    return None
                np.subtract.at(residual, self._member[group.rows], after - self._unit_values(unit, ()))
        return np.asarray(residual)

    def _all_of_unit(self, unit: int, applied: Applied) -> Array | None:
        rows = self.revaluer.groups[unit].rows
        if not applied and (self.members.auditor.records[self._member[rows]] == 1).all():
            return np.asarray(self.ours[self._member[rows]])
        return self.revaluer.values(unit, applied, rows)

    def _misfit(self, residual: Array) -> Array:
        return np.asarray((self.whole.open(residual) * np.abs(residual) / self.whole.size).max(axis=1))

    def _usable(self, unit: int) -> Array:
        """The rows of members who are on both sides, and have one record on ours."""
        rows = self.revaluer.groups[unit].rows
        return np.asarray(
            rows[(self.members.on_both & (self.members.auditor.records == 1))[self._member[rows]]]
        )

    def _first_sample(self, unit: int, misfit: Array) -> Array:
        """Mostly of those who differ, with the few who differ most, and some who agree."""
        groups, columns, rows = self.revaluer.groups, self.revaluer.columns, self._usable(unit)
        actives = sum(group.status == ACTIVE for group in groups)
        count = max(min(_ACTIVE, _MOST_ACTIVE // actives), 20) if groups[unit].status == ACTIVE else _INACTIVE
        misfit = misfit[self._member[rows]]
        differing, agreeing = rows[misfit > 0], rows[misfit == 0]
        chosen = differing[spread(differing, columns, count - min(len(agreeing), count // 3))]
        worst = rows[np.argsort(-misfit, kind="stable")[: count // 12]]
        others = agreeing[spread(agreeing, columns, count - len(chosen))]
        return np.unique(np.concatenate([chosen, worst, others]))

    def _use_sample(self) -> None:
        """The liabilities of a member who is not active are all alike, so one of them is enough."""
        first = next((n for n, name in enumerate(self.measures) if name in LIABILITIES), None)
        self._kept, self._places, cells, start = [], [], [], 0
        for group, rows in zip(self.revaluer.groups, self._rows, strict=True):
            kept = np.isfinite(self.whole.limit[self._member[rows]])
            kept &= (group.status == ACTIVE) | (np.arange(len(self.measures)) == first)
            at, measure = np.nonzero(kept)
            cells.append(np.array([self._member[rows][at], measure]))
            self._kept.append(kept)
            self._places.append(np.arange(start, start := start + len(at)))
        whole, (member, measure) = self.whole, np.concatenate(cells, axis=1)
        parts = (whole.observed, whole.limit, whole.grain, whole.size)
        observed, limit, grain, size = (part[member, measure] for part in parts)
        self.evidence = Evidence(observed, limit, grain, size, whole.worth[measure])
        self._part = lru_cache(maxsize=4096)(self._sampled_part)

    def _sampled_part(self, unit: int, applied: Applied) -> tuple[Array, Array] | None:
        if not len(self._places[unit]):
            return self._places[unit], np.zeros(0)
        values = self.revaluer.values(unit, applied, self._rows[unit])
        return None if values is None else (self._places[unit], values[self._kept[unit]])
