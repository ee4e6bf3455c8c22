"""The funding development, and the list of figures that do not agree."""

from collections import Counter
from collections.abc import Mapping

from audit.funding.development import FUNDING_TITLES, Funding
from audit.reconcile.comparison import Pair, Pairs, problems
from audit.reconcile.layout import POINTS, Layout, section
from audit.tabular.exhibit import RATIO, Exhibit, Row, shown
from audit.tabular.figures import TOTAL, Figures, Key, is_rate
from audit.valuation.measures import TITLES

_MOST_LISTED = 30


def funding_exhibit(
    funding: Funding, subject: Figures, again: Figures, auditor: Figures, layout: Layout
) -> Exhibit:
    """Each line as printed, as worked again from the subject's liabilities, and from the auditor's."""
    named = ((layout.subject or "", subject), ("Recalculated", again), (layout.auditor, auditor))
    sides = [(name, figures) for name, figures in named if figures]

    def rows(labelled: Mapping[str, Key]) -> list[Row]:
        return [
            Row((label, *(shown(figures.get(key), layout.format(key.measure)) for _, figures in sides)))
            for label, key in labelled.items()
            if key in again or key in auditor
        ]

    assets = {title: Key(funding.plan, measure) for measure, title in FUNDING_TITLES.items()}
    assets["Unfunded liability outside the listed bases"] = Key(
        funding.plan, "amortization_balance", "new_base"
    )
    lines = {f"{n}. {line.label}": funding.key(line) for n, line in enumerate(funding.lines, start=1)}
    return Exhibit(
        f"Development of contributions: {funding.plan}",
        ("", *(name for name, _ in sides)),
        (*section("Assets and unfunded liability", rows(assets)), *section("Contributions", rows(lines))),
        ("Recalculated: the same rules, worked from the subject's own liabilities.",) if again else (),
    )


def problem_exhibit(title: str, pairs: Pairs, labels: Mapping[Key, str], layout: Layout) -> list[Exhibit]:
    """The figures that fail, the largest differences first, and then those that one side lacks."""
    found = sorted(problems(pairs).items(), key=lambda item: -abs(item[1].difference or 0))
    several_plans = len({key.plan for key in pairs}) > 1

    def row(key: Key, pair: Pair) -> Row:
        name = labels.get(key) or (TITLES | FUNDING_TITLES).get(key.measure, key.measure)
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
    counts = Counter(pair.status for pair in pairs.values())
    words = {
        "pass": "within tolerance",
        "fail": "outside it",
        "missing": "on one side only",
        "info": "not tested",
    }
    parts = [
        f"{counts[status]:,} {words[status]}"
        for status in ("pass", "fail", "missing", "info")
        if counts[status]
    ]
    return f"{name}: {len(pairs):,} figures, {', '.join(parts)}."
