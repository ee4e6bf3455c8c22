"""The one error that bad input raises. It always says where the fault is and how to mend it."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

# The exit statuses, from best to worst.
DONE, DIFFERENT, BAD_INPUT, FAULT = range(4)


class InputError(Exception):
    """Bad input, with the `file`, the `place` in it, the `problem` and the `fix`."""

    def __init__(self, file: str, place: str, problem: str, fix: str) -> None:
        super().__init__(file, place, problem, fix)
        self.file, self.place, self.problem, self.fix = file, place, problem, fix

    def __str__(self) -> str:
        return f"{Place(self.file, self.place)}: {self.problem}\nFix: {self.fix}"


@dataclass(frozen=True)
class Place:
    """A spot in the user's input: a file, and a key or cell in it."""

    file: str
    within: str = ""

    def __str__(self) -> str:
        return f"{self.file}, {self.within}" if self.within else self.file

    def error(self, problem: str, fix: str) -> InputError:
        return InputError(self.file, self.within, problem, fix)


def listing(items: Sequence[object], most: int = 8) -> str:
    """The first few items, and how many more there are."""
    shown = ", ".join(map(str, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def nearest(wrong: str, valid: Iterable[str], likeness: float = 0.6) -> str:
    """A fix that offers the valid name nearest to a wrong one, or else lists the valid names."""
    names = {name.lower(): name for name in valid}
    close = difflib.get_close_matches(wrong.lower(), names, n=1, cutoff=likeness)
    if close:
        return f"Did you mean '{names[close[0]]}'?"
    return f"Use one of: {listing(list(names.values()), most=30)}." if names else "Declare it first."
