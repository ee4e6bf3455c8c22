"""Ties out an engagement's printed tables and files of results."""

from pathlib import Path

from audit.engagement.engagement import Engagement
from audit.errors import listing
from audit.printed.printing import from_results
from audit.printed.tie_out import TieOut, tie_out
from audit.tabular.figures import is_all_plans


def tie_out_report(engagement: Engagement, worst: str) -> TieOut:
    """`worst` is the severity of a figure that rounding cannot explain."""
    sides = [side for side in (engagement.reported, engagement.auditor_results) if side]
    if not sides and not engagement.printed:
        raise engagement.locate().error(
            "There are no printed figures to tie out.",
            'Set printed = "tables.csv", or give a file of results with --reported.',
        )
    known = {*engagement.plans, *engagement.rules.pools}
    for side in sides if known else ():
        plans = dict.fromkeys(key.plan for key in side.figures)
        if strange := [plan for plan in plans if plan not in known and not is_all_plans(plan)]:
            engagement.files.notes.append(f"{side.source}: the engagement has no plan {listing(strange)}.")
    results = [
        printing
        for side in sides
        if side.unit
        for printing in from_results(side.figures, side.unit, side.column, Path(side.source).name)
    ]
    return tie_out(engagement.printed, results, [side.column for side in sides], engagement.rules, worst)
