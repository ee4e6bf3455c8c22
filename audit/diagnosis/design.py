"""Says which units and member-level columns each of the subject's totals adds up."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from audit.basis.vocabulary import ACTIVE, DECREMENTS
from audit.diagnosis.changes import Unit
from audit.formula.functions import Array
from audit.tabular.figures import Figures, Key, is_all_plans
from audit.valuation.groups import Pools, ancestors
from audit.valuation.measures import ACTIVE_ONLY, BY_DECREMENT, COLUMNS, LIABILITIES, decrement_column

_COLUMN_OF = {cell: name for name, cell in COLUMNS.items()}
RATE, COST, PAY = "nc_ean_rate", "nc_ean", "pv_pay_first_year"


@dataclass(frozen=True, eq=False)
class Row:
    """One total: the sum over some `units` of `terms`, which are columns with a factor on each."""

    key: Key
    units: tuple[int, ...]
    terms: Mapping[str, float]


def rows_of(figures: Figures, units: Sequence[Unit], pools: Pools) -> Iterator[Row]:
    """A normal cost rate r is the linear statement that cost − r × pay is zero."""
    for key, value in figures.items():
        status, _, decrement = key.segment.partition("/")
        column = _COLUMN_OF.get((key.measure, decrement or None))
        terms = (
            {COST: 1.0, PAY: -value}
            if key.measure == RATE and not decrement
            else {column: 1.0}
            if column
            else {}
        )
        covered = tuple(
            position
            for position, unit in enumerate(units)
            if (is_all_plans(key.plan) or unit.plan in pools.get(key.plan, [key.plan]))
            and status in (unit.status, *ancestors(str(unit.status)))
            and (unit.status == ACTIVE or not (decrement or key.measure in (RATE, *ACTIVE_ONLY)))
        )
        if terms and covered:
            yield Row(key, covered, terms)


def independent(rows: Sequence[Row], units: Sequence[Unit]) -> list[Row]:
    """The rows without any that follows from narrower ones, such as a total beside its parts."""
    spelt = [
        {
            (unit, atom): factor
            for unit in row.units
            for c, factor in row.terms.items()
            for atom in _atoms(c, units[unit])
        }
        for row in rows
    ]
    cells = list(dict.fromkeys(cell for factors in spelt for cell in factors))
    vectors = np.array([[factors.get(cell, 0.0) for cell in cells] for factors in spelt])
    kept: list[int] = []
    span: Array = np.zeros((0, len(cells)))
    for position in sorted(range(len(rows)), key=lambda n: np.count_nonzero(vectors[n])):
        rest = vectors[position] - (span @ vectors[position]) @ span
        if (length := np.linalg.norm(rest)) > 1e-7:
            kept.append(position)
            span = np.vstack([span, rest / length])
    return [rows[position] for position in sorted(kept)]


def _atoms(column: str, unit: Unit) -> list[str]:
    """The columns whose sum is this one."""
    if unit.status != ACTIVE:
        return [LIABILITIES[0] if column in LIABILITIES else column]
    return [decrement_column(column, way) for way in DECREMENTS] if column in BY_DECREMENT else [column]
