"""The summary of a batch: a table, the same for the terminal, and an index page that links to each report."""

from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

import polars as pl

from audit.batch.running import Finished
from audit.batch.work import HEADLINES
from audit.errors import BAD_INPUT
from audit.reconcile.layout import Layout
from audit.tabular.exhibit import RATE, WHOLE, Exhibit, Row, shown

OUTCOMES = ("pass", "fail", "bad input", "fault")
_SCHEMA = {
    **dict.fromkeys(("engagement", "scenario", "folder", "outcome"), pl.String),
    **dict.fromkeys(("exit_status", "tested", "failed", "errors", "warnings", "notes"), pl.Int64),
    **dict.fromkeys(HEADLINES, pl.Float64),
    **dict.fromkeys(("caveat", "message"), pl.String),
}


def summary_frame(finished: Sequence[Finished]) -> pl.DataFrame:
    rows = [
        {"engagement": one.job.name, "scenario": one.job.scenario or None, "folder": one.job.folder}
        | {"outcome": OUTCOMES[one.status], **one.summary}
        for one in finished
    ]
    return pl.DataFrame(rows, _SCHEMA)


def summary_exhibit(finished: Sequence[Finished]) -> Exhibit:
    layout = Layout(None, "").scaled_to(max(abs(one.summary.get("pvfb", 0.0)) for one in finished))
    columns = {
        "failed": ("Figures that differ", WHOLE),
        "errors": ("Errors", WHOLE),
        "count": ("Members", WHOLE),
        "pvfb": ("Value of benefits", layout.amounts),
        "uaal": ("Unfunded liability", layout.amounts),
        "employer_rate": ("Employer rate", RATE),
    }
    columns = {name: own for name, own in columns.items() if any(name in one.summary for one in finished)}
    rows = (
        Row(
            (
                one.job.title,
                OUTCOMES[one.status],
                *(shown(one.summary.get(n), f) for n, (_, f) in columns.items()),
            )
        )
        for one in finished
    )
    caveats = {one.job.name: one.summary["caveat"] for one in finished if one.summary.get("caveat")}
    notes = ["Amounts are the auditor's, summed over plans. Each run's report has its notes."]
    notes += (f"{name}: {caveat}" for name, caveat in caveats.items())
    headings = (f"Run {layout.corner}".strip(), "Outcome", *(title for title, _ in columns.values()))
    return Exhibit("Summary of the batch", headings, tuple(rows), tuple(notes))


def index_page(finished: Sequence[Finished], out: Path) -> bytes:
    """A run that failed has no link, since whatever its folder holds is older."""
    from audit.report.html import index_bytes

    def link(one: Finished) -> str | None:
        page = f"{one.job.folder}/report.html"
        return (
            None
            if one.status >= BAD_INPUT
            else quote(page if (out / page).exists() else f"{one.job.folder}/")
        )

    problems = {one.job.title: one.summary["message"] for one in finished if one.status >= BAD_INPUT}
    return index_bytes(summary_exhibit(finished), list(map(link, finished)), problems)
