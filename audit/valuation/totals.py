"""Turns sums of member-level columns into figures by status and decrement."""

import math
from collections import defaultdict
from collections.abc import Mapping

from audit.basis.vocabulary import ACTIVE
from audit.tabular.figures import TOTAL, Figures, Key
from audit.valuation.measures import ACTIVE_ONLY, COLUMNS, LIABILITIES

# The sum of each member-level column, by plan and status.
Sums = Mapping[tuple[str, str], Mapping[str, float]]


def total_figures(sums: Sums, other_liabilities: Mapping[str, Mapping[str, float]]) -> Figures:
    """`other_liabilities` are amounts by plan that belong to no census row. Each becomes a segment."""
    figures: Figures = {}
    for (plan, status), columns in sums.items():
        for column, value in columns.items():
            measure, decrement = COLUMNS[column]
            if status == ACTIVE or value or not (decrement or measure in ACTIVE_ONLY):
                figures[Key(plan, measure, f"{status}/{decrement}" if decrement else status)] = value
    for plan, amounts in other_liabilities.items():
        figures |= {Key(plan, m, name): amount for m in LIABILITIES for name, amount in amounts.items()}
    parts = defaultdict(list)
    for key, value in figures.items():
        if "/" not in key.segment:
            parts[key._replace(segment=TOTAL)].append(value)
    figures |= {key: math.fsum(values) for key, values in parts.items()}
    for plan, _ in sums:
        cost, pay = (figures.get(Key(plan, measure)) for measure in ("nc_ean", "pv_pay_first_year"))
        if cost is not None and pay:
            figures[Key(plan, "nc_ean_rate")] = cost / pay
    return dict(sorted(figures.items()))
