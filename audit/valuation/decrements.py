"""The chance of leaving active service in each year, by each decrement."""

import math
from dataclasses import dataclass, replace
from functools import reduce
from itertools import combinations

import numpy as np

from audit.basis.options import YEAR_FRACTION
from audit.formula.functions import Array, Value, truth
from audit.valuation.series import every_year, rows, times
from audit.valuation.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Exit:
    """A way out: its chance in each of the timeline's `years`, and how far through the year it happens."""

    decrement: str
    moment: float
    chance: Value


def exits(timeline: Timeline) -> tuple[list[Exit], Array]:
    """The ways out, and the chance of staying through each year.

    From the final retirement age there is no termination, and retirement takes everyone who is left. In
    years before the valuation date no one retires at that age, since the member is known to be at work.
    """
    settings, methods, years = timeline.settings, timeline.settings.methods, timeline.years
    final = timeline["age"] >= settings.assumptions.final_retirement_age
    closing = (final & (timeline.t >= 0))[years]
    at_once = methods.final_retirement == "at_once"
    ways = {"retirement": Exit("retirement", YEAR_FRACTION[methods.decrement_timing], 0.0)}
    for name, decrement in settings.decrements.items():
        applies = truth(timeline.checked(f"decrements.{name}.when"))
        if name in ("retirement", "termination"):
            applies = applies & ~final
        rate = timeline.checked(f"decrements.{name}.rate", 0, 1, where=applies)
        chance = np.asarray(times(rows(rate, years), rows(applies, years), ~closing if at_once else 1), float)
        ways[name] = Exit(name, YEAR_FRACTION[decrement.timing or methods.decrement_timing], chance)
    found = list(ways.values())
    if methods.decrement_rates == "independent":
        found = from_independent_rates(found)
    leaving = reduce(np.add, sorted((way.chance for way in found), key=np.size))
    staying = every_year(1.0 - leaving, len(closing))
    if staying.min() < -1e-12:
        wrong = (staying < -1e-12) & (timeline.live & (timeline.t <= timeline.last_year))[years]
        if wrong.any():
            raise timeline.error(
                wrong,
                timeline.basis.locate("decrements"),
                "The decrement rates add up to more than 1",
                'Lower them, lower final_retirement_age, or set methods.decrement_rates = "independent".',
                first_row=years.start,
            )
    forced = staying * closing
    if at_once:
        found.append(Exit("retirement", 0.0, forced))
    else:
        found = [replace(w, chance=w.chance + forced) if w.decrement == "retirement" else w for w in found]
    return found, staying - forced


def from_independent_rates(ways: list[Exit]) -> list[Exit]:
    """q[j] = q′[j] × the integral from 0 to 1 of the product over k ≠ j of (1 − s × q′[k]) ds.

    That is among decrements at the same moment. An earlier moment acts first, and a later one on those left.
    """
    converted = []
    for way in ways:
        rivals = [w.chance for w in ways if w is not way and w.moment == way.moment]
        left = math.prod(1 - w.chance for w in ways if w.moment < way.moment)
        integral = sum(
            (-1) ** size / (size + 1) * math.prod(chosen)
            for size in range(len(rivals) + 1)
            for chosen in combinations(rivals, size)
        )
        converted.append(replace(way, chance=way.chance * left * integral))
    return converted
