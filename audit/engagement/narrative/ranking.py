"""The conclusion's exhibits: the largest differences, and the findings ranked by dollars."""

from collections.abc import Iterator
from dataclasses import dataclass

from audit.diagnosis.processing import PROCESSING
from audit.engagement.narrative.causes import bare_description, effects
from audit.engagement.narrative.dossier import Dossier, counted, distinct
from audit.funding.measures import FUNDING_TITLES
from audit.reconcile.comparison import problems
from audit.reconcile.titles import formula_in_words, measure_title
from audit.tabular.exhibit import DOLLARS, Exhibit, Row, difference_cell, shown
from audit.tabular.figures import TOTAL, Key, is_dollars, is_rate
from audit.tabular.findings import SEVERITIES, Finding
from audit.valuation.measures import TITLES

_MOST_AMOUNTS, _MOST_RATES, _MOST_FINDINGS = 6, 3, 15
_SHORT = {"pvfb": "PVFB", "aal_ean": "Entry age AAL", "aal_puc": "Unit credit AAL", "nc_ean": "Normal cost"}
_LEAST_POINTS = 0.00005
_MAIN = {*TITLES, *FUNDING_TITLES}


def largest_differences(dossier: Dossier) -> list[Exhibit]:
    """Among the figures that fail, or else among the totals."""
    compared = distinct(dossier.compared)
    failing = {key: pair for key, pair in problems(compared).items() if pair.difference}
    pairs = failing or {
        key: pair for key, pair in compared.items() if key.segment == TOTAL and key.measure in _MAIN
    }
    gaps = {key: abs(pair.difference or 0) for key, pair in pairs.items()}
    ranked = sorted(gaps, key=lambda key: -gaps[key])
    amounts = [key for key in ranked if is_dollars(key.measure) and gaps[key] >= 1]
    rates = [key for key in ranked if is_rate(key.measure) and gaps[key] >= _LEAST_POINTS]
    listed = [*amounts[:_MOST_AMOUNTS], *rates[:_MOST_RATES]] or list(failing)[:_MOST_AMOUNTS]
    largest = max(
        (abs(pair.auditor or 0) for key, pair in compared.items() if key.measure in TITLES), default=0
    )
    layout = dossier.pairing.layout.for_liabilities(largest)

    def row(key: Key) -> Row:
        pair, rate = pairs[key], is_rate(key.measure)
        *figures, gap, check = layout.row("", key, pair)[0].cells[1:]
        difference = gap if rate else difference_cell(pair.subject, pair.auditor, layout.format(key.measure))
        return Row((dossier.title(key), *figures, "" if rate else gap, difference, check))

    headings = (layout.corner, layout.subject or "", layout.auditor, "Ratio", "Difference", "Check")
    title = "The largest differences" + " outside tolerance" * bool(failing)
    return [Exhibit(title, headings, tuple(map(row, listed)))] if listed else []


@dataclass(frozen=True)
class _Ranked:
    """`dollars` is its effect `on` some measure."""

    words: str
    kind: str
    dollars: float | None = None
    on: str = ""
    severity: str = "error"


def ranked_findings(dossier: Dossier) -> list[Exhibit]:
    found = [*_causes(dossier), *_of_census(dossier), *_of_figures(dossier)]
    found.sort(key=lambda one: (-abs(one.dollars or 0), SEVERITIES.index(one.severity)))
    rows = tuple(
        Row((one.words, one.kind, shown(one.dollars, DOLLARS), one.on)) for one in found[:_MOST_FINDINGS]
    )
    notes = ["The amounts are on different measures and may overlap, so they do not add up."]
    if any(one.on == _SHORT["pvfb"] or one.on.endswith("AAL") for one in found):
        notes.append("PVFB is the present value of future benefits, and AAL the accrued liability.")
    if len(found) > len(rows):
        notes.append(f"The sections below and findings.csv have the other {len(found) - len(rows):,}.")
    return (
        [Exhibit("Findings ranked by dollars", ("Finding", "Kind", "Amount", "Of"), rows, tuple(notes))]
        if rows
        else []
    )


def _causes(dossier: Dossier) -> Iterator[_Ranked]:
    """The processing of the census is left to the census's own findings, which say more."""
    explanation = dossier.results.explanation or {}
    for cause in explanation.get("causes", ()):
        if not (cause["description"].startswith(PROCESSING) and dossier.census):
            measure, size = next(iter(effects(cause).items()), ("", None))
            yield _Ranked(
                bare_description(cause), "Cause", size, _SHORT.get(measure) or measure_title(measure)
            )
    if not explanation or explanation["unexplained_share"] == 1:
        failing = [
            (k, p)
            for k, p in problems(distinct(dossier.compared)).items()
            if is_dollars(k.measure) and p.difference
        ]
        for key, pair in sorted(failing, key=lambda item: -abs(item[1].difference or 0))[:_MOST_AMOUNTS]:
            words = f"{dossier.title(key)} is outside its tolerance of {pair.tolerance}, with no cause shown."
            yield _Ranked(words, "Difference", pair.difference, "That figure")
    for key, pair in problems(dossier.compared).items():
        if key.measure.endswith("employer_rate") and pair.difference:
            yield _Ranked(
                f"{dossier.title(key)} differs by {100 * pair.difference:.2f} points.", "Difference"
            )


def _of_census(dossier: Dossier) -> Iterator[_Ranked]:
    for pattern in dossier.census.patterns.iter_rows(named=True) if dossier.census else ():
        effect, severity = pattern["pvfb_effect"], pattern["severity"]
        if effect or severity != "note":
            records = f" ({counted(pattern['len'], 'record')})" * (not pattern["topic"][:1].isdigit())
            words = f"{pattern['topic'].rstrip('.')}{records}."
            kind = "Auditor's edit" if pattern["check"] == "edited" else f"Census {severity}"
            yield _Ranked(words, kind, effect, _SHORT["pvfb"] * (effect is not None), severity)


def _of_figures(dossier: Dossier) -> Iterator[_Ranked]:
    yield from (_of_finding(finding, "Funding") for finding in dossier.worked.findings)
    yield from (
        _of_finding(finding, "Printed figure") for finding in (dossier.tied.findings if dossier.tied else ())
    )
    for key, pair in problems(dossier.pairing.tables["Recalculation"]).items():
        size = pair.difference if is_dollars(key.measure) else None
        words = f"{dossier.title(key)} does not follow from {dossier.subject}'s own figures."
        yield _Ranked(words, "Recalculation", size, "That figure" * (size is not None))


def _of_finding(finding: Finding, kind: str) -> _Ranked:
    words = formula_in_words(finding.message.partition(" The rounding of the other figures")[0])
    if finding.dollars is None:
        return _Ranked(words, kind, severity=finding.severity)
    return _Ranked(words, kind, finding.dollars, "That figure", finding.severity)
