"""Estimates the subject's figures on another basis, as A × B / C. They never enter a comparison."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import polars as pl
from pydantic import Field

from audit.basis.fields import Changes, Settings
from audit.funding.development import Side
from audit.funding.measures import MATURITY_TITLES, STATUS_TITLES
from audit.reconcile.layout import Layout, section
from audit.tabular.exhibit import Beside, Exhibit, Row, Shown, shown
from audit.tabular.figures import TOTAL, Figures, Key, is_rate
from audit.valuation.measures import TITLES

METHOD = "A × B / C"
_SCHEMA = {
    **dict.fromkeys(("scenario", "plan", "measure", "segment"), pl.String),
    **dict.fromkeys(("subject", "auditor_revised", "auditor_current", "scaled"), pl.Float64),
    "method": pl.String,
}


class ScaledSettings(Settings):
    """An [estimate of the subject's figures on another basis](funding.md#scaling-to-another-basis)."""

    changes: Annotated[Changes, Field(min_length=1)]
    """The settings that differ, with the keys of `--set`: `{ interest = "6.5%" }`."""


@dataclass(frozen=True, eq=False)
class Scaled:
    """`side` has the scaled figures, and the funding that is worked from them."""

    name: str
    changes: Mapping[str, Any]
    subject: Figures
    revised: Figures
    current: Figures
    side: Side

    def rows(self) -> Iterator[tuple[Key, tuple[float | None, ...], str]]:
        for key, value in self.side.given.items():
            yield key, (self.subject[key], self.revised[key], self.current[key], value), METHOD
        for key, value in self.side.worked.items():
            if key not in self.side.given:
                yield key, (self.subject.get(key), None, None, value), f"worked from {METHOD}"


def scale_figures(subject: Figures, revised: Figures, current: Figures) -> Figures:
    """A × B / C: the subject's figure, times ours on the revised basis, over ours on the current one."""
    return {
        key: value if revised[key] == current[key] else value * revised[key] / current[key]
        for key, value in subject.items()
        if key in revised and key in current and (current[key] or not revised[key])
    }


def scaled_frame(scenarios: Sequence[Scaled]) -> pl.DataFrame:
    rows = [(s.name, *key, *values, method) for s in scenarios for key, values, method in s.rows()]
    return pl.DataFrame(rows, schema=_SCHEMA, orient="row")


def scaled_exhibit(scaled: Scaled, labels: Mapping[Key, str], layout: Layout) -> list[Exhibit]:
    """The totals that move, and then the funded status and the rates that follow."""
    plans: dict[str, list[Row]] = {}
    for key, values, method in scaled.rows():
        if method == METHOD:
            label = TITLES.get(key.measure) if values[1] != values[2] else None
        else:
            label = STATUS_TITLES.get(key.measure) or (labels.get(key) if is_rate(key.measure) else None)
        if label and key.segment == TOTAL and key.measure not in MATURITY_TITLES and values[0] != values[3]:
            format = layout.format(key.measure)
            live = (Beside(1), "*", Beside(2), "/", Beside(3)) if method == METHOD else ()
            cells = (*(shown(value, format) for value in values[:3]), Shown(values[3] or 0.0, format, live))
            plans.setdefault(key.plan, []).append(Row((label, *cells)))
    rows = tuple(row for plan, rows in plans.items() for row in section(plan, rows))
    changes = ", ".join(f"{key} = {value}" for key, value in scaled.changes.items())
    headings = ("", f"A: {layout.subject}", "B: ours, revised", "C: ours, current", "Scaled")
    note = f"An estimate and not a valuation, for {changes}. The funding is worked from the scaled figures."
    title = f"Scaled by {METHOD}: {scaled.name.replace('_', ' ')}"
    return [Exhibit(title, headings, rows, (note,))] if rows else []
