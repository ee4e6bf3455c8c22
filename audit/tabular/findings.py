"""The layout of findings.csv, and findings about figures, which belong to no member."""

from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

SEVERITIES = ("error", "warning", "note")
FINDING_SCHEMA = {
    **dict.fromkeys(
        ("severity", "check", "plan", "member_id", "field", "found", "expected", "message"), pl.String
    ),
    "pvfb_effect": pl.Float64,
}


@dataclass(frozen=True)
class Finding:
    """`field` names the figure. `dollars` is what was found less what was expected, if they are amounts."""

    severity: str
    check: str
    plan: str
    field: str
    found: float | None
    expected: float | None
    message: str
    dollars: float | None = None


def findings_frame(findings: Iterable[Finding]) -> pl.DataFrame:
    def text(number: float | None) -> str | None:
        return None if number is None else f"{number + 0.0:.15g}"

    rows = [
        (f.severity, f.check, f.plan or None, None, f.field, text(f.found), text(f.expected), f.message, None)
        for f in findings
    ]
    return pl.DataFrame(rows, schema=FINDING_SCHEMA, orient="row")


def tally_findings(severities: pl.Series) -> str:
    counts = {severity: (severities == severity).sum() for severity in SEVERITIES}
    return ", ".join(f"{count:,} {severity}{'s' * (count != 1)}" for severity, count in counts.items())
