"""A tie is one test of a printed figure against others. A book holds the figures for ties."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from audit.formula.intervals import Interval
from audit.printed.printing import Printing, could_be_equal
from audit.tabular.figures import Key

TWICE = "printed_twice"


@dataclass(frozen=True, eq=False)
class Tie:
    """`expected` is as the target would stand on the page. `reason` reads on to the expected figure.

    `doubt` is how the target might be right after all, and `advice` how the tie itself might be wrong.
    """

    check: str
    target: Printing
    expected: Interval
    used: Sequence[Printing]
    reason: str
    doubt: str = ""
    advice: str = ""

    def allows(self, printed: Interval) -> bool:
        return could_be_equal(printed, self.expected) if self.check == TWICE else printed.meets(self.expected)

    @property
    def holds(self) -> bool:
        return self.allows(self.target.interval)


class Book:
    """The named figures, by column. For each known slip, `corrections` has another printing of it."""

    def __init__(self, named: Iterable[Printing], corrections: Mapping[Printing, Printing]) -> None:
        self._corrections = corrections
        self.columns: dict[str, dict[Key, list[Printing]]] = defaultdict(dict)
        for printing in named:
            self.columns[printing.column].setdefault(printing.key, []).append(printing)

    def find(self, column: str, key: Key, table: str) -> Printing | None:
        """The figure as it is printed in that table, or else as it is printed with most digits."""
        printings = self.columns.get(column, {}).get(key, ())
        return min(printings, key=lambda printing: (printing.table != table, printing.step), default=None)

    def meant(self, printing: Printing) -> Interval:
        return self._corrections.get(printing, printing).meant

    def as_printed(self, printing: Printing) -> Interval:
        return -self.meant(printing) if printing.reversed else self.meant(printing)


def printed_in(other: Printing) -> str:
    return f"in {other.where} it is"
