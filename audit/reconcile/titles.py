"""Measures, segments and groups of members in words."""

import re
from collections.abc import Mapping

from audit.funding.bases import base_title
from audit.funding.measures import FUNDING_TITLES
from audit.reconcile.drilldown import ALL, REST
from audit.tabular.figures import TOTAL, Key
from audit.valuation.measures import SHIFTS, TITLES

_MEASURES = TITLES | FUNDING_TITLES
_MEASURES |= {
    "interest": "Interest rate",
    "prior_interest": "Interest rate in the year just ended",
    "new_retiree_count": "Number of new service retirees",
    "average_new_monthly_pension": "Average monthly pension of new service retirees",
}
_SEGMENTS = {
    "deferred": "Terminated vested",
    "nonvested": "Terminated not vested",
    "not_in_payment": "Inactive, not in payment",
}
_PREFIXES = {"tier": "Tier", "age_band": "Age", "service_band": "Service"}


def in_words(name: str) -> str:
    words = name.replace("_", " ")
    return words[:1].upper() + words[1:]


def measure_title(measure: str) -> str:
    for ending in (*SHIFTS, "duration"):
        if (stem := measure.removesuffix(f"_{ending}")) != measure and stem in _MEASURES:
            return f"{_MEASURES[stem]}, {'at ' * (ending in SHIFTS)}{ending.replace('_', ' ')}"
    return _MEASURES.get(measure) or in_words(measure)


def segment_title(segment: str) -> str:
    if segment.startswith("bases/"):
        return base_title(segment)
    return ", ".join(_SEGMENTS.get(part, part.replace("_", " ")).lower() for part in segment.split("/"))


def figure_title(key: Key, labels: Mapping[Key, str] | None = None, with_plan: bool = False) -> str:
    """`labels` are those of worksheet lines."""
    detail = f" ({segment_title(key.segment)})" * (key.segment != TOTAL)
    title = (labels or {}).get(key) or measure_title(key.measure) + detail
    return f"{key.plan}: {title}" if with_plan else title


def formula_in_words(text: str) -> str:
    """A sentence that quotes a formula, with its figures and its names spelt out."""

    def figure(found: re.Match[str]) -> str:
        measure, segment, plan = [*re.findall(r'"([^"]*)"', found[1]), "", ""][:3]
        return figure_title(Key(plan, measure, segment or TOTAL)).lower() + f" of {plan}" * bool(plan)

    text = re.sub(r'figure\((".*?")\)', figure, text)
    return re.sub(r"\b[a-z]+(_[a-z0-9]+)+\b(?!\.\w)", lambda found: measure_title(found[0]).lower(), text)


def part_title(level: str, name: str) -> str:
    """One part at a level of the drill-down."""
    if level == "plan":
        return name
    if level in _PREFIXES and name not in (ALL, REST):
        prefix = _PREFIXES[level]
        return name if name.lower().startswith(prefix.lower()) else f"{prefix} {name.replace('_', ' ')}"
    return in_words(segment_title(name))
