"""Compares two vendors' files of results, with no engagement."""

import os
from collections.abc import Sequence
from pathlib import Path

from audit.engagement.results import Presentation, Results, command, review_tables
from audit.errors import Place, listing, nearest
from audit.reconcile.comparison import as_detailed_as, pair_up, problems, unit_hint
from audit.reconcile.layout import Layout
from audit.reconcile.liability_exhibits import liability_exhibits
from audit.reconcile.members import match_members
from audit.reconcile.reported import SCALES, Reported, ReportedSettings, read_reported
from audit.reconcile.review import review
from audit.reconcile.review_exhibits import review_conclusions, review_exhibits
from audit.reconcile.rule_files import read_accepted, read_tolerances
from audit.reconcile.summary_exhibits import problem_exhibit, tally
from audit.reconcile.tolerances import Tolerances, rules_from_option, unused_rules
from audit.tabular.mask import load_mask
from audit.tabular.table import Source


@command
def compare(
    subject: Source,
    auditor: Source,
    *,
    tolerance: str | Sequence[str] = (),
    shared_only: bool = False,
    subject_scale: str = "dollars",
    auditor_scale: str = "dollars",
    mask_ids: bool = False,
    member_tolerance: str | Sequence[str] = (),
    tolerance_file: Source | None = None,
    accepted: Source | None = None,
) -> Results:
    """Compare two sets of results, each a path or a frame of totals or of members, giving `comparison`.

    `tolerance` is one or more of such as "1%", "$2", "0.1 points" and "pvfb=0.5%". `member_tolerance` is the
    same for each member's own figures. `tolerance_file` and `accepted` are tables, as a path or a frame.
    With `shared_only`, a member, a measure or a level of detail that one side does not give at all does not
    count as missing. A scale is "dollars", "thousands" or "millions".
    """
    notes: list[str] = []
    mask = load_mask(notes) if mask_ids else None
    rules = rules_from_option("--tolerance", tolerance, "comparison")
    rules += rules_from_option("--member-tolerance", member_tolerance, "members")
    rules += [] if tolerance_file is None else read_tolerances(tolerance_file, notes)
    entries = [] if accepted is None else read_accepted(accepted, notes, mask)

    def read(side: str, source: Source, scale: str) -> Reported:
        if scale not in SCALES:
            raise Place(f"--{side}-scale").error(f"'{scale}' is not a scale.", nearest(scale, SCALES))
        return read_reported(source, f"{side} frame", notes, ReportedSettings(scale=scale), mask=mask)

    theirs, ours = read("subject", subject, subject_scale), read("auditor", auditor, auditor_scale)
    theirs, tolerances = theirs.under({key.plan for key in ours.figures}), Tolerances("comparison", rules)
    whole = theirs.figures, ours.figures
    shared = as_detailed_as(*whole), as_detailed_as(*whole[::-1])
    pairs = pair_up(*(shared if shared_only else whole), tolerances)
    if not pairs:
        raise Place("compare").error("The two sides have no figures in common.", "Check their measures.")
    if len(problems(pairs)) > len(problems(pair_up(*shared, tolerances))):
        notes.append("Some measures or levels of detail are on one side only. --shared-only leaves them out.")
    if left_out := sorted({key.measure for side in whole for key in side if key not in pairs}):
        notes.append(f"Left out, as on one side only: figures of {listing(left_out, most=30)}.")
    members = match_members(theirs.lives, ours.lives, notes)
    if theirs.lives is None and ours.lives is not None:
        notes.append("The auditor's members are summed, and only the totals are compared.")
    if members is None and (stated := [rule.within for rule in rules if rule.applies_to == "members"]):
        raise Place("compare").error(
            f"No members can be matched, so the limit of {stated[0]} on each cannot be tested.",
            "Give two files of members with the same ids, or take out the tolerances for members.",
        )
    found, layout = review(pairs, members, tolerances, entries, {}, shared_only), Layout("Subject", "Auditor")
    highlights = (
        *problem_exhibit("Figures that differ", found.pairs, {}, layout),
        *review_exhibits(found, layout),
    )
    sources = (subject, auditor, tolerance_file, accepted)
    return Results(
        **review_tables(found),
        notes=(*notes, *unused_rules(rules, pairs), *unit_hint(pairs)),
        _presentation=Presentation(
            "Comparison",
            exhibits=(*liability_exhibits(found.pairs, layout, {}), *highlights),
            conclusions=(*review_conclusions(found), tally("Comparison", found.pairs)),
            review=found,
            highlights=highlights,
        ),
        _inputs=frozenset(Path(source) for source in sources if isinstance(source, str | os.PathLike)),
    )
