"""Makes every tie that a report allows, and turns those that fail into findings."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from audit.formula.tree import Formula
from audit.funding.development import Rules
from audit.printed.footing import ties_by_name, ties_by_place
from audit.printed.formulas import check_rules, ties_by_line, ties_by_rule
from audit.printed.outcome import failure_exhibit, tie_finding, unchecked_exhibit
from audit.printed.printing import Printing, could_be_equal
from audit.printed.tables import PrintedFile
from audit.printed.ties import TWICE, Book, Tie, printed_in
from audit.tabular.exhibit import Exhibit
from audit.tabular.findings import Finding


@dataclass(frozen=True)
class TieOut:
    findings: Sequence[Finding]
    exhibits: Sequence[Exhibit]
    unchecked: Sequence[Exhibit]
    notes: Sequence[str]
    summary: str
    checks: int


def tie_out(
    files: Sequence[PrintedFile],
    results: Sequence[Printing],
    sides: Collection[str],
    rules: Rules,
    worst: str,
) -> TieOut:
    """`results` are figures from files of results. `sides` are the columns of the subject and the auditor.

    `worst` is the severity of a figure that rounding cannot explain.
    """
    report = _Report(files, results, sides, rules)
    corrections = report.corrections()
    ties, idle = report.ties(corrections)
    ties = [tie for tie in ties if tie.target not in corrections]
    repeats = list(report.repeats(corrections))
    failed: dict[object, Tie] = {}
    for tie in (tie for tie in (*repeats, *ties) if not tie.holds):
        named = tie.target in report.named and tie.target not in corrections
        failed.setdefault((tie.target.column, tie.target.key, tie.reason) if named else tie.target, tie)
    findings = [tie_finding(tie, worst) for tie in failed.values()]
    checked = {printing for tie in (*repeats, *ties) for printing in (tie.target, *tie.used)}
    summary = (
        f"{len(report.all):,} printed figures, of which {len(report.all) - len(checked):,} are in no check. "
        f"{len(repeats) + len(ties):,} checks"
    )
    notes = [f"{rule.place}: the rule '{rule.text}' found no figures to check." for rule in idle]
    notes += ["Nothing was checked. The manual's page on tie-out says what makes a check."] * (not checked)
    return TieOut(
        findings,
        failure_exhibit(list(failed.values()), findings),
        unchecked_exhibit(report.all, checked),
        notes,
        summary,
        len(repeats) + len(ties),
    )


class _Report:
    def __init__(
        self, files: Sequence[PrintedFile], results: Sequence[Printing], sides: Collection[str], rules: Rules
    ) -> None:
        self._files, self._sides, self._rules = files, sides, rules
        self._rows = [row for file in files for row in file.rows]
        self.all = [*(cell for row in self._rows for cell in row.cells.values()), *results]
        self.named = dict.fromkeys(
            [*(c for row in self._rows if row.key for c in row.cells.values()), *results]
        )
        self._worked = {column for file in files for column in file.rules}
        columns = Book(self.named, {}).columns.values()
        self._repeated = [group for figures in columns for group in figures.values() if len(group) > 1]
        for file in files:
            check_rules(file, {printing.key.measure for printing in self.named})

    def ties(self, corrections: Mapping[Printing, Printing]) -> tuple[list[Tie], list[Formula]]:
        """All but those between printings of one figure, and the rules that gave none."""
        book, rules = Book(self.named, corrections), self._rules
        ties: list[Tie] = []
        uses: Counter[Formula] = Counter()
        for file in self._files:
            ties += ties_by_place(file, book)
            for rule, made in ties_by_rule(file, book, rules):
                ties += made
                uses[rule] += len(made)
        for column in [column for column in book.columns if column not in self._worked]:
            unstated = [row.key for row in self._rows if row.key and column in row.unstated]
            exempt = {row.cells.get(column) for row in self._rows if row.rule is not None}
            made = [*ties_by_name(book, column, unstated, rules.pools)]
            made += ties_by_line(book, column, rules, column in self._sides)
            ties += (tie for tie in made if tie.target not in exempt)
        return ties, [rule for rule, count in uses.items() if not count]

    def corrections(self) -> dict[Printing, Printing]:
        """Where printings of a figure disagree, the one that fails fewest ties stands for the others.

        Among equals, it is the one that is printed most often, then with most digits, and then first.
        """
        disputed = [group for group in self._repeated if any(not _agree(a, b) for a in group for b in group)]
        failures: Counter[Printing] = Counter()
        for turn in range(max(map(len, disputed), default=0)):
            tried = {printing: group[turn] for group in disputed if group[turn:] for printing in group}
            book = Book((), tried)
            for tie in self.ties(tried)[0]:
                if not tie.allows(book.as_printed(tie.target)):
                    failures.update({tried[p] for p in (tie.target, *tie.used) if p in tried})
        found: dict[Printing, Printing] = {}
        for group in disputed:
            # A coarser printing is no better for letting more through.
            scores = {p: max(failures[other] for other in group if _agree(p, other)) for p in group}
            best = min(group, key=lambda p: (scores[p], sum(not _agree(p, other) for other in group), p.step))
            found |= {printing: best for printing in group if not _agree(printing, best)}
        return found

    def repeats(self, corrections: Mapping[Printing, Printing]) -> Iterator[Tie]:
        for group in self._repeated:
            sound = min((p for p in group if p not in corrections), key=lambda printing: printing.step)
            for target in (printing for printing in group if printing is not sound):
                other = corrections.get(target, sound)
                expected = -other.meant if target.reversed else other.meant
                yield Tie(TWICE, target, expected, [other], printed_in(other))


def _agree(first: Printing, second: Printing) -> bool:
    return could_be_equal(first.meant, second.meant)
