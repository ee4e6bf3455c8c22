"""The steps of an audit. These functions are the Python API, and each command calls one of them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from audit.engagement.engagement import Engagement
from audit.engagement.results import Presentation, Results
from audit.errors import Place, listing
from audit.reconcile.comparison import (
    Pair,
    as_detailed_as,
    pair_up,
    pairs_frame,
    problems,
    unit_hint,
    with_plan_names,
)
from audit.reconcile.layout import Layout
from audit.reconcile.liability_exhibits import liability_exhibits
from audit.reconcile.reported import read_reported
from audit.reconcile.summary_exhibits import funding_exhibit, problem_exhibit, tally
from audit.reconcile.tolerances import Tolerances, rules_for_all
from audit.tabular.figures import Figures, figures_frame
from audit.tabular.table import Source
from audit.valuation.engine import Progress, Values, value_census
from audit.valuation.measures import DETAIL_COLUMNS, LIVES_COLUMNS
from audit.valuation.trace import Trace, trace_member


def value(
    engagement: str | os.PathLike[str],
    *,
    census: Source | None = None,
    settings: Mapping[str, Any] | None = None,
    cash_flows: bool = False,
    progress: Progress | None = None,
) -> Results:
    """Value an engagement's members, giving `lives`, `results` and, if asked for, `cash_flows`.

    `engagement` is a folder, an audit.toml or a bundled name. `census` is a path, or a polars or pandas
    frame, to use in place of its own. `settings` replace its own by key, as in `{"interest": 0.065}`.
    `progress` is called with the number of census rows valued so far, and the number in all.
    """
    loaded = Engagement(engagement, settings, census)
    return _audit(loaded, _value(loaded, cash_flows, progress), None)


def run(
    engagement: str | os.PathLike[str],
    *,
    census: Source | None = None,
    reported: Source | None = None,
    settings: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Results:
    """Do all that an engagement has inputs for: value it, compare with the subject, and recalculate.

    `reported` is a path or a frame of the subject's totals or member-level results. The rest is as
    in `value`.
    """
    loaded = Engagement(engagement, settings, census, reported)
    subject = loaded.read_reported()
    only_recalculate = subject and loaded.funding and not loaded.has_census
    return _audit(loaded, None if only_recalculate else _value(loaded, True, progress), subject)


def trace(
    engagement: str | os.PathLike[str],
    member_id: str,
    *,
    census: Source | None = None,
    settings: Mapping[str, Any] | None = None,
) -> list[Trace]:
    """One member's valuation year by year, with a trace for each census record that has the id."""
    return trace_member(Engagement(engagement, settings, census).read_census(), str(member_id))


def compare(
    subject: Source, auditor: Source, *, tolerance: str | Sequence[str] = (), shared_only: bool = False
) -> Results:
    """Compare two sets of results, each a path or a frame of totals or of members, giving `comparison`.

    `tolerance` is one or more of such as "1%", "$2" and "0.1 points". With `shared_only`, a measure or a
    level of detail that one side does not give at all is left out, and does not count as missing.
    """
    texts = [tolerance] if isinstance(tolerance, str | int | float) else tolerance
    tolerances, notes = Tolerances("comparison", rules_for_all(texts)), list[str]()
    theirs, ours = (
        read_reported(subject, "subject frame", notes),
        read_reported(auditor, "auditor frame", notes),
    )
    theirs = with_plan_names(theirs, {key.plan for key in ours})
    shared = as_detailed_as(theirs, ours), as_detailed_as(ours, theirs)
    pairs = pair_up(*(shared if shared_only else (theirs, ours)), tolerances)
    if not pairs:
        raise Place("compare").error("The two sides have no figures in common.", "Check their measures.")
    if len(problems(pairs)) > len(problems(pair_up(*shared, tolerances))):
        notes.append("Some measures or levels of detail are on one side only. --shared-only leaves them out.")
    if left_out := sorted({key.measure for key in theirs | ours if key not in pairs}):
        notes.append(f"Left out, as on one side only: figures of {listing(left_out, most=30)}.")
    layout = Layout("Subject", "Auditor")
    exhibits = [
        *liability_exhibits(pairs, layout),
        *problem_exhibit("Figures that differ", pairs, {}, layout),
    ]
    return Results(
        comparison=pairs_frame(pairs),
        notes=(*notes, *unit_hint(pairs)),
        _presentation=Presentation("Comparison", None, tuple(exhibits), (tally("Comparison", pairs),)),
        _inputs=frozenset(Path(side) for side in (subject, auditor) if isinstance(side, str | os.PathLike)),
    )


def _value(engagement: Engagement, cash_flows: bool, progress: Progress | None) -> Values:
    """The auditor's valuation, with the funding figures that follow from it."""
    columns = (*LIVES_COLUMNS, *(DETAIL_COLUMNS if engagement.settings.output.lives_by_decrement else ()))
    others = {name: plan.other_liabilities for name, plan in engagement.plans.items()}
    values = value_census(engagement.read_census(), columns, others, cash_flows=cash_flows, progress=progress)
    figures = dict(values.figures)
    for funding in engagement.funding:
        figures |= funding.develop(values.figures, "our valuation of this census")
    return replace(values, figures=figures)


def _audit(engagement: Engagement, values: Values | None, reported: tuple[Figures, str] | None) -> Results:
    """Set the auditor's valuation and the subject's figures side by side, as far as each exists."""
    settings = engagement.settings
    layout = Layout(settings.subject if reported else None, settings.auditor)
    ours, theirs = values.figures if values else {}, reported[0] if reported else {}
    again: Figures = {}
    if reported:
        for funding in engagement.funding:
            again |= funding.develop(*reported)
    comparison = recalculation = None
    if reported and values:
        comparison = pair_up(
            theirs, as_detailed_as(ours, theirs), Tolerances("comparison", settings.tolerances)
        )
    if printed := {key: theirs[key] for key in again if key in theirs}:
        worked = {key: again[key] for key in printed}
        recalculation = pair_up(printed, worked, Tolerances("recalculation", settings.tolerances))

    exhibits = liability_exhibits(comparison or {key: Pair(None, v) for key, v in ours.items()}, layout)
    exhibits += [funding_exhibit(funding, theirs, again, ours, layout) for funding in engagement.funding]
    labels = {funding.key(line): line.label for funding in engagement.funding for line in funding.lines}
    conclusions = []
    for name, pairs, columns in (
        ("Recalculation", recalculation, replace(layout, auditor="Recalculated")),
        ("Comparison", comparison, layout),
    ):
        if pairs:
            exhibits += problem_exhibit(f"{name}: figures that differ", pairs, labels, columns)
            conclusions.append(tally(name, pairs))
    return Results(
        lives=values.lives if values else None,
        results=figures_frame(ours) if values else None,
        cash_flows=values.cash_flows if values else None,
        comparison=pairs_frame(comparison) if comparison else None,
        recalculation=pairs_frame(recalculation) if recalculation else None,
        notes=(
            *dict.fromkeys(engagement.files.notes),
            *(values.notes if values else ()),
            *unit_hint(comparison or {}),
        ),
        _presentation=Presentation(
            settings.title or engagement.name, settings.caveat, tuple(exhibits), tuple(conclusions)
        ),
        _inputs=frozenset(engagement.files.paths),
    )
