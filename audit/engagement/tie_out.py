"""Ties out an engagement's printed tables and files of results."""

from pathlib import Path

from audit.engagement.engagement import Engagement
from audit.printed.printing import from_results
from audit.printed.tie_out import TieOut, tie_out


def tie_out_report(engagement: Engagement, worst: str) -> TieOut:
    """`worst` is the severity of a figure that rounding cannot explain."""
    sides = [side for side in (engagement.reported, engagement.auditor_results) if side]
    if not sides and not engagement.printed:
        raise engagement.locate().error(
            "There are no printed figures to tie out.",
            'Set printed = "tables.csv", or give a file of results with --reported.',
        )
    results = [
        from_results(key, value, side.unit, side.column, Path(side.source).name)
        for side in sides
        if side.unit
        for key, value in side.figures.items()
    ]
    return tie_out(engagement.printed, results, [side.column for side in sides], engagement.rules, worst)
