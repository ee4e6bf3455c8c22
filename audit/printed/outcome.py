"""What a tie-out tells the auditor: a finding for each tie that fails, and two exhibits."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

from audit.printed.printing import Printing
from audit.printed.ties import TWICE, Tie
from audit.reconcile.titles import formula_in_words
from audit.tabular.exhibit import WHOLE, Exhibit, Row, Shown
from audit.tabular.figures import TOTAL
from audit.tabular.findings import Finding

_MOST_SHOWN = 30


def tie_finding(tie: Tie, worst: str) -> Finding:
    """`worst` is its severity, unless the tie has a doubt."""
    target, key = tie.target, tie.target.key
    expected, show = target.rounded(tie.expected.middle), target.format.show
    reversed_sign = tie.allows(-target.interval) and not tie.doubt
    message = f"{target.where}: this is printed as {target.text}, but {tie.reason} {show(expected)}."
    if reversed_sign:
        message += " The sign is reversed."
    elif tie.check != TWICE:
        finer = replace(target.format, decimals=(target.format.decimals or 0) + 1).show
        ends = dict.fromkeys(map(finer, (tie.expected.low, tie.expected.high)))
        message += (
            f" The rounding of the other figures allows {'only ' * (len(ends) == 1)}{' to '.join(ends)}."
        )
    return Finding(
        "warning" if tie.doubt else worst,
        "sign" if reversed_sign else tie.check,
        key.plan,
        key.measure + f"/{key.segment}" * (key.segment != TOTAL),
        target.value,
        expected,
        " ".join(filter(None, (message, tie.doubt, tie.advice * (not reversed_sign)))),
        target.value - expected if target.format.prefix == "$" else None,
    )


def failure_exhibit(ties: Sequence[Tie], findings: Sequence[Finding]) -> list[Exhibit]:
    rows = []
    for tie, finding in list(zip(ties, findings, strict=True))[:_MOST_SHOWN]:
        format = tie.target.format
        figures = (Shown(value or 0.0, format) for value in (finding.found, finding.expected))
        rows.append(Row((tie.target.where, *figures, finding.severity)))
        why = finding.message.removeprefix(tie.target.where).partition(", but ")[2]
        rows.append(Row((f"But {formula_in_words(why)}",), "detail"))
    notes = (f"The other {len(ties) - _MOST_SHOWN:,} are in findings.csv.",) * (len(ties) > _MOST_SHOWN)
    headings = ("", "Printed", "Expected", "Severity")
    return [Exhibit("Printed figures that do not tie out", headings, tuple(rows), notes)] if rows else []


def unchecked_exhibit(printings: Sequence[Printing], checked: Collection[Printing]) -> list[Exhibit]:
    """Each table's lines that have a figure in no check, with the number of such figures."""
    tables: dict[str, Counter[str]] = defaultdict(Counter)
    for printing in (printing for printing in printings if printing not in checked):
        tables[printing.table][printing.line] += 1
    rows = [
        row
        for table, lines in tables.items()
        for row in (Row((table, Shown(lines.total(), WHOLE))), Row(("; ".join(lines),), "detail"))
    ]
    return [Exhibit("Printed figures that are in no check", ("", "Figures"), tuple(rows))] if rows else []
