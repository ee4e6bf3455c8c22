"""Values some or all of a unit's members again, under some changes."""

from collections import defaultdict
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import lru_cache

import numpy as np
from pydantic import ValidationError

from audit.basis.basis import Basis
from audit.basis.files import Files
from audit.census.census import Census, Group
from audit.diagnosis.bases import Reach, Rebuilder
from audit.diagnosis.candidates.makers import tree
from audit.diagnosis.candidates.valuation import valuation_candidates
from audit.diagnosis.changes import CENSUS, Applied, Catalogue, Edits, Unit
from audit.errors import InputError, Place
from audit.formula.functions import Array, Value
from audit.formula.scope import Scope
from audit.valuation.engine import value_block
from audit.valuation.members import BLOCK_SIZE, Block, Columns, blocks
from audit.valuation.parallel import map_in_order, processes_for


class Revaluer:
    """`measures` are the member-level columns that are wanted. Each of the `groups` is a unit."""

    def __init__(self, census: Census, files: Files, measures: Sequence[str]) -> None:
        self.census, self.measures, self.columns = census, tuple(measures), Columns(census)
        parts: dict[tuple[Basis, str], list[Group]] = defaultdict(list)
        for group in census.groups:
            parts[group.basis, group.status].append(group)
        self.groups = [
            replace(same[0], rows=np.concatenate([g.rows for g in same])) for same in parts.values()
        ]
        units = [Unit(g.basis.plan, g.basis.settings, g.basis.tier, g.status) for g in self.groups]
        bases = list(dict.fromkeys(group.basis for group in self.groups))
        self.catalogue = Catalogue(units, valuation_candidates(bases))
        # A worker cannot read a further column, so only those in hand may be used.
        self._available = {*self.columns, "birth_date"}
        self._reach = [Reach(g.basis, g.status, census.members.columns) for g in self.groups]
        self._first = [
            next(n for n, g in enumerate(self.groups) if g.basis is own.basis) for own in self.groups
        ]
        self._rebuilder = Rebuilder(files)
        self._changed = lru_cache(maxsize=32)(self._change)

    def touches(self, unit: int, applied: Applied) -> bool:
        """False where the changes cannot affect the unit."""
        settings, candidates = self.catalogue.units[unit].settings, self.catalogue.candidates
        return any(
            key in self._reach[unit] for n, move in applied for key in candidates[n].edits(settings, move)
        )

    def values(self, unit: int, applied: Applied, rows: Array) -> Array | None:
        """`[row, measure]` for the census rows, which must be in order. None if they cannot be valued."""
        try:
            basis, edits = self._changed(self._first[unit], applied)
            group = replace(self.groups[unit], basis=basis, rows=rows)
            if any(key[0] not in (CENSUS, "mortality", "improvement", "tables") for key in edits):
                group = replace(group, needs=Reach(basis, group.status, self._available).needs)
            return self._value(group, self._columns(edits))
        except (InputError, ValidationError, ChildProcessError):
            return None

    def _change(self, unit: int, applied: Applied) -> tuple[Basis, Edits]:
        settings, edits = self.catalogue.settings(unit, applied)
        return self._rebuilder.basis(self.groups[unit].basis, settings), edits

    def _columns(self, edits: Edits) -> Columns:
        columns = copy(self.columns)
        for (section, name, *_), formula in edits.items():
            if section == CENSUS and name in columns:
                columns[name] = _ColumnScope(self.columns).value_of(tree(formula), Place(""))
        return columns

    def _value(self, group: Group, columns: Columns) -> Array:
        def value(block: Block) -> Array:
            found, part = (
                value_block(block, cash_flows=False)[0],
                np.zeros((len(block.rows), len(self.measures))),
            )
            for position, name in enumerate(self.measures):
                part[:, position] = found.get(name, 0.0)
            return np.asarray(part * columns["count"][block.rows, None])

        work = list(blocks(group, columns, BLOCK_SIZE))
        values = np.empty((len(group.rows), len(self.measures)))
        for block, part in zip(work, map_in_order(value, work, processes_for(len(group.rows))), strict=True):
            values[np.searchsorted(group.rows, block.rows)] = part
        return values


class _ColumnScope(Scope):
    def __init__(self, columns: Columns) -> None:
        super().__init__()
        self._columns = columns

    def resolve(self, name: str) -> Value:
        return self._columns[name]
