"""Puts the parts of an audit together as results."""

from typing import TYPE_CHECKING

import polars as pl

from audit.engagement.engagement import Engagement
from audit.engagement.figures import Worked
from audit.engagement.pairing import Pairing
from audit.engagement.results import Presentation, Results, review_tables
from audit.membership.edit_findings import edit_log
from audit.reconcile.attribution import parts_frame
from audit.reconcile.comparison import pairs_frame
from audit.reconcile.review_exhibits import review_conclusions
from audit.reconcile.scaling import scaled_frame
from audit.reconcile.summary_exhibits import tally
from audit.tabular.figures import figures_frame
from audit.tabular.findings import findings_frame, tally_findings

if TYPE_CHECKING:
    from audit.engagement.census_audit import CensusAudit
    from audit.printed.tie_out import TieOut


def assemble(
    engagement: Engagement,
    worked: Worked,
    census: "CensusAudit | None" = None,
    tied: "TieOut | None" = None,
    pairing: Pairing | None = None,
) -> Results:
    """`pairing` is that of the `worked` figures, if the caller has made it already."""
    settings, values, censuses = engagement.settings, worked.values, engagement.censuses
    pairing = pairing or Pairing(engagement, worked)
    exhibits = [*(() if values else census.summaries), *census.problems] if census else []
    exhibits += [*pairing.exhibits(), *(tied.exhibits if tied else ())]
    exhibits += tied.unchecked if tied and not (worked.ours or worked.theirs) else ()
    conclusions = [census.conclusion] if census else []
    conclusions += [f"Warning: {finding.message}" for finding in worked.findings]
    conclusions += review_conclusions(pairing.review) if pairing.review else ()
    conclusions += [tally(name, pairs) for name, pairs in pairing.tables.items() if pairs]
    if tied:
        severities = pl.Series([finding.severity for finding in tied.findings], dtype=pl.String)
        conclusions.append(f"Tie-out: {tied.summary}: {tally_findings(severities)}.")
    findings = [census.findings] if census else []
    if tied or worked.findings:
        findings.append(findings_frame([*(tied.findings if tied else ()), *worked.findings]))
    results = worked.ours.figures if worked.ours else worked.theirs.worked if worked.theirs else {}
    recalculation = pairing.tables["Recalculation"]
    return Results(
        lives=values.lives if values else None,
        results=figures_frame(results) if results else None,
        cash_flows=values.cash_flows if values else None,
        **(review_tables(pairing.review) if pairing.review else {}),
        recalculation=pairs_frame(recalculation) if recalculation else None,
        findings=pl.concat(findings) if findings else None,
        edits=edit_log(censuses.edited, engagement.mask)
        if (values or census) and censuses.has_edits
        else None,
        attribution=parts_frame(p for split in pairing.splits for p in split.parts)
        if pairing.splits
        else None,
        scaled=scaled_frame(worked.scaled) if worked.scaled else None,
        notes=(
            *dict.fromkeys(engagement.files.notes),
            *(values.notes if values else ()),
            *pairing.notes(),
            *(tied.notes if tied else ()),
        ),
        _presentation=Presentation(
            settings.title or engagement.name,
            engagement.caveat,
            tuple(exhibits),
            tuple(conclusions),
            engagement.mask is not None,
            census.workbooks if census else {},
            pairing.review,
            tuple(pairing.highlights()),
        ),
        _inputs=frozenset(engagement.files.paths),
    )
