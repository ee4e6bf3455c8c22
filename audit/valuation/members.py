"""Cuts a census into blocks of like members, whose columns are arrays of one row."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from audit.basis.vocabulary import ACTIVE
from audit.census.ages import whole_age
from audit.census.census import Census, Group
from audit.census.columns import code_numbers, formula_values
from audit.census.layout import BENEFICIARY_MONTHS, MONTHS
from audit.errors import InputError
from audit.formula.functions import Array
from audit.valuation.parallel import leave_to_parent

# Active members in a block: few enough for its year-by-member arrays to stay in the processor's cache.
BLOCK_SIZE = 3000
# Others have no years to project, so many more of them fit.
_INACTIVE_PER_ACTIVE = 12
# This many members of one sex and age get blocks of their own, where what depends only on age is shared.
_COHORT_SIZE = 100
# Ages come from the months, so these become arrays only if a formula asks for them.
_SELDOM_READ = ("birth_date", "beneficiary_birth_date")


class MemberError(InputError):
    """Some of a block's members cannot be valued. `wrong` marks them, and `reason` names no one."""

    wrong: Array
    column: str | None
    reason: str

    @classmethod
    def of(cls, error: InputError, wrong: Array, column: str | None, reason: str) -> "MemberError":
        marked = cls(*error.args)
        marked.wrong, marked.column, marked.reason = wrong, column, reason
        return marked


class Columns(dict[str, Array]):
    """The census columns that the valuation uses, as arrays."""

    def __init__(self, census: Census) -> None:
        frame = self.frame = census.members
        self.update({name: code_numbers(frame[name], blank=-1) for name in ("sex", "beneficiary_sex")})
        self.update({name: frame[name].fill_null(-1).to_numpy() for name in (MONTHS, BENEFICIARY_MONTHS)})
        used = {"service", "count"}.union(*(group.needs.used for group in census.groups))
        self.update({name: formula_values(frame[name]) for name in used - {*self, *_SELDOM_READ}})

    def __missing__(self, name: str) -> Array:
        leave_to_parent()
        return self.setdefault(name, formula_values(self.frame[name]))


@dataclass(frozen=True, eq=False)
class Block:
    """Some members of one group. An array has a column for each, or a single one if they are all alike."""

    group: Group
    rows: Array
    columns: Columns
    _taken: dict[str, Array] = field(default_factory=dict)

    def column(self, name: str) -> Array:
        if name not in self._taken:
            self._taken[name] = _shared(self.columns[name].take(self.rows))
        return self._taken[name]

    def member_id(self, position: int) -> str:
        leave_to_parent()
        return str(self.columns.frame["member_id"][int(self.rows[position])])

    def cell_error(self, wrong: Array, column: str, problem: str, fix: str) -> MemberError:
        """An error at the census cells of the members marked as wrong."""
        leave_to_parent()
        table = self.group.table
        marked = np.zeros(len(table.rows), dtype=bool)
        marked[self.rows[wrong] - self.group.first_row] = True
        return MemberError.of(table.error(pl.Series(marked), column, problem, fix), wrong, column, problem)

    @cached_property
    def sex(self) -> Array:
        """0 for men and 1 for women."""
        return np.maximum(self.column("sex"), 0).astype(np.intp)

    @cached_property
    def cohort(self) -> Array:
        """The whole age at the valuation date."""
        return _shared(self.whole_age(np.maximum(self.columns[MONTHS][self.rows], 0)))

    @cached_property
    def years_since_entry(self) -> Array:
        service = self.columns["service"][self.rows]
        rule = self.group.basis.settings.methods.entry_age
        years = np.ceil(service) if rule == "rounded_up" else np.floor(service + 0.5 * (rule == "nearest"))
        return _shared(np.nan_to_num(years).astype(np.intp))

    def whole_age(self, months: Array) -> Array:
        return whole_age(months, self.group.basis.settings.methods.age_rounding)


def _shared(values: Array) -> Array:
    return values[None, :1] if (values == values[0]).all() else values[None, :]


def blocks(group: Group, columns: Columns, size: int) -> Iterator[Block]:
    """Active members go by age, sex and then longest service, so that a block spans few idle years."""
    if group.status != ACTIVE:
        runs, size = [group.rows], size * _INACTIVE_PER_ACTIVE
    else:
        whole = Block(group, group.rows, columns)
        cohorts = np.broadcast_to(2 * whole.cohort + whole.sex, (1, len(group.rows)))[0]
        crowded = np.bincount(cohorts)[cohorts] >= _COHORT_SIZE
        keys = (256 * cohorts + 255 - whole.years_since_entry[0]).astype(np.uint16)
        order = np.argsort(keys, kind="stable")
        alone, together = order[crowded[order]], order[~crowded[order]]
        runs = np.split(group.rows[alone], np.flatnonzero(np.diff(cohorts[alone])) + 1)
        runs.append(group.rows[together])
    for run in runs:
        for rows in np.array_split(run, -(-len(run) // size)) if len(run) else ():
            yield Block(group, rows, columns)
