"""Liabilities and normal costs at lower and higher interest, and the durations that follow."""

from collections.abc import Mapping
from dataclasses import replace

from audit.census.census import Census
from audit.tabular.figures import TOTAL, Figures, Key
from audit.valuation.engine import value_census
from audit.valuation.measures import BY_DECREMENT, LIABILITIES, SHIFTS
from audit.valuation.totals import quotient


def interest_sensitivity(
    census: Census, other_liabilities: Mapping[str, Mapping[str, float]], level: Figures
) -> Figures:
    """Each plan's totals from valuing the census twice more. `level` is its valuation as it stands."""
    figures: Figures = {}
    for ending, step in SHIFTS.items():
        bases = {basis: basis.with_interest_moved(step) for basis in {group.basis for group in census.groups}}
        groups = tuple(replace(group, basis=bases[group.basis]) for group in census.groups)
        moved = value_census(replace(census, groups=groups), ("pvfb", "count"), other_liabilities).figures
        figures |= {
            Key(key.plan, f"{key.measure}_{ending}"): value
            for key, value in moved.items()
            if key.measure in BY_DECREMENT and key.segment == TOTAL
        }
    known = level | figures
    keys = (Key(plan, f"{m}_duration") for plan in sorted({key.plan for key in level}) for m in LIABILITIES)
    return figures | {key: years for key in keys if (years := quotient(key, known.get)) is not None}
