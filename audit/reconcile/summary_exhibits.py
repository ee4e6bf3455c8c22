"""The list of figures that do not agree."""

from collections import Counter
from collections.abc import Mapping

from audit.funding.measures import FUNDING_TITLES
from audit.reconcile.comparison import Pair, Pairs, problems
from audit.reconcile.layout import POINTS, Layout
from audit.tabular.exhibit import RATIO, Exhibit, Row, shown
from audit.tabular.figures import TOTAL, Key, is_rate
from audit.valuation.measures import TITLES

_MOST_LISTED = 30


def problem_exhibit(title: str, pairs: Pairs, labels: Mapping[Key, str], layout: Layout) -> list[Exhibit]:
    """The figures that fail, the largest differences first, and then those that one side lacks."""
    found = sorted(problems(pairs).items(), key=lambda item: -abs(item[1].difference or 0))
    several_plans = len({key.plan for key in pairs}) > 1

    def row(key: Key, pair: Pair) -> Row:
        name = labels.get(key) or (TITLES | FUNDING_TITLES).get(key.measure, key.measure.replace("_", " "))
        label = f"{key.plan}: " * several_plans + name + f", {key.segment}" * (key.segment != TOTAL)
        format = layout.format(key.measure)
        gap = shown(pair.difference, POINTS) if is_rate(key.measure) else shown(pair.ratio, RATIO)
        limit = "missing" if pair.status == "missing" else str(pair.tolerance)
        return Row((label, shown(pair.subject, format), shown(pair.auditor, format), gap, limit))

    rows = tuple(row(*item) for item in found[:_MOST_LISTED])
    notes = (f"The other {len(found) - len(rows):,} are in the CSV file.",) if len(found) > len(rows) else ()
    headings = ("", layout.subject or "", layout.auditor, "Ratio", "Tolerance")
    return [Exhibit(title, headings, rows, notes)] if rows else []


def tally(name: str, pairs: Pairs) -> str:
    counts = Counter("accepted" if pair.accepted else pair.status for pair in pairs.values())
    words = {
        "pass": "within tolerance",
        "accepted": "accepted",
        "fail": "outside it",
        "missing": "on one side only",
        "info": "not tested",
    }
    parts = [f"{counts[status]:,} {word}" for status, word in words.items() if counts[status]]
    return f"{name}: {len(pairs):,} figures, {', '.join(parts)}."
