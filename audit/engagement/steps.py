"""The steps of an audit. These functions are the Python API, and each command calls one of them."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from audit.engagement.assembly import assemble
from audit.engagement.engagement import Engagement
from audit.engagement.figures import (
    Worked,
    review_printed_funding,
    runs_without_census,
    value_members,
    work_figures,
    work_value,
)
from audit.engagement.pairing import Pairing
from audit.engagement.results import Results, command
from audit.errors import Place
from audit.formula.parser import within_depth
from audit.tabular.table import Source
from audit.valuation.engine import Progress
from audit.valuation.trace import Trace, trace_member


@command
def value(
    engagement: str | os.PathLike[str],
    *,
    census: Source | None = None,
    settings: Mapping[str, Any] | None = None,
    cash_flows: bool = False,
    progress: Progress | None = None,
    raw: Source | None = None,
    mask_ids: bool = False,
) -> Results:
    """Value an engagement's members, giving `lives`, `results` and, if asked for, `cash_flows`.

    `engagement` is a folder, an audit.toml or a bundled name. `census` is a path, or a polars or pandas
    frame, to use in place of its own. `settings` replace its own by key, as in `{"interest": 0.065}`.
    `progress` is called with the number of census rows valued so far, and the number in all.
    If there is a `raw` census, that is valued, after the edits. `mask_ids` gives pseudonyms for member ids.
    """
    loaded = Engagement(engagement, settings, census=census, raw=raw, mask_ids=mask_ids)
    loaded.censuses.forget_text()
    return assemble(loaded, work_value(loaded, value_members(loaded, cash_flows, progress)))


@command
def check(
    engagement: str | os.PathLike[str],
    *,
    raw: Source | None = None,
    census: Source | None = None,
    prior: Source | None = None,
    settings: Mapping[str, Any] | None = None,
    mask_ids: bool = False,
) -> Results:
    """Audit the census, giving `findings` and, if there are edits, `edits`.

    `raw`, `census` (the processed one) and `prior` (last year's) are each a path, a frame or a list of them.
    The rest is as in `value`.
    """
    from audit.engagement.census_audit import audit_census

    loaded = Engagement(engagement, settings, census=census, raw=raw, prior=prior, mask_ids=mask_ids)
    return assemble(loaded, Worked(), audit_census(loaded))


@command
def run(
    engagement: str | os.PathLike[str],
    *,
    census: Source | None = None,
    reported: Source | None = None,
    settings: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    raw: Source | None = None,
    prior: Source | None = None,
    mask_ids: bool = False,
) -> Results:
    """Do all that an engagement has inputs for: check its census, value it, compare, recalculate, tie out.

    It also makes the `review`, `gainloss` and `forecast`, each if the engagement has that section.
    `reported` is a path or a frame of the subject's totals or member-level results. The rest is as
    in `value` and `check`. The result's `write` adds the reports and the manifest to its tables.
    """
    from audit.engagement.census_audit import audit_census
    from audit.engagement.chapters import with_chapters
    from audit.engagement.documents import with_documents, word_template
    from audit.engagement.narrative.dossier import Dossier
    from audit.engagement.study_steps import chapters_of
    from audit.engagement.tie_out import tie_out_report

    loaded = Engagement(
        engagement, settings, census=census, raw=raw, prior=prior, reported=reported, mask_ids=mask_ids
    )
    template = word_template(loaded)
    censuses, subject = loaded.censuses, loaded.reported
    tied = tie_out_report(loaded, "warning") if loaded.printed else None
    values = (
        value_members(loaded, True, progress) if censuses.any or not runs_without_census(loaded) else None
    )
    worked = work_figures(loaded, values, subject)
    testable = censuses.has(censuses.ours) or censuses.has("prior") or loaded.settings.check.accounts
    audited = audit_census(loaded) if values and testable else None
    pairing = Pairing(loaded, worked)
    results = assemble(loaded, worked, audited, tied, pairing)
    review, when = pairing.review, loaded.settings.output.explain
    if values and subject and review and (when == "always" or (when == "on_failure" and review.failed)):
        from audit.engagement.explanation import explain_difference, with_explanation

        results = with_explanation(results, explain_difference(loaded, values, subject))
    chapters = list(chapters_of(loaded))
    results = with_chapters(results, loaded, chapters)
    return with_documents(Dossier(loaded, worked, pairing, audited, tied, results, chapters), template)


@command
def explain(
    engagement: str | os.PathLike[str],
    *,
    reported: Source | None = None,
    census: Source | None = None,
    raw: Source | None = None,
    settings: Mapping[str, Any] | None = None,
    mask_ids: bool = False,
) -> Results:
    """Search for the changes to our basis that reproduce the subject's results, giving `explanation`.

    The result also has the `comparison` and its drill-down. The arguments are as in `run`.
    """
    from audit.engagement.explanation import explain_difference, with_explanation

    loaded = Engagement(engagement, settings, census=census, raw=raw, reported=reported, mask_ids=mask_ids)
    if (subject := loaded.reported) is None:
        raise loaded.locate("reported").error(
            "There are no results of the subject's to explain.", "Give them with --reported FILE."
        )
    values = value_members(loaded)
    if (explanation := explain_difference(loaded, values, subject)) is None:
        raise Place(subject.source).error(
            "None of its figures is one that this engagement works out.",
            "Check its plans, measures and segments against results.csv from 'value'.",
        )
    results = assemble(loaded, work_figures(loaded, values, subject, lenient=True))
    shown = results._presentation
    brief = replace(shown, exhibits=shown.highlights)
    return with_explanation(
        replace(results, lives=None, results=None, edits=None, _presentation=brief), explanation
    )


@command
def tieout(
    engagement: str | os.PathLike[str],
    *,
    reported: Source | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Results:
    """Check a report's printed figures against each other, giving `findings`. The rest is as in `run`."""
    from audit.engagement.tie_out import tie_out_report

    loaded = Engagement(engagement, settings, reported=reported)
    tied = tie_out_report(loaded, "error")
    return assemble(loaded, review_printed_funding(loaded), tied=tied)


@within_depth()
def trace(
    engagement: str | os.PathLike[str],
    member_id: str,
    *,
    census: Source | None = None,
    settings: Mapping[str, Any] | None = None,
    raw: Source | None = None,
    mask_ids: bool = False,
) -> list[Trace]:
    """One member's valuation year by year, with a trace for each census record that has the id.

    With `mask_ids`, the id may be the real one or its pseudonym.
    """
    loaded = Engagement(engagement, settings, census=census, raw=raw, mask_ids=mask_ids)
    members, wanted = loaded.censuses.to_value(), str(member_id)
    ids = members.members["member_id"]
    if loaded.mask and wanted not in ids:
        wanted = loaded.mask.pseudonym(wanted)
    if wanted not in ids and (reason := loaded.censuses.why_not_valued(str(member_id))):
        raise Place(str(engagement), f"member {wanted}").error(
            reason, "To trace the subject's record, give the processed census with --census."
        )
    return trace_member(members, wanted)
