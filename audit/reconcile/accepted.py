"""Differences that are known and accepted, each with a reason and a bound."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from audit.reconcile.comparison import Pair, Pairs
from audit.reconcile.flags import Flag
from audit.reconcile.tolerances import Tolerance, fits
from audit.tabular.figures import Key

MISSING = "missing"


@dataclass(frozen=True, eq=False)
class Accepted:
    """For a figure, or with a `member` for that member's own. With no `bound`, it is for an absence."""

    key: Key
    member: str | None
    bound: Tolerance | None
    reason: str
    place: str

    def allows(self, measure: str, subject: float | None, auditor: float | None) -> bool:
        if subject is None or auditor is None:
            return self.bound is None
        return bool(self.bound and self.bound.covers(measure) and self.bound.allows(subject, auditor))

    def __str__(self) -> str:
        return f"{self.reason} ({f'within {self.bound}' if self.bound else MISSING})"


class Acceptance:
    """Applies the entries, and keeps track of those that served and those that were exceeded."""

    def __init__(self, entries: Sequence[Accepted]) -> None:
        self.entries = entries
        self.served: set[Accepted] = set()
        self._exceeded: dict[tuple[Accepted, Key, str], None] = {}

    def of_figures(self, pairs: Pairs) -> Pairs:
        entries = [entry for entry in self.entries if entry.member is None]
        return {key: self._of_figure(key, pair, entries) for key, pair in pairs.items()}

    def _of_figure(self, key: Key, pair: Pair, entries: Sequence[Accepted]) -> Pair:
        if pair.status not in ("fail", MISSING):
            return pair
        entry = self.find([e for e in entries if fits(key, e.key)], key, pair.subject, pair.auditor)
        return replace(pair, accepted=str(entry)) if entry else pair

    def find(
        self,
        fitting: Sequence[Accepted],
        key: Key,
        subject: float | None,
        auditor: float | None,
        member: str = "",
    ) -> Accepted | None:
        """The first of the entries for a figure that allows its difference."""
        found = next((entry for entry in fitting if entry.allows(key.measure, subject, auditor)), None)
        if found:
            self.served.add(found)
        elif fitting and fitting[0].member != "*":
            self._exceeded[fitting[0], key, member] = None
        return found

    def flags(self) -> Iterator[Flag]:
        for entry, key, member in self._exceeded:
            yield Flag("beyond_accepted", key, member, f"This is not what {entry.place} accepts: {entry}.")
        tried = self.served | {entry for entry, _, _ in self._exceeded}
        for entry in self.entries:
            if entry not in tried:
                message = f"{entry.place} accepts nothing that is now outside its tolerance: {entry}."
                yield Flag("unused_acceptance", entry.key, entry.member or "", message)
