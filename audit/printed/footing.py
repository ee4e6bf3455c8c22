"""Totals and averages, found by their place in a table or by their segments and plans."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

from audit.basis.vocabulary import ACTIVE, DECREMENTS, STATUSES
from audit.errors import listing
from audit.formula.intervals import ANYTHING, Interval
from audit.funding.smoothing import geometric_mean
from audit.printed.printing import Printing
from audit.printed.tables import AGGREGATES, PrintedFile, PrintedRow
from audit.printed.ties import Book, Tie
from audit.tabular.figures import Key, is_plain, is_rate
from audit.valuation.groups import Grouping, Pools, ancestors
from audit.valuation.measures import ACTIVE_ONLY, ADDITIVE

_SUM = "sum"
# A total that is out by more than this share of itself may not be meant as one.
_FAR = 0.25
_TOTAL = re.compile(r"^(\(?\w{1,3}[.)]\s*)?(sub-?|grand )?totals?\b|\btotal$", re.IGNORECASE)
_LEAVES = (*(f"{ACTIVE}/{decrement}" for decrement in DECREMENTS), *STATUSES[1:])


def _mean(values: Sequence[float]) -> float:
    return math.fsum(values) / len(values) if values else math.nan


# Each rises with every value, so the lows give its low and the highs its high.
_RISING: dict[str, Callable[[Sequence[float]], float]] = {
    _SUM: math.fsum,
    "mean": _mean,
    "geometric_mean": geometric_mean,
    "trimmed_mean": lambda values: _mean(sorted(values)[1:-1]),
}


def aggregate(kind: str, parts: Sequence[Interval]) -> Interval:
    lows, highs = [part.low for part in parts], [part.high for part in parts]
    if kind == "range":
        return Interval(max(lows) - min(highs), max(highs) - min(lows))
    return Interval.spanning([_RISING[kind](lows), _RISING[kind](highs)])


def ties_by_place(file: PrintedFile, book: Book) -> Iterator[Tie]:
    for _, rows in groupby(file.rows, key=lambda row: row.table):
        for row, kind, readings in _aggregates(list(rows)):
            skipped = {*file.rules, *(file.unsummed if kind == _SUM and not row.rule else ())}
            for column in (column for column in row.cells if column not in skipped):
                ties = [_tie(row.cells[column], kind, parts, book) for parts in readings]
                if made := [tie for tie in ties if tie and ties[0]]:
                    yield next((tie for tie in made if tie.holds), min(made, key=_gap))


def _aggregates(rows: list[PrintedRow]) -> Iterator[tuple[PrintedRow, str, list[list[PrintedRow]]]]:
    """Each total or average, with the ways in which the rows above can make it up, the plainest first.

    A total may cover the rows since the last heading or total, or also the last total, or all earlier ones.
    """
    run: list[PrintedRow] = []
    earlier: list[PrintedRow] = []
    parts = 0
    for row in rows:
        kind = _kind(row, run, parts)
        if not row.cells and not row.unstated:
            run, earlier = [], [*earlier, *run]
        elif kind is None:
            run.append(row)
            parts += not _TOTAL.search(row.line)
        elif kind != _SUM:
            yield row, kind, [run]
        else:
            readings = [run, [*earlier[-1:], *run], [*earlier, *run]] if run else _endings(earlier)
            # Figures that are all named are tied by their segments, whatever their wording.
            if row.rule or not all(other.key for other in (row, *(run or earlier))):
                yield row, kind, readings
            run, earlier = [], [*earlier, row] if run else [row]


def _endings(rows: list[PrintedRow]) -> list[list[PrintedRow]]:
    """A total of totals covers the last two or more."""
    return [rows[start:] for start in range(max(len(rows) - 1, 1))]


def _kind(row: PrintedRow, run: Sequence[PrintedRow], parts: int) -> str | None:
    """Its rule, or else what its wording says. `parts` is how many plain rows the table has had so far.

    Under a single one, "Total" is more often the name of another statistic, unless it repeats that row.
    """
    if row.rule is not None:
        return row.rule if isinstance(row.rule, str) and row.rule in AGGREGATES else None
    if _TOTAL.search(row.line):
        return _SUM if parts > 1 or (len(run) == 1 and _values(run[0]) == _values(row)) else None
    return "mean" if row.line.lower() in ("average", "mean") and len(run) > 1 and not row.key else None


def _values(row: PrintedRow) -> dict[str, float]:
    return {column: cell.value for column, cell in row.cells.items()}


def _tie(target: Printing, kind: str, rows: Sequence[PrintedRow], book: Book) -> Tie | None:
    parts = [row.cells[target.column] for row in rows if target.column in row.cells]
    expected = aggregate(kind, [book.as_printed(part) for part in parts]) if parts else ANYTHING
    reason = f"the {kind.replace('_', ' ')} of the {len(parts)} figure(s) above it is"
    check = "total" if kind == _SUM else "average" if "mean" in kind else kind
    far = abs(expected.middle - target.value) > _FAR * abs(target.value)
    advice = f"If this row or column is no {check}, give it the rule 'none'." * far
    return Tie(check, target, expected, parts, reason, advice=advice) if expected.bounded else None


def _gap(tie: Tie) -> float:
    return abs(tie.expected.middle - tie.target.value)


def ties_by_name(book: Book, column: str, unstated: Sequence[Key], pools: Pools) -> Iterator[Tie]:
    """A segment is the sum of those beneath it, and a group of plans the sum of its plans."""
    figures = book.columns[column]
    grouping = Grouping([*figures, *unstated], pools)
    for key, printings in figures.items():
        if is_rate(key.measure) or is_plain(key.measure) or key.measure.startswith(("average_", "mean_")):
            continue
        segments, plans = grouping.by_segment(key), grouping.by_plan(key)
        for parts, lacking in (
            (segments, _segments_lacking(key, segments)),
            (plans, [part.plan for part in plans if not grouping.has(part)]),
        ):
            for target in printings:
                used = [found for part in parts if (found := book.find(column, part, target.table))]
                if used and (tie := _sum_tie(target, used, lacking, book)):
                    yield tie


def _segments_lacking(key: Key, parts: Sequence[Key]) -> list[str]:
    if key.measure not in ADDITIVE:
        return ["other parts"]
    held = {part.segment for part in parts}
    paths = ({leaf, *ancestors(leaf)} for leaf in _LEAVES)
    return [
        leaf
        for leaf, path in zip(_LEAVES, paths, strict=True)
        if key.segment in path and not held & path and (ACTIVE in path or key.measure not in ACTIVE_ONLY)
    ]


def _sum_tie(target: Printing, parts: Sequence[Printing], lacking: Sequence[str], book: Book) -> Tie | None:
    """Parts that are not printed could make up a shortfall. One part alone then proves nothing."""
    total = aggregate(_SUM, [book.meant(part) for part in parts])
    signed = target.key.measure not in ADDITIVE
    doubtful = bool(lacking) and (signed or total.high < target.meant.low)
    if doubtful and len(parts) == 1 and not total.meets(target.meant):
        return None
    names = [part.key.segment if part.key.plan == target.key.plan else part.key.plan for part in parts]
    reason = f"its parts ({listing(names, most=4)}) add up to"
    doubt = f"The difference may be in what is not given: {listing(lacking, most=4)}." if doubtful else ""
    return Tie("total", target, -total if target.reversed else total, parts, reason, doubt)
