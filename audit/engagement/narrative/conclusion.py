"""The report's first section: what matched, what did not, and why. And its last, for the signers."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import get_args

from audit.engagement.narrative.causes import cause_sentences
from audit.engagement.narrative.dossier import Area, Dossier, are, counted, displays, joined, sentence, within
from audit.engagement.narrative.key_results import key_results
from audit.engagement.narrative.ranking import largest_differences, ranked_findings
from audit.funding.development import NEVER
from audit.reconcile.comparison import problems
from audit.reconcile.members import AUDITOR_ONLY, DIFFERENT, SUBJECT_ONLY
from audit.reconcile.titles import figure_title, measure_title
from audit.report.model import Block, Bullets, Heading, Paragraph, Signatures
from audit.tabular.exhibit import DOLLARS, RATIO, Format, Shown
from audit.tabular.figures import TOTAL, Key, is_all_plans, is_dollars, is_rate

_MOST_FLAGS = 3
_MILLIONS, _MILLIONS_FROM = Format(1, 1e6, "$", " million"), 1e8
_HEADLINES = ("count", "ava", "pvfb", "employer_rate")
# Whether a test was met, and what it showed.
Outcome = tuple[bool, str]


def conclusion(dossier: Dossier) -> Iterator[Block]:
    outcomes = [
        *_of_census(dossier),
        *_of_comparison(dossier),
        *_of_members(dossier),
        *_of_arithmetic(dossier),
    ]
    yield Paragraph(" ".join(_verdict(dossier)))
    yield from displays(key_results(dossier))
    for met, heading, nothing in (
        (True, "What matched", "No test was met in full."),
        (False, "What did not match", "No test failed."),
    ):
        if outcomes:
            found = [text for passed, text in outcomes if passed == met]
            yield from (Heading(heading), Bullets(found) if found else Paragraph(nothing))
    if largest := largest_differences(dossier):
        yield Heading("The largest differences, and their causes")
        yield from displays(largest)
        yield Bullets([*cause_sentences(dossier), *_flags(dossier)])
    if ranked := ranked_findings(dossier):
        yield Heading("Findings")
        yield from displays(ranked)
    if studied := [text for chapter in dossier.chapters for text in chapter.conclusions]:
        yield from (Heading("Further studies"), Bullets(studied))
    if untested := list(_untested(dossier)):
        yield from (Heading("What was not tested"), Bullets(untested))


def signing(dossier: Dossier) -> Iterator[Block]:
    own = dossier.engagement.settings.report
    paragraphs = [" ".join(part.split()) for part in re.split(r"\n\s*\n", own.opinion or "") if part.strip()]
    yield Paragraph(
        "The sections above state calculations and their results. They give no actuarial opinion. "
        + (
            "The words below are the signers' own."
            if paragraphs
            else "That is for the signing actuary to add."
        )
    )
    yield from map(Paragraph, paragraphs)
    yield Signatures(own.signers or ["Name and credentials"])


def _verdict(dossier: Dossier) -> Iterator[str]:
    values, subject, auditor = dossier.worked.values, dossier.subject, dossier.auditor
    if values:
        members = sum(v for key, v in values.figures.items() if key[1:] == ("count", TOTAL))
        source = "raw census, after any edits" if dossier.engagement.censuses.ours == "raw" else "census"
        yield f"This audit values {counted(members, 'member')} from the {source}."
    counts = Counter[str](pair.status for pair in dossier.compared.values())
    if not (tested := counts.total() - counts["info"]):
        yield f"No figure of {subject}'s was tested against {auditor}'s own."
    else:
        failing = {"outside tolerance": counts["fail"], "on one side only": counts["missing"]}
        told = [f"{n:,} {are(n)} {words}" for words, n in failing.items() if n]
        outcome = joined(told or ["none is outside tolerance"])
        yield f"Of {counted(tested, 'figure')} tested against {subject}'s, {outcome}."
    findings = dossier.results.findings
    severities = Counter[str]([] if findings is None else findings["severity"])
    if told := [counted(severities[name], name) for name in ("error", "warning") if severities[name]]:
        yield f"The other checks found {joined(told)}."
    if dossier.compared:
        yield f"A ratio is {subject}'s over {auditor}'s, and a difference is the first less the second."


def _of_census(dossier: Dossier) -> Iterator[Outcome]:
    if (census := dossier.census) is None:
        return
    severities = Counter[str](census.findings["severity"])
    told = [counted(severities[name], name) for name in ("error", "warning") if severities[name]]
    text = f"Census: the checks of the records found {joined(told or ['no error or warning'])}."
    if census.bridge:
        raw, processed = (census.bridge.rows[end].cells[-1] for end in (0, -1))
        if isinstance(raw, Shown) and isinstance(processed, Shown) and raw.value:
            gap = processed.value - raw.value
            text += (
                f" On one basis, the present value of future benefits of the processed census is "
                f"{RATIO.show(processed.value / raw.value)} of the raw census's"
                + f", or {DOLLARS.show(abs(gap))} {'more' if gap > 0 else 'less'}" * (abs(gap) >= 0.5)
                + "."
            )
    yield not told, text


def _of_comparison(dossier: Dossier) -> Iterator[Outcome]:
    """An area may be under both headings. Each names its largest figure, or its largest difference."""
    for area in get_args(Area):
        tested = {key: pair for key, pair in dossier.in_area(area).items() if pair.status != "info"}
        failing = {key: pair for key, pair in tested.items() if pair.status == "fail"}
        if passing := {key: pair for key, pair in tested.items() if pair.status == "pass"}:
            key = max(
                passing,
                key=lambda k: (k.measure in _HEADLINES, k.segment == TOTAL, abs(passing[k].auditor or 0)),
            )
            yield True, f"{area}: {within(tested)} {_figure(dossier, key)}"
        if failing:
            key = max(failing, key=lambda k: (k.measure in _HEADLINES, abs(failing[k].difference or 0)))
            yield (
                False,
                f"{area}: {counted(len(failing), 'figure')} {are(len(failing))} outside tolerance. "
                + _figure(dossier, key),
            )
        if lacking := len(tested) - len(passing) - len(failing):
            yield False, f"{area}: {counted(lacking, 'figure')} {are(lacking)} on one side only."


def _figure(dossier: Dossier, key: Key) -> str:
    pair, title = dossier.compared[key], figure_title(key, dossier.pairing.labels)
    if pair.subject is None or pair.auditor is None:
        return ""
    large = is_dollars(key.measure) and abs(pair.auditor) >= _MILLIONS_FROM
    show = (_MILLIONS if large else dossier.pairing.layout.format(key.measure)).show
    ratio = f", a ratio of {RATIO.show(pair.ratio)}" if pair.ratio and not is_rate(key.measure) else ""
    limit = f" (tolerance {pair.tolerance})"
    plan = f" for {'all plans' if is_all_plans(key.plan) else key.plan}" * dossier.several_plans
    return f"{title}{plan} is {show(pair.subject)} against {show(pair.auditor)}{ratio}{limit}."


def _of_members(dossier: Dossier) -> Iterator[Outcome]:
    review = dossier.pairing.review
    if review is None or review.members is None:
        return
    matches, checks = review.member_counts("match"), review.member_counts("check")
    kinds = {
        DIFFERENT: "valued differently",
        SUBJECT_ONLY: f"only in {dossier.subject}'s results",
        AUDITOR_ONLY: f"only in {dossier.auditor}'s",
    }
    told = [
        f"{matches[kind]:,} {are(matches[kind])} {words}" for kind, words in kinds.items() if matches[kind]
    ]
    outcome = joined(told or ["all agree to within rounding"])
    text = f"Member by member: of {counted(review.matched, 'member')}, {outcome}."
    text += f" {checks['fail']:,} fail the tolerance set for each member." * bool(checks["fail"])
    yield not (checks["fail"] or checks["missing"] or checks["outside"]), text


def _of_arithmetic(dossier: Dossier) -> Iterator[Outcome]:
    if pairs := dossier.pairing.tables["Recalculation"]:
        yield not problems(pairs), f"Recalculation from {dossier.subject}'s own liabilities: {within(pairs)}"
    for finding in dossier.worked.findings:
        yield False, f"Amortization: {finding.plan} is still scheduled to pay on bases beyond what is owed."
    if (tied := dossier.tied) and tied.checks:
        failing = len(tied.findings)
        yield (
            not failing,
            f"Printed figures: {failing or 'none'} of {counted(tied.checks, 'check')} failed, "
            "after allowing for rounding.",
        )


def _flags(dossier: Dossier) -> Iterator[str]:
    flags = dossier.pairing.review.flags if dossier.pairing.review else ()
    for flag in [flag for flag in flags if flag.kind == "offsetting"][:_MOST_FLAGS]:
        yield f"{figure_title(flag.key, with_plan=True)}. {flag.message}"


def _untested(dossier: Dossier) -> Iterator[str]:
    censuses, subject, worked = dossier.engagement.censuses, dossier.subject, dossier.worked
    if not worked.values:
        yield "No member was valued, as there is no census."
    elif not dossier.census:
        yield "No member's record was tested, as the census is only in grids."
    elif not dossier.census.bridge:
        yield "The raw census was not set against the processed one, as only one of them was given."
    if dossier.census and not censuses.has("prior") and dossier.results.gainloss is None:
        yield "Members were not followed from last year's census."
    if not worked.theirs:
        yield sentence(f"{subject}'s results were not given.")
    elif shown := sum(pair.status == "info" for pair in dossier.compared.values()):
        yield f"{counted(shown, 'figure')} {are(shown)} shown with no tolerance set."
    if not dossier.engagement.rules.funding:
        yield "Assets and contribution rates were not worked, as the engagement has no funding rules."
    yield from _unworked(dossier)
    if dossier.results.experience is None:
        yield "The assumptions were applied as given, and were not tested against experience."


def _unworked(dossier: Dossier) -> Iterator[str]:
    """For each side, the rates that its figures do not allow, and the figures to ask for."""
    for name, side in ((dossier.subject, dossier.worked.theirs), (dossier.auditor, dossier.worked.ours)):
        if side and side.wants:
            rates = [plan for plan, wants in side.wants.items() if "employer_rate" in wants]
            what = (
                f"The employer rate of {joined(rates)} was"
                if rates
                else f"Some funding lines of {joined(side.wants)} were"
            )
            lacking = dict.fromkeys(want for wants in side.wants.values() for want in wants.values())
            words = [measure_title(want.split()[0]).lower() if want != NEVER else want for want in lacking]
            yield f"{what} not worked from {name}'s figures, for want of: {'; '.join(dict.fromkeys(words))}."
