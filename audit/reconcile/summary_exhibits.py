"""The list of figures that do not agree."""

from collections import Counter
from collections.abc import Mapping

from audit.reconcile.comparison import Pair, Pairs, problems
from audit.reconcile.layout import Layout
from audit.reconcile.titles import figure_title
from audit.tabular.exhibit import Exhibit, Row
from audit.tabular.figures import Key

_MOST_LISTED = 30


def problem_exhibit(title: str, pairs: Pairs, labels: Mapping[Key, str], layout: Layout) -> list[Exhibit]:
    """The figures that fail, the largest differences first, and then those that one side lacks."""
    found = sorted(problems(pairs).items(), key=lambda item: -abs(item[1].difference or 0))
    several_plans = len({key.plan for key in pairs}) > 1

    def row(key: Key, pair: Pair) -> Row:
        limit = "missing" if pair.status == "missing" else str(pair.tolerance)
        return Row((figure_title(key, labels, several_plans), *layout.sides(key, pair), limit))

    rows = tuple(row(*item) for item in found[:_MOST_LISTED])
    notes = (f"The other {len(found) - len(rows):,} are in the CSV file.",) if len(found) > len(rows) else ()
    return layout.exhibit(title, rows, notes, last=["Tolerance"])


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
