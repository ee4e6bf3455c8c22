"""Turns sums of member-level columns into figures by status and decrement."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping

from audit.basis.vocabulary import ACTIVE
from audit.tabular.figures import TOTAL, Figures, Key
from audit.valuation.measures import ACTIVE_ONLY, COLUMNS, INTEREST_STEP, LIABILITIES, SHIFTS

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
        key = Key(plan, "nc_ean_rate")
        if (rate := quotient(key, figures.get)) is not None:
            figures[key] = rate
    return dict(sorted(figures.items()))


def quotient(key: Key, figure: Callable[[Key], float | None]) -> float | None:
    """A measure that is one sum over another, if the key is for one and the sums are there.

    nc_ean_rate = nc_ean / pv_pay_first_year. A liability's duration = (L(i − h) − L(i + h)) / (2h × L(i)).
    """

    def of(*measures: str) -> list[float | None]:
        return [figure(key._replace(measure=measure)) for measure in measures]

    if key.measure == "nc_ean_rate":
        cost, pay = of("nc_ean", "pv_pay_first_year")
        return cost / pay if cost is not None and pay else None
    liability = key.measure.removesuffix("_duration")
    if liability != key.measure and liability in LIABILITIES:
        level, lower, higher = of(liability, *(f"{liability}_{ending}" for ending in SHIFTS))
        if level and lower is not None and higher is not None:
            return (lower - higher) / (2 * INTEREST_STEP * level)
    return None
